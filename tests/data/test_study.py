"""Loading a study from a folder or from uploads, checking its terms, and changing it."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

from saecore.base import limits
from saecore.base.cache import StageCache
from saecore.base.errors import InputError
from saecore.data.study import InputFile, load_study, open_study
from saecore.study.description import Description
from tests.data.files import KEYS, arrays, frame, linked, notices, refused, study, uploads, written
from tests.helpers import CASES, needs_cases

AREAS = {"areas.file": "a", "areas.domain": "area", "areas.estimate": "mean", "areas.variance": "var"}


def areas(table, **keys):
    return open_study(Description(AREAS | keys), {"a": InputFile("a", written(table))}).inputs["base"].periods


def test_files_are_relative_to_the_study_or_to_the_data_folder(tmp_path):
    (tmp_path / "data").mkdir()
    for name, file in uploads().items():
        (tmp_path / "data" / name).write_bytes(file.content)
    for folder in (tmp_path, tmp_path / "data"):
        (folder / "study.toml").write_text(Description(KEYS).to_toml(), encoding="utf-8")
    for loaded in (
        load_study(tmp_path / "data" / "study.toml"),
        load_study(tmp_path / "study.toml", tmp_path / "data"),
    ):
        assert arrays(loaded.inputs["base"].periods[0]) == arrays(linked())
    with pytest.raises(InputError, match="no such file") as caught:
        load_study(tmp_path / "study.toml")
    assert [each.file for each in caught.value.problems] == ["frame", "sample", "source"]


def test_names_in_an_opened_study_only_match_uploads(tmp_path):
    (tmp_path / "secret").write_bytes(written(frame()))
    assert "has not been uploaded" in str(refused({"frame.file": str(tmp_path / "secret")}))
    with pytest.raises(InputError, match="has not been uploaded"):
        study().with_changes({"frame.file": str(tmp_path / "secret")})
    assert set(study({"frame.file": "../x/frame"}).files) == {"../x/frame", "sample", "source"}
    assert "several uploads" in str(refused({"frame.file": "f"}, **{"a/f": frame(), "b/f": frame()}))
    assert "cannot tell apart" in str(refused({"frame.file": "a/frame", "sample.file": "b/frame"}))


def test_only_what_changed_is_read_and_linked_again():
    cache = StageCache()
    first = study(cache=cache)
    changed = first.with_description(first.description.with_scenario("hybrid", {"calibration.x": ["size"]}))
    assert changed.inputs["hybrid"] is changed.inputs["base"] is first.inputs["base"]
    assert cache.computed == {"read": 3, "link": 1}
    relinked = changed.with_changes({"frame.domain": "size"})
    assert cache.computed == {"read": 3, "link": 2}
    assert relinked.inputs["base"].periods[0].key != first.inputs["base"].periods[0].key


def test_one_corrected_cell_changes_the_key_and_the_data():
    cache = StageCache()
    tables = [frame(x=[1, 2, 3, 4, 5, last]) for last in (6, 7)]
    first, second = (study(cache=cache, frame=each).inputs["base"].periods[0] for each in tables)
    assert first.key != second.key
    assert second.frame.variables["x"][-1] == 7


def test_variables_are_lazy_and_hold_no_truth():
    population = linked({"frame.truth": "real"}, frame=frame(real=range(6), gaps=[1, *[None] * 5]))
    variables = population.frame.variables
    assert (list(variables), "GAPS" in variables, "real" in variables) == (["town", "size", "x", "gaps"], True, False)
    assert variables["x"] is variables["X"]
    assert population.truth.tolist() == [0, 2, 1, 4, 3, 5]
    with pytest.raises(InputError, match="no value in 5 rows"):
        variables["gaps"]


def test_a_study_can_be_sent_to_a_worker_and_described_in_json():
    inputs = pickle.loads(pickle.dumps(study(cache=StageCache()))).inputs["base"]
    assert arrays(inputs.periods[0]) == arrays(linked())
    assert json.loads(json.dumps(inputs.detected))["frame"]["separator"] == ","


@pytest.mark.parametrize(
    ("key", "term", "message"),
    [
        ("calibration.x", "sise", "Did you mean 'size'?"),
        ("direct.x", "log(size)", "holds codes"),
        ("unit_model.x", "real", "the truth"),
        ("area_model.z", "log(REAL)", "the truth"),
        ("selection.balance", "id", "is the id"),
        ("area_model.z", "log(zero)", "undefined in 3 domains"),
        ("working_model.x", "town", "3 different codes are too many"),
    ],
)
def test_the_terms_of_every_scenario_are_checked(key, term, message, monkeypatch):
    monkeypatch.setattr(limits, "CATEGORIES", 2)
    description = Description(KEYS | {"frame.truth": "real"}, {"other": {key: [term]}})
    with pytest.raises(InputError) as caught:
        open_study(description, uploads(frame=frame(real=range(6), zero=0)))
    assert str(caught.value).startswith(f"Scenario 'other', {key}: ")
    assert message in str(caught.value)


def test_numbers_are_codes_if_declared_or_padded():
    table = frame(form=[2, 1] * 3, nace=["01", "10"] * 3)
    variables = linked({"frame.categorical": ["form"]}, frame=table).frame.variables
    assert (variables["form"].levels, variables["nace"].levels) == (("2", "1"), ("01", "10"))
    assert list(notices({"calibration.x": ["nace"]}, frame=table)) == ["padded-numbers"]


def test_areas_are_ordered_by_their_values():
    table = pd.DataFrame(
        {"area": list("abcd"), "mean": [None, 2, 1, None], "var": [None, 1, 1, None], "z": [9, 1, 2, 3]}
    )
    for rows in (table, table[::-1]):
        (data,) = areas(rows)
        assert (data.domains.codes, data.variables["z"].tolist()) == (tuple("cbda"), [2, 1, 3, 9])
        np.testing.assert_array_equal(data.estimate, [1, 2, np.nan, np.nan])
    years = pd.concat([table.assign(year=2024), table[1:].assign(year=2023)])
    assert [(each.period, len(each.domains)) for each in areas(years, **{"areas.period": "year"})] == [
        ("2023", 3),
        ("2024", 4),
    ]
    with pytest.raises(InputError, match=r"(?s)more than once.*negative variance"):
        areas(years.assign(var=-1))


@needs_cases
def test_the_swiss_files_link_as_a_plain_merge_does():
    (population,) = load_study(CASES / "swiss" / "households.toml").inputs["base"].periods
    units, drawn = (pd.read_csv(CASES / "swiss" / f"{name}.csv", dtype={"canton": str}) for name in ("frame", "sample"))
    merged = drawn.merge(units, on="id")
    expected = (merged.weight * merged.households).groupby(merged.canton).sum()
    totals = population.domain_sums(population.sample.weight * population.sample.y, population.sample.row)
    np.testing.assert_allclose(totals, expected.reindex(list(population.domains.codes), fill_value=0))
