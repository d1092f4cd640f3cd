"""VI-FH's iteration of moments, step by step in plain formulas."""

import numpy as np
import pytest
from scipy import stats

from saecore.estimators.source.vifh.mixture import Mixture, fit_moments
from tests.precision.plain_fay_herriot import reml


@pytest.mark.parametrize("damping", [0, 0.6])
def test_the_start_and_each_update_of_tau(damping):
    rng = np.random.default_rng(3)
    z = np.column_stack([np.ones(20), rng.normal(size=20)])
    variance = rng.uniform(0.05, 0.5, 20)
    score = np.linspace(1, 0, 20)  # From 0 to 1, so it is the prior itself.
    y = rng.normal(z @ [5, 2], np.sqrt(1 + variance + 9 * (score < 0.5)))
    data = Mixture.of(y, variance, z, score)

    # The start is fitted on the better half, and τ is the median excess of the other.
    start = reml(y[:10], variance[:10], z[:10])
    beta = np.linalg.lstsq(z[:10], y[:10] - start.residual, rcond=None)[0]
    residual = y - z @ beta
    model_variance = start.variance
    tau = np.median((residual**2 - variance - model_variance).clip(0)[10:])
    assert tau > 0
    for steps in range(4):
        found = fit_moments(data, damping, 0, steps)
        assert [found.inflation[0], found.model_variance[0]] == pytest.approx([tau, model_variance], rel=1e-5)
        ordinary = score * stats.norm.pdf(residual, scale=np.sqrt(model_variance + variance))
        inflated = (1 - score) * stats.norm.pdf(residual, scale=np.sqrt(model_variance + variance + tau))
        doubt = inflated / (ordinary + inflated)
        fit = reml(y, variance + doubt * tau, z)
        residual = fit.residual
        model_variance = fit.variance
        excess = (residual**2 - variance - model_variance).clip(0)
        tau = damping * tau + (1 - damping) * np.average(excess, weights=doubt)
