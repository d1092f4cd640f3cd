"""The MSE of Direct and MC under the unit-level model, and what is built on it."""

from dataclasses import replace

import numpy as np
import pytest

from saecore.base.errors import InputError
from saecore.estimators.fit import fit_period
from saecore.estimators.registry import ESTIMATORS
from tests.helpers import make_population, make_settings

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


def test_it_is_not_combined_with_winsorising():
    with pytest.raises(InputError, match="not both"):
        make_settings({**MODEL_MSE, "estimation.winsorise": True})
