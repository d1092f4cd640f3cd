"""Scores: what each sampled unit adds to the error of each row's estimate, to first order (Deville 1999).

For the row with indicator I, a unit's score is w e, where e is the residual of I y on the weighting's constraints.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from saecore.base.arrays import Floats, Ints, chunks, group_sums, ratio
from saecore.base.concise import Concise
from saecore.base.rounding import CANCELLATION
from saecore.estimators.design.weighted import Evidence
from saecore.tables.rows import Rows
from saecore.weighting.design import Design

_WORKING_COPIES = 4
"""Room for the arrays over units or strata that the scores of one row take at once."""


@dataclass(frozen=True)
class Scores(Concise):
    """`of` gives PSUs × the chosen rows. A row takes `cells` numbers, so that many are taken in blocks."""

    of: Callable[[Ints], sparse.csc_array]
    cells: int

    def times(self, factor: Floats) -> "Scores":
        def scaled(rows: Ints) -> sparse.csc_array:
            scores = self.of(rows).copy()
            scores.data *= np.repeat(np.nan_to_num(factor[rows]), np.diff(scores.indptr))
            return scores

        return Scores(scaled, self.cells)

    def plus(self, other: "Scores") -> "Scores":
        return Scores(lambda rows: self.of(rows) + other.of(rows), max(self.cells, other.cells))

    def blocks(self, rows: int) -> Iterator[Ints]:
        return (np.arange(each.start, each.stop) for each in chunks(rows, _WORKING_COPIES * self.cells))


def scores_of(evidence: Evidence, members: sparse.csr_array) -> Scores:
    """Of the sums of the domains' totals that the rows of `members` give."""
    recipe = evidence.recipe
    design = evidence.design
    y = evidence.y
    psus = len(design.psu_stratum)
    steps = [(step, where) for step, where in recipe.steps() if where.any()]
    if all(step.group.max() + 1 == recipe.domains for step, _ in steps):
        own = recipe.weights * evidence.residuals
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
    def of(cls, scores: sparse.csc_array, stratum: Ints, strata: int) -> "Moments":
        """A PSU whose `stratum` is -1 is left out."""
        count = np.bincount(stratum + 1, minlength=strata + 1)[1:, None]
        mean = ratio(by_stratum(scores, scores.data, stratum, strata), count, 0)
        raw = by_stratum(scores, scores.data**2, stratum, strata)
        squares = raw - count * mean**2
        return cls(mean, np.where(squares > CANCELLATION * raw, squares, 0))


def by_stratum(scores: sparse.csc_array, values: Floats, stratum: Ints, strata: int) -> Floats:
    """Strata × rows: the sums of `values`, one for each stored score."""
    rows = scores.shape[1]
    cell = (stratum[scores.indices] + 1) * rows + np.repeat(np.arange(rows), np.diff(scores.indptr))
    return group_sums(cell, values, (strata + 1) * rows).reshape(strata + 1, rows)[1:]


def linearised_variance(scores: Scores, design: Design, rows: int) -> Floats:
    """Σ_h (1 − f_h) n_h/(n_h − 1) Σ_i (t_hi − t̄_h)² of each row's PSU scores t."""
    factor = design.varies * (1 - design.fraction) * ratio(design.psus, design.psus - 1, 0)
    blocks = (Moments.of(scores.of(each), design.psu_stratum, len(design.psus)) for each in scores.blocks(rows))
    return np.concatenate([factor @ each.squares for each in blocks])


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
