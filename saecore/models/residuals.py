"""Whether residuals depart so far from equal variance and normality that a normal model's MSE is void.

A departure counts when it is both large and beyond chance: large samples detect harmless ones, small samples show
large ones by accident.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from saecore.base.arrays import Floats

GROUPS = 5
"""Enough groups of fitted values to show a trend in the spread, and few enough to measure it in each."""
CHANCE = 0.001
"""The level of both tests. It is strict, since a warning tells the reviewer not to trust the MSE."""
LARGEST_SPREAD_RATIO = 2.0
"""The usual rule of thumb for equal variances: no standard deviation is over twice another."""
LARGEST_SKEWNESS = 1.0
"""Half that of the exponential distribution, and the usual mark of a strong skew."""
LARGEST_KURTOSIS = 3.0
"""The excess kurtosis of the Laplace distribution, whose tails are plainly heavier than normal."""
_NORMAL_KURTOSIS = 3
"""The fourth moment of the standard normal distribution."""
_SKEWNESS_VARIANCE = 6
"""n times the variance of a normal sample's skewness."""
_KURTOSIS_VARIANCE = 24
"""n times the variance of a normal sample's kurtosis."""
_LEAST_SPREAD = 1e-6
"""Keeps the ratios finite where standardised residuals have no spread."""


@dataclass(frozen=True)
class ResidualShape:
    """`spread_ratio` is the largest over the smallest root mean square residual among fifths of the fitted values."""

    spread_ratio: float
    skewness: float
    excess_kurtosis: float
    unequal: bool
    non_normal: bool

    @property
    def faults(self) -> str:
        """The departures in words, to follow "the residuals"; empty if there is none."""
        faults = []
        if self.unequal:
            faults.append(f"spread {self.spread_ratio:,.1f} times as widely at some fitted values as at others")
        if self.non_normal:
            shape = f"skewness {self.skewness:,.1f}, excess kurtosis {self.excess_kurtosis:,.1f}"
            faults.append(f"are far from normal ({shape})")
        return " and ".join(faults)


def residual_shape(fitted: Floats, residuals: Floats) -> ResidualShape:
    """Levene's test across fifths of the fitted values, and Jarque and Bera's. The residuals must not all be equal."""
    units = len(residuals)
    scaled = (residuals - residuals.mean()) / residuals.std()
    edges = np.quantile(fitted, np.arange(1, GROUPS) / GROUPS)
    _, group, size = np.unique(np.searchsorted(edges, fitted), return_inverse=True, return_counts=True)
    spread = np.sqrt(np.bincount(group, scaled**2) / size)
    spread_ratio = float(spread.max() / max(spread.min(), _LEAST_SPREAD))
    distance = np.abs(scaled)
    levene = size @ (np.bincount(group, distance) / size - distance.mean()) ** 2 / max(distance.var(), _LEAST_SPREAD**2)
    skewness = float(np.mean(scaled**3))
    kurtosis = float(np.mean(scaled**4) - _NORMAL_KURTOSIS)
    jarque_bera = units * (skewness**2 / _SKEWNESS_VARIANCE + kurtosis**2 / _KURTOSIS_VARIANCE)
    unequal = spread_ratio > LARGEST_SPREAD_RATIO and chdtrc(len(size) - 1, levene) < CHANCE
    non_normal = (abs(skewness) > LARGEST_SKEWNESS or kurtosis > LARGEST_KURTOSIS) and chdtrc(2, jarque_bera) < CHANCE
    return ResidualShape(spread_ratio, skewness, kurtosis, bool(unequal), bool(non_normal))
