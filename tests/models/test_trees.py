"""The random forest and gradient boosting: honest residuals, reproducible bits, and a gain where y is not linear."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from saecore.base.errors import Unavailable
from saecore.estimators.fit import fit_period
from saecore.estimators.shared_methods import working_model as described
from saecore.models.working import cross_fitted, fit_working_model
from saecore.study.settings import WorkingModelSettings
from tests.helpers import make_settings
from tests.models.units import curved_population, curved_settings, population_of, use_few_trees, with_variables, with_y

both = pytest.mark.parametrize("kind", ["forest", "boosting"])


@pytest.fixture
def few_trees(monkeypatch):
    use_few_trees(monkeypatch)


@cache
def small():
    rng = np.random.default_rng(0)
    x = rng.lognormal(2, 1, 400)
    z = rng.random(400)
    y = x * np.where(z > 0.5, 3, 0.02) * rng.gamma(4, 0.25, 400)
    return population_of(y, sampled=np.arange(400) % 2 == 0, weight=rng.choice([1.5, 2.5], 400), x=x, z=z)


def settings_of(kind):
    return WorkingModelSettings(kind=kind, x=("x", "z"), weighted=True)


@cache
def plain_prediction(kind):
    return fit_working_model(small(), settings_of(kind)).prediction


def test_a_unit_s_y_moves_no_prediction_in_its_fold_whether_sampled_or_not(few_trees):
    fold = cross_fitted(small(), settings_of("boosting"), 1).fold
    y = small().sample.y.copy()
    y[0] *= 50
    moved = fit_working_model(with_y(small(), y), settings_of("boosting")).prediction != plain_prediction("boosting")
    assert not moved[fold == fold[0]].any()
    assert moved[fold != fold[0]].mean() > 0.5
    assert np.bincount(fold[small().sample.row]).tolist() == [40] * 5


def test_a_psu_stays_in_one_fold_and_too_few_are_refused(few_trees):
    def in_psus(count):
        return replace(small(), sample=replace(small().sample, psu=np.arange(200) % count))

    fold = cross_fitted(in_psus(10), settings_of("boosting"), 1).fold[small().sample.row]
    assert_array_equal(fold, np.tile(fold[:10], 20))
    with pytest.raises(Unavailable, match="at least 5 PSUs, one for each fold, and has 4"):
        fit_working_model(in_psus(4), settings_of("boosting"))
    with pytest.raises(Unavailable, match="at least 50 units to fit on, and has only 49 units"):
        fit_working_model(population_of(np.arange(49)), WorkingModelSettings(kind="forest"))


@both
def test_the_seed_fixes_every_bit_and_rounding_decides_no_split(kind, few_trees):
    expected = plain_prediction(kind)
    assert expected.min() >= 0
    assert_array_equal(fit_working_model(small(), settings_of(kind), 1).prediction, expected)
    rescaled = with_variables(with_y(small(), small().sample.y * 1e3), x=small().frame.variables["x"] * 1e-11)
    np.testing.assert_allclose(fit_working_model(rescaled, settings_of(kind)).prediction, expected * 1e3, atol=1e-6)


def test_a_run_passes_on_the_study_s_seed_however_large(few_trees):
    changes = {"format": 2, "working_model.kind": "boosting", "working_model.x": ["x", "z"], "seed": 2**40}
    model = fit_period(small(), curved_settings(changes), estimators=["mc"]).working_model
    assert model.parameters["weighted"]
    assert_array_equal(model.prediction, fit_working_model(small(), settings_of("boosting"), 2**40).prediction)
    assert (model.prediction != plain_prediction("boosting")).mean() > 0.5


def test_a_stray_x_does_not_cost_the_forest_its_fit():
    x = small().frame.variables["x"].copy()
    x[0] *= 1e6
    stray = fit_working_model(with_variables(small(), x=x), settings_of("forest")).prediction
    plain = fit_working_model(small(), settings_of("forest")).prediction
    errors = [np.abs(each - small().truth)[1:].mean() for each in (stray, plain)]
    assert errors[0] < 1.15 * errors[1]


def test_a_proportion_stays_within_0_and_1():
    population = with_y(small(), small().sample.y > 3)
    prediction = fit_working_model(population, settings_of("boosting")).prediction
    assert prediction.min() == 0 and prediction.max() == 1


@both
def test_where_y_is_not_linear_mc_gains_on_the_ratio_model_and_still_covers(kind):
    """One sample, of 40 domains. `python -m benchmarks.trees` repeats it."""
    population = curved_population(0)
    truth = population.domain_sums(population.truth)
    ratio, trees = (
        fit_period(population, curved_settings({"working_model.kind": each}), estimators=["mc"]).estimates["mc"]
        for each in ("ratio", kind)
    )
    assert np.mean((trees.estimate / truth - 1) ** 2) < 0.8 * np.mean((ratio.estimate / truth - 1) ** 2)
    assert np.mean(np.abs(trees.estimate - truth) <= 1.96 * np.sqrt(trees.mse)) >= 0.9


def test_the_methods_name_the_model_and_its_library():
    text = described(make_settings({"working_model.kind": "forest"}))["Working model"][0]
    assert "a random forest of 60 trees from scikit-learn, cross-fitted in 5 folds" in text
