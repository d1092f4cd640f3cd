"""The Shapiro–Wilk test, by Royston's approximation, as in SciPy and R.

SciPy's needs all of `scipy.stats`, which takes longer to import than a report's diagnostics take to compute.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from saecore.base.arrays import Floats

# Royston's polynomials, each from its constant upwards.
_LAST_WEIGHT = (0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056)
_LAST_WEIGHT_BUT_ONE = (0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633)
_SMALL_LIMIT = (-2.273, 0.459)
_SMALL_MEAN = (0.5440, -0.39978, 0.025054, -0.0006714)
_SMALL_LOG_SPREAD = (1.3822, -0.77857, 0.062767, -0.0020322)
_MEAN = (-1.5861, -0.31082, -0.083751, 0.0038915)
_LOG_SPREAD = (-0.4803, -0.082676, 0.0030302)
_SMALL = 11
"""Up to this many values, W takes another transformation to become normal."""
_ONE_END_WEIGHT = 5
"""Up to this many values, only the outermost weights are corrected."""


def shapiro_wilk(ordered: Floats) -> tuple[float, float]:
    """W and its p-value, for 3 to 5,000 values in ascending order that are not all equal."""
    centred = (ordered - ordered.mean()) / np.ptp(ordered)
    statistic = min(1.0, float((_weights(len(ordered)) @ centred) ** 2 / (centred @ centred)))
    return statistic, _p_value(statistic, len(ordered))


def _weights(count: int) -> Floats:
    """The normal scores with their ends corrected, and the rest scaled so that the squares sum to 1."""
    scores = special.ndtri((np.arange(1, count + 1) - 3 / 8) / (count + 1 / 4))
    weights = scores / np.linalg.norm(scores)
    if count == 3:
        return weights
    corrections = [_LAST_WEIGHT] if count <= _ONE_END_WEIGHT else [_LAST_WEIGHT_BUT_ONE, _LAST_WEIGHT]
    ends = weights[-len(corrections) :] + [polyval(count**-0.5, each) for each in corrections]
    middle = scores[len(ends) : -len(ends)]
    return np.r_[-ends[::-1], middle * np.sqrt((1 - 2 * ends @ ends) / (middle @ middle)), ends]


def _p_value(statistic: float, count: int) -> float:
    if statistic == 1:
        return 1.0
    if count == 3:  # Exact.
        return max(0.0, float(1 - 6 / np.pi * np.arccos(np.sqrt(statistic))))
    normal = np.log1p(-statistic)
    if count <= _SMALL:
        normal = -np.log(polyval(count, _SMALL_LIMIT) - normal)
        mean = polyval(count, _SMALL_MEAN)
        log_spread = polyval(count, _SMALL_LOG_SPREAD)
    else:
        mean = polyval(np.log(count), _MEAN)
        log_spread = polyval(np.log(count), _LOG_SPREAD)
    return float(special.ndtr((mean - normal) / np.exp(log_spread)))
