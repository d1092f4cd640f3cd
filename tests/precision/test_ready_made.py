"""The area model on ready-made estimates, against the truth of synthetic tables."""

from dataclasses import replace

import numpy as np
import pytest

from saecore.data.links import Link
from saecore.estimators.fit import fit_period
from saecore.models.fay_herriot import fit_fay_herriot
from saecore.precision.variance_function import completed, variance_function
from saecore.study.description import resolve
from tests.data.files import sample, study
from tests.precision.ready_made_study import CASES, KEYS, NOISY, amounts, score, table

DRAWS = 12


def eblup(areas, changes, kind="amount"):
    return fit_period(areas, resolve({**KEYS, "area_model.z": ["x"], **changes}, kind=kind)).estimates["eblup"]


@pytest.mark.parametrize(
    ("case", "off_in_sum"),
    [
        ("Smoothed variances", 0.05),
        ("Constant CV", 0.05),
        ("The same, no covariate", 0.05),
        ("Many zeros", 0.2),
        ("Proportions near 0.03", 0.1),
        ("Unsampled proportions, far out", 0.02),
        ("YL, smoothed variances", 0.05),
    ],
)
def test_the_sum_is_near_the_truth_and_intervals_cover(case, off_in_sum):
    draw, keys = CASES[case]
    found = score(draw, {**keys, "format": 2}, DRAWS, "yl" if keys is NOISY else "eblup")
    assert abs(found.total - 1) < off_in_sum
    assert found.coverage > 0.87


def test_the_log_scale_keeps_its_bias_and_warns_of_it():
    draw, _ = CASES["Smoothed variances"]
    old, new = (score(draw, {"format": version}, DRAWS) for version in (1, 2))
    assert old.total > 1.1 and old.warned > 0.8
    assert new.error < 0.8 * old.error and not new.warned
    assert not score(CASES["Proportions near 0.97"][0], {"format": 1}, DRAWS).warned


def test_sample_sizes_improve_estimated_variances():
    draw, _ = CASES["Estimated variances"]
    without, smoothed = (score(draw, {"format": 2, **keys}, DRAWS) for keys in ({}, {"areas.n": "n"}))
    assert smoothed.error < without.error
    assert smoothed.coverage > without.coverage


@pytest.mark.parametrize(("variance", "power"), [("smoothed", 0), ("constant CV", 2)])
def test_the_power_of_the_variance_function_is_recovered(variance, power):
    areas, _ = amounts(np.random.default_rng(1), variance)
    expected = np.exp(areas.variables["x"])
    function = variance_function(areas.estimate, areas.variance, expected, Link(), areas.n, False, False)
    assert function.power == pytest.approx(power, abs=1e-6)
    np.testing.assert_allclose(function.at(areas.estimate), areas.variance)


def test_a_missing_variance_is_filled_from_the_sample_size():
    n = np.arange(2.0, 12)
    given = np.where(n == 7, np.nan, 30 / n)
    np.testing.assert_allclose(completed(given, np.empty((10, 0)), n, fill=True, smooth=False), 30 / n)


@pytest.mark.parametrize("scale", ["identity", "log"])
def test_variances_can_be_smoothed_on_any_scale(scale):
    draw, _ = CASES["Estimated variances"]
    keys = {"format": 1, "area_model.scale": scale, "areas.n": "n"}
    given, smoothed = (score(draw, {**keys, "area_model.smooth_variances": on}, 4) for on in (False, True))
    assert smoothed.coverage > given.coverage


def test_precise_estimates_are_kept_with_their_errors():
    areas, _ = amounts(np.random.default_rng(2), "constant CV")
    precise = replace(areas, variance=(0.002 * areas.estimate) ** 2)
    found = eblup(precise, {"format": 2})
    np.testing.assert_allclose(found.estimate, precise.estimate, rtol=1e-3)
    np.testing.assert_allclose(found.mse, precise.variance, rtol=1e-2)


@pytest.mark.parametrize("kind", ["zeros", "proportion"])
def test_a_category_of_zeros_is_finite_and_never_good(kind):
    rng = np.random.default_rng(3)
    in_category = (np.arange(30) < 5).astype(float)
    estimate = rng.uniform(0.1, 0.3, 30) * (1 - in_category)
    found = eblup(table(estimate, estimate**2 / 20, in_category), {"format": 2}, kind)
    assert np.isfinite([found.estimate, found.mse, found.high]).all()
    assert (found.estimate[:5] < 0.05).all()
    assert (np.sqrt(found.mse) > found.estimate / 3)[:5].all()


def test_under_ml_an_unsampled_area_is_the_limit_of_an_imprecise_one():
    rng = np.random.default_rng(4)
    z = np.column_stack([np.ones(12), rng.normal(size=12)])
    y = rng.normal(0, 2, 12)
    psi = rng.uniform(0.5, 2, 11)
    unsampled, imprecise = (fit_fay_herriot(y, np.r_[psi, last], z, "ml").mse() for last in (np.nan, 1e12))
    np.testing.assert_allclose(unsampled, imprecise, rtol=1e-6)


def test_the_log_scale_warns_of_both_signs():
    areas, _ = amounts(np.random.default_rng(5), "smoothed")
    signed = replace(areas, estimate=areas.estimate - 60)
    assert "log-scale-both-signs" in [each.code for each in eblup(signed, {}).notices]
    assert not eblup(signed, {"format": 2}, "signed").notices


def test_the_log_scale_warns_of_a_sample_with_both_signs():
    loaded = study({"area_model.size_effect": False}, sample=sample(y=[50, -1, 30, 40]))
    fit = fit_period(loaded.inputs["base"].periods[0], loaded.description.base, estimators=["eblup"])
    assert "log-scale-both-signs" in {each.code for each in fit.notices}
