"""The poverty measures, the median and the Gini coefficient of a set of values."""

import numpy as np

from saecore.base.arrays import Floats, Ints, ratio, segments
from saecore.base.rounding import ROUNDING


def poverty_values(parameter: str, y: Floats, line: float) -> Floats:
    """Each unit's term of the poverty rate, 1 if y < z, or of the gap, (z − y)/z if y < z. Otherwise it is 0.

    They are those of Foster, Greer and Thorbecke with α = 0 and 1, for the poverty line z.
    """
    return (y < line).astype(float) if parameter == "poverty_rate" else np.maximum(1 - y / line, 0)


def of_population(parameter: str, y: Floats, line: float | None = None) -> Floats:
    """The parameter of each population along the last axis. A Gini coefficient is NaN unless the total is above 0."""
    if line is not None:
        y = poverty_values(parameter, y, line)
    if parameter not in ("median", "gini"):
        return y.sum(axis=-1) if parameter == "total" else y.mean(axis=-1)
    units = y.shape[-1]
    ordered = np.sort(y, axis=-1)
    if parameter == "median":
        return (ordered[..., (units - 1) // 2] + ordered[..., units // 2]) / 2
    below_less_above = 2.0 * np.arange(units) + 1 - units
    return ratio(ordered @ below_less_above, units * np.maximum(ordered.sum(axis=-1), 0))


def of_groups(parameter: str, y: Floats, group: Ints, groups: int, line: float | None = None) -> Floats:
    """The parameter of each group of units, none of which is empty."""
    return np.array([of_population(parameter, y[units], line) for units in members_of(group, groups)])


def members_of(group: Ints, groups: int) -> list[Ints]:
    """The positions of each group's units."""
    order = np.argsort(group, kind="stable")
    return [order[each] for each in segments(group[order], groups)]


def weighted_median(y: Floats, weight: Floats) -> float:
    """The least y that has over half of the weight at or below it, or midway between two that part it evenly."""
    order = np.argsort(y, kind="stable")
    share = np.cumsum(weight[order]) / weight.sum()
    return float(y[order[np.searchsorted(share, [0.5 - ROUNDING, 0.5 + ROUNDING])]].mean())
