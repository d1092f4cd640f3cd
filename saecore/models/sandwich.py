"""Robust standard errors of coefficients that were fitted elsewhere, by statsmodels, which is imported on first use.

    V = G/(G − 1) × (n − 1)/(n − p) × H⁻¹ (Σ_g s_g s_g') H⁻¹

s_g is the sum of w x (y − ŷ) over a cluster's units, and H the information, both at the given coefficients. Where each
unit is a cluster of its own, this is HC1. statsmodels fits nothing, so the table cannot differ from the model in use.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from saecore.base.arrays import Bools, Floats, Ints, ratio
from saecore.base.concise import Concise

_FULL_LEVERAGE = 1 - 1e-8
"""A leverage of 1, but for rounding."""
_MOVES = 1e-6
"""A coefficient takes part in a direction if it moves by this share of the one that moves most."""


@dataclass(frozen=True, kw_only=True)
class Regression(Concise):
    """A weighted linear or logistic regression, whose `coefficients` belong to the columns of `x` in their order."""

    coefficients: Mapping[str, float]
    x: Floats
    y: Floats
    weight: Floats
    cluster: Ints
    domain: Ints
    is_logistic: bool = False
    ridge: Floats | None = None
    """The second derivative of a penalty, for each coefficient."""
    part: str = ""
    """Its name, in a model of several regressions."""
    has_errors: bool = True
    note: str = ""
    """What a reader must know of its coefficients and errors."""


def standard_errors(regression: Regression) -> Floats:
    """NaN for a coefficient that one cluster decides alone, since that cluster's residuals cannot show its error."""
    unknown = decided_by_one(regression.x, regression.cluster)
    if unknown.all() or not regression.has_errors:
        return np.full(len(unknown), np.nan)

    from statsmodels.genmod.families import Binomial, Gaussian
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.stats.sandwich_covariance import cov_cluster

    # On orthonormal columns, so that the units of x cost no digits.
    columns, triangle = np.linalg.qr(regression.x)
    back = np.linalg.inv(triangle)
    rotated = triangle @ np.array(list(regression.coefficients.values()))
    family = Binomial() if regression.is_logistic else Gaussian()
    model = GLM(regression.y, columns, family=family, var_weights=regression.weight)
    with np.errstate(over="ignore"):  # A huge unit's odds overflow, and its probability is then rightly 0.
        scores = model.score_obs(rotated, scale=1.0)
        information = -model.hessian(rotated, scale=1.0, observed=False)
    if regression.ridge is not None:
        information += (back.T * regression.ridge) @ back
    cluster = np.unique(regression.cluster, return_inverse=True)[1]
    covariance = back @ cov_cluster((scores, np.linalg.inv(information)), cluster) @ back.T
    return np.where(unknown, np.nan, np.sqrt(np.diag(covariance).clip(0)))


def p_values(regression: Regression, errors: Floats) -> Floats:
    """Two-sided, from Student's t with G − 1 degrees of freedom, or n − p if that is less."""
    units, width = regression.x.shape
    degrees = min(len(np.unique(regression.cluster)) - 1, units - width)
    t = ratio(np.abs(list(regression.coefficients.values())), errors)
    return 2 * special.stdtr(degrees, -t)


def decided_by_one(x: Floats, group: Ints) -> Bools:
    """The coefficients that could not be estimated without some one group, as that of a code which only it has."""
    columns, triangle = np.linalg.qr(x / np.linalg.norm(x, axis=0))
    leverage = np.bincount(group, (columns**2).sum(axis=1))
    decided = np.zeros(x.shape[1], dtype=bool)
    for each in np.flatnonzero(leverage > _FULL_LEVERAGE):
        own = columns[group == each]
        shares, directions = np.linalg.eigh(own.T @ own)
        moves = np.abs(np.linalg.solve(triangle, directions[:, shares > _FULL_LEVERAGE]))
        decided |= (moves > _MOVES * moves.max(axis=0)).any(axis=1)
    return decided
