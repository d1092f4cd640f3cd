"""Numbers that stand for "no value", such as −666666666 or 9999."""

import numpy as np

from saecore.base.arrays import Bools, Floats

_CENSUS = tuple(-111_111_111 * digit for digit in range(2, 10))
"""One digit nine times with a minus sign, as in the tables of the US Census Bureau."""
_LENGTHS = range(2, 13)
_REPEATED = [
    *(float("9" * length + end) for length in _LENGTHS for end in ("", ".9", ".99", "6", "7", "8")),
    *(float(digit * length) for length in _LENGTHS[1:] for digit in "678"),
]
_USUAL_CODES = np.array([*_REPEATED, *np.negative(_REPEATED), -1, -7, -8, -9])
"""Such as 99, 999.9, 9998, 888 and −9."""
_FAR = 3
"""A code of three digits or more is evident where it is this many times the size of every other value."""
_WILD = 1e6
"""No area's figure is this many times that of the next largest, even for a variance."""
_FEWEST_OTHERS = 3
"""Fewer different values show no range for a code to lie outside."""


def sentinels(values: Floats) -> tuple[Bools, Bools]:
    """The cells that evidently hold a code, and those that may: a usual code beyond the others, or any wild value."""
    distinct = np.unique(values[np.isfinite(values)])
    census = np.isin(values, _CENSUS)
    distinct = distinct[~np.isin(distinct, _CENSUS)]
    is_usual = np.isin(distinct, _USUAL_CODES)
    others = distinct[~is_usual]
    if len(others) < _FEWEST_OTHERS:
        return census, np.zeros_like(census)

    codes = distinct[is_usual]
    largest, next_largest = np.sort(np.abs(others))[[-1, -2]]
    only_negative = (codes < 0) & (others.min() >= 0)
    far = np.abs(codes) > _FAR * largest
    evident = ((np.abs(codes) > 100) & far) | ((codes <= -99) & (only_negative | far))
    # A large area's figure is hardly ever five nines, but is now and then 99 or 888.
    is_long = (np.abs(codes) > 10_000) & (np.abs(codes) > largest)
    possible = only_negative | is_long | ((np.abs(codes) > 10) & (np.abs(codes) > 1.5 * largest))
    wild = np.abs(values) == largest if largest > _WILD * next_largest else False
    return census | np.isin(values, codes[evident]), np.isin(values, codes[possible & ~evident]) | wild
