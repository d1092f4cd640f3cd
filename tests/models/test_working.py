import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from saecore.base import arrays
from saecore.base.errors import Unavailable
from saecore.data.population import Categories, Source
from saecore.models.working import cross_validate, fit_working_model
from saecore.study.settings import WorkingModelSettings, choices
from tests.helpers import make_population
from tests.models.units import (
    REFERENCE,
    codes_of,
    population_of,
    reference_population,
    use_few_trees,
    with_variables,
    with_y,
)

pytestmark = pytest.mark.filterwarnings("error")
every_kind = pytest.mark.parametrize("kind", choices("working_model.kind"))


@pytest.fixture(autouse=True)
def few_trees(monkeypatch):
    use_few_trees(monkeypatch)


def fit(population, kind, x=("x",), **others):
    return fit_working_model(population, WorkingModelSettings(kind=kind, x=x, **others))


def population_for(kind, seed=1):
    population = make_population(seed, size=1200)
    y = population.sample.y
    event = np.random.default_rng(seed).logistic(size=len(y)) < np.log(y) - 4
    return with_y(population, {"hurdle": y * event, "logistic": event, "logistic-mixed": event}.get(kind, y))


@pytest.mark.parametrize(
    ("kind", "y", "weighted", "tolerance"),
    [
        ("linear", "amount", False, 1e-9),
        ("linear", "amount", True, 1e-9),
        ("hurdle", "lumpy", False, 1e-8),
        ("hurdle", "lumpy", True, 1e-8),
        ("linear-mixed", "amount", False, 1e-7),
        ("logistic-mixed", "event", False, 1e-5),
        ("logistic-mixed", "event", True, 1e-5),
    ],
)
def test_predictions_match_r(kind, y, weighted, tolerance):
    expected = pd.read_csv(REFERENCE / "predictions.csv")[kind.replace("-", "_") + "_weighted" * weighted]
    model = fit(reference_population(y), kind, ("x", "kind"), weighted=weighted)
    assert_allclose(model.prediction, expected, rtol=tolerance)
    assert not model.notices


@pytest.mark.parametrize(
    ("kind", "y", "tolerance"), [("linear-mixed", "amount", 1e-6), ("logistic-mixed", "event", 1e-5)]
)
def test_mixed_parameters_match_lme4(kind, y, tolerance):
    expected = pd.read_csv(REFERENCE / "parameters.csv", index_col=0)[kind.replace("-", "_")]
    parameters = fit(reference_population(y), kind, ("x", "kind")).parameters
    found = {"unit_variance": 1, **parameters, **parameters["coefficients"]}
    assert_allclose([found[name] for name in expected.index], expected, rtol=tolerance)


@every_kind
def test_it_is_fitted_on_the_overlap_and_predicts_in_the_source_alone(kind):
    population = population_for(kind)
    model = pickle.loads(pickle.dumps(fit(population, kind, ("x", "sector"))))
    inside = population.in_source[population.sample.row]
    assert np.array_equal(np.isfinite(model.prediction), population.in_source)
    assert np.array_equal(model.rows, population.sample.row[inside])
    assert np.array_equal(model.observed, population.sample.y[inside])
    assert json.loads(json.dumps(model.parameters, allow_nan=False))["kind"] == kind


@every_kind
def test_the_units_of_a_column_do_not_matter(kind):
    population = population_for(kind)
    variables = population.frame.variables
    rescaled = with_variables(population, x=variables["x"] * 1e9, employees=variables["employees"] / 1e4)
    terms = ("x", "employees")
    assert_allclose(fit(rescaled, kind, terms).prediction, fit(population, kind, terms).prediction, rtol=1e-6)


@every_kind
def test_a_constant_column_is_named_and_dropped(kind):
    population = with_variables(population_for(kind), same=np.full(1200, 0.1))
    model = fit(population, kind, ("same", "x"))
    assert "same" in model.notices[0].message
    assert_allclose(model.prediction, fit(population, kind).prediction, rtol=1e-6)


@every_kind
def test_weights_matter_only_when_they_differ(kind):
    population = population_for(kind)
    equal = replace(population, sample=replace(population.sample, weight=np.full(len(population.sample.y), 7.0)))
    plain = fit(population, kind).prediction
    assert_allclose(fit(equal, kind, weighted=True).prediction, plain, rtol=1e-6)
    assert np.nanmax(np.abs(fit(population, kind, weighted=True).prediction - plain)) > 1e-3


@every_kind
def test_chunks_change_nothing(kind, monkeypatch):
    population = population_for(kind)
    whole = fit(population, kind).prediction
    monkeypatch.setattr(arrays, "CHUNK_CELLS", 900)
    assert_allclose(fit(population, kind).prediction, whole, rtol=1e-12)


@every_kind
@pytest.mark.parametrize("value", [0, 1])
def test_a_constant_y_is_predicted(kind, value):
    population = population_for(kind)
    model = fit(with_y(population, np.full(len(population.sample.y), value)), kind)
    assert_allclose(model.prediction[population.source.row], value, atol=1e-9)


@every_kind
def test_no_overlap_and_too_few_units_are_unavailable(kind):
    population = population_for(kind)
    outside = np.setdiff1d(np.arange(1200), population.sample.row)
    with pytest.raises(Unavailable, match="No unit of A is in B"):
        fit(replace(population, source=Source(outside, outside * 1.0)), kind)
    with pytest.raises(Unavailable, match="needs a probability sample"):
        fit(replace(population, sample=None), kind)
    with pytest.raises(Unavailable, match=r"only \d unit"):
        fit(population_of([0, 1, 1], sampled=[1, kind != "knn", 0], x=np.arange(3.0)), kind)


def test_an_unsuitable_y_is_unavailable():
    population = population_of([0, 1, 2, -1, 1, 0], x=np.arange(6.0))
    with pytest.raises(Unavailable, match="negative for 1 sampled unit"):
        fit(population, "hurdle")
    with pytest.raises(Unavailable, match="neither for 2 sampled units"):
        fit(population, "logistic-mixed")


@pytest.mark.parametrize("kind", ["hurdle", "logistic-mixed"])
@pytest.mark.parametrize("seed", range(5))
def test_complete_separation_gives_the_limit_and_a_warning(kind, seed):
    x = np.random.default_rng(seed).lognormal(0, 1 + seed / 2, 120)
    y = (x > 1) * (3 + 2 * x if kind == "hurdle" else 1)
    model = fit(population_of(y, np.arange(120) // 10, x=x), kind)
    assert "working-model-separation" in codes_of(model)
    assert_allclose(model.prediction, y, atol=1e-4)


def test_a_level_with_no_zeros_leaves_the_other_levels_their_fit():
    level = Categories(np.repeat([0, 1], 8), ("a", "b"))
    model = fit(population_of([0, 0, 0, 0, 0, 0, 2, 6, *range(1, 9)], level=level), "hurdle", ("level",))
    assert codes_of(model) == ["working-model-separation"]
    assert_allclose(model.prediction, np.repeat([1, 4.5], 8), rtol=1e-7)


def test_a_hurdle_with_no_zeros_is_linear():
    population = population_for("linear")
    model = fit(population, "hurdle")
    assert codes_of(model) == ["hurdle-no-zeros"]
    assert_allclose(model.prediction, fit(population, "linear").prediction)


def test_a_hurdle_with_too_few_positives_uses_their_mean():
    model = fit(population_of([0, 4, 0, 0, 0, 8, 0, 0], x=np.arange(8.0)), "hurdle")
    assert codes_of(model) == ["hurdle-few-positives"]
    assert model.prediction.sum() == pytest.approx(12)


def test_domains_that_are_all_0_or_all_1_stay_finite_with_a_warning():
    domain = np.arange(200) // 20
    model = fit(population_of(domain % 2, domain), "logistic-mixed", ())
    assert_allclose(model.prediction, domain % 2, atol=0.01)
    assert "extreme-domain-effects" in codes_of(model)


@pytest.mark.parametrize("kind", ["linear-mixed", "logistic-mixed"])
def test_identical_domains_have_no_effects(kind):
    model = fit(population_of(np.tile([0, 0, 0, 1], 6), np.arange(24) // 4), kind, ())
    assert codes_of(model) == ["no-domain-effects"]
    assert_allclose(model.prediction, 0.25, rtol=1e-6)


def test_leave_one_out_cross_validation_gives_the_press_residuals():
    rng = np.random.default_rng(3)
    x, y = rng.normal(size=(2, 30))
    design = np.column_stack([np.ones(30), x])
    hat = design @ np.linalg.pinv(design)
    press = (y - hat @ y) / (1 - hat.diagonal())
    result = cross_validate(population_of(y, x=x), WorkingModelSettings(x=("x",)), seed=1, folds=99)
    assert_allclose(result.observed - result.predicted, press)
    expected = np.sqrt(np.mean(press**2)), np.abs(press).mean(), 1 - np.mean(press**2) / y.var(), 30
    assert_allclose([result.rmse, result.mae, result.r_squared, result.folds], expected)


@every_kind
def test_cross_validation_never_sees_the_unit_it_predicts(kind):
    population, settings = population_for(kind), WorkingModelSettings(kind=kind, x=("x",))
    first = cross_validate(population, settings, seed=1)
    y = population.sample.y.copy()
    changed = population.sample.row == first.rows[0]
    y[changed] = y[changed] == 0
    second = cross_validate(with_y(population, y), settings, seed=1)
    assert second.predicted[0] == first.predicted[0]
    assert not np.array_equal(second.predicted, first.predicted)


def test_r_squared_of_a_constant_y_is_undefined():
    assert np.isnan(cross_validate(population_of([0.1] * 20), WorkingModelSettings(), seed=1).r_squared)
