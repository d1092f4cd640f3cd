"""The anticipated mean μ and variance σ² of y for every frame unit.

They serve the difference estimator, the stabilised variance and the size effect. Being fitted over all domains, they
still say something about a domain whose own sample is too small to.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import GammaRegressor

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
    """x for any frame units, built a piece at a time. The stratum's sampling rate stands in where there is no x."""

    def __init__(self, population: Population, sample: Sample, terms: Sequence[str]) -> None:
        self.frame, self.sample = population.frame, sample
        self.terms = tuple(terms)
        self.rate = None if terms else self._sampling_rate()
        self.sampled = self.of(sample.row)
        self.width = self.sampled.shape[1]
        self.typical = np.array([np.median(np.abs(x[x != 0])) if x.any() else 1 for x in self.sampled.T])
        self.measures = np.array([len(np.unique(x)) > 2 for x in self.sampled.T], dtype=bool)

    def _sampling_rate(self) -> Floats | None:
        if not self.frame.stratum:
            return None
        stratum, strata = self.frame.stratum.index, len(self.frame.stratum.levels)
        sampled = np.bincount(stratum[self.sample.row], minlength=strata)
        rate = ratio(sampled, group_sums(stratum[self.sample.row], self.sample.weight, strata))
        return np.nan_to_num(rate, nan=np.nanmin(rate))[stratum]

    def of(self, rows: Ints) -> Floats:
        if self.rate is not None:
            return self.rate[rows, None]
        return unit_matrix(self.frame.variables, self.terms, rows).values

    def pieces(self) -> list[Ints]:
        return [np.arange(each.start, each.stop) for each in chunks(len(self.frame), self.width + 2)]

    def regression(self, units: Ints) -> Floats:
        x, y = self.sampled[units] / self.typical, self.sample.y[units]
        size = np.abs(x[:, self.measures]).mean(axis=1) if self.measures.any() else np.ones(len(x))
        root = np.sqrt(self.sample.weight[units] / (0.05 + size))
        design = np.column_stack([np.ones(len(x)), x])
        beta = np.linalg.lstsq(design * root[:, None], y * root, rcond=1e-10)[0]
        mean = np.concatenate([beta[0] + self.of(rows) / self.typical @ beta[1:] for rows in self.pieces()])
        binary = np.isin(self.sample.y, (0, 1)).all()
        return mean.clip(0 if (self.sample.y >= 0).all() else -np.inf, 1 if binary else np.inf)

    def variance(self, units: Ints, mean: Floats) -> Floats:
        rows = self.sample.row[units]
        squares = (self.sample.y[units] - mean[rows]) ** 2
        level = squares.mean()
        if level <= 1e-24 * np.mean(self.sample.y[units] ** 2):
            return np.zeros(len(mean))
        floor = 0.1 * np.average(np.abs(mean[rows]), weights=self.sample.weight[units]) or 1

        def predictors(rows: Ints) -> Floats:
            return np.log(np.column_stack([0.1 + np.abs(self.of(rows)) / self.typical, floor + np.abs(mean[rows])]))

        z = predictors(rows)
        centre = z.mean(axis=0)
        model = GammaRegressor(alpha=2 / len(z), solver="newton-cholesky", tol=1e-8)
        model.fit(z - centre, squares / level + 1e-9)
        fitted = (z - centre) @ model.coef_
        linear = np.concatenate([(predictors(each) - centre) @ model.coef_ for each in self.pieces()])
        return level * np.exp(model.intercept_ + linear.clip(fitted.min(), fitted.max() + np.log(10)))
