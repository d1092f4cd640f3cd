"""Generalised linear models with a ridge penalty of Σ slope², which always have a finite fit.

Squared residuals span many orders of magnitude, on which the usual iteration overflows; a trust region does not.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from saecore.base.arrays import Floats

Loss = Callable[[Floats], tuple[Floats, Floats, Floats]]
"""From the linear predictor to each unit's loss, with its first two derivatives."""


def gamma_regression(z: Floats, response: Floats, weight: Floats) -> tuple[float, Floats]:
    """The intercept and slopes under a log link."""

    def loss(linear: Floats) -> tuple[Floats, Floats, Floats]:
        scaled = response * np.exp((-linear).clip(max=200))
        return scaled + linear, 1 - scaled, scaled

    return _fit(z, weight, loss)


def logit_regression(z: Floats, response: Floats, weight: Floats) -> tuple[float, Floats]:
    """The intercept and slopes for a response of 0 and 1."""

    def loss(linear: Floats) -> tuple[Floats, Floats, Floats]:
        chance = special.expit(linear)
        return np.logaddexp(0, linear) - response * linear, chance - response, chance * (1 - chance)

    return _fit(z, weight, loss)


def _fit(z: Floats, weight: Floats, loss: Loss) -> tuple[float, Floats]:
    x = np.column_stack([np.ones(len(z)), z])
    ridge = np.diag([0.0, *[2.0] * z.shape[1]])

    def objective(beta: Floats) -> tuple[float, Floats]:
        value, slope, _ = loss(x @ beta)
        return float(weight @ value + beta @ ridge @ beta / 2), (weight * slope) @ x + ridge @ beta

    def curvature(beta: Floats) -> Floats:
        return (x.T * (weight * loss(x @ beta)[2])) @ x + ridge

    start, options = np.zeros(x.shape[1]), {"gtol": 1e-9 * len(x)}
    beta = optimize.minimize(objective, start, jac=True, hess=curvature, method="trust-exact", options=options).x
    return beta[0], beta[1:]
