"""The posterior Fay–Herriot fit, against quadrature and a seeded simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from saecore.models.fay_herriot import fit_fay_herriot
from saecore.precision.posterior import fit_posterior


def drawn(seed, domains=30, variance=1.0):
    rng = np.random.default_rng(seed)
    z = np.column_stack([np.ones(domains), rng.normal(size=domains)])
    psi = rng.uniform(0.3, 3, domains)
    truth = z @ [2, 1] + np.sqrt(variance) * rng.normal(size=domains)
    return truth + np.sqrt(psi) * rng.normal(size=domains), psi, z, truth


def fitted(y, psi, z):
    return fit_posterior(y, psi, (y, psi), z)


@pytest.mark.parametrize(("domains", "variance"), [(30, 0), (30, 1), (400, 5)])
def test_the_variance_is_the_posterior_mean_under_a_flat_prior(domains, variance):
    y, psi, z, _ = drawn(1, domains, variance)

    def restricted_log_likelihood(each):
        w = 1 / (each + psi)
        information = (z.T * w) @ z
        residual = y - z @ np.linalg.solve(information, (z.T * w) @ y)
        return (np.log(w).sum() - np.linalg.slogdet(information)[1] - w @ residual**2) / 2

    grid = (np.arange(2000) + 0.5) / 100
    height = np.array([restricted_log_likelihood(each) for each in grid])
    assert fitted(y, psi, z).variance == pytest.approx(
        np.average(grid, weights=np.exp(height - height.max())), rel=0.01
    )


def test_a_domains_own_estimate_counts_where_reml_finds_no_variance():
    y, psi, z, _ = next(
        each for seed in range(50) if not fit_fay_herriot(*(each := drawn(seed, 12, 0.1))[:3]).variance[0]
    )
    assert (fitted(y, psi, z).shrinkage > 0.01).all()


def test_the_fit_follows_a_change_of_unit():
    y, psi, z, _ = drawn(2)
    assert_allclose(fitted(1e6 * y, 1e12 * psi, z).prediction, 1e6 * fitted(y, psi, z).prediction)


def test_a_domain_that_plainly_departs_is_shrunk_less():
    y, psi, z, _ = drawn(3)
    psi[:2] = 1
    y[:2] = z[:2] @ [2, 1] + [0, 10]
    shrinkage = fitted(y, psi, z).shrinkage
    assert shrinkage[1] > shrinkage[0]


def test_the_mse_is_not_too_small_and_not_far_too_large():
    claimed = actual = 0
    for seed in range(60):
        y, psi, z, truth = drawn(seed)
        fit = fitted(y, psi, z)
        claimed += (fit.effect_mse + fit.regression_mse).sum()
        actual += ((fit.prediction - truth) ** 2).sum()
    assert 0.95 < claimed / actual < 1.3
