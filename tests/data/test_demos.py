import json
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from saecore.base.errors import InputError
from saecore.data.demos import DEMOS, demo_files
from saecore.data.study import load_study
from saecore.models.working import fit_working_model
from tests.helpers import ROOT

pytestmark = pytest.mark.filterwarnings("error")
WITH_SAMPLE = [name for name in DEMOS if name not in ("vat-only", "business")]


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    loaded = {}
    for name in DEMOS:
        folder = tmp_path_factory.mktemp(name)
        for file, content in demo_files(name).items():
            (folder / file).write_bytes(content)
        loaded[name] = load_study(folder / "study.toml")
    return loaded


def first_period(study):
    return study.inputs["base"].periods[0]


@pytest.mark.parametrize(
    ("name", "periods", "units", "domains"),
    [
        ("turnover", 12, 6000, 59),
        ("investment", 1, 10_000, 67),
        ("vacancies", 4, 9000, 47),
        ("vat-only", 1, 2800, 23),
        ("cut-off", 1, 12_000, 48),
        ("poverty", 1, 12_000, 36),
    ],
)
def test_shapes(studies, name, periods, units, domains):
    study, population = studies[name], first_period(studies[name])
    assert (len(study.inputs["base"].periods), len(population.frame), len(population.domains)) == (
        periods,
        units,
        domains,
    )
    assert population.n_frame.min() < 5 and population.n_frame.max() > 5 * np.median(population.n_frame)
    assert len(set(population.domains.labels)) == domains and len(population.domains.region.levels) > 2
    assert "synthetic" in study.description.base.title
    assert "estimation.preset" not in study.description.given
    for settings in study.description.scenarios.values():
        assert not any(map(settings.missing_input, settings.estimators))


@pytest.mark.parametrize(("name", "size"), [("turnover", 6), ("investment", 1.1), ("vacancies", 2)])
def test_the_source_has_the_relative_size_of_the_application(studies, name, size):
    sizes = [len(each.source.row) / len(each.sample.row) for each in studies[name].inputs["base"].periods]
    assert np.mean(sizes) == pytest.approx(size, rel=0.15)


@pytest.mark.parametrize("name", WITH_SAMPLE)
def test_a_is_a_stratified_sample_of_the_truth(studies, name):
    population = studies[name].inputs["base"].periods[-1]
    sample, stratum = population.sample, population.frame.stratum.index
    drawn = stratum[sample.row]
    assert np.array_equal(sample.y, population.truth[sample.row])
    assert_allclose(sample.weight, np.bincount(stratum)[drawn] / np.bincount(drawn)[drawn])
    assert (sample.weight == 1).any() == (name != "poverty")
    assert (set(drawn) < set(stratum)) == (name == "cut-off")
    assert (population.n_sample == 0).any()


@pytest.mark.parametrize("name", WITH_SAMPLE)
def test_the_working_model_fits_without_a_warning(studies, name):
    model = fit_working_model(first_period(studies[name]), studies[name].description.base.working_model)
    assert not model.notices
    assert np.corrcoef(model.fitted, model.observed)[0, 1] > 0.3


def test_each_y_is_of_its_kind(studies):
    truth = {name: first_period(study).truth for name, study in studies.items()}
    assert (truth["investment"] == 0).mean() > 0.3 and (truth["vacancies"] == 0).mean() > 0.5
    assert set(truth["poverty"]) == {0, 1} and 0.1 < truth["poverty"].mean() < 0.2
    assert truth["cut-off"].min() > 0


def test_vat_only_sees_y_itself_for_the_larger_enterprises(studies):
    population = first_period(studies["vat-only"])
    assert population.sample is None
    assert np.array_equal(population.source.value, population.truth[population.source.row])
    assert population.source.value.mean() > 2 * population.truth[~population.in_source].mean()


def test_the_business_panel_rotates_on_a_living_register(studies):
    def strata(frame):
        return pd.Series(np.take(frame.stratum.levels, frame.stratum.index), frame.ids)

    study = studies["business"]
    assert study.variables == ("turnover", "wages", "wage_share") and not study.notices
    periods = study.variable("wage_share").inputs["base"].periods
    moved = []
    for before, after in pairwise(periods):
        old, new = strata(before.frame), strata(after.frame)
        staying = old.index.intersection(new.index)
        assert 0.9 * len(old) < len(staying) < min(len(old), len(new))
        moved.append(bool((old[staying] != new[staying]).any()))
        free = after.frame.ids[after.sample.row[~after.sample.certain]]
        assert 0.7 < free.isin(before.frame.ids[before.sample.row]).mean() < 0.9
    assert moved == [True, False, False, False]
    latest = periods[-1]
    assert list(latest.domains.levels) == ["total", "section", "division", "size_class", "section × size_class"]
    assert 0 < (latest.n_frame < 3).sum() < 6
    for term in latest.terms:
        assert np.array_equal(term.sample.y, term.truth[term.sample.row])


@pytest.mark.parametrize("name", ["vacancies", "poverty"])
def test_the_map_has_a_closed_anticlockwise_cell_for_each_domain(studies, name):
    features = json.loads(demo_files(name)["map.geojson"])["features"]
    codes = [each["properties"][studies[name].description.base.map.key] for each in features]
    assert sorted(codes) == sorted(first_period(studies[name]).domains.codes)
    for feature in features:
        x, y = np.transpose(feature["geometry"]["coordinates"][0])
        assert (x[0], y[0]) == (x[-1], y[-1]) and x[:-1] @ y[1:] > x[1:] @ y[:-1]


@pytest.mark.parametrize("name", DEMOS)
def test_the_seed_decides_the_files(name):
    files = demo_files(name, seed=2)
    assert files == demo_files(name, seed=2)
    assert files["frame.csv"] != demo_files(name, seed=3)["frame.csv"]


def test_an_unknown_name_lists_the_demos():
    with pytest.raises(InputError, match="turnover, investment, vacancies, vat-only, cut-off, poverty"):
        demo_files("survey")


def test_listing_the_demos_imports_no_numerical_library():
    code = "import sys, saecore.data.demos; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0
