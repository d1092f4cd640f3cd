"""The MSE of Direct and MC under the unit-level model, and what is built on it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import saecore
from benchmarks import cut_off
from saecore.base.errors import InputError
from saecore.estimators.fit import fit_period
from saecore.estimators.registry import ESTIMATORS
from saecore.study.description import resolve
from tests.helpers import make_population, make_settings
from tests.tables.panels import results_of, two_years

pytestmark = pytest.mark.filterwarnings("error")

WITH_SOURCE = make_population(size=900, domains=6, rates=(0, 0.3, 1.0))
POPULATION = replace(WITH_SOURCE, source=None)
MODEL_MSE = {"estimation.model_mse": True, "unit_model.x": ["x"], "unit_model.replicates": 20}
UNDER_LOG = {"unit_model.x": ["log(x)"], "unit_model.transform": "log"}


def fitted(changes, names=("direct",), population=POPULATION):
    settings = make_settings({"working_model.x": ["x"], "estimation.variance": "linearised", **MODEL_MSE, **changes})
    return fit_period(population, settings, estimators=names, on_failure="raise")


@pytest.mark.parametrize("changes", [{}, {"direct.kind": "greg", "direct.x": ["x"]}])
def test_the_bootstrap_gives_the_closed_form_of_a_linear_estimator(changes):
    found = fitted({**changes, "unit_model.replicates": 3000}).estimates["direct"]
    model = found.parameters["unit_model"]
    excess = np.full(len(POPULATION.frame), -1.0)
    excess[POPULATION.sample.row] += found.weights
    intercept, slope = model["coefficients"].values()
    bias = POPULATION.domain_sums(excess * (intercept + slope * POPULATION.frame.variables["x"]))
    variance = model["unit_variance"] * POPULATION.domain_sums(excess**2)
    np.testing.assert_allclose(found.parts["variance under the model"], variance, rtol=0.1)
    np.testing.assert_allclose(found.mse, bias**2 + variance, rtol=0.1)
    np.testing.assert_allclose(sum(found.parts.values()), found.mse)


@pytest.mark.parametrize("estimator", ["Direct", "LCAL"])
def test_it_is_near_the_true_mse_of_levels_and_of_growth(estimator):
    changes = {**cut_off.DIRECTS[estimator], **cut_off.METHODS["Model"], "unit_model.replicates": 20}
    domains, _, growth, _ = cut_off.measured(changes, cut_off.SLOPES, 12)
    for claimed_to_true, coverage in (domains, growth):
        assert 0.85 < claimed_to_true < 1.25
        assert coverage > 0.88


def test_only_the_error_changes_and_area_models_take_the_design_variance():
    names = ("direct", "mc", "eblup")
    with_model = fitted(UNDER_LOG, names).estimates
    without = fitted({"estimation.model_mse": False}, names).estimates
    for name in names:
        np.testing.assert_array_equal(with_model[name].estimate, without[name].estimate)
    np.testing.assert_array_equal(with_model["eblup"].mse, without["eblup"].mse)
    assert with_model["direct"].basis == with_model["mc"].basis == "model"
    assert "the bias that the unit-level model expects" in with_model["mc"].notes[0]
    error = with_model["direct"].estimate - POPULATION.domain_sums(POPULATION.truth)
    assert np.sqrt(with_model["direct"].mse).sum() == pytest.approx(error.sum(), rel=0.15)
    assert "MSE from the unit-level model" in ESTIMATORS["mc"].methods(make_settings(MODEL_MSE))


def test_a_working_model_is_refitted_in_each_population():
    """Held fixed, its predictions would miss every population's own domain effects."""
    changes = {"format": 2, "working_model.kind": "linear-mixed", "calibration.softness": 1e6, "unit_model.x": ["x"]}
    sample = POPULATION.sample
    x = POPULATION.frame.variables["x"][sample.row]
    y = 200 + x + 30 * POPULATION.frame.domain[sample.row] + np.random.default_rng(1).normal(size=len(x))
    found = fitted(changes, ["mc"], replace(POPULATION, sample=replace(sample, y=y))).estimates["mc"]
    assert (np.sqrt(found.mse) / POPULATION.n_frame < 1).all()


def test_residuals_that_contradict_the_model_bar_the_class_good():
    assert all("not classed good" in note for note in fitted({}).estimates["direct"].notes)
    assert not any("not classed good" in note for note in fitted(UNDER_LOG).estimates["direct"].notes)


@pytest.mark.parametrize(
    ("changes", "population", "reason"),
    [
        ({"unit_model.x": []}, POPULATION, "Name unit_model.x"),
        ({}, WITH_SOURCE, "knows nothing of B's values"),
        ({}, replace(POPULATION, sample=replace(POPULATION.sample, y=1.0 * (POPULATION.sample.y > 90))), "0 and 1"),
        (UNDER_LOG, replace(POPULATION, sample=replace(POPULATION.sample, y=POPULATION.sample.y - 90)), "undefined"),
    ],
)
def test_where_the_model_cannot_serve_the_design_variance_stays_with_a_warning(changes, population, reason):
    found = fitted(changes, ["mc"], population).estimates["mc"]
    assert found.basis == "design" and "bias is likely" in found.notes[0]
    assert reason in next(each.message for each in found.notices if each.code == "model-mse-unavailable")


def test_it_is_refused_with_winsorising_and_without_a_frame():
    with pytest.raises(InputError, match="not both"):
        make_settings({**MODEL_MSE, "estimation.winsorise": True})
    with pytest.raises(InputError, match="draws y for every unit"):
        resolve({**MODEL_MSE, **dict.fromkeys(("areas.file", "areas.domain", "areas.estimate", "areas.variance"), "a")})


@pytest.fixture(scope="module")
def census_above_the_cut_off():
    """y is a line in x, so the model knows the excluded units. Those grow much faster than the others."""
    frame = two_years(size=300, domains=3)
    frame["y"] = np.where(frame["period"] == 2023, 5 + frame["x"], 15 + 1.1 * frame["x"])
    return frame, frame[frame["stratum"] > 0].assign(weight=1.0)


def with_total(sums):
    return pd.concat([sums, sums.sum().to_frame("total").T])


def totals_by_period(units):
    return with_total(units.pivot_table("y", "domain", "period", "sum"))


def test_remark_3_1_on_the_bias_of_growth(census_above_the_cut_off):
    frame, included = census_above_the_cut_off
    of_all, of_included = (totals_by_period(each) for each in (frame, included))
    bias = of_included[2024] / of_included[2023] - of_all[2024] / of_all[2023]
    results = results_of(frame, included, MODEL_MSE)
    changes = results.changes.query("level != 'region'")
    np.testing.assert_allclose(1 + changes["growth"], of_included[2024] / of_included[2023])
    np.testing.assert_allclose(changes["growth_rmse"], bias.abs(), rtol=1e-5)
    total = results.aggregates.query("level == 'total'")
    np.testing.assert_allclose(total["rmse"], (of_all - of_included).loc["total"], rtol=1e-5)
    assert total["note"].str.contains("unit-level model expects").all() and "good" not in set(total["quality"])


def test_a_ratio_has_the_bias_of_both_its_totals(census_above_the_cut_off):
    frame, included = (
        each.query("period == 2024").assign(t=lambda d: 40 + d["x"]) for each in census_above_the_cut_off
    )
    roles = {"frame.id": "id", "frame.domain": "domain", "frame.stratum": "stratum", "sample.y": "y"}
    ratio = {"estimation.parameter": "ratio", "sample.denominator": "t", "estimation.estimators": ["direct"]}
    study = saecore.Study.from_frames(
        frame[["id", "domain", "stratum", "x"]],
        included[["id", "stratum", "weight", "y", "t"]],
        settings={**roles, **ratio, **MODEL_MSE, "direct.kind": "hajek"},
    )
    found = saecore.run(study, raise_errors=True).estimates
    sums = frame.groupby("domain")[["y", "t"]].sum()
    np.testing.assert_allclose(found["rmse"], np.abs(found["estimate"] - (sums["y"] / sums["t"]).to_numpy()), rtol=1e-5)
