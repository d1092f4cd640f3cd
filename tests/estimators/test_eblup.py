"""The Fay–Herriot fit and its MSEs."""

from dataclasses import replace

import numpy as np
import pytest

from saecore.base.errors import Unavailable
from saecore.data.matrices import Matrix
from saecore.data.population import Areas, Domains
from saecore.estimators.area.eblup import eblup
from saecore.estimators.design.direct import given_estimates
from saecore.models.fay_herriot import fit_fay_herriot
from saecore.precision.guards import with_outliers
from tests.helpers import make_settings


def model_data(seed, domains=40, variance=1.0, replicates=1):
    rng = np.random.default_rng(seed)
    z, psi = np.column_stack([np.ones(domains), rng.normal(size=domains)]), rng.uniform(0.3, 3, domains)
    truth = z @ [20, 2] + rng.normal(0, np.sqrt(variance), (replicates, domains))
    return truth, truth + rng.normal(0, np.sqrt(psi), truth.shape), psi, z


def smooth(y, psi, z, changes=None, **options):
    codes = tuple(map(str, range(len(y))))
    given = given_estimates(Areas("", "", Domains(codes, codes), y, psi, {}))
    covariates = Matrix(z, tuple(f"z{each}" for each in range(z.shape[1])))
    return eblup(
        given, covariates, make_settings({"area_model.scale": "identity", **(changes or {})}).area_model, **options
    )


@pytest.mark.parametrize("method", ["reml", "ml", "moments"])
def test_the_analytic_mse_is_the_simulated_one(method):
    truth, y, psi, z = model_data(1, replicates=3000)
    fit = fit_fay_herriot(y, psi, z, method)
    assert fit.converged.all()
    assert fit.mse().mean() == pytest.approx(((fit.prediction - truth) ** 2).mean(), rel=0.03)
    np.testing.assert_allclose(fit.prediction[7], fit_fay_herriot(y[7], psi, z, method).prediction[0])


@pytest.mark.parametrize("seed", range(25))
def test_reml_finds_the_highest_likelihood_on_awkward_scales(seed):
    rng = np.random.default_rng(seed)
    psi = rng.lognormal(0, 4, 12) * 10.0 ** rng.integers(-8, 16)
    z = np.column_stack([np.ones(12), rng.lognormal(size=12) * 1e9])
    y = rng.normal(0, np.sqrt(psi + np.quantile(psi, rng.random())))
    fit = fit_fay_herriot(y, psi, z)
    grid = np.r_[0, np.geomspace(psi.min() / 100, psi.max() * 100, 400)]
    rivals = fit_fay_herriot(np.tile(y, (len(grid), 1)), psi, z, variance=grid)
    assert fit.converged[0]
    assert fit.restricted_log_likelihood[0] >= rivals.restricted_log_likelihood.max() - 1e-6


@pytest.mark.parametrize("scale", ["identity", "log"])
def test_the_bootstrap_mse_is_near_the_analytic_one(scale):
    _, y, psi, z = model_data(2, domains=120, variance=2)
    analytic = smooth(y[0], psi, z, {"area_model.scale": scale})
    drawn = smooth(y[0], psi, z, {"area_model.scale": scale, "area_model.mse": "bootstrap"}, replicates=1000)
    assert np.mean(drawn.mse / analytic.mse) == pytest.approx(1, abs=0.04)
    np.testing.assert_allclose(drawn.estimate, analytic.estimate, rtol=1e-3)


def test_unusable_inputs_are_predicted_synthetically_and_stay_out_of_the_fit():
    _, y, psi, z = model_data(3)
    y, psi = y[0].copy(), psi.copy()
    y[0], y[1], psi[2] = np.nan, -4, 0
    found, rest = (smooth(y[k:], psi[k:], z[k:], {"area_model.scale": "log"}) for k in (0, 3))
    np.testing.assert_allclose(found.estimate[3:], rest.estimate)
    mse = rest.model_variance[0] + np.einsum("mj,jk,mk->m", z[:3], rest.covariance, z[:3])
    np.testing.assert_allclose(found.estimate[:3], np.exp(z[:3] @ rest.coefficients + mse / 2))
    np.testing.assert_allclose(found.mse[:3], found.estimate[:3] ** 2 * mse)
    assert found.synthetic.tolist() == [True] * 3 + [False] * 37
    assert len({note for note in found.notes[:3] if note.startswith("Synthetic")}) == 3


def test_a_model_variance_of_zero_is_warned_about():
    _, _, psi, z = model_data(4)
    found = smooth(z @ [20, 2], psi, z)
    assert found.synthetic.all()
    assert [notice.code for notice in found.notices] == ["zero-model-variance"]


def test_a_redundant_covariate_is_named_and_dropped():
    _, y, psi, z = model_data(5)
    found = smooth(y[0], psi, np.column_stack([z, np.full(40, 1e9), 0.01 * (1 - z[:, 1])]))
    np.testing.assert_allclose(found.estimate, smooth(y[0], psi, z).estimate)
    assert "z2, z3" in found.notices[0].message


def test_too_few_domains_is_unavailable():
    _, y, psi, z = model_data(6, domains=2)
    with pytest.raises(Unavailable, match="more domains than coefficients"):
        smooth(y[0], psi, z)


def test_with_a_size_effect_intervals_cover_although_the_variance_is_often_estimated_as_zero():
    covered = []
    for seed in range(120):
        truth, y, psi, z = model_data(seed, domains=15, variance=0.5)
        found = smooth(y[0], psi, z, size_effect=np.full(15, 0.001))
        covered.append((found.low < truth[0]) & (truth[0] < found.high))
    assert np.mean(covered) > 0.94


@pytest.mark.parametrize("multiple", [0.2, 1, 3, 8])
def test_a_domain_far_from_a_tight_regression_is_not_called_precise(multiple):
    truth = 1000 * np.random.default_rng(1).lognormal(0, 0.03, 40) * np.r_[multiple, np.ones(39)]
    codes, variance = tuple(map(str, range(40))), (np.r_[0.3, np.full(39, 0.03)] * truth) ** 2
    areas = Areas("", "", Domains(codes, codes), truth, variance, {})
    given = replace(given_estimates(areas), degrees_of_freedom=np.full(40, 20.0))
    smoothed = eblup(given, Matrix(np.ones((40, 1)), ("intercept",)), make_settings().area_model, np.full(40, 1e-4))
    found = with_outliers(smoothed, areas)
    assert (np.sqrt(found.mse) / found.estimate > 0.333).tolist() == [multiple != 1] + [False] * 39
    assert found.low[0] < truth[0] < found.high[0]
    assert ("contradicts" in found.notes[0]) == (multiple != 1)
