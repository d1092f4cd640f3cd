"""How the sampling variance of a ready-made estimate depends on the value that is estimated.

A published variance is often computed from the estimate itself, so that a low estimate looks precise. Weights that
depend on an estimate's own error bias every fit. Hence each variance is turned into a function of the true value θ.
"""

from dataclasses import dataclass, replace

import numpy as np

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.concise import Concise
from saecore.data.links import Link
from saecore.precision.constants import PRIOR_DEGREES

FEWEST_VARIANCES = 5
"""Fewer cannot show how the variance depends on anything."""
_POWER_SPREAD = 1.0
"""The standard deviation of the prior on the power c, which matters where the estimates hardly differ."""


@dataclass(frozen=True)
class VarianceFunction(Concise):
    """V(θ) = `factor` × s(θ)^`power`, where s is the link's slope. The factor is NaN where nothing is known."""

    link: Link
    factor: Floats
    power: float
    jump: Floats
    """For an estimate at the end of its range, the least distance to any other value that it could have taken."""

    def at(self, mean: Floats) -> Floats:
        """An estimate with expectation s that is either 0 or at least j has a variance of at least s (j − s)."""
        size = self.link.slope(mean)
        return np.maximum(self.factor * size**self.power, size * (self.jump - size))


def variance_function(
    estimate: Floats, variance: Floats, expected: Floats, link: Link, n: Floats | None, fill: bool, smooth: bool
) -> VarianceFunction:
    """From a regression of log v on log s(μ), log s(t) and log n, where μ is `expected` from the covariates alone.

    The power is the coefficient of log s(t): about 0 for smoothed variances, 1 for binomial ones, and 2 for a constant
    CV. A domain's factor is the one that gives its own v at t, before that is filled in or smoothed.
    """
    size = link.slope(estimate)
    inside = size > 0
    log_expected = np.log(link.slope(expected))[:, None]
    power = _power(variance, np.where(inside, size, np.nan), log_expected, n, highest=2 if link.whole is None else 1)
    own_size = np.where(inside, size, link.slope(expected))
    factor = completed(variance / own_size**power, log_expected, n, fill, smooth)
    jump = np.where(inside, 0, size[inside].min() if inside.any() else 0)
    function = VarianceFunction(link, factor, power, jump)
    if power > 1 and (estimate == 0).any():
        return _linear(function, estimate, variance, expected)
    return function


def _linear(function: VarianceFunction, estimate: Floats, variance: Floats, expected: Floats) -> VarianceFunction:
    """A function of power 1, as for counts. Under a higher one, an estimate of 0 would pull θ down without limit.

    It goes through V at a level that leans on t only as far as t rests on many units, of which there are about t²/v.
    """
    units = np.nan_to_num(estimate**2 / variance)
    doubt = PRIOR_DEGREES / (units + PRIOR_DEGREES)
    level = (1 - doubt) * np.nan_to_num(estimate) + doubt * expected
    return replace(function, factor=function.factor * level ** (function.power - 1), power=1.0)


def completed(own: Floats, predictors: Floats, n: Floats | None, fill: bool, smooth: bool) -> Floats:
    """Variances, or factors of them, with the help of their regression f on the `predictors` and on log n.

    `fill` puts f where there is none. `smooth` also gives (ν v + 4 f)/(ν + 4) elsewhere. ν is n − 1, or 4 with no n.
    """
    known = own > 0
    if not (fill or smooth) or known.sum() < FEWEST_VARIANCES:
        return own
    fitted = _fitted(own, _with_sample_size(predictors, n), known)
    if smooth:
        degrees = PRIOR_DEGREES if n is None else np.nan_to_num(n - 1, nan=PRIOR_DEGREES).clip(0)
        own = (degrees * own + PRIOR_DEGREES * fitted) / (degrees + PRIOR_DEGREES)
    return np.where(known, own, fitted)


def _with_sample_size(predictors: Floats, n: Floats | None) -> Floats:
    """An intercept, the predictors and log n. A domain whose n is not known has the average."""
    columns = [np.ones(len(predictors)), predictors]
    if n is not None and (n > 0).any():
        logged = np.log(np.where(n > 0, n, np.nan))
        columns.append(np.nan_to_num(logged - np.nanmean(logged)))
    return np.column_stack(columns)


def _fitted(values: Floats, columns: Floats, known: Bools) -> Floats:
    """Least squares on the logarithms, scaled so that the known values are on average as large as their fits."""
    shape = np.exp(columns @ np.linalg.lstsq(columns[known], np.log(values[known]))[0])
    return shape * (values / shape)[known].mean()


def _power(variance: Floats, size: Floats, log_expected: Floats, n: Floats | None, highest: float) -> float:
    """The posterior mean under a normal prior at the middle of the range from 0 to `highest`, kept within it."""
    usable = (size > 0) & (variance > 0)
    middle = highest / 2
    others = _with_sample_size(log_expected, n)[usable]
    free = usable.sum() - others.shape[1] - 1
    if free < 1:
        return middle
    logged = np.log(np.column_stack([size[usable], variance[usable]]))
    log_size, log_variance = (logged - others @ np.linalg.lstsq(others, logged)[0]).T
    squares = log_size @ log_size
    slope = ratio(log_size @ log_variance, squares, 0)
    noise = ((log_variance - slope * log_size) ** 2).sum() / free
    trust = ratio(squares, squares + noise / _POWER_SPREAD**2, 0)
    return float(np.clip(middle + trust * (slope - middle), 0, highest))
