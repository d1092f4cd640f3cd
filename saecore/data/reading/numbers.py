"""Reading numbers from text, as any locale writes them."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base.arrays import Bools, Floats
from saecore.base.concise import Concise

MARKS = (".", ",")
MISSING = (".", "..", "...", "…", ":", "n/a", "n.a.", "na", "#n/a", "nan", "null", "none", "<na>")
"""What stands for a missing value in a column of numbers, in any case."""

LARGEST = 1e100
"""Beyond any measurement: such a value is infinity or a package's raw code for missing, and would overflow."""

_SPACES = " \u00a0\u202f\u2009'’"
_PLAIN = r"^-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?$"


@dataclass(frozen=True)
class Numbers(Concise):
    """A column as numbers. NaN marks a missing value, and also the `unreadable` cells, which hold something else.

    `ambiguous` cells, such as 1,234, would have another value under the other decimal mark.
    """

    values: Floats
    unreadable: Bools
    ambiguous: Bools


def matches(text: pa.ChunkedArray, pattern: str) -> Bools:
    return flags(pc.match_substring_regex(text, pattern))


def flags(condition: pa.ChunkedArray) -> Bools:
    """An Arrow condition as NumPy's, with false for an empty cell."""
    return np.asarray(pc.fill_null(condition, False).to_numpy(zero_copy_only=False), dtype=bool)


def floats(cells: pa.ChunkedArray) -> Floats:
    return np.array(pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False), dtype=float)


def as_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Cells as text. A whole number has no decimals, so that the number 7 is the code 7."""
    if not pa.types.is_floating(cells.type):
        return pc.cast(cells, pa.string())
    whole = pc.and_(pc.equal(pc.floor(cells), cells), pc.less(pc.abs(cells), 1e18))
    digits = pc.cast(pc.cast(pc.if_else(whole, cells, None), pa.int64(), safe=False), pa.string())
    return pc.coalesce(digits, pc.cast(pc.if_else(whole, None, cells), pa.string()))


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def written_with(text: pa.ChunkedArray, mark: str) -> Bools:
    """The cells that are numbers if `mark` is the decimal mark. Digits may be grouped by the other mark or spaces."""
    group = f"[{other_mark(mark)}{_SPACES}]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d{{2}})+{group}\d{{3}})"
    return matches(text, rf"^[+\-−]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?$")


def evident_mark(text: pa.ChunkedArray) -> str:
    """The decimal mark, if the column holds numbers under one mark alone. Codes such as 01.10 are no evidence."""
    point, comma = (written_with(text, mark) for mark in MARKS)
    if 2 * (point | comma).sum() <= len(text) - text.null_count or has_leading_zeros(text):
        return ""
    only_point, only_comma = (point & ~comma).any(), (comma & ~point).any()
    return "" if only_point == only_comma else MARKS[int(only_comma)]


def has_leading_zeros(text: pa.ChunkedArray) -> bool:
    return bool(matches(text, r"^0\d").any())


def parse_numbers(text: pa.ChunkedArray, mark: str = "") -> Numbers:
    """Read a column under the given decimal mark, or else under the one that fits more of its cells."""
    nothing = np.zeros(len(text), dtype=bool)
    filled = flags(pc.is_valid(text))
    if mark != "," and (matches(text, _PLAIN) == filled).all() and (mark or not _could_be_grouped(text)):
        return Numbers(floats(text), nothing, nothing)
    fits = {each: written_with(text, each) for each in ((mark,) if mark else MARKS)}
    undecided = not mark and bool((fits["."] == fits[","]).all())
    mark = max(fits, key=lambda each: int(fits[each].sum()))
    digits = pc.if_else(pa.array(fits[mark]), text, None)
    ambiguous = matches(digits, "[.,]") if undecided else nothing
    digits = pc.replace_substring_regex(digits, f"[{other_mark(mark)}{_SPACES}]|^[+]", "")
    digits = pc.replace_substring(pc.replace_substring(digits, ",", "."), "−", "-")
    missing = flags(pc.is_in(pc.utf8_lower(text), pa.array(MISSING))) | matches(text, r"^\.[a-z]$")
    unreadable = filled & ~fits[mark] & ~missing
    if unreadable.any() and not fits[mark].any() and (matches(text, "(?i)^(true|false)$") == unreadable).all():
        return Numbers(np.where(unreadable, matches(text, "^[tT]"), np.nan), nothing, nothing)
    return Numbers(floats(digits), unreadable, ambiguous)


def _could_be_grouped(text: pa.ChunkedArray) -> bool:
    """Whether every point in a column of plain numbers could separate thousands."""
    points = flags(pc.match_substring(text, "."))
    return bool(points.any() and (matches(text, r"^-?[1-9]\d{0,2}\.\d{3}$") == points).all())
