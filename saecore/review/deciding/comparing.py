"""The published changes: differences and growth between published figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from saecore.base.arrays import Bools, Floats, ratio
from saecore.data.estimates import NORMAL_95, notes_for
from saecore.data.population import DOMAIN
from saecore.review.deciding.aggregating import NO_STORED_ERROR, SAME_FIGURE, UNKNOWN_ERROR, is_doubted
from saecore.review.deciding.decisions import STATUSES
from saecore.review.deciding.groups import GROUP
from saecore.review.layouts import CHANGE_FIGURES, Layout
from saecore.tables.changes import comparisons

PUBLISHED_CHANGES = Layout(["period", "against", "level", "code"], CHANGE_FIGURES, ["direction", "status", "note"])
_FIGURE = [*GROUP, "estimate", "starts_from", "status", "note"]


def published_changes(
    cells: pd.DataFrame, aggregates: pd.DataFrame, stored: pd.DataFrame, estimator: str, periods: Sequence[str]
) -> pd.DataFrame:
    """One row for each pair of periods and each domain or aggregate that both have. It has the worse of their statuses.

    The MSE is that of a `stored` change, plus the squared gap between the two changes. The stored one is that of the
    estimator from which both figures' errors start, or else the general `estimator`'s.
    """
    rows = _paired(cells, aggregates, _periods_compared(stored, periods))
    shared = rows["starts_from"].where(rows["starts_from"] == rows["starts_from_before"], estimator)
    start = rows[PUBLISHED_CHANGES.keys].assign(estimator=shared.astype("str")).merge(stored, how="left")
    changes, is_moved = _with_figures(rows, start)

    stored_direction = start["direction"].fillna("unclear")
    is_lost = is_moved & (_direction(changes) != stored_direction)
    direction = stored_direction.mask(is_lost | rows["is_doubted"] | rows["is_doubted_before"], "unclear")

    rank = pd.Index(STATUSES).get_indexer
    status = np.array(STATUSES)[np.maximum(rank(pd.Index(rows["status"])), rank(pd.Index(rows["status_before"])))]
    is_withheld = status == "suppress"
    has_start = start["difference"].notna().to_numpy()
    has_error = changes["difference_rmse"].notna().to_numpy()
    cases: list[tuple[Bools, str | tuple[str, ...]]] = [
        (is_withheld, "Withheld, since one of the two figures is suppressed."),
        (~is_withheld & is_moved & has_error, "Its MSE is the estimator's own plus the squared gap."),
        (~is_withheld & has_start, tuple(start["note"].fillna(""))),
        (~is_withheld & ~has_start, UNKNOWN_ERROR if len(stored) else NO_STORED_ERROR),
    ]
    notes = list(notes_for(len(rows), cases))
    changes = changes.assign(direction=direction.mask(is_withheld, ""), status=status, note=notes)
    changes.loc[is_withheld, CHANGE_FIGURES] = np.nan
    return PUBLISHED_CHANGES.typed(changes)


def _periods_compared(stored: pd.DataFrame, periods: Sequence[str]) -> pd.DataFrame:
    if len(stored):
        return stored[["period", "against"]].drop_duplicates()
    pairs = [(periods[later], periods[earlier]) for earlier, later in comparisons(periods)]
    return pd.DataFrame(pairs, columns=["period", "against"], dtype="str")


def _paired(cells: pd.DataFrame, aggregates: pd.DataFrame, periods: pd.DataFrame) -> pd.DataFrame:
    """Each figure beside the earlier one, whose columns end in `_before`."""
    of_domains = cells.assign(level=DOMAIN, code=cells["domain"], starts_from=cells["estimator"])
    figures = pd.concat([of_domains[_FIGURE], aggregates[_FIGURE]]).astype(dict.fromkeys(GROUP, "str"))
    figures["is_doubted"] = is_doubted(figures)
    earlier = figures.rename(columns={"period": "against"})
    return periods.merge(figures).merge(earlier, on=["against", "level", "code"], suffixes=("", "_before"))


def _with_figures(rows: pd.DataFrame, start: pd.DataFrame) -> tuple[pd.DataFrame, Bools]:
    """The rows with their changes, and which of these differ from the stored ones that they `start` from."""
    now = rows["estimate"].to_numpy()
    before = rows["estimate_before"].to_numpy()
    size = np.abs(now) + np.abs(before)
    difference = _beyond_rounding(now - before, size)
    growth = np.where(before > 0, ratio(difference, before), np.nan)
    gap = _beyond_rounding(difference - start["difference"].to_numpy(), size)
    growth_gap = _beyond_rounding(growth - start["growth"].to_numpy(), 1 + np.abs(growth))
    low = growth - np.hypot(start["growth"] - start["growth_low"], NORMAL_95 * growth_gap)
    lowest = np.where(start["growth_low"] >= -1, np.minimum(-1, growth), -np.inf)
    changes = rows.assign(
        difference=difference,
        difference_rmse=np.hypot(start["difference_rmse"], gap),
        growth=growth,
        growth_rmse=np.hypot(start["growth_rmse"], growth_gap),
        growth_low=np.maximum(low, lowest),
        growth_high=growth + np.hypot(start["growth_high"] - start["growth"], NORMAL_95 * growth_gap),
    )
    return changes, (gap != 0) | (np.abs(growth_gap) > 0)


def _beyond_rounding(gap: Floats, size: Floats) -> Floats:
    return np.where(np.abs(gap) <= SAME_FIGURE * size, 0, gap)


def _direction(changes: pd.DataFrame) -> np.ndarray:
    """From the interval of the growth, or where there is none, from that of the difference."""
    arm = NORMAL_95 * changes["difference_rmse"]
    low = changes["growth_low"].fillna(changes["difference"] - arm)
    high = changes["growth_high"].fillna(changes["difference"] + arm)
    return np.select([low > 0, high < 0], ["up", "down"], "unclear")
