"""How closely a column follows y, and whether it is only y, or its precision, in another form."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats

_COPY = 0.9999
"""The correlation that rounding leaves of a change of unit. No other measurement of y comes this close."""
_MOSTLY = 0.9
"""A column that equals y in this share of the units is y, with some values edited."""
_FEWEST = 5
"""Among fewer values, such likenesses arise by chance."""
_ROUNDING = 0.03
"""What the rounding of a published table typically leaves between two statements of one precision."""
_SKEWED = 1.0
_QUANTILES = (1.645, 1.96)


def ranks(values: Floats) -> Floats:
    return pd.Series(values).rank().to_numpy().astype(float)


def correlation(first: Floats, second: Floats) -> float:
    """Pearson's, and 0 where it is undefined."""
    return float(np.corrcoef(first, second)[0, 1]) if len(first) > 2 and np.ptp(first) and np.ptp(second) else 0.0


def rank_correlation(first: Floats, second: Floats) -> float:
    """Spearman's correlation over the complete pairs, and 0 where it is undefined."""
    complete = np.isfinite(first) & np.isfinite(second)
    return correlation(ranks(first[complete]), ranks(second[complete]))


def is_skewed(values: Floats) -> bool:
    """Whether these are sizes: never below 0, with a long tail of large ones."""
    return bool(values.min() >= 0 and pd.Series(values).skew() > _SKEWED)  # type: ignore[operator]


def copies(x: Floats, y: Floats) -> bool:
    """Whether x is y: as it is, with a few edits, in another unit, or as its logarithm."""
    if np.array_equal(x, y):
        return True
    telling = (x != 0) | (y != 0)  # Two rare things agree in their zeros.
    if telling.sum() < _FEWEST:
        return False
    if np.isclose(x, y)[telling].mean() >= _MOSTLY:
        return True
    forms = [y, np.log1p(y)] if y.min() >= 0 else [y]
    return abs(rank_correlation(x, y)) > _COPY and any(abs(correlation(x, each)) > _COPY for each in forms)


def within_sampling_error(x: Floats, estimate: Floats, variance: Floats) -> bool:
    """Whether x is as near to the estimates as the true values would be: it is the truth, or is made from them.

    For the truth, the mean of (estimate − x)²/variance over M domains is 1, with a standard deviation of √(2/M).
    """
    known = variance > 0
    if known.sum() < _FEWEST:
        return False
    return bool(np.mean((estimate - x)[known] ** 2 / variance[known]) < 1 + 3 * np.sqrt(2 / known.sum()))


def restates_precision(
    x: Floats, estimate: Floats, error: Floats, beside: Collection[str] = ("spread", "cv", "bound")
) -> bool:
    """Whether x follows from the estimates and their standard errors, as one of the forms `beside` does."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        forms = {
            "spread": [(x, error**2), *((x, multiple * error) for multiple in (1, *_QUANTILES))],
            "cv": [(x, whole * error / np.abs(estimate)) for whole in (1, 100)],
            "bound": [(np.abs(x - estimate), quantile * error) for quantile in _QUANTILES],
        }
        ratios = [found / expected for name in beside for found, expected in forms[name]]
    known = (each[np.isfinite(each)] for each in ratios)
    return any(len(each) >= _FEWEST and np.quantile(np.abs(each - 1), 0.75) < _ROUNDING for each in known)
