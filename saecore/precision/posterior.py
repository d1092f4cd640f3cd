"""Fay–Herriot with the posterior mean of σᵤ², and domain effects with heavier tails than the normal distribution's.

REML often gives σᵤ² = 0 when domains are few or their samples small, and then calls every synthetic estimate precise.
And real domains now and then depart far from any regression.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from saecore.base.arrays import Floats
from saecore.base.concise import Concise
from saecore.models.fay_herriot import fit_fay_herriot

TAIL_DEGREES = 4
"""The domain effects follow Student's t with this many degrees of freedom: heavy tails, with a finite variance."""
_PRIOR_REACH = 4
"""The prior on σᵤ² is flat until σᵤ is this many times the inputs' spread. The limit matters if domains are few."""
_NODES = (np.arange(24) + 1 / 2) / 24
"""The midpoints of equal parts of [0, 1]. The likelihood is smooth between them."""
_NEGLIGIBLE = 1e-6
"""Nodes with less posterior weight are left out when the range is searched again, more finely."""


@dataclass(frozen=True)
class PosteriorFit(Concise):
    """`variance` is σᵤ², and `model_variance` each domain's own variance around the regression."""

    variance: float
    coefficients: Floats
    covariance: Floats
    regression: Floats
    model_variance: Floats
    shrinkage: Floats
    prediction: Floats
    effect_mse: Floats
    """g₁ = (1 − γ) × the model variance: what stays unknown of the domain's effect."""
    regression_mse: Floats
    """g₂ = (1 − γ)² z'Qz."""


def fit_posterior(
    y: Floats, psi: Floats, steady: tuple[Floats, Floats], z: Floats, size_effect: Floats | None = None
) -> PosteriorFit:
    """γ y + (1 − γ) z'β, with γ = a/(a + ψ). y is NaN for a domain outside the fit.

    a is σᵤ² + κ, times (4 + s²)/5 for a domain whose standardised residual s lies beyond ±1: one step towards the
    variance that a t distribution gives it. So a domain that plainly departs is shrunk less, and its MSE is larger.

    β is fitted to the `steady` y and ψ. Variances that depend on the domain's own y would discount the high
    estimates of a skewed y, and the sum of the predictions would fall short.
    """
    kappa = np.zeros(len(z)) if size_effect is None else size_effect
    variance = _posterior_mean(y, psi, z, kappa)
    fit = fit_fay_herriot(*steady, z, "reml", kappa, variance=np.array([variance]))
    regression = fit.regression[0]
    residual = np.nan_to_num(y - regression)
    psi = np.where(np.isfinite(y), psi, np.inf)

    squared_score = residual**2 / (variance + kappa + psi)
    model_variance = (variance + kappa) * np.maximum(1, (TAIL_DEGREES + squared_score) / (TAIL_DEGREES + 1))
    shrinkage = model_variance / (model_variance + psi)
    return PosteriorFit(
        variance=variance,
        coefficients=fit.coefficients[0],
        covariance=fit.covariance[0],
        regression=regression,
        model_variance=model_variance,
        shrinkage=shrinkage,
        prediction=regression + shrinkage * residual,
        effect_mse=(1 - shrinkage) * model_variance,
        regression_mse=(1 - shrinkage) ** 2 * fit.leverage[0],
    )


def _posterior_mean(y: Floats, psi: Floats, z: Floats, kappa: Floats) -> float:
    """E σᵤ² under the restricted likelihood, on nodes that are evenly spaced in √σᵤ."""
    used = np.isfinite(y)
    fixed = fit_fay_herriot(y, psi, z, "reml", kappa, variance=np.zeros(1))
    squares = fixed.residual[0, used] ** 2
    spread = max(np.average(squares, weights=fixed.weight[0, used]), np.median(squares), psi[used].min())
    inputs = np.tile(y, (len(_NODES), 1))

    def weighted_roots(lowest: float, highest: float) -> tuple[Floats, Floats]:
        roots = lowest + (highest - lowest) * _NODES
        fits = fit_fay_herriot(inputs, psi, z, "reml", kappa, variance=roots**4)
        return roots, softmax(fits.restricted_log_likelihood + 3 * np.log(roots))  # dσᵤ² = 4 root³ d(root).

    highest = np.sqrt(_PRIOR_REACH * np.sqrt(spread))
    roots, weights = weighted_roots(0, highest)
    supported = roots[weights > _NEGLIGIBLE]
    step = highest / len(_NODES)
    roots, weights = weighted_roots(max(supported[0] - step, 0), min(supported[-1] + step, highest))
    return float(weights @ roots**4)
