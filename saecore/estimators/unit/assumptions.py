"""Checks of what a non-linear parameter's EBP assumes beyond a mean's: a continuous y, with one spread in all domains.

Each says what is wrong, to follow "the residuals", or else nothing.
"""

import numpy as np
from scipy import special

from saecore.base.arrays import Floats, Ints

_FEWEST_UNITS = 5
"""In a smaller domain, the estimated effect ties the sizes of the residuals together."""
_HEAP = 0.1
"""The share of A that one value may have. Rounded incomes seldom reach it, and amounts that are often 0 do."""
_LEVEL = 0.01
"""Laxer than for the other checks on residuals, since this fault goes straight into a Gini coefficient."""
_NEGLIGIBLE = 0.05
"""A Gini coefficient is nearly proportional to the spread, and its EBP seldom claims a smaller relative error."""


def heap(y: Floats) -> str:
    """A normal model puts no weight on a single value, such as an income of 0."""
    units = np.unique(y, return_counts=True)[1].max()
    if units > max(_HEAP * len(y), _FEWEST_UNITS):
        return f"cannot be normal, since y has one value for {units / len(y):.0%} of the sample"
    return ""


def spread_between_domains(residuals: Floats, domain: Ints, shrinkage: Floats) -> str:
    """By an analysis of variance of the absolute residuals."""
    units = np.bincount(domain, minlength=len(shrinkage))[domain]
    kept = units >= _FEWEST_UNITS
    size = (np.abs(residuals) / np.sqrt(1 - shrinkage[domain] / units.clip(_FEWEST_UNITS)))[kept]
    _, group, count = np.unique(domain[kept], return_inverse=True, return_counts=True)
    if len(count) < 2:
        return ""
    means = np.bincount(group, size) / count
    between_degrees = len(count) - 1
    within_degrees = len(size) - len(count)
    between = count @ (means - size.mean()) ** 2 / between_degrees
    within = ((size - means[group]) ** 2).sum() / within_degrees
    typical_count = (len(size) - count @ count / len(size)) / between_degrees
    variation = np.sqrt(max(between - within, 0) / typical_count) / size.mean()
    is_plain = between > within * special.fdtri(between_degrees, within_degrees, 1 - _LEVEL)
    if is_plain and variation > _NEGLIGIBLE:
        return f"differ in spread between the domains, by about {variation:.0%}"
    return ""
