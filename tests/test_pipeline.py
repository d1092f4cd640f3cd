"""What holds for every estimator, from the files to the tables."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import saecore
from saecore.data.study import InputFile, open_study
from saecore.estimators.area import ybarra_lohr
from saecore.estimators.fit import fit_period
from saecore.estimators.registry import ESTIMATORS
from saecore.review.quality import classify, quantile_table, reliability_table
from saecore.study.description import Description
from saecore.study.settings import QualitySettings
from tests.helpers import BORROWING, TABLES, fit_all, make_population, make_settings

pytestmark = pytest.mark.filterwarnings("error")

OF_ONE_PERIOD = list(ESTIMATORS.where(lambda entry: not entry.over_periods))
NEIGHBOURS = {"neighbours.file": "neighbours.csv", "neighbours.domain": "domain", "neighbours.neighbour": "next"}
MODELS = {
    "frame.truth": "truth",
    "estimation.estimators": OF_ONE_PERIOD,
    "estimation.replicates": 30,
    "vifh.replicates": 10,
    "unit_model.replicates": 10,
    "unit_model.x": ["x"],
    "working_model.x": ["x"],
    "selection.x": ["log(x)"],
    "area_model.z": ["log(x)"],
}
NUMBERS = ["estimate", "rmse", "ci_low", "ci_high"]


def tables_of(population):
    frame, sample, source = population.frame, population.sample, population.source
    units = {
        "id": frame.ids,
        "domain": [f"{each:02}" for each in frame.domain],
        "region": population.domains.region.index[frame.domain],
        "stratum": frame.stratum.index,
        "x": frame.variables["x"],
        "employees": frame.variables["employees"],
        "truth": population.truth,
    }
    drawn = {"id": frame.ids[sample.row], "stratum": sample.stratum.index, "weight": sample.weight, "y": sample.y}
    covered = {"id": frame.ids[source.row], "value": source.value}
    ring = [(f"{each:02}", f"{(each + step) % 12:02}") for each in range(12) for step in (-1, 1)]
    tables = {"frame": pd.DataFrame(units), "sample": pd.DataFrame(drawn), "source": pd.DataFrame(covered)}
    return tables | {"neighbours": pd.DataFrame(ring, columns=["domain", "next"])}


def study_of(tables, changes=None):
    files = {
        f"{role}.csv": InputFile(f"{role}.csv", table.to_csv(index=False).encode()) for role, table in tables.items()
    }
    return open_study(
        Description(TABLES | MODELS | (NEIGHBOURS if "neighbours" in tables else {})).with_changes(changes or {}), files
    )


DATA = tables_of(make_population(size=1500))


@pytest.fixture(scope="module")
def study():
    return study_of(DATA)


@pytest.fixture(scope="module")
def cache():
    return saecore.StageCache()


@pytest.fixture(scope="module")
def results(study, cache):
    return saecore.run(study, cache=cache)


def test_the_tables_have_the_promised_columns_and_rows(results):
    estimates = results.estimates
    assert (
        " ".join(estimates) == "scenario period domain estimator estimate rmse rrmse ci_low ci_high quality basis note"
    )
    assert " ".join(results.domains) == (
        "scenario period domain n_frame n_sample n_source n_overlap coverage weight_cv balance score effective_coverage"
    )
    assert estimates.groupby("estimator").size().to_dict() == dict.fromkeys(OF_ONE_PERIOD, 12)
    assert ((estimates.ci_low < estimates.estimate) & (estimates.estimate < estimates.ci_high)).all()
    np.testing.assert_allclose(estimates.rrmse, estimates.rmse / estimates.estimate)
    truth = DATA["frame"].groupby("domain").truth.sum()
    assert (estimates.estimate / estimates.domain.map(truth) - 1).abs().groupby(
        estimates.estimator
    ).median().max() < 0.2


@pytest.mark.parametrize("preset", ["recommended", "published"])
def test_every_estimator_works_with_no_terms_at_all(preset):
    bare = dict.fromkeys(["unit_model.x", "working_model.x", "selection.x", "area_model.z"])
    estimates = saecore.run(study_of(DATA, bare | {"estimation.preset": preset})).estimates
    assert estimates.groupby("estimator").rmse.count().to_dict() == dict.fromkeys(OF_ONE_PERIOD, 12)


def test_the_weights_reproduce_the_estimates(results):
    weights = results.weights.query("estimator == 'mc'").merge(DATA["sample"][["id", "y"]])
    totals = (weights.weight * weights.y).groupby(weights.domain).sum()
    calibrated = results.estimates.query("estimator == 'mc' and note == ''")
    np.testing.assert_allclose(totals[calibrated.domain], calibrated.estimate)


def test_the_record_holds_settings_hashes_and_parameters_but_no_unit(results, study):
    text = results.files()["run.json"].decode()
    record = json.loads(text)
    assert record["inputs"]["frame.csv"]["sha256"] == study.files["frame.csv"].sha256
    assert record["settings"]["base"]["estimation"]["variance"] == "stabilised"
    assert set(record["fitted"][0]) >= {"working_model", "participation", *OF_ONE_PERIOD}
    assert len(record["warnings"]) == len(results.notices)
    assert not any(f'"{unit}"' in text for unit in DATA["sample"].id)


@pytest.mark.parametrize("preset", ["recommended", "published"])
def test_row_order_names_and_the_truth_change_nothing(preset):
    changes = {"estimation.preset": preset, "area_model.mse": "bootstrap", "working_model.kind": "knn"}
    renamed = {f"{each:02}": f"area {chr(ord('z') - each)}" for each in range(12)}
    shuffled = {role: table.sample(frac=1, random_state=1) for role, table in DATA.items()}
    shuffled["frame"] = shuffled["frame"].assign(domain=lambda table: table.domain.map(renamed), truth=1.0)
    shuffled["neighbours"] = shuffled["neighbours"].replace(renamed)
    first, second = (saecore.run(study_of(tables, changes)).estimates for tables in (DATA, shuffled))
    second = second.set_index(["domain", "estimator"]).loc[zip(first.domain.map(renamed), first.estimator, strict=True)]
    np.testing.assert_allclose(second[NUMBERS], first[NUMBERS], rtol=1e-10)


def test_the_number_of_threads_changes_no_bit_and_is_restored():
    population, found = make_population(size=30_000), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            found.append(fit_period(population, make_settings(MODELS), estimators=["mc", "ipw"]).estimates)
            assert {each["num_threads"] for each in threadpool_info()} == {threads}
    for name in found[0]:
        np.testing.assert_array_equal(found[0][name].mse, found[1][name].mse)


def test_estimates_follow_the_unit_of_measurement(results):
    scaled = DATA | {"sample": DATA["sample"].assign(y=lambda table: 1e6 * table.y)}
    np.testing.assert_allclose(
        saecore.run(study_of(scaled)).estimates[NUMBERS], 1e6 * results.estimates[NUMBERS], rtol=2e-3
    )


def test_intervals_of_a_proportion_stay_between_0_and_1():
    rare = DATA | {"sample": DATA["sample"].assign(y=lambda table: 1 * (table.y > table.y.quantile(0.8)))}
    estimates = saecore.run(study_of(rare, {"estimation.parameter": "mean"}), estimators=["direct"]).estimates
    assert (estimates.estimate - 1.96 * estimates.rmse).min() < estimates.ci_low.min() == 0
    assert estimates.ci_high.max() <= 1


def test_each_period_is_estimated_on_its_own(results):
    later = DATA["sample"].assign(y=lambda table: 2 * table.y + 1)
    sample = pd.concat([later.assign(month="2024-10"), DATA["sample"].assign(month="2024-02")])
    both = saecore.run(study_of(DATA | {"sample": sample}, {"sample.period": "month"}))
    assert both.periods() == ("2024-02", "2024-10")
    np.testing.assert_allclose(both.estimates.query("period == '2024-02'")[NUMBERS], results.estimates[NUMBERS])


@pytest.mark.parametrize(
    ("changes", "recomputed"),
    [
        ({"quality.good": 0.05, "title": "New"}, set()),
        ({"area_model.method": "ml"}, {"eblup", "ipw_fh", "yl", "spatial_fh"}),
        ({"area_model.z": ["log(employees)"]}, {"area covariates", "eblup", "ipw_fh", "yl", "vifh", "spatial_fh"}),
        (
            {"calibration.x": ["employees"]},
            {"calibrated weights", "mc", "eblup", "ipw", "ipw_fh", "vifh", "bootstrap populations", "spatial_fh"},
        ),
        ({"calibration.type": "hajek"}, {"calibrated weights", "mc", "eblup", "spatial_fh"}),
        ({"direct.kind": "ht"}, {"direct weights", "direct", "yl"}),
    ],
)
def test_only_the_affected_stages_are_recomputed(study, cache, results, changes, recomputed):
    before = cache.computed.copy()
    saecore.run(study.with_changes(changes), cache=cache)
    assert set(cache.computed - before) == recomputed


@pytest.mark.parametrize(
    "changes",
    [
        {"seed": 2},
        {"estimation.preset": "published"},
        {"estimation.parameter": "mean"},
        {"estimation.replicates": 20},
        {"estimation.variance": "kott"},
        {"working_model.weighted": True},
        {"working_model.x": ["employees"]},
        {"calibration.baseline": "direct", "direct.kind": "greg", "direct.x": ["employees"]},
        {"calibration.distance": "raking", "calibration.fallback": "direct"},
        {"calibration.prediction": False},
        {"area_model.scale": "identity", "area_model.mse": "bootstrap"},
        {"selection.x": ["log(employees)"]},
        {"selection.min_source": 40},
        {"vifh.fit": "moments"},
        {"unit_model.transform": "log"},
        {"sample.weight": None, "source.measures": "y"},
    ],
    ids=str,
)
def test_a_warm_cache_never_gives_a_stale_result(study, cache, results, changes):
    changed = study.with_changes(changes)
    warm = saecore.run(changed, cache=cache)
    pd.testing.assert_frame_equal(warm.estimates, saecore.run(changed).estimates)
    assert not warm.estimates.equals(results.estimates)
    assert not results.is_current(changed)
    assert "failed" not in {notice.code for notice in warm.notices}


def test_a_changed_threshold_reclassifies(study, results):
    strict = results.reclassified(study.with_changes({"quality.good": 1e-6, "quality.sufficient": 2e-6}))
    assert set(strict.estimates.quality) == {"unreliable"}


def test_one_estimator_failing_never_stops_the_others(study, monkeypatch):
    def broken(*arguments):
        raise np.linalg.LinAlgError("unit 000123")

    monkeypatch.setattr(ybarra_lohr, "ybarra_lohr", broken)
    estimates = saecore.run(study).estimates
    assert set(estimates.query("quality == 'unavailable'").estimator) == {"yl"}
    assert all("LinAlgError" in note and "000123" not in note for note in estimates.query("estimator == 'yl'").note)


def test_without_an_overlap_mc_is_unavailable_with_the_reason():
    apart = DATA | {"source": DATA["source"][~DATA["source"].id.isin(DATA["sample"].id)]}
    results = saecore.run(study_of(apart))
    present = results.estimates.groupby("estimator").estimate.count()
    assert set(present.index[present == 0]) == {"mc", "ipw", "ipw_fh", "vifh"}
    assert "No unit of A is in B" in results.estimates.query("estimator == 'mc'").note.iloc[0]
    assert "eblup-on-direct" in {notice.code for notice in results.notices}


@pytest.mark.parametrize("seed", range(40))
def test_odd_data_and_settings_give_numbers_or_reasons(seed):
    rng = np.random.default_rng(seed)
    population = make_population(
        seed, int(rng.choice([40, 150, 600])), int(rng.choice([1, 4, 25])), rng.choice(["y", "proxy"])
    )
    y = population.sample.y
    y = [y, y * (rng.random(len(y)) < 0.15), 1.0 * (y > np.median(y)), y - y.mean(), 0 * y + 3, 0 * y][seed % 6]
    options = {
        "estimation.preset": ["recommended", "published"],
        "estimation.parameter": ["total", "mean"],
        "estimation.variance": ["stabilised", "stabilised", "rwy", "bootstrap", "linearised", "kott"],
        "direct.kind": ["hajek", "ht", "greg"],
        "direct.level": ["domain", "population"],
        "working_model.kind": ["linear", "hurdle", "knn", "linear-mixed", "logistic-mixed"],
        "working_model.x": [[], ["x"], ["log(x)", "sector"]],
        "calibration.x": [[], ["employees"], ["sector", "x"]],
        "calibration.level": ["domain", "region"],
        "calibration.type": ["ht", "hajek"],
        "calibration.prediction": [True, False],
        "calibration.distance": ["linear", "raking"],
        "calibration.baseline": ["design", "direct"],
        "area_model.scale": ["log", "identity"],
        "area_model.method": ["reml", "ml", "moments"],
        "area_model.mse": ["analytic", "bootstrap"],
        "area_model.z": [[], ["log(x)"], ["sector"]],
        "selection.x": [[], ["log(x)"], ["sector"]],
    }
    chosen = {key: values[rng.integers(len(values))] for key, values in options.items()}
    settings = make_settings(MODELS | BORROWING | chosen)
    fit = fit_all(replace(population, sample=replace(population.sample, y=y)), settings)
    assert "failed" not in {notice.code for notice in fit.notices}
    for name, found in fit.estimates.items():
        assert not np.isinf([found.estimate, found.mse]).any(), name
        assert not (found.mse < 0).any(), name
        assert all(
            note for note, mse in zip(found.notes, found.mse + found.estimate, strict=True) if not mse > -np.inf
        ), name
        assert all(note for note, mse in zip(found.notes, found.mse, strict=True) if mse == 0), name


def test_classes_and_their_averages_over_periods():
    rrmse = [0.1669, 0.167, 0.333, 0.3331, 0.1, 0.1, 0.4, np.nan]
    quality = classify(rrmse, QualitySettings())
    assert " ".join(quality[[0, 1, 2, 3, 7]]) == "good sufficient sufficient unreliable unavailable"
    table = pd.DataFrame(
        {"scenario": "base", "estimator": "mc", "period": [*"aaaabbbb"], "rrmse": rrmse, "quality": quality}
    )
    assert reliability_table(table).iloc[0, 2:].tolist() == [1.5, 1, 1, 0.5]
    assert quantile_table(table)["median"][0] == pytest.approx((0.25 + 0.1) / 2)
