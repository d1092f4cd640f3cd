"""Complementary suppression: which further figures to hide, so that the sums give no confidential one away.

The figures are protected one after another. For each, a linear programme finds the cheapest δ that moves it as far as
it needs, and whatever δ moves is hidden. That δ stays the proof that the figure is safe, since hiding more never undoes
it. Then each added figure is published again if every proof can do without it. No figure of the result is spare, but
another set may cost less.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from saecore.base.arrays import Bools, Floats, Ints
from saecore.review.deciding.additive import TOLERANCE, Additive, solved

_MOVED = 1e-10
"""A share of the needed move. Less than this is the solver's rounding, and hides no figure."""
_NEIGHBOURS = 6
"""So many of the cheapest cells of each sum are tried before the whole table is, which takes fifty times as long."""
_REUSE = 1e-4
"""What moving a hidden figure costs, where losses are about 1. Being above 0, it keeps each proof short."""


@dataclass(frozen=True)
class Need:
    """For all that a reader knows, a `figure` may lie this `distance` above (`sign` 1) or below its value."""

    figure: int
    sign: int
    distance: float


def needs_of(table: Additive, figures: Ints, margins: Floats) -> list[Need]:
    """Each figure's margin on either side, as far as its range goes. The largest come first: they cover most."""
    needs = [
        Need(figure, sign, min(margin, table.room(figure, sign)))
        for figure, margin in zip(figures.tolist(), margins.tolist(), strict=True)
        for sign in (1, -1)
    ]
    return sorted((each for each in needs if each.distance > 0), key=lambda each: -each.distance)


def complement(table: Additive, hidden: Bools, needs: Sequence[Need], loss: Floats) -> Ints:
    """The figures to hide as well. `loss` is what hiding each would cost: about 1, or infinite if it must not be.

    An aggregate is taken only where no choice of cells will do. A need that nothing can meet is passed over.
    """
    given = hidden
    hidden = given.copy()
    proofs: dict[Need, set[int]] = {}
    allowed = np.isfinite(loss)
    is_cell = np.arange(len(hidden)) < table.cells

    def is_met(need: Need, candidates: Bools) -> bool:
        moved = _cheapest(table, hidden, need, candidates, loss)
        if moved is not None:
            hidden[moved] = True
            proofs[need] = set(moved.tolist())
        return moved is not None

    for need in needs:
        for candidates in (hidden, _near(table, hidden, need, loss), hidden | (allowed & is_cell), hidden | allowed):
            if is_met(need, candidates):
                break

    added = np.flatnonzero(hidden & ~given)
    for figure in added[np.lexsort((-loss[added], is_cell[added]))].tolist():
        hidden[figure] = False
        relying = [need for need, moved in proofs.items() if figure in moved]
        is_possible = all(table.unknown(need.figure, hidden)[table.cells_of(need.figure)].any() for need in relying)
        hidden[figure] = not (is_possible and all(is_met(need, hidden) for need in relying))
    return np.flatnonzero(hidden & ~given)


def _near(table: Additive, hidden: Bools, need: Need, loss: Floats) -> Bools:
    """What is hidden, the cheapest cells of each sum over the figure, and the cells at the crossings of their sums."""
    cells = slice(table.cells)
    published = ~hidden[table.cells :]
    share = (np.minimum(table.fall, table.rise) / need.distance).clip(TOLERANCE, 1)
    price = np.where(table.insider, np.inf, np.where(hidden[cells], _REUSE, loss[cells])) / share
    chosen = np.zeros(table.cells)
    chosen[table.cells_of(need.figure)] = 1
    for aggregate in np.flatnonzero(published & (table.members @ chosen > 0)).tolist():
        members = table.cells_of(table.cells + aggregate)
        chosen[members[np.argsort(price[members], kind="stable")[:_NEIGHBOURS]]] = 1
    untouched = published & (table.members @ chosen == 0)
    near = hidden.copy()
    near[cells] |= (table.holders @ untouched.astype(float) == 0) & np.isfinite(loss[cells])
    return near


def _cheapest(table: Additive, hidden: Bools, need: Need, candidates: Bools, loss: Floats) -> Ints | None:
    """The figures that move in the δ of least loss which meets the need with the `candidates`, or None if none does.

    Each has a rise and a fall, in units of the needed distance. Its loss is charged in full once it has moved that
    distance, or as far as it can.
    """
    cells = np.flatnonzero(table.unknown(need.figure, candidates))
    own = np.flatnonzero(np.isin(cells, table.cells_of(need.figure)))
    if not (candidates[need.figure] and len(own)):
        return None
    binding, row, column = table.entries(cells, ~hidden[table.cells :])
    loose = np.flatnonzero(candidates[table.cells + binding])
    figures = np.r_[cells, table.cells + binding[loose]]

    # The cells of each published sum move as far as the sum itself does. The last equation is the need.
    row = np.r_[row, loose, np.full(len(own), len(binding))]
    column = np.r_[column, len(cells) + np.arange(len(loose)), own]
    sign = np.where(column < len(cells), 1.0, -1.0)
    places = (np.r_[row, row], np.r_[column, column + len(figures)])
    equations = sparse.csc_array((np.r_[sign, -sign], places), (len(binding) + 1, 2 * len(figures)))
    totals = np.r_[np.zeros(len(binding)), need.sign]

    unlimited = np.full(len(loose), np.inf)
    room = np.r_[table.rise[cells], unlimited, table.fall[cells], unlimited] / need.distance
    price = np.where(hidden[figures], _REUSE, loss[figures])
    status, found = solved(np.tile(price, 2) / room.clip(TOLERANCE, 1), equations, totals, np.zeros(len(room)), room)
    if status:
        return None
    moves = np.zeros(table.cells)
    moves[cells] = (found[: len(figures)] - found[len(figures) :])[: len(cells)]
    return np.flatnonzero(candidates & (np.abs(np.r_[moves, table.members @ moves]) > _MOVED))
