"""The anticipated mean μ and variance σ² of y for every frame unit.

They serve the difference estimator, the stabilised variance and the size effect. Being fitted over all domains, they
still say something about a domain whose own sample is too small to.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from saecore.base.arrays import Floats, Ints, chunks, group_sums, ratio
from saecore.data.matrices import unit_matrix
from saecore.data.population import Population, Sample
from saecore.study.settings import Parameter, Scale

_UNITS_A_COEFFICIENT = 10


@dataclass(frozen=True)
class Anticipated:
    """μ and σ² by frame unit."""

    mean: Floats
    variance: Floats


def anticipate(
    population: Population, sample: Sample, terms: Sequence[str], prediction: Floats | None = None
) -> Anticipated:
    """μ is the working model's `prediction` where it has one, and elsewhere a regression on x.

    That regression is fitted on the sampled units that have no prediction, or on all of A if they are too few.
    """
    features = _Features(population, sample, terms)
    known = np.zeros(len(population.frame), dtype=bool) if prediction is None else np.isfinite(prediction)
    mean, variance = np.zeros(len(known)), np.zeros(len(known))
    enough = _UNITS_A_COEFFICIENT * (features.width + 2)
    inside, outside = np.flatnonzero(known[sample.row]), np.flatnonzero(~known[sample.row])
    if prediction is None or not known.all() or len(inside) < enough:
        fitted_on = outside if len(outside) >= enough else np.arange(len(sample.row))
        mean = features.regression(fitted_on)
        variance = features.variance(fitted_on, mean)
    if prediction is not None:
        if len(inside) >= enough:
            variance = np.where(known, features.variance(inside, np.where(known, prediction, 0)), variance)
        mean = np.where(known, prediction, mean)
    return Anticipated(mean, variance)


def size_effect(population: Population, anticipated: Anticipated, scale: Scale, parameter: Parameter) -> Floats:
    """κ: how far a domain of so few units strays from its expectation. On the log scale, log(1 + Σσ²/(Σμ)²)."""
    variance = population.domain_sums(anticipated.variance)
    if scale == "identity":
        return variance / (population.n_frame**2 if parameter == "mean" else 1)
    return np.log1p(ratio(variance, population.domain_sums(np.abs(anticipated.mean)) ** 2, 0))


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
        """Least squares with weights d/size, which is near the ratio estimator and resists the largest units."""
        x, y = self.of(self.sample.row[units]), self.sample.y[units]
        size = np.abs(x[:, self.is_size]).mean(axis=1) if self.is_size.any() else np.ones(len(x))
        root = np.sqrt(self.sample.weight[units] / (0.05 + size))
        beta = np.linalg.lstsq(np.column_stack([root, x * root[:, None]]), y * root, rcond=1e-10)[0]
        mean = self.over_frame(lambda rows: beta[0] + self.of(rows) @ beta[1:])
        return mean.clip(0 if (self.sample.y >= 0).all() else -np.inf, 1 if self.binary else np.inf)

    def variance(self, units: Ints, mean: Floats) -> Floats:
        """A log-link Gamma regression of the squared residuals on the logarithms of x, μ and the sampling rate."""
        rows, weight = self.sample.row[units], self.sample.weight[units]
        squares = (self.sample.y[units] - mean[rows]) ** 2
        level = squares.mean()
        if level <= 1e-24 * np.mean(self.sample.y[units] ** 2):
            return np.zeros(len(mean))
        floor = 0.1 * np.average(np.abs(mean[rows]), weights=weight) or 1

        def predictors(rows: Ints) -> Floats:
            x = np.abs(self.of(rows))
            sizes = [0.01 + x, floor + np.abs(mean[rows])]
            sizes += [floor + np.abs(1 - mean[rows])] if self.binary else []
            sizes += [] if self.rate is None else [self.rate[rows]]
            return np.column_stack([np.log(np.column_stack(sizes)), x[:, self.is_size] == 0])

        z = predictors(rows)
        centre = z.mean(axis=0)
        # Without the rate among the predictors, weights keep the oversampled units from setting the level.
        case_weight = weight / weight.mean() if self.rate is None else np.ones(len(z))
        intercept, slopes = gamma_regression(z - centre, squares / level + 1e-9, case_weight)
        fitted = (z - centre) @ slopes
        linear = self.over_frame(lambda rows: (predictors(rows) - centre) @ slopes)
        return level * np.exp(intercept + linear.clip(fitted.min(), fitted.max() + np.log(10)))


def gamma_regression(z: Floats, response: Floats, weight: Floats) -> tuple[float, Floats]:
    """The intercept and slopes of a log-link Gamma regression, with a ridge penalty of Σ slope².

    Squared residuals span many orders of magnitude, on which the usual iteration overflows; a trust region does not.
    """
    x = np.column_stack([np.ones(len(z)), z])
    ridge = np.diag([0.0, *[2.0] * z.shape[1]])

    def scaled(beta: Floats) -> Floats:
        return weight * response * np.exp((-x @ beta).clip(max=200))

    def loss(beta: Floats) -> tuple[float, Floats]:
        terms = scaled(beta)
        return terms.sum() + weight @ x @ beta + beta @ ridge @ beta / 2, (weight - terms) @ x + ridge @ beta

    def curvature(beta: Floats) -> Floats:
        return (x.T * scaled(beta)) @ x + ridge

    options = {"gtol": 1e-9 * len(x)}
    beta = optimize.minimize(
        loss, np.zeros(x.shape[1]), jac=True, hess=curvature, method="trust-exact", options=options
    ).x
    return beta[0], beta[1:]
