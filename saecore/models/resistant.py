"""Keeping one stray value from deciding a model that serves every domain."""

import numpy as np

from saecore.base.arrays import Floats, ratio

_TAIL = 0.01
"""The share of the values that may be stray."""
_FEWEST_SET_ASIDE = 2
"""However small the sample is, since the second of two stray values would make the first look ordinary."""
_REACH = 2
"""A value this many times the largest ordinary one is no longer part of the same tail, however skewed y is."""
_FEWEST_NONZERO = 20
"""Where y is nonzero for fewer units, its largest values are the very thing to be modelled."""


def number_set_aside(y: Floats) -> int:
    """How many of the largest values may be stray."""
    nonzero = int(np.count_nonzero(y))
    return 0 if nonzero < _FEWEST_NONZERO else max(_FEWEST_SET_ASIDE, int(_TAIL * nonzero))


def limited(residuals: Floats, y: Floats) -> Floats:
    """The residuals, with none larger than twice the largest that is left when the top 1% are set aside.

    This serves fits alone. An estimate, and its own domain's design variance, take every value as it was reported.
    """
    set_aside = number_set_aside(y)
    if not set_aside:
        return residuals
    limit = _REACH * np.sort(np.abs(residuals))[-1 - set_aside]
    return residuals.clip(-limit, limit)


def kept_share(values: Floats) -> Floats:
    """The share of each value that `limited` keeps. It is 1 but for a stray value, whose weight it can scale down."""
    return ratio(limited(values, values), values, 1)
