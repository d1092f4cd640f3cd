"""Errors of a weighted source that resampling it cannot show: those anticipated from x, and the working model's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Bools, Floats, Ints, ratio
from saecore.base.concise import Concise
from saecore.data.matrices import Matrix, independent_columns, unit_matrix
from saecore.data.population import Categories, Population, Sample
from saecore.models.fay_herriot import fit_fay_herriot
from saecore.models.registry import WORKING_MODELS
from saecore.models.working import WorkingModel
from saecore.precision.anticipated import Anticipated, anticipate
from saecore.study.settings import WorkingModelSettings
from saecore.weighting.source import SourceWeights

MATERIAL_BIAS = 0.1
_STANDARD_ERRORS = 3
_ENOUGH_UNITS = 20_000


@dataclass(frozen=True)
class ModelError(Concise):
    """The working model's part of the MSE of each domain's total, by its source."""

    bias: Floats
    """Σ_U (ŷ − y), as far as the overlap shows it."""
    parameters: Floats
    """The variance of that."""
    between_domains: Floats
    units: Floats

    @property
    def total(self) -> Floats:
        return self.bias**2 + self.parameters + self.between_domains + self.units


def anticipate_from_source(
    population: Population, weighting: SourceWeights, y: Floats, terms: Sequence[str]
) -> Anticipated:
    """μ and σ² for every frame unit, from the regression of y on x in B. A large B is thinned evenly."""
    if not terms:
        mean, variance = (np.full(len(population.frame), each) for each in (y.mean(), y.var()))
        return Anticipated(mean=mean, variance=variance, assisting=mean)
    every = slice(None, None, -(-len(y) // _ENOUGH_UNITS))
    rows = weighting.rows[every]
    one_stratum = Categories(np.zeros(len(rows), dtype=np.intp), ("",))
    return anticipate(population, Sample(rows, y[every], np.ones(len(rows)), one_stratum), terms)


def anticipated_error(population: Population, weighting: SourceWeights, model: Anticipated) -> tuple[Floats, Floats]:
    """The variance Σ_U (w − 1)² σ² and the bias Σ_U (w − 1) μ of the weighted total, with w = 0 outside B."""
    excess = np.full(len(population.frame), -1.0)
    excess[weighting.rows] += weighting.weights
    return population.domain_sums(excess**2 * model.variance), population.domain_sums(excess * model.mean)


def is_evident(bias: Floats, variance: Floats, total: Floats) -> Bools:
    """Whether an estimated bias is a material share of the total, and beyond chance."""
    return np.abs(bias) > np.maximum(MATERIAL_BIAS * np.abs(total), _STANDARD_ERRORS * np.sqrt(variance))


def selection_bias(population: Population, weighting: SourceWeights, variance: Floats) -> float:
    """The share by which weighting B overshoots the total of y according to A; 0 unless it is material and certain.

    A knows y on both sides of B, so Σ_A d (δw − 1) y estimates the overshoot, in the domains that have a `variance`.
    Its own variance is taken as that of Poisson sampling.
    """
    sample = population.sample
    if sample is None:
        return 0.0
    weight = np.zeros(len(population.frame))
    weight[weighting.rows] = weighting.weights
    y = sample.y * np.isfinite(variance)[population.frame.domain[sample.row]]
    excess = (weight[sample.row] - 1) * y
    overshoot, total = sample.weight @ excess, sample.weight @ np.abs(y)
    noise = (sample.weight * (sample.weight - 1)).clip(0) @ excess**2 + np.nansum(variance)
    return float(overshoot / total) if is_evident(overshoot, noise, total) else 0.0


def model_error(
    population: Population,
    sample: Sample,
    weighting: SourceWeights,
    model: WorkingModel,
    settings: WorkingModelSettings,
) -> ModelError:
    """The expected square of Σ_U (y − ŷ) in each domain, given the residuals on the overlap.

    They are taken as y − ŷ = f'b + σ(u_m + ε), with f = (1, x, y*, ŷ). f'b is what the fitted parameters and the
    model's form get wrong, u_m is a domain's own departure, and σ² grows with the unit's size.
    """
    rows, weights = weighting.rows, weighting.weights
    scale = np.sqrt(anticipate(population, sample, settings.x, model.prediction).variance[rows])
    if not scale.all():
        return ModelError(*np.zeros((4, len(population.domains))))
    overlap = np.searchsorted(rows, model.rows)
    features = _features(population, rows, overlap, model, settings)
    standardised = features[overlap] / scale[overlap, None]
    weighted = standardised.T * sample.weight[np.searchsorted(sample.row, model.rows)]
    solver = np.linalg.pinv(weighted @ standardised) @ weighted
    targets = np.column_stack([model.observed - model.fitted, model.observed]) / scale[overlap, None]
    coefficients = solver @ targets
    residual, unadjusted = (targets - standardised @ coefficients).T
    leverage = (standardised * solver.T).sum(axis=1).clip(max=0.9)
    influence = solver * (residual / (1 - leverage))
    totals = population.domain_sums(weights[:, None] * features, rows)
    uncertainty = ((totals @ (influence @ influence.T)) * totals).sum(axis=1)
    effect = _squared_domain_effects(population, model.rows, residual, unadjusted)
    positive = weights.clip(0)
    return ModelError(
        bias=-totals @ coefficients[:, 0],
        parameters=uncertainty,
        between_domains=effect * population.domain_sums(positive * scale, rows) ** 2,
        units=population.domain_sums(positive * scale**2, rows),
    )


def _features(
    population: Population, rows: Ints, overlap: Ints, model: WorkingModel, settings: WorkingModelSettings
) -> Floats:
    """f for the units of B. A mixed model's ŷ is left out, since it would hide the domain effects."""
    x = unit_matrix(population.frame.variables, settings.x, rows).with_intercept().values
    proxy = [population.source.value] if population.source else []
    values = np.column_stack(
        [x, *proxy, *([] if WORKING_MODELS[settings.kind].domain_effects else [model.prediction[rows]])]
    )
    kept = independent_columns(Matrix(values[overlap], ("",) * values.shape[1]), "")[0]
    return values[:, kept] / np.abs(values[overlap][:, kept]).mean(axis=0)


def _squared_domain_effects(population: Population, rows: Ints, residual: Floats, unadjusted: Floats) -> Floats:
    """E u²: the square of a domain's mean residual, shrunk, plus the MSE of that under a one-way random model.

    `unadjusted` are the residuals before any domain effect that the working model fitted itself.
    """
    count = population.domain_counts(rows).astype(float)
    left, whole = (ratio(population.domain_sums(each, rows), count) for each in (residual, unadjusted))
    noise = ratio(1, count)
    if (count > 0).sum() < 3:
        return np.where(count > 0, left**2 + noise, 1)
    fit = fit_fay_herriot(whole, noise, np.ones((len(count), 1)))
    unfitted = fit.shrinkage[0] * np.nan_to_num(whole) - np.nan_to_num(whole - left)
    return unfitted**2 + fit.mse()[0]
