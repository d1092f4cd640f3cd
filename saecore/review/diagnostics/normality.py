"""Normal Q-Q points, with the Shapiro–Wilk test."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from saecore.base.arrays import Floats, Ints
from saecore.base.concise import Concise
from saecore.review.diagnostics.shapiro import shapiro_wilk

MOST_TESTED = 5000
"""Royston's approximation of the p-value holds up to this many values."""


@dataclass(frozen=True)
class Normality(Concise):
    """`points` has `domain`, `theoretical` and `observed`; the line passes through the quartiles.

    The test is NaN for fewer than 3 values, more than 5,000, or equal ones.
    """

    points: pd.DataFrame
    intercept: float
    slope: float
    shapiro_w: float
    p_value: float


def normality(values: Floats, domains: np.ndarray) -> Normality:
    """Plotting positions are Blom's up to 10 values and (i − ½)/n beyond, as in R. NaN is left out."""
    order: Ints = np.argsort(values, kind="stable")[: int((~np.isnan(values)).sum())]
    observed = values[order]
    count = len(order)
    offset = 3 / 8 if count <= 10 else 1 / 2
    theoretical = special.ndtri((np.arange(1, count + 1) - offset) / (count + 1 - 2 * offset))
    lower, upper = np.quantile(observed, [0.25, 0.75]) if count else (np.nan, np.nan)
    test = np.nan, np.nan
    if 3 <= count <= MOST_TESTED and np.ptp(observed) > 1e-12 * np.abs(observed).max():
        test = shapiro_wilk(observed)
    points = pd.DataFrame({"domain": domains[order], "theoretical": theoretical, "observed": observed})
    slope = (upper - lower) / (2 * special.ndtri(0.75))
    return Normality(points, float(lower + upper) / 2, float(slope), *test)
