"""The posterior fit's allowance for a domain that plainly departs, in models whose effects are correlated.

Each gives a covariance to add to G. With independent effects, both are the step of `fit_posterior`.
"""

import numpy as np

from saecore.base.arrays import Floats, ratio
from saecore.models.correlated import Regression
from saecore.precision.posterior import TAIL_DEGREES


def of_series(fit: Regression, coefficients: Floats) -> Floats:
    """A domain's G is multiplied by (4 + r'V⁻¹r)/(4 + T), if that is above 1. r holds its T residuals."""
    factor = (TAIL_DEGREES + fit.squares(coefficients)) / (TAIL_DEGREES + fit.cells.used.sum(axis=1))
    return (factor - 1).clip(0)[:, None, None] * fit.effects


def from_neighbours(fit: Regression, coefficients: Floats) -> Floats:
    """The variance that a domain's effect has given the other domains is multiplied by (4 + s²)/5, if that is above 1.

    s is the domain's standardised gap to what the others predict of it.
    """
    weight = fit.weight[0].diagonal()
    squared_score = ratio(fit.weighted_residual(coefficients)[0] ** 2, weight, 0)
    given_others = (ratio(1, weight, 0) - fit.cells.sampling[0].diagonal()).clip(0)
    factor = (TAIL_DEGREES + squared_score) / (TAIL_DEGREES + 1)
    return np.diag((factor - 1).clip(0) * given_others)[None]
