"""Design variances from replicate weights that came with the sample: Σ f_r (θ_r − c)²."""

from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Bools, Floats, Ints, ratio
from saecore.base.concise import Concise
from saecore.base.progress import Progress, silent
from saecore.data.population import SuppliedReplicates
from saecore.weighting.recipe import Recipe
from saecore.weighting.variances import ReplicateTotals, repeated_totals

_ALIKE = 0.02
"""Units whose multipliers differ by less than this share of their variation move as one PSU. Weights that were adjusted
in each replicate are never quite proportional, whereas units of two PSUs differ by about the whole variation."""
_STILL = 1e-4
"""A unit's variation is about 1 − π. Below this it is the rounding of weights that do not vary."""


@dataclass(frozen=True)
class Supplied(Concise):
    """The variance of each domain's total and of its logarithm, with what stands in their way."""

    variance: Floats
    log_variance: Floats
    replicates: ReplicateTotals
    fell_back: Ints
    """The replicates that have units of the domain, and could not be weighted as the sample was."""
    empty: Ints
    """The replicates that have no unit of the domain."""
    needs_units: Bools
    """The estimator is fitted to the domain's own units. Σ d y is not, and is rightly 0 without them."""
    as_one: Bools
    """The domain's units move as one PSU. If it `needs_units`, no replicate shows its error: the variance is NaN."""


def from_replicates(recipe: Recipe, supplied: SuppliedReplicates, y: Floats, progress: Progress = silent) -> Supplied:
    """Repeat the recipe on every replicate, with the working model and the calibration totals held fixed."""
    multipliers = supplied.multipliers

    def weights_of(chunk: slice) -> Floats:
        return recipe.design_weight[:, None] * multipliers[:, chunk]

    totals, failed = repeated_totals(recipe, weights_of, len(supplied.factors), y, progress, "Supplied replicates")
    kept = ReplicateTotals(totals, supplied.factors, supplied.about_estimate, coordinated=True)
    estimate = recipe.estimate(y)
    empty = (recipe.sum(multipliers != 0) == 0) & np.isfinite(estimate)[:, None]
    needs_units = _needs_units(recipe)
    as_one = _moves_as_one(recipe, supplied) & np.isfinite(estimate)
    single = needs_units & as_one

    variance = np.where(single, np.nan, (kept.deviations(totals, estimate) ** 2).sum(axis=1))
    positive = (estimate > 0) & ~(totals <= 0).any(axis=1) & ~single
    logged = kept.deviations(_logged(totals, positive[:, None]), _logged(estimate, positive))
    log_variance = np.where(positive, (logged**2).sum(axis=1), ratio(variance, estimate**2))
    fell_back = (failed & ~empty).sum(axis=1)
    return Supplied(variance, log_variance, kept, fell_back, empty.sum(axis=1), needs_units, as_one)


def _logged(values: Floats, where: Bools) -> Floats:
    return np.log(np.where(where, values, np.nan))


def _needs_units(recipe: Recipe) -> Bools:
    needs = np.zeros(recipe.domains, dtype=bool)
    for step, where in recipe.steps():
        in_domain = step.calibration is not None and step.calibration.constraints.system.local > 0
        needs[where] = in_domain or step.rescale_to is not None or step.assisting is not None
    return needs


def _moves_as_one(recipe: Recipe, supplied: SuppliedReplicates) -> Bools:
    """Where no unit's multipliers depart from the domain's average ones. The sample need not name its PSUs."""
    multipliers = supplied.multipliers
    average = ratio(recipe.sum(multipliers), recipe.sum(np.ones(len(multipliers)))[:, None], 1)
    common = (average - 1) ** 2 @ supplied.factors
    departure = (multipliers - average[recipe.domain]) ** 2 @ supplied.factors
    return recipe.sum(departure > _ALIKE * common[recipe.domain] + _STILL) == 0
