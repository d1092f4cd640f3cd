"""What stands in an aggregate for a domain that has no estimate."""

from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.concise import Concise
from saecore.data.population import Population
from saecore.precision.anticipated import UnitModel
from saecore.weighting.recipe import Recipe


@dataclass(frozen=True)
class Gaps(Concise):
    """The totals that fill the domains `where` there is no estimate, with their `mse`; 0 in the others.

    `how` follows "counted as". A gap that is `in_design` is a chance of the sample, which the design variance covers.
    """

    where: Bools
    total: Floats
    mse: Floats
    how: str
    in_design: bool = False


def unfilled(where: Bools) -> Gaps:
    """Nothing is known of these domains, so an aggregate over one has no estimate."""
    nothing = np.where(where, np.nan, 0)
    return Gaps(where, nothing, nothing, "")


def counts_as_zero(recipe: Recipe) -> bool:
    """Whether the weights stand for the whole frame, so that the sampled domains make up for an unsampled one."""
    if recipe.calibration:
        return recipe.calibration.constraints.level == "population"
    return recipe.rescale_to is None and recipe.assisting is None


def as_zero(where: Bools, model: UnitModel | None) -> Gaps:
    missed = model.domain_mean**2 + model.domain_variance if model else 0
    how = "0, since the weights of the other domains stand for its units too"
    return Gaps(where, np.zeros(len(where)), np.where(where, missed, 0), how, in_design=True)


def left_out(where: Bools) -> Gaps:
    """For a mean Σ d y / Σ d, to which a domain with no sample adds nothing above or below."""
    nothing = np.zeros(len(where))
    return Gaps(where, nothing, nothing, "empty, since the weights of the other domains stand for its units too", True)


def by_model(total: Floats, mse: Floats, model: UnitModel, recipe: Recipe | None) -> Gaps:
    """Σμ over the domain's units. It errs by their own noise, and by the share that other domains depart from Σμ."""
    where = np.isnan(total)
    assisting = recipe.assisting if recipe else None
    expected = assisting[1] if assisting else model.domain_mean
    known = np.isfinite(total + mse)
    departure = ratio(((total - expected) ** 2 - mse)[known].sum(), (expected**2)[known].sum(), 1).clip(0)
    error = model.domain_variance + departure * expected**2
    how = "what a model of the whole sample expects of its units"
    return Gaps(where, np.where(where, expected, 0), np.where(where, error, 0), how, assisting is not None)


def by_size(total: Floats, population: Population) -> Gaps:
    """With no sample to fit a model to. Nothing says that its units are average, so the error is the whole value."""
    where = np.isnan(total)
    filled = np.where(where, population.n_frame * total[~where].sum() / population.n_frame[~where].sum(), 0)
    return Gaps(where, filled, filled**2, "its number of units times the other domains' mean")
