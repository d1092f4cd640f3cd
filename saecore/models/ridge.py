"""Generalised linear models with a ridge penalty of Σ slope², which always have a finite fit.

Squared residuals span many orders of magnitude, on which the usual iteration overflows; a trust region does not.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from saecore.base.arrays import Floats

Loss = Callable[[Floats], tuple[Floats, Floats, Floats]]
"""From the linear predictor to each unit's loss, with its first two derivatives."""
PENALTY = 1.0
"""The multiple of Σ slope². It is small beside the loss of many units, and holds a slope that few determine near 0."""
_LARGEST_EXPONENT = 200
"""Far above any fitted value, and low enough that a wild trial step overflows nothing, even when squared."""
_GRADIENT_A_UNIT = 1e-9
"""The search stops at this gradient for each unit, since the loss is a sum over them."""


def gamma_regression(z: Floats, response: Floats, weight: Floats) -> tuple[float, Floats]:
    """The intercept and slopes under a log link: a unit's loss is response × exp(−η) + η."""

    def loss(linear: Floats) -> tuple[Floats, Floats, Floats]:
        scaled = response * np.exp((-linear).clip(max=_LARGEST_EXPONENT))
        return scaled + linear, 1 - scaled, scaled

    return _fit(z, weight, loss)


def logit_regression(z: Floats, response: Floats, weight: Floats) -> tuple[float, Floats]:
    """The intercept and slopes for a response of 0 and 1: a unit's loss is log(1 + exp η) − response × η."""

    def loss(linear: Floats) -> tuple[Floats, Floats, Floats]:
        chance = special.expit(linear)
        return np.logaddexp(0, linear) - response * linear, chance - response, chance * (1 - chance)

    return _fit(z, weight, loss)


def _fit(z: Floats, weight: Floats, loss: Loss) -> tuple[float, Floats]:
    """Minimise Σ weight × loss + Σ slope². The intercept has no penalty."""
    x = np.column_stack([np.ones(len(z)), z])
    ridge = np.diag(np.r_[0, np.full(z.shape[1], 2 * PENALTY)])  # The penalty's second derivative.

    def objective(beta: Floats) -> tuple[float, Floats]:
        value, slope, _ = loss(x @ beta)
        penalised_loss = weight @ value + beta @ ridge @ beta / 2
        gradient = (weight * slope) @ x + ridge @ beta
        return float(penalised_loss), gradient

    def curvature(beta: Floats) -> Floats:
        _, _, bend = loss(x @ beta)
        return (x.T * (weight * bend)) @ x + ridge

    start = np.zeros(x.shape[1])
    options = {"gtol": _GRADIENT_A_UNIT * len(x)}
    beta = optimize.minimize(objective, start, jac=True, hess=curvature, method="trust-exact", options=options).x
    return beta[0], beta[1:]
