"""The published changes: differences and growth between published figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats, ratio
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
    of_domains = cells.assign(level=DOMAIN, code=cells["domain"], starts_from=cells["estimator"])
    figures = pd.concat([of_domains[_FIGURE], aggregates[_FIGURE]]).astype(dict.fromkeys(GROUP, "str"))
    pairs = stored[["period", "against"]].drop_duplicates()
    if stored.empty:
        pairs = pd.DataFrame(
            [(periods[later], periods[earlier]) for earlier, later in comparisons(periods)],
            columns=["period", "against"],
            dtype="str",
        )
    figures["is_doubted"] = is_doubted(figures)
    earlier = figures.rename(columns={"period": "against"})
    rows = pairs.merge(figures).merge(earlier, on=["against", "level", "code"], suffixes=("", "_before"))
    shared = rows["starts_from"].where(rows["starts_from"] == rows["starts_from_before"], estimator)
    start = rows[PUBLISHED_CHANGES.keys].assign(estimator=shared.astype("str")).merge(stored, how="left")

    now = rows["estimate"].to_numpy()
    before = rows["estimate_before"].to_numpy()
    size = np.abs(now) + np.abs(before)
    difference = _beyond_rounding(now - before, size)
    growth = np.where(before > 0, ratio(difference, before), np.nan)
    gap = _beyond_rounding(difference - start["difference"].to_numpy(), size)
    growth_gap = _beyond_rounding(growth - start["growth"].to_numpy(), 1 + np.abs(growth))
    changes = rows.assign(
        difference=difference,
        difference_rmse=np.hypot(start["difference_rmse"], gap),
        growth=growth,
        growth_rmse=np.hypot(start["growth_rmse"], growth_gap),
        growth_low=growth - np.hypot(start["growth"] - start["growth_low"], NORMAL_95 * growth_gap),
        growth_high=growth + np.hypot(start["growth_high"] - start["growth"], NORMAL_95 * growth_gap),
    )
    changes["growth_low"] = changes["growth_low"].mask(
        start["growth_low"] >= -1, changes["growth_low"].clip(np.minimum(-1, growth))
    )
    is_moved = (gap != 0) | (np.abs(growth_gap) > 0)
    stored_direction = start["direction"].fillna("unclear")
    direction = stored_direction.mask(is_moved & (_direction(changes) != stored_direction), "unclear")
    direction = direction.mask(rows["is_doubted"] | rows["is_doubted_before"], "unclear")

    rank = pd.Index(STATUSES).get_indexer
    status = np.array(STATUSES)[np.maximum(rank(pd.Index(rows["status"])), rank(pd.Index(rows["status_before"])))]
    is_withheld = status == "suppress"
    has_start = start["difference"].notna().to_numpy()
    notes = notes_for(
        len(rows),
        [
            (is_withheld, "Withheld, since one of the two figures is suppressed."),
            (
                ~is_withheld & is_moved & changes["difference_rmse"].notna().to_numpy(),
                "Its MSE is the estimator's own plus the squared gap.",
            ),
            (~is_withheld & has_start, tuple(start["note"].fillna(""))),
            (~is_withheld & ~has_start, UNKNOWN_ERROR if len(stored) else NO_STORED_ERROR),
        ],
    )
    changes = changes.assign(direction=direction.mask(is_withheld, ""), status=status, note=list(notes))
    changes.loc[is_withheld, CHANGE_FIGURES] = np.nan
    return PUBLISHED_CHANGES.typed(changes)


def _beyond_rounding(gap: Floats, size: Floats) -> Floats:
    return np.where(np.abs(gap) <= SAME_FIGURE * size, 0, gap)


def _direction(changes: pd.DataFrame) -> np.ndarray:
    """From the interval of the growth, or where there is none, from that of the difference."""
    arm = NORMAL_95 * changes["difference_rmse"]
    low = changes["growth_low"].fillna(changes["difference"] - arm)
    high = changes["growth_high"].fillna(changes["difference"] + arm)
    return np.select([low > 0, high < 0], ["up", "down"], "unclear")
