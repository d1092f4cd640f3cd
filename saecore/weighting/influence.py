"""How far each sampled unit moves its domain's total, and the winsorised values that make the largest move least.

Beaumont, Haziza and Ruiz-Gazen (2013) measure a unit's influence by its conditional bias B: the error to expect of the
estimate, given that the unit is in the sample. Their robust estimate is t − (min B + max B)/2. Favre-Martinoz, Haziza
and Beaumont (2015, section 4) reach it by winsorising.
"""

import numpy as np
import pandas as pd

from saecore.base.arrays import Bools, Floats, chunks
from saecore.base.rounding import ROUNDING
from saecore.weighting.recipe import Recipe

_WORKING_COPIES = 4
"""Room for the arrays over units that the residuals of one column take at once."""


def conditional_biases(recipe: Recipe, y: Floats, exact: Bools) -> Floats:
    """B = (1 − 1/d) w e on the unit's own domain, where e is the residual that the linearised variance uses.

    It takes units as drawn independently. A unit taken with certainty has none, and nor has one of an `exact` domain.
    """
    biases = (1 - 1 / recipe.design_weight) * recipe.weights * _own_residuals(recipe, y)
    rounding = ROUNDING * recipe.sum(np.abs(recipe.weights * y))
    is_real = (np.abs(biases) > rounding[recipe.domain]) & ~exact[recipe.domain]
    return np.where(is_real, biases, 0)


def _own_residuals(recipe: Recipe, y: Floats) -> Floats:
    """Each unit's residual of y·1_m for its own domain m. The k-th domains of all groups share a column."""
    residuals = np.zeros(len(y))
    for step, where in recipe.steps():
        if not where.any():
            continue
        values = y - (step.assisting[0] if step.assisting else 0)
        place = pd.Series(step.group).groupby(step.group).cumcount().to_numpy()[recipe.domain]
        for chunk in chunks(place.max() + 1, _WORKING_COPIES * len(y)):
            own = place[:, None] == np.arange(chunk.start, chunk.stop)
            found = step.residuals(values[:, None] * own)
            residuals += found.sum(axis=1, where=own & where[recipe.domain, None])
    return residuals


def robust_shift(recipe: Recipe, biases: Floats) -> Floats:
    """Δ = (min B + max B)/2 in each domain. The units of other domains count with B = 0, so min B ≤ 0 ≤ max B."""
    lowest = np.zeros(recipe.domains)
    highest = np.zeros(recipe.domains)
    np.minimum.at(lowest, recipe.domain, biases)
    np.maximum.at(highest, recipe.domain, biases)
    return (lowest + highest) / 2


def trimmed_biases(recipe: Recipe, biases: Floats) -> Floats:
    """What each unit's B has beyond ±K, where the domain's threshold K makes these parts sum to Δ.

    Only units on the side of Δ pass K. If the k largest do, K = (their sum − |Δ|)/k, and the true k gives the largest.
    """
    shift = robust_shift(recipe, biases)[recipe.domain]
    outward = np.sign(shift) * biases
    order = np.argsort(-outward, kind="stable")
    by_domain = pd.Series(outward[order]).groupby(recipe.domain[order])
    candidates = (by_domain.cumsum() - np.abs(shift[order])) / (by_domain.cumcount() + 1)
    threshold = np.zeros(recipe.domains)
    np.maximum.at(threshold, recipe.domain[order], candidates.to_numpy())
    return np.sign(shift) * (outward - threshold[recipe.domain]).clip(0)
