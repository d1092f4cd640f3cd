"""Design variances of a recipe's domain totals."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from saecore.base.arrays import Bools, Floats, Ints, chunks, group_sums, ratio
from saecore.base.concise import Concise
from saecore.base.progress import Progress, silent
from saecore.base.rounding import ROUNDING
from saecore.weighting.design import Design, replicate_weights, total_variance
from saecore.weighting.recipe import Recipe
from saecore.weighting.solver import regression

_WORKING_COPIES = 4
"""Room for the arrays over units that the residuals of one column take at once."""


@dataclass(frozen=True)
class ReplicateTotals(Concise):
    """The domains' `totals` in each replicate (domains × replicates), from which any sum or ratio takes its variance.

    That is Σ f (θ_r − c)², with the replicates' `factors` f. The centre c is the estimate, or else their mean.
    """

    totals: Floats
    factors: Floats
    about_estimate: bool = False
    coordinated: bool = False
    """A replicate continues the one of the same number in another period, as those supplied with a panel do."""

    def degrees(self, psus: Floats | Ints) -> Floats:
        """The degrees of freedom of a variance that rests on so many sampled PSUs."""
        return (np.minimum(psus, len(self.factors)) - 1.0).clip(1)

    def deviations(self, replicates: Floats, estimate: Floats) -> Floats:
        """√f (θ_r − c) for each row of `replicates`. A row that lacks a value in some replicate is scaled up for it."""
        present = np.isfinite(replicates)
        mean = ratio(replicates.sum(axis=1, where=present), present.sum(axis=1))
        centre = estimate if self.about_estimate else mean
        factors = self.factors * ratio(self.factors.sum(), present @ self.factors)[:, None]
        return np.sqrt(factors) * np.where(present, replicates - centre[:, None], 0)


@dataclass(frozen=True)
class Resampled(Concise):
    """The spread of the replicate totals, and of their logarithms."""

    variance: Floats
    log_variance: Floats
    fell_back: Ints
    """By domain, the replicates that could not be weighted as the sample was."""
    replicates: ReplicateTotals | None = None


def resampled(
    recipe: Recipe, design: Design, y: Floats, counts: np.ndarray, corrected: bool, progress: Progress = silent
) -> Resampled:
    """Repeat the recipe on every replicate, with the working model and the calibration totals held fixed."""
    replicates = counts.shape[1]
    totals, failed = repeated_totals(
        recipe, lambda chunk: replicate_weights(design, counts[:, chunk], corrected), replicates, y, progress
    )
    variance = spread(totals)
    logged = log_spread(totals, variance, recipe.estimate(y))
    kept = ReplicateTotals(totals, np.full(replicates, 1 / (replicates - 1)))
    return Resampled(variance * design.inflation, logged * design.inflation, failed.sum(axis=1), kept)


def repeated_totals(
    recipe: Recipe,
    weights_of: Callable[[slice], Floats],
    replicates: int,
    y: Floats,
    progress: Progress,
    name: str = "Bootstrap replicates",
) -> tuple[Floats, Bools]:
    """Domains × replicates: the totals, and where the fallback gave them. `weights_of` gives a run of replicates."""
    width = len(recipe.calibration.constraints.names) if recipe.calibration else 0
    soft_width = len(recipe.soft.constraints.names) if recipe.soft else 0
    totals = np.empty((recipe.domains, replicates))
    failed = np.empty(totals.shape, dtype=bool)
    for chunk in chunks(replicates, max(len(y), recipe.domains * width**2, soft_width**2)):
        progress(chunk.start / replicates, name)
        totals[:, chunk], failed[:, chunk] = recipe.replicate_totals(weights_of(chunk), y)
    return totals, failed


def spread(replicates: Floats) -> Floats:
    """The variance in each domain (domains × replicates) over the replicates that have a value."""
    present = np.isfinite(replicates)
    mean = ratio(replicates.sum(axis=1, where=present), present.sum(axis=1))
    return ratio(((replicates - mean[:, None]) ** 2).sum(axis=1, where=present), (present.sum(axis=1) - 1).clip(0))


def log_spread(replicates: Floats, variance: Floats, estimate: Floats) -> Floats:
    """The variance of the logged replicates, or v/t² where one of them is not positive."""
    positive = (replicates <= 0).sum(axis=1) == 0
    logged = np.log(np.where(positive[:, None], replicates, np.nan))
    return np.where(positive, spread(logged), ratio(variance, estimate**2))


def exceeds_rounding(variance: Floats, recipe: Recipe, y: Floats) -> Bools:
    """Where a variance is more than the rounding error of Σ w y."""
    return variance > (ROUNDING * recipe.sum(np.abs(recipe.weights * y))) ** 2


def linearised(recipe: Recipe, design: Design, y: Floats) -> Floats:
    """The stratified variance of w e, where e is the residual of y·1_m on the constraints (Deville 1999).

    Shared constraints spread a domain's residuals over its group.
    """
    variance = np.full(recipe.domains, np.nan)
    for step, where in recipe.steps():
        if not where.any():
            continue
        group = step.group
        values = y - (step.assisting[0] if step.assisting else 0)
        for extended, domains, cells in _extended(step, values, where):
            scores = step.weights[:, None] * step.residuals(extended)
            variance[domains] = total_variance(design, group[design.domain], group.max() + 1, scores)[cells]
    return variance * design.inflation


def _extended(step: Recipe, values: Floats, where: Bools) -> Iterator[tuple[Floats, Bools, tuple[Ints, Ints]]]:
    """Columns of `values`·1_m, a few at a time, with the domains m that they serve, and each one's group and column.

    The k-th domains of all groups share a column.
    """
    group = step.group
    place = pd.Series(group).groupby(group).cumcount().to_numpy()
    for chunk in chunks(place.max() + 1, _WORKING_COPIES * len(values)):
        own = place[step.domain][:, None] == np.arange(chunk.start, chunk.stop)
        domains = where & (place >= chunk.start) & (place < chunk.stop)
        yield values[:, None] * own, domains, (group[domains], place[domains] - chunk.start)


def kott(recipe: Recipe, y: Floats, model_mean: Floats | None, set_apart: Bools | None = None) -> Floats:
    """n/(n − 1) (Σ w²e² − (Σ we)²/n) over the domain's sample (Lehtonen and Veijanen, equation 39).

    e = y − ŷ where a model assists the estimator, and otherwise the residual on the constraints. The units `set_apart`
    as certain do not count.
    """
    variance = np.full(recipe.domains, np.nan)
    counts = np.ones(len(y), dtype=bool) if set_apart is None else ~set_apart
    size = recipe.sum(counts)
    for step, where in recipe.steps():
        mean = step.assisting[0] if step.assisting else model_mean if step is recipe else None
        scores = recipe.weights * (step.residuals(y[:, None])[:, 0] if mean is None else y - mean)
        centred = counts * (scores - ratio(recipe.sum(counts * scores), size)[recipe.domain])
        variance[where] = (ratio(size, size - 1) * recipe.sum(centred**2))[where]
    return variance


def kott_over_region(recipe: Recipe, y: Floats, model_mean: Floats | None, set_apart: Bools | None = None) -> Floats:
    """Equation 40: `kott` with its sums over the domain's region, and n still the domain's own.

    A unit outside the domain acts on the estimate through the regional totals alone. So e is (y − ŷ)·1_m, less the part
    of it that those totals account for. A domain that shares no total has equation 39.
    """
    variance = kott(recipe, y, model_mean, set_apart)
    calibration = recipe.calibration
    if calibration is None or not calibration.constraints.has_shared:
        return variance
    counts = np.ones(len(y), dtype=bool) if set_apart is None else ~set_apart
    size = recipe.sum(counts)
    region = recipe.group[recipe.domain]
    regions = recipe.group.max() + 1
    base = recipe.baseline.weights if recipe.baseline else recipe.design_weight
    everywhere = np.ones(recipe.domains, dtype=bool)
    of_domains = calibration.constraints.only(everywhere, ~everywhere).system
    values = y if model_mean is None else y - model_mean
    for extended, domains, cells in _extended(recipe, values, recipe.applies & ~calibration.without_shared):
        if model_mean is None:
            residuals = recipe.residuals(extended)
        else:
            by_all_totals = regression(calibration.constraints.system, base, extended)
            residuals = extended - (by_all_totals - regression(of_domains, base, extended))
        scores = (counts * recipe.weights)[:, None] * residuals
        total = group_sums(region, scores, regions)[cells]
        squares = group_sums(region, scores**2, regions)[cells]
        n = size[domains]
        variance[domains] = ratio(n, n - 1) * (squares - ratio(total**2, n))
    return variance
