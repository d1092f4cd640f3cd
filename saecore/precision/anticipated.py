"""The anticipated mean μ and variance σ² of y for every frame unit.

They serve the difference estimator, the stabilised variance and the size effect. Being fitted over all domains, they
still say something about a domain whose own sample is too small to.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from saecore.base.arrays import Floats, Ints, chunks, group_sums, ratio
from saecore.base.concise import Concise
from saecore.data.matrices import unit_matrix
from saecore.data.population import Population, Sample
from saecore.precision.ridge import gamma_regression, logit_regression

_UNITS_A_COEFFICIENT = 10


@dataclass(frozen=True)
class Anticipated(Concise):
    """μ and σ² by frame unit. `assisting` is the difference estimator's μ, which holds the working model's own ŷ."""

    mean: Floats
    variance: Floats
    assisting: Floats


def anticipate(
    population: Population, sample: Sample, terms: Sequence[str], prediction: Floats | None = None
) -> Anticipated:
    """μ follows the working model's `prediction` where it has one, and elsewhere a regression on x.

    That regression is fitted on the sampled units that have no prediction, or on all of A if they are too few.
    Calibration is blind to a shift or stretch of ŷ, so μ is the line through ŷ that fits best, and not ŷ itself.
    """
    features = _Features(population, sample, terms)
    predicted = np.full(len(population.frame), np.nan) if prediction is None else prediction
    known, enough = np.isfinite(predicted), _UNITS_A_COEFFICIENT * (features.width + 2)
    inside, outside = np.flatnonzero(known[sample.row]), np.flatnonzero(~known[sample.row])
    on_x = outside if len(outside) >= enough else np.arange(len(sample.row))
    regression = features.regression(on_x)
    assisting = np.where(known, predicted, regression)
    if features.binary:
        chance = features.probability(assisting)
        return Anticipated(chance, chance * (1 - chance), assisting)
    if len(inside) < enough:
        return Anticipated(assisting, features.variance(on_x, regression), assisting)
    mean = np.where(known, features.straightened(inside, assisting), regression)
    variance = features.variance(inside, mean)
    if not known.all():
        variance = np.where(known, variance, features.variance(on_x, regression))
    return Anticipated(mean, variance, assisting)


class _Features:
    """x for any frame units, in units of its typical size, and their stratum's sampling rate if the frame has strata.

    Designs sample large units more often, so the rate tells a unit's size where x is absent or is often 0.
    """

    def __init__(self, population: Population, sample: Sample, terms: Sequence[str]) -> None:
        self.frame, self.sample, self.terms = population.frame, sample, tuple(terms)
        self.rate = self._sampling_rate()
        sampled = self._unscaled(sample.row)
        self.width = sampled.shape[1]
        self.typical = np.array([np.median(np.abs(x[x != 0])) if x.any() else 1 for x in sampled.T])
        self.is_size = np.array([len(np.unique(x)) > 2 for x in sampled.T], dtype=bool)
        self.binary = bool(np.isin(sample.y, (0, 1)).all())

    def _sampling_rate(self) -> Floats | None:
        if not self.frame.stratum:
            return None
        stratum, strata = self.frame.stratum.index[self.sample.row], len(self.frame.stratum.levels)
        rate = ratio(np.bincount(stratum, minlength=strata), group_sums(stratum, self.sample.weight, strata))
        return np.nan_to_num(rate, nan=np.nanmin(rate))[self.frame.stratum.index]

    def _unscaled(self, rows: Ints) -> Floats:
        if self.rate is not None and not self.terms:
            return self.rate[rows, None]
        return unit_matrix(self.frame.variables, self.terms, rows).values

    def of(self, rows: Ints) -> Floats:
        return self._unscaled(rows) / self.typical

    def over_frame(self, function: Callable[[Ints], Floats]) -> Floats:
        pieces = chunks(len(self.frame), 2 * self.width + 4)
        return np.concatenate([function(np.arange(each.start, each.stop)) for each in pieces])

    def regression(self, units: Ints) -> Floats:
        x = self.of(self.sample.row[units])
        size = np.abs(x[:, self.is_size]).mean(axis=1) if self.is_size.any() else np.ones(len(x))
        beta = self._least_squares(units, x, size)
        return self._in_range(self.over_frame(lambda rows: beta[0] + self.of(rows) @ beta[1:]))

    def straightened(self, units: Ints, prediction: Floats) -> Floats:
        """a + b ŷ. A unit's size is how far its ŷ lies above the lowest ones."""
        fitted = prediction[self.sample.row[units]]
        lowest, middle = np.quantile(fitted, [0.02, 0.5])
        typical = middle - lowest or np.ptp(fitted) or 1
        size = (fitted - lowest) / typical
        beta = self._least_squares(units, size[:, None], size.clip(0))
        return self._in_range(beta[0] + beta[1] * (prediction - lowest) / typical)

    def _least_squares(self, units: Ints, x: Floats, size: Floats) -> Floats:
        """Weights of d/size come near the ratio estimator, and resist the largest units."""
        root = np.sqrt(self.sample.weight[units] / (0.05 + size))
        return np.linalg.lstsq(np.column_stack([root, x * root[:, None]]), self.sample.y[units] * root, rcond=1e-10)[0]

    def _in_range(self, mean: Floats) -> Floats:
        return mean.clip(0 if (self.sample.y >= 0).all() else -np.inf, 1 if self.binary else np.inf)

    def _predictors(self, units: Ints, mean: Floats) -> Callable[[Ints], Floats]:
        """For any frame units: the logarithms of x, of μ and of the sampling rate, and where x is 0."""
        floor = 0.1 * np.average(np.abs(mean[self.sample.row[units]]), weights=self.sample.weight[units]) or 1

        def predictors(rows: Ints) -> Floats:
            x = np.abs(self.of(rows))
            sizes = [0.01 + x, floor + np.abs(mean[rows]), *([] if self.rate is None else [self.rate[rows]])]
            return np.column_stack([np.log(np.column_stack(sizes)), x[:, self.is_size] == 0])

        return predictors

    def probability(self, mean: Floats) -> Floats:
        """For a y of 0 and 1: a logistic regression on the same predictors, which a straight line cannot replace."""
        y, weight = self.sample.y, self.sample.weight
        if not np.ptp(y):
            return np.full(len(mean), y[0])
        predictors = self._predictors(np.arange(len(y)), mean)
        z = predictors(self.sample.row)
        centre = z.mean(axis=0)
        intercept, slopes = logit_regression(z - centre, y, weight / weight.mean())
        return special.expit(intercept + self.over_frame(lambda rows: (predictors(rows) - centre) @ slopes))

    def variance(self, units: Ints, mean: Floats) -> Floats:
        """A log-link Gamma regression of the squared residuals."""
        rows, weight = self.sample.row[units], self.sample.weight[units]
        squares = (self.sample.y[units] - mean[rows]) ** 2
        level = squares.mean()
        if level <= 1e-24 * np.mean(self.sample.y[units] ** 2):
            return np.zeros(len(mean))
        predictors = self._predictors(units, mean)
        z = predictors(rows)
        centre = z.mean(axis=0)
        # Without the rate among the predictors, weights keep the oversampled units from setting the level.
        case_weight = weight / weight.mean() if self.rate is None else np.ones(len(z))
        intercept, slopes = gamma_regression(z - centre, squares / level + 1e-9, case_weight)
        fitted = (z - centre) @ slopes
        linear = self.over_frame(lambda rows: (predictors(rows) - centre) @ slopes)
        return level * np.exp(intercept + linear.clip(fitted.min(), fitted.max() + np.log(10)))
