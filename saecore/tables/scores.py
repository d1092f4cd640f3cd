"""Scores: what each sampled unit adds to the error of each row's estimate, to first order (Deville 1999).

For the row with indicator I, a unit's score is w e, where e is the residual of I y on the weighting's constraints.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from saecore.base.arrays import Floats, Ints, chunks, ratio
from saecore.base.concise import Concise
from saecore.base.rounding import CANCELLATION
from saecore.tables.rows import Rows
from saecore.weighting.design import Design
from saecore.weighting.recipe import Recipe

_WORKING_COPIES = 4
"""Room for the arrays over units or strata that the scores of one row take at once."""


@dataclass(frozen=True)
class Scores(Concise):
    """`of` gives PSUs × the chosen rows. A row takes `cells` numbers, so that many are taken in blocks."""

    of: Callable[[Ints], sparse.csc_array]
    cells: int

    def times(self, factor: Floats) -> "Scores":
        return Scores(lambda rows: sparse.csc_array(self.of(rows) * np.nan_to_num(factor[rows])), self.cells)

    def plus(self, other: "Scores") -> "Scores":
        return Scores(lambda rows: self.of(rows) + other.of(rows), max(self.cells, other.cells))

    def blocks(self, rows: int) -> Iterator[Ints]:
        return (np.arange(each.start, each.stop) for each in chunks(rows, _WORKING_COPIES * self.cells))


def unit_residuals(recipe: Recipe, values: Floats) -> Floats:
    """What the weighting leaves of `values` to vary with the sample."""
    residuals = np.zeros(len(values))
    for step, where in recipe.steps():
        if where.any():
            left = values - (step.assisting[0] if step.assisting else 0)
            residuals = np.where(where[recipe.domain], step.residuals(left[:, None])[:, 0], residuals)
    return residuals


def scores_of(recipe: Recipe, design: Design, y: Floats, members: sparse.csr_array) -> Scores:
    """Of the sums of the domains' totals that the rows of `members` give."""
    psus = len(design.psu_stratum)
    steps = [(step, where) for step, where in recipe.steps() if where.any()]
    if all(step.group.max() + 1 == recipe.domains for step, _ in steps):
        own = recipe.weights * unit_residuals(recipe, y)
        of_domains = sparse.csr_array((own, (design.psu, design.domain)), shape=(psus, recipe.domains))
        matrix = sparse.csc_array(of_domains @ members.T)
        return Scores(lambda rows: matrix[:, rows], len(design.psus))

    def spread_over_groups(rows: Ints) -> sparse.csc_array:
        """Shared constraints give a residual also to the units outside the row."""
        inside = members[rows].toarray().T[recipe.domain]
        scores = np.zeros(inside.shape)
        for step, where in steps:
            left = where[recipe.domain] * (y - (step.assisting[0] if step.assisting else 0))
            scores += step.weights[:, None] * step.residuals(left[:, None] * inside)
        return sparse.csc_array(indicator(design.psu, psus) @ scores)

    return Scores(spread_over_groups, len(y))


def indicator(group: Ints, groups: int) -> sparse.csr_array:
    """Groups × items, which sums the rows of a matrix by group. An item of group -1 is left out."""
    items = np.flatnonzero(group >= 0)
    return sparse.csr_array((np.ones(len(items)), (group[items], items)), shape=(groups, len(group)))


@dataclass(frozen=True)
class Moments(Concise):
    """Of some PSUs' scores, by stratum and row: their `mean`, and the sum of their `squares` about it."""

    mean: Floats
    squares: Floats

    @classmethod
    def of(cls, scores: sparse.csc_array, by_stratum: sparse.csr_array) -> "Moments":
        count = np.diff(by_stratum.indptr)[:, None]
        mean = ratio((by_stratum @ scores).toarray(), count, 0)
        raw = (by_stratum @ scores.power(2)).toarray()
        squares = raw - count * mean**2
        return cls(mean, np.where(squares > CANCELLATION * raw, squares, 0))


def linearised_variance(scores: Scores, design: Design, rows: int) -> Floats:
    """Σ_h (1 − f_h) n_h/(n_h − 1) Σ_i (t_hi − t̄_h)² of each row's PSU scores t."""
    by_stratum = indicator(design.psu_stratum, len(design.psus))
    factor = design.varies * (1 - design.fraction) * ratio(design.psus, design.psus - 1, 0)
    return np.concatenate([factor @ Moments.of(scores.of(each), by_stratum).squares for each in scores.blocks(rows)])


def single_unit_inflation(design: Design, rows: Rows) -> Floats:
    """The factor that gives each row's single-unit strata the average variance of its other strata, if so set."""
    if (design.inflation == 1).all():
        return np.ones(len(rows))
    shape = (len(design.psus), rows.domains)
    units = sparse.csr_array((np.ones(len(design.domain)), (design.stratum, design.domain)), shape=shape)
    occupied = (units @ rows.members.T > 0).astype(float).T
    lacking = occupied @ ((design.psus == 1) & (design.fraction < 1 - CANCELLATION))
    having = occupied @ design.varies
    return np.where(lacking > 0, ratio(lacking + having, having), 1)
