"""Domains that cross several columns, and the coarser classifications that hold them."""

import json

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.base.errors import InputError
from saecore.data.files import InputFile
from saecore.data.geography import read_geography
from saecore.data.population import reading_order
from saecore.present.domains import domain_names
from saecore.study.description import Description

pytestmark = pytest.mark.usefixtures("in_process")
CROSSED = ["activity", "size"]


def tables():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"id": np.arange(360), "activity": ["02", "10", "11"] * 120})
    frame["size"] = np.repeat(["small", "large"], 180)
    frame["section"] = frame["activity"].map({"02": "A", "10": "C", "11": "C"})
    frame["name"] = frame["activity"].map({"02": "Forestry", "10": "Food / feed", "11": "Drinks"})
    sample = pd.DataFrame({"id": np.arange(0, 360, 5), "y": rng.gamma(2, size=72), "w": 5.0, "x": rng.random(72)})
    return frame, sample


def study_of(frame, sample, totals=None, **more):
    roles = {"frame.domain": CROSSED, "frame.region": None, "frame.label": None, "sample.y": "y", "sample.weight": "w"}
    models = {"working_model.kind": "ratio", "working_model.x": [], "selection.x": [], "area_model.z": []}
    settings = roles | models | {key.replace("_", ".", 1): value for key, value in more.items()}
    return saecore.Study.from_frames(frame=frame, sample=sample, totals=totals, settings=settings)


def data_of(study):
    return study.inputs["base"].periods[0]


def test_a_crossing_gives_the_estimates_of_a_column_that_joins_the_codes():
    frame, sample = tables()
    crossed = saecore.run(study_of(frame, sample)).estimates
    joined = frame.assign(cell=frame["activity"] + " / " + frame["size"])
    plain = saecore.run(study_of(joined, sample, frame_domain=["cell"])).estimates
    assert list(crossed["domain"].unique()[:3]) == ["02 / small", "02 / large", "10 / small"]
    keys = ["domain", "estimator"]
    pd.testing.assert_frame_equal(crossed.set_index(keys).sort_index(), plain.set_index(keys).sort_index())


def test_levels_come_after_the_region_and_may_be_crossed():
    study = study_of(*tables(), frame_region="section", frame_aggregates=["size", "section", ["section", "size"]])
    domains = data_of(study).domains
    assert list(domains.levels) == ["total", "section", "size", "section × size"]
    margin = domains.levels["section × size"]
    assert margin.levels[margin.index[domains.codes.index("11 / large")]] == "C / large"
    assert Description.from_toml(study.description.to_toml()).base.frame == study.description.base.frame


def test_the_crossed_columns_are_proposed_as_levels_unless_the_study_lists_its_own():
    assert study_of(*tables()).guessed["frame.aggregates"] == CROSSED
    assert list(data_of(study_of(*tables(), frame_aggregates=[])).domains.levels) == ["total"]


def test_a_label_of_one_column_is_completed_by_the_others():
    names = domain_names(data_of(study_of(*tables(), frame_label="name")).domains)
    assert names["10 / small"] == "10 Food/feed / small"


def test_size_classes_are_listed_by_size():
    codes = ["9 / 250+", "10 / <10", "9 / 10-49", "9 / <10", "9 / 50-249"]
    assert [codes[each] for each in reading_order(codes)] == [
        "9 / <10",
        "9 / 10-49",
        "9 / 50-249",
        "9 / 250+",
        "10 / <10",
    ]


def test_faults_are_named():
    frame, sample = tables()
    with pytest.raises(InputError, match=r"'section': the code differs .*\(10 / small\) in row 5\b"):
        study_of(
            frame.assign(section=frame["section"].mask(frame["id"] == 4, "D")), sample, frame_aggregates=["section"]
        )
    with pytest.raises(InputError, match="lists 'Total', but the results already have a level"):
        study_of(frame.assign(Total=1), sample, frame_aggregates=["Total"])
    with pytest.raises(InputError, match="'size': the domain is empty in row 1"):
        study_of(frame.assign(size=frame["size"].mask(frame["id"] == 0)), sample)
    with pytest.raises(InputError, match="'size' is listed twice"):
        study_of(frame, sample, frame_domain=["size", "size"])


def test_totals_match_crossed_domains_part_by_part():
    totals = pd.DataFrame(
        {"activity": [11, 10, 2] * 2, "size": np.repeat(["large", "small"], 3), "x": np.arange(25.0, 31)}
    )
    data = data_of(study_of(*tables(), totals))
    known = dict(zip(data.domains.codes, data.totals.values["x"], strict=True))
    assert (known["02 / large"], known["11 / small"]) == (27, 28)


def test_a_map_matches_by_the_crossed_properties_or_by_whole_codes():
    domains = data_of(study_of(*tables())).domains
    square = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}
    for properties in ({"activity": 2, "size": "small"}, {"cell": "2/small"}):
        document = {"type": "Feature", "properties": properties, "geometry": square}
        found = read_geography(InputFile("map.json", json.dumps(document).encode()), domains)
        assert list(found.polygons) == ["02 / small"]


def test_ready_made_estimates_cross_too_and_leave_out_their_margins():
    areas = pd.DataFrame({"area": np.repeat(list("ABCD"), 3), "sex": ["F", "M", "_T"] * 4, "variance": 0.5})
    areas = areas.assign(estimate=np.arange(12.0) + 20, people=np.arange(100, 112))
    settings = {"areas.domain": ["area", "sex"], "areas.estimate": "estimate", "areas.size": "people"}
    data = data_of(saecore.Study.from_frames(areas=areas, settings=settings))
    assert len(data.domains) == 8
    assert list(data.domains.levels) == ["total", "area", "sex"]
    assert data.size[data.domains.codes.index("B / M")] == 104
