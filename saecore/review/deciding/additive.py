"""What published sums leave open of the figures that are hidden, by linear programming.

A reader who knows the published figures cannot tell the table from one whose hidden cells have moved by δ, if every
published aggregate keeps its value and every cell stays in its range. A hidden figure lies between the least and the
most that such a δ makes of it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, sparse

from saecore.base.arrays import Bools, Floats, Ints
from saecore.base.concise import Concise
from saecore.base.progress import check_stop

TOLERANCE = 1e-6
"""A share of the move that is asked for. HiGHS meets its constraints to a tenth of this."""
_INFEASIBLE = 2
_UNBOUNDED = 3
_UNDECIDED = 4


@dataclass(frozen=True)
class Additive(Concise):
    """Cells that add up to aggregates. The *figures* are the cells, and then the aggregates.

    `members` is aggregates × cells, of 0 and 1. A cell can `fall` and `rise` so far before it leaves the range that any
    reader knows; either may be infinite. An `insider` cell is known to some reader, and so covers no other figure.
    """

    members: sparse.csr_array
    fall: Floats
    rise: Floats
    insider: Bools

    @property
    def cells(self) -> int:
        return len(self.fall)

    @cached_property
    def holders(self) -> sparse.csr_array:
        """Cells × aggregates."""
        return self.members.T.tocsr()

    def sums_of(self, cell: int) -> Ints:
        return self.holders.indices[self.holders.indptr[cell] : self.holders.indptr[cell + 1]]

    def cells_of(self, figure: int) -> Ints:
        if figure < self.cells:
            return np.array([figure])
        start, stop = self.members.indptr[figure - self.cells : figure - self.cells + 2]
        return self.members.indices[start:stop]

    def room(self, figure: int, sign: int) -> float:
        """How far the figure can move up (1) or down (−1) if nothing at all is published."""
        return float((self.rise if sign > 0 else self.fall)[self.cells_of(figure)].sum())

    def unknown(self, figure: int, hidden: Bools) -> Bools:
        """The `hidden` cells that are unknown to every reader who does not know the figure's own.

        The only unknown cell of a published sum is known too, which settles many a figure without any programme.
        """
        unknown = hidden[: self.cells] & ~self.insider
        own = self.cells_of(figure)
        unknown[own] = hidden[own]
        while (is_alone := ~hidden[self.cells :] & (self.members @ unknown.astype(float) == 1)).any():
            unknown &= self.holders @ is_alone.astype(float) == 0
        return unknown

    def entries(self, cells: Ints, sums: Bools) -> tuple[Ints, Ints, Ints]:
        """Those of the `sums` that hold any of the `cells`; and for each such pair, its places in the two lists."""
        pairs = self.holders[cells]
        kept = sums[pairs.indices]
        rows, row = np.unique(pairs.indices[kept], return_inverse=True)
        return rows, row, np.repeat(np.arange(len(cells)), np.diff(pairs.indptr))[kept]


def solved(cost: Floats, sums: sparse.sparray, totals: Floats, lowest: Floats, highest: Floats) -> tuple[int, Floats]:
    """The status of HiGHS, and the x within its bounds that has `sums` x = `totals` at the least `cost`."""
    check_stop()
    constraints = optimize.LinearConstraint(sums, totals, totals)
    for presolve in (True, False):  # Presolving cannot always tell an unbounded problem from an infeasible one.
        found = optimize.milp(cost, bounds=(lowest, highest), constraints=constraints, options={"presolve": presolve})
        if found.status != _UNDECIDED:
            break
    if found.status not in (0, _INFEASIBLE, _UNBOUNDED):
        raise RuntimeError(f"The linear programme was not solved: {found.message}")
    return found.status, found.x


def _furthest(table: Additive, hidden: Bools, figure: int, sign: int, unit: float) -> Floats | None:
    """The δ that moves a figure furthest in the direction of `sign`, or None if there is no limit.

    `unit` is the size of the moves that matter, on which the problem is scaled.
    """
    free = np.flatnonzero(table.unknown(figure, hidden))
    moves = np.zeros(table.cells)
    own = np.isin(free, table.cells_of(figure))
    if not own.any() or not hidden[figure]:
        return moves
    binding, row, column = table.entries(free, ~hidden[table.cells :])
    sums = sparse.csc_array((np.ones(len(row)), (row, column)), (len(binding), len(free)))
    lowest = -table.fall[free] / unit
    highest = table.rise[free] / unit
    status, found = solved(np.where(own, -sign, 0.0), sums, np.zeros(sums.shape[0]), lowest, highest)
    if status == _UNBOUNDED:
        return None
    moves[free] = found * unit
    return moves


def reaches(table: Additive, hidden: Bools, figures: Ints, units: Floats) -> tuple[Floats, Floats]:
    """How far each of the `figures` may lie below its value, and how far above, for all that a reader can tell.

    One solution usually takes many cells to a limit that a single sum sets them, and those need none of their own.
    """
    found = {sign: np.zeros(len(figures)) for sign in (-1, 1)}
    seen = {sign: np.zeros(table.cells) for sign in (-1, 1)}
    for sign in (1, -1):
        for place, (figure, unit) in enumerate(zip(figures.tolist(), units.tolist(), strict=True)):
            if figure < table.cells and seen[sign][figure] >= _limit(table, hidden, figure, sign) - TOLERANCE * unit:
                found[sign][place] = seen[sign][figure]
                continue
            moves = _furthest(table, hidden, figure, sign, unit)
            found[sign][place] = np.inf if moves is None else sign * moves[table.cells_of(figure)].sum()
            if moves is not None and not moves[table.insider].any():
                seen = {way: np.maximum(each, way * moves) for way, each in seen.items()}
    return found[-1].clip(0), found[1].clip(0)


def _limit(table: Additive, hidden: Bools, cell: int, sign: int) -> float:
    """A cell moves no further than its range allows, nor than the others of any one published sum can make up for."""
    others = table.unknown(cell, hidden)
    others[cell] = False
    made_up = table.members @ np.where(others, table.fall if sign > 0 else table.rise, 0)
    sums = table.sums_of(cell)
    return min(table.room(cell, sign), made_up[sums[~hidden[table.cells + sums]]].min(initial=np.inf))
