"""Rows of `Results.changes` in words. A direction has a sign, and is never told by colour alone."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from saecore.data.linking.spellings import spans_of
from saecore.present.amounts import Amounts
from saecore.present.text import MISSING, percent, signed
from saecore.tables.changes import comparisons

DIRECTION_SIGNS = {"up": "▲", "down": "▼", "unclear": "≈"}
DIRECTION_WORDS = {"up": "Up", "down": "Down", "unclear": "Unclear"}
HOW_TO_READ = "▲ up and ▼ down: the 95% interval of the change excludes 0. ≈ unclear: it may be sampling error alone."
Row = Mapping[Hashable, Any]


def year_apart(periods: Sequence[str]) -> set[tuple[str, str]]:
    """Those pairs of an earlier and a later period that are compared, and start a year apart."""
    starts = [spans_of([period])[0].start for period in periods] if len(periods) > 1 else []
    return {
        (periods[earlier], periods[later])
        for earlier, later in comparisons(periods)
        if (starts[earlier].year + 1, starts[earlier].month) == (starts[later].year, starts[later].month)
    }


def growth_text(growth: float) -> str:
    return signed(percent(growth), growth)


def direction_label(direction: str) -> str:
    """`▲ Up`."""
    return f"{DIRECTION_SIGNS[direction]} {DIRECTION_WORDS[direction]}"


def change_text(row: Row, amounts: Amounts) -> str:
    """The growth; but the difference for percentages, which move by points, and where growth is undefined."""
    if amounts.in_percent or not math.isfinite(row["growth"]):
        return amounts.difference(row["difference"])
    return growth_text(row["growth"])


def change_cell(row: Row, amounts: Amounts) -> str:
    """`+2.1% ▲`."""
    if not math.isfinite(row["difference"]):
        return MISSING
    return f"{change_text(row, amounts)} {DIRECTION_SIGNS[row['direction']]}"


def has_interval(row: Row, amounts: Amounts) -> bool:
    """Only growth has one, and it says nothing of a change in percentage points."""
    return math.isfinite(row["growth_low"]) and not amounts.in_percent


def change_precision(row: Row, amounts: Amounts) -> str:
    """The 95% interval of the growth, or for a change that is shown as a difference, its RMSE."""
    if has_interval(row, amounts):
        return f"{growth_text(row['growth_low'])} to {growth_text(row['growth_high'])}"
    if math.isfinite(row["difference_rmse"]):
        return f"RMSE {amounts.error(row['difference_rmse'])}"
    return "no error can be given" if math.isfinite(row["difference"]) else ""
