"""Numbers and lists as they stand in a sentence."""

import math

MISSING = "–"
_SHORTEST = 1e-6
_LONGEST = 1e18
"""Beyond these, a number written out in full is harder to read than one with an exponent."""


def number(value: float, digits: int = 4) -> str:
    """Thousands separators, every whole digit, and decimals up to `digits` significant figures.

    A very small or very large value gets an exponent.
    """
    if not math.isfinite(value):
        return MISSING
    if value and not _SHORTEST <= abs(value) < _LONGEST:
        return f"{value:.{digits - 1}e}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def joined(*items: str | None) -> str:
    """`a, b and c`. Empty items are left out."""
    *first, last = filter(None, items)
    return f"{', '.join(first)} and {last}" if first else last
