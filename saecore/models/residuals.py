"""Whether residuals depart so far from equal variance and normality that a normal model's MSE is void.

A departure counts when it is both large and beyond chance: large samples detect harmless ones, small samples show
large ones by accident.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from saecore.base.arrays import Floats

GROUPS = 5
CHANCE = 0.001
LARGEST_SPREAD_RATIO, LARGEST_SKEWNESS, LARGEST_KURTOSIS = 2.0, 1.0, 3.0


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
        unequal = f"spread {self.spread_ratio:,.1f} times as widely at some fitted values as at others"
        non_normal = f"are far from normal (skewness {self.skewness:,.1f}, excess kurtosis {self.excess_kurtosis:,.1f})"
        return " and ".join([unequal] * self.unequal + [non_normal] * self.non_normal)


def residual_shape(fitted: Floats, residuals: Floats) -> ResidualShape:
    """Levene's test across fifths of the fitted values, and Jarque and Bera's. The residuals must not all be equal."""
    units, scaled = len(residuals), (residuals - residuals.mean()) / residuals.std()
    edges = np.quantile(fitted, np.arange(1, GROUPS) / GROUPS)
    _, group, size = np.unique(np.searchsorted(edges, fitted), return_inverse=True, return_counts=True)
    spread = np.sqrt(np.bincount(group, scaled**2) / size)
    spread_ratio = float(spread.max() / max(spread.min(), 1e-6))
    distance = np.abs(scaled)
    levene = size @ (np.bincount(group, distance) / size - distance.mean()) ** 2 / max(distance.var(), 1e-12)
    skewness, kurtosis = float(np.mean(scaled**3)), float(np.mean(scaled**4) - 3)
    jarque_bera = units * (skewness**2 / 6 + kurtosis**2 / 24)
    unequal = spread_ratio > LARGEST_SPREAD_RATIO and chdtrc(len(size) - 1, levene) < CHANCE
    non_normal = (abs(skewness) > LARGEST_SKEWNESS or kurtosis > LARGEST_KURTOSIS) and chdtrc(2, jarque_bera) < CHANCE
    return ResidualShape(spread_ratio, skewness, kurtosis, bool(unequal), bool(non_normal))
