"""The anticipated mean μ and variance σ² of y for every frame unit.

They serve the difference estimator, the stabilised variance and the size effect. Being fitted over all domains, they
still say something about a domain whose own sample is too small to. docs/methods/precision.md states the whole method.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from saecore.base.arrays import Bools, Floats, Ints, chunks, group_sums, is_binary, ratio
from saecore.base.concise import Concise
from saecore.base.rounding import CANCELLATION, RANK_TOLERANCE
from saecore.data.matrices import unit_matrix
from saecore.data.population import Population, Sample
from saecore.models.resistant import limited
from saecore.models.ridge import gamma_regression, logit_regression

_UNITS_A_COEFFICIENT = 10
"""The usual rule of thumb for a regression. With fewer units, a part of the sample gets no fit of its own."""
_LOWEST_QUANTILE = 0.02
"""Where the sizes that ŷ tells begin: near its minimum, but not at the mercy of one stray prediction."""
_SIZE_OFFSET = 0.05
"""Added to a size, whose typical value is 1, so that a unit of size 0 cannot take all the weight in d/size."""
_X_OFFSET = 0.01
"""Added to |x|, whose typical value is 1, so that 0 has a logarithm while other values hardly move."""
_MEAN_OFFSET = 0.1
"""This share of the mean |μ| is added to |μ| before its logarithm, since a μ near 0 does not make y certain."""
_SQUARE_OFFSET = 1e-9
"""Added to squared residuals, whose mean is 1, since a Gamma regression needs a response above 0."""
_LARGEST_EXTRAPOLATION = 10
"""σ² is at most this many times the largest fitted one: room for units beyond the sample's, but not without limit."""
_SPREAD_POWER = 3 / 4
"""Between a count's, whose standard deviation grows as √μ, and an amount's with a constant CV, whose grows as μ."""
_LEAST_CHANCE = 0.01
"""A predicted chance counts as at least this far from 0 and from 1, so that it has a logit."""
_OTHER_COLUMNS = 4
"""A unit's predictors take two numbers for each column of x, and at most this many more."""


@dataclass(frozen=True)
class Anticipated(Concise):
    """μ and σ² by frame unit. `assisting` is the difference estimator's μ, which holds the working model's own ŷ."""

    mean: Floats
    variance: Floats
    assisting: Floats


@dataclass(frozen=True)
class UnitModel(Concise):
    """μ and σ² of the sampled units, and their sums over each domain: what is kept of a model of the whole frame."""

    mean: Floats
    variance: Floats
    domain_mean: Floats
    domain_variance: Floats

    @classmethod
    def of(cls, population: Population, sample: Sample, model: Anticipated) -> "UnitModel":
        return cls(
            model.mean[sample.row],
            model.variance[sample.row],
            population.domain_sums(model.mean),
            population.domain_sums(model.variance),
        )


def anticipate(
    population: Population, sample: Sample, terms: Sequence[str], prediction: Floats | None = None
) -> Anticipated:
    """μ follows the working model's `prediction` where it has one, and elsewhere a regression on x.

    That regression is fitted on the sampled units that have no prediction, or on all of A if they are too few.
    Calibration is blind to a shift or stretch of ŷ, so μ is the line through ŷ that fits best, and not ŷ itself.
    σ² is fitted apart for the units with a prediction and for those without.
    """
    features = Features(population, sample, terms)
    if prediction is None:
        prediction = np.full(len(population.frame), np.nan)
    is_predicted = np.isfinite(prediction)
    with_prediction = np.flatnonzero(is_predicted[sample.row])
    without_prediction = np.flatnonzero(~is_predicted[sample.row])
    coefficients = features.width + 2  # For x, the intercept and μ.
    enough = _UNITS_A_COEFFICIENT * coefficients

    regression_units = without_prediction if len(without_prediction) >= enough else np.arange(len(sample.row))
    regression = features.regression_on_x(regression_units)
    assisting = np.where(is_predicted, prediction, regression)
    if features.binary:
        chance = features.probability(assisting)
        return Anticipated(chance, chance * (1 - chance), assisting)
    if len(with_prediction) < enough:
        return Anticipated(assisting, features.variance(regression_units, regression), assisting)

    mean = np.where(is_predicted, features.line_through(with_prediction, assisting), regression)
    variance = features.variance(with_prediction, mean)
    if not is_predicted.all():
        variance = np.where(is_predicted, variance, features.variance(regression_units, regression))
    return Anticipated(mean, variance, assisting)


def usual_spread(mean: Floats) -> Floats:
    """What a residual is judged against: proportional to the standard deviation that is usual for a unit of this μ."""
    size = np.abs(mean)
    return (size + (_MEAN_OFFSET * size.mean() or 1)) ** _SPREAD_POWER


class Features:
    """x for any frame units, in units of its typical size, and their stratum's sampling rate if the frame has strata.

    Designs sample large units more often, so the rate tells a unit's size where x is absent or is often 0.
    `rows` are places in the frame, and `units` are places in the sample. Each fit gives a value for every frame unit.
    """

    def __init__(self, population: Population, sample: Sample, terms: Sequence[str]) -> None:
        self.frame = population.frame
        self.sample = sample
        self.terms = tuple(terms)
        self.rate = self._sampling_rate()
        sampled = self._unscaled(sample.row)
        self.width = sampled.shape[1]
        self.typical = np.array([np.median(np.abs(x[x != 0])) if x.any() else 1 for x in sampled.T])
        # A column with two values marks a category, and tells no size.
        self.is_size = np.array([len(np.unique(x)) > 2 for x in sampled.T], dtype=bool)
        self.binary = is_binary(sample.y)

    def _sampling_rate(self) -> Floats | None:
        """n/Σd of each frame unit's stratum. A stratum with no sample takes the lowest rate."""
        if not self.frame.stratum:
            return None
        stratum = self.frame.stratum.index[self.sample.row]
        strata = len(self.frame.stratum.levels)
        rate = ratio(np.bincount(stratum, minlength=strata), group_sums(stratum, self.sample.weight, strata))
        return np.nan_to_num(rate, nan=np.nanmin(rate))[self.frame.stratum.index]

    def _unscaled(self, rows: Ints) -> Floats:
        if self.rate is not None and not self.terms:
            return self.rate[rows, None]
        return unit_matrix(self.frame.variables, self.terms, rows).values

    def _x(self, rows: Ints) -> Floats:
        return self._unscaled(rows) / self.typical

    def _over_frame(self, function: Callable[[Ints], Floats]) -> Floats:
        pieces = chunks(len(self.frame), 2 * self.width + _OTHER_COLUMNS)
        return np.concatenate([function(np.arange(each.start, each.stop)) for each in pieces])

    def regression_on_x(self, units: Ints) -> Floats:
        """β₀ + x'β. A unit's size is the mean of its size columns."""
        x = self._x(self.sample.row[units])
        size = np.abs(x[:, self.is_size]).mean(axis=1) if self.is_size.any() else np.ones(len(x))
        beta = self._least_squares(units, x, size)
        return self._in_range(self._over_frame(lambda rows: beta[0] + self._x(rows) @ beta[1:]))

    def line_through(self, units: Ints, prediction: Floats) -> Floats:
        """β₀ + β₁ŷ. A unit's size is how far its ŷ lies above the lowest ones, where the median's is 1."""
        fitted = prediction[self.sample.row[units]]
        lowest, median = np.quantile(fitted, [_LOWEST_QUANTILE, 1 / 2])
        typical = (median - lowest) or np.ptp(fitted) or 1
        size = (fitted - lowest) / typical
        intercept, slope = self._least_squares(units, size[:, None], size.clip(0))
        return self._in_range(intercept + slope * (prediction - lowest) / typical)

    def _least_squares(self, units: Ints, x: Floats, size: Floats) -> Floats:
        """The coefficients of y on (1, x). Weights of d/size come near the ratio estimator, and resist large units."""
        root_weight = np.sqrt(self.sample.weight[units] / (_SIZE_OFFSET + size))
        columns = np.column_stack([root_weight, x * root_weight[:, None]])
        return np.linalg.lstsq(columns, self.sample.y[units] * root_weight, rcond=RANK_TOLERANCE)[0]

    def _in_range(self, mean: Floats) -> Floats:
        least = 0 if (self.sample.y >= 0).all() else -np.inf
        most = 1 if self.binary else np.inf
        return mean.clip(least, most)

    def _predictors(self, units: Ints, mean: Floats) -> Callable[[Ints], Floats]:
        """g for any frame units: the logarithms of x, of μ and of the sampling rate, and where x is 0."""
        typical_mean = np.average(np.abs(mean[self.sample.row[units]]), weights=self.sample.weight[units])
        mean_offset = (_MEAN_OFFSET * typical_mean) or 1

        def predictors(rows: Ints) -> Floats:
            x = np.abs(self._x(rows))
            sizes = [_X_OFFSET + x, mean_offset + np.abs(mean[rows])]
            if self.rate is not None:
                sizes.append(self.rate[rows])
            return np.column_stack([np.log(np.column_stack(sizes)), x[:, self.is_size] == 0])

        return predictors

    def probability(self, mean: Floats) -> Floats:
        """For a y of 0 and 1: logit μ = α₀ + g'α, which a straight line cannot replace."""
        y = self.sample.y
        if not np.ptp(y):
            return np.full(len(mean), y[0])
        predictors = self._predictors(np.arange(len(y)), mean)
        sampled = predictors(self.sample.row)
        centre = sampled.mean(axis=0)
        intercept, slopes = logit_regression(sampled - centre, y, self.sample.weight / self.sample.weight.mean())
        linear = self._over_frame(lambda rows: (predictors(rows) - centre) @ slopes)
        return special.expit(intercept + linear)

    def variance(self, units: Ints, mean: Floats) -> Floats:
        """log σ² = α₀ + g'α, by a Gamma regression of the squared residuals (y − μ)²."""
        residuals = self.sample.y[units] - mean[self.sample.row[units]]
        return self._variance(units, residuals, self._predictors(units, mean))

    def resistant_variance(self, mean: Floats, is_predicted: Bools) -> Floats:
        """The same over all of A, with a level of its own where there is a prediction, and a stray residual limited.

        A residual is judged against its unit's size, so that a large unit's is not stray for being large.
        """
        units = np.arange(len(self.sample.row))
        sampled_mean = mean[self.sample.row]
        size = usual_spread(sampled_mean)
        residuals = size * limited((self.sample.y - sampled_mean) / size, self.sample.y)
        of_size = self._predictors(units, mean)
        return self._variance(units, residuals, lambda rows: np.column_stack([of_size(rows), is_predicted[rows]]))

    def calibrated_chance(self, mean: Floats) -> Floats:
        """For a y of 0 and 1: the logistic regression of y on logit μ, which takes back a model's undue certainty."""
        y = self.sample.y
        if not np.ptp(y):
            return np.full(len(mean), y[0])
        log_odds = special.logit(mean.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE))
        weight = self.sample.weight / self.sample.weight.mean()
        intercept, slopes = logit_regression(log_odds[self.sample.row, None], y, weight)
        return special.expit(intercept + slopes[0] * log_odds)

    def _variance(self, units: Ints, residuals: Floats, predictors: Callable[[Ints], Floats]) -> Floats:
        rows = self.sample.row[units]
        squares = residuals**2
        mean_square = squares.mean()
        if mean_square <= CANCELLATION**2 * np.mean(self.sample.y[units] ** 2):
            return np.zeros(len(self.frame))

        sampled = predictors(rows)
        centre = sampled.mean(axis=0)
        # Without the rate among the predictors, weights keep the oversampled units from setting the level.
        weight = self.sample.weight[units]
        case_weight = weight / weight.mean() if self.rate is None else np.ones(len(units))
        intercept, slopes = gamma_regression(sampled - centre, squares / mean_square + _SQUARE_OFFSET, case_weight)

        fitted = (sampled - centre) @ slopes
        linear = self._over_frame(lambda rows: (predictors(rows) - centre) @ slopes)
        linear = linear.clip(fitted.min(), fitted.max() + np.log(_LARGEST_EXTRAPOLATION))
        return mean_square * np.exp(intercept + linear)
