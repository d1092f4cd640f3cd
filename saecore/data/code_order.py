"""The order in which tables list codes."""

import re
from collections.abc import Sequence

import numpy as np

from saecore.base.arrays import Ints

BETWEEN_CODES = " / "
"""What joins the codes of crossed columns, as in `10 / small`. No part holds it."""
_SIZE_WORDS = ("micro", "small", "medium", "medium-sized", "large")
"""The usual names of size classes, which the alphabet would put in disorder."""


def reading_order(codes: Sequence[str], crossed: bool | None = None) -> Ints:
    """Positions in the order that tables list these codes: whole numbers by their value, and then the others.

    `crossed` codes go part by part. By default, they are those that all have parts.
    """
    if crossed is None:
        crossed = all(BETWEEN_CODES in code for code in codes)
    keys = [list(map(_place_of_part, code.split(BETWEEN_CODES))) if crossed else [_place(code)] for code in codes]
    return np.array(sorted(range(len(codes)), key=keys.__getitem__), dtype=np.intp)


def _place(code: str) -> tuple[int, int, str, str]:
    digits = code.lstrip("0") if code.isdecimal() else ""
    return not code.isdecimal(), len(digits), digits, code


def _place_of_part(code: str) -> tuple[int, int, str, str]:
    """Size classes go by their first number, as in `<10`, `10-49` and `250+`, or from micro to large."""
    if code.casefold() in _SIZE_WORDS:
        return 1, _SIZE_WORDS.index(code.casefold()), "", code
    if number := re.match(r"(?:(<)|[>≥≤])?[= ]*(\d+)", code):
        digits = number[2].lstrip("0")
        return 0, len(digits), digits, "" if number[1] else code
    return 2, 0, "", code
