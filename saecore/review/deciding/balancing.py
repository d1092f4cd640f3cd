"""Benchmarking to many sums at once: down a hierarchy, over crossed margins, or to totals that are already published.

The cells move as little as they can, in the sense of Σ (θ* − θ)²/q, with q = mse + (t − θ)². That is the squared error
to be expected of the cell's target t, if θ is the best estimate. So a cell whose own target is far off takes the gap
that it causes, and leaves the others alone. Given totals have no t, and then q = mse.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from saecore.base.arrays import Bools, Floats, Ints
from saecore.base.concise import Concise
from saecore.base.errors import InputError, Unavailable, listed
from saecore.data.population import TOTAL
from saecore.review.composition import is_averaged
from saecore.review.deciding.aggregating import SAME_FIGURE
from saecore.review.deciding.benchmarking import with_adjustments
from saecore.review.deciding.decisions import Benchmark
from saecore.review.deciding.given_totals import located
from saecore.review.deciding.groups import Groups, terms_of
from saecore.review.deciding.reconciling import implied_sums, reconciled
from saecore.review.deciding.sums import sum_table
from saecore.study.settings import Settings

_NO_TARGET = "no domain has both an estimate and an estimate to benchmark to."


@dataclass(frozen=True)
class _Terms(Concise):
    """What each cell adds to a sum, w θ, and its `share` w² q. A cell that keeps its value has a share of 0."""

    value: Floats
    share: Floats
    never_negative: Bools


def balanced(
    cells: pd.DataFrame, target_fill: Floats, groups: Groups, benchmark: Benchmark, settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells after adjustment, and the sums. Raises InputError for given totals that cannot be met.

    The cells have a `target`, unless totals are given. Where an estimate is missing on either side, its fill counts, as
    in the aggregates. A fill does not move.
    """
    averaged = is_averaged(settings)
    estimate = cells["estimate"].to_numpy()
    weight = cells["weight"].to_numpy()
    value = terms_of(cells)
    if benchmark.totals:
        groups, goals = _given_goals(groups, benchmark, value, weight if averaged else None)
        covered = np.isfinite(value)
        aims = None
    else:
        groups = groups.take(np.flatnonzero(groups.keys["level"].isin([TOTAL, *benchmark.levels])))
        aims = terms_of(cells.assign(fill=target_fill), "target")
        covered = np.isfinite(value + aims) & ~_in_blind_aggregate(cells, groups)
        goals = groups.members @ np.where(covered, aims, 0)
    mse = cells["rmse"].to_numpy() ** 2
    expected_square = np.nan_to_num(mse) + np.nan_to_num(cells["target"].to_numpy() - estimate) ** 2
    can_move = covered & np.isfinite(estimate) & (mse != 0)
    terms = _Terms(
        value=np.where(covered, value, 0),
        share=np.where(can_move, weight**2 * expected_square, 0),
        never_negative=(weight > 0) & (not (estimate < 0).any()),
    )
    adjusted = estimate.copy()
    unmet = dict.fromkeys(np.flatnonzero(groups.count(covered) == 0).tolist(), _NO_TARGET)
    for rows in groups.keys.groupby("period", sort=False).indices.values():
        moved, values, reasons = _in_one_period(groups.take(np.asarray(rows)), goals[rows], terms, weight, averaged)
        adjusted[moved] = values / weight[moved]
        unmet |= {int(rows[row]): reason for row, reason in reasons.items()}
    if unmet and benchmark.totals:
        raise _refusal(groups, unmet)
    cells = with_adjustments(cells, adjusted, settings)
    notes = [f"Not benchmarked: {unmet[row]}" if row in unmet else "" for row in range(len(groups))]
    return cells, sum_table(cells, groups, covered, goals, aims, averaged).assign(note=notes)


def _given_goals(groups: Groups, benchmark: Benchmark, value: Floats, weight: Floats | None) -> tuple[Groups, Floats]:
    rows = located(benchmark.totals, groups)
    order = np.argsort(rows)
    groups = groups.take(rows[order])
    if len(incomplete := np.flatnonzero(groups.count(np.isnan(value)))):
        raise _refusal(groups, dict.fromkeys(incomplete.tolist(), "it holds a cell with no estimate."))
    given = np.array([each.value for each in benchmark.totals])[order]
    return groups, given if weight is None else given * (groups.members @ weight)


def _in_blind_aggregate(cells: pd.DataFrame, groups: Groups) -> Bools:
    """Where no cell of an aggregate has an estimate on both sides, the target says nothing of its cells."""
    is_blind = groups.count(cells["target"].notna() & cells["estimate"].notna()) == 0
    return groups.members.T @ is_blind > 0


def _in_one_period(
    groups: Groups, goals: Floats, terms: _Terms, weight: Floats, averaged: bool
) -> tuple[Ints, Floats, dict[int, str]]:
    """The cells that move, their new terms, and why any of the sums is not met."""
    in_sums = np.unique(groups.members.indices)
    moving = in_sums[terms.share[in_sums] > 0]
    size = groups.members @ np.abs(terms.value) + np.abs(goals)
    # With the small sums first, those that the others imply are the large ones, which rounding cannot harm.
    order = np.argsort(size, kind="stable")
    members = groups.members[order][:, moving]
    rest = (goals - groups.members @ np.where(terms.share > 0, 0, terms.value))[order]
    implied = implied_sums(members)
    reasons = {}
    for row, (others, coefficients) in implied.items():
        excess = rest[row] - coefficients @ rest[others]
        if abs(excess) > SAME_FIGURE * size[order[row]]:
            divisor = weight[groups.cells(order[row])].sum() if averaged else 1
            reasons[int(order[row])] = _contradiction([groups.name(each) for each in order[others]], excess / divisor)
    kept = np.array([row for row in range(len(order)) if row not in implied], dtype=np.intp)
    try:
        values = reconciled(
            terms.value[moving], terms.share[moving], members[kept], rest[kept], terms.never_negative[moving]
        )
    except Unavailable as error:
        return moving[:0], np.empty(0), dict.fromkeys(range(len(groups)), str(error)) | reasons
    return moving, values, reasons


def _contradiction(others: list[str], excess: float) -> str:
    if not others:
        return "no estimate can move, since each is exact or has no share in the adjustment."
    return f"it contradicts {listed(others)}, by {excess:,.6g}. Where that is rounding, leave one of them out."


def _refusal(groups: Groups, unmet: dict[int, str]) -> InputError:
    by_reason: dict[str, list[str]] = {}
    for row, reason in unmet.items():
        by_reason.setdefault(reason, []).append(groups.name(row))
    return InputError(
        *(f"The value given for {listed(names)} cannot be met: {why}" for why, names in by_reason.items())
    )
