"""Errors of a weighted source that resampling it cannot show: those anticipated from x, and the working model's."""

import math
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
from saecore.precision.constants import STANDARD_ERRORS
from saecore.precision.stabilised import Stabiliser
from saecore.study.settings import GuardSettings, WorkingModelSettings
from saecore.weighting.source import SourceWeights

MATERIAL_BIAS = 0.1
"""A bias matters above this share of the total. It balances missing a real one against warning of a trifle."""
_ENOUGH_UNITS = 20_000
"""Units of B that fix the few coefficients of μ and σ² well. More would only cost time."""
_LARGEST_LEVERAGE = 0.9
"""A residual is divided by 1 − leverage, which would be near 0 for a unit that the fit passes through."""
_FEWEST_DOMAINS = 3
"""A mean and a variance between domains take two, and one more leaves something to judge them by."""


@dataclass(frozen=True)
class ModelError(Concise):
    """The working model's part of the MSE of each domain's total, by its source."""

    bias: Floats
    """Σ_U (ŷ − y), as far as the overlap shows it."""
    parameters: Floats
    """The variance of that."""
    between_domains: Floats
    """E u² (Σ_B w σ)²: from the domain's own departure from the model."""
    units: Floats
    """Σ_B w σ²: from the units' own errors."""

    @property
    def total(self) -> Floats:
        return self.bias**2 + self.parameters + self.between_domains + self.units


def anticipate_from_source(
    population: Population, weighting: SourceWeights, y: Floats, terms: Sequence[str]
) -> Anticipated:
    """μ and σ² for every frame unit, from the regression of y on x in B. A large B is thinned evenly."""
    if not terms:
        mean = np.full(len(population.frame), y.mean())
        variance = np.full(len(population.frame), y.var())
        return Anticipated(mean=mean, variance=variance, assisting=mean)
    every = slice(None, None, math.ceil(len(y) / _ENOUGH_UNITS))
    rows = weighting.rows[every]
    one_stratum = Categories(np.zeros(len(rows), dtype=np.intp), ("",))
    return anticipate(population, Sample(rows, y[every], np.ones(len(rows)), one_stratum), terms)


def anticipated_error(population: Population, weighting: SourceWeights, model: Anticipated) -> tuple[Floats, Floats]:
    """The variance Σ_U (w − 1)² σ² and the bias Σ_U (w − 1) μ of the weighted total, with w = 0 outside B."""
    excess = np.full(len(population.frame), -1.0)
    excess[weighting.rows] += weighting.weights
    noise = population.domain_sums(excess**2 * model.variance)
    bias = population.domain_sums(excess * model.mean)
    return noise, bias


def source_stabiliser(weighting: SourceWeights, noise: Floats, bias: Floats, guards: GuardSettings) -> Stabiliser:
    """The blend with vₐ = S + b², from the `noise` S and the `bias` b of `anticipated_error`.

    No variation within B reveals the noise of units out of its reach, so S is the floor where a domain has them. Their
    bias is no variance, and `revealed_squared_bias` counts it instead.
    """
    unreached = weighting.participation.unreached
    anticipated = noise + ~unreached * bias**2
    floor = unreached * noise if guards.out_of_reach_floor else np.zeros(len(noise))
    return Stabiliser(weighting.degrees_of_freedom, anticipated, floor)


def is_evident(bias: Floats, variance: Floats, total: Floats) -> Bools:
    """Whether an estimated bias is a material share of the total, and beyond chance."""
    return np.abs(bias) > np.maximum(MATERIAL_BIAS * np.abs(total), STANDARD_ERRORS * np.sqrt(variance))


def selection_bias(population: Population, weighting: SourceWeights, variance: Floats) -> float:
    """The share by which weighting B overshoots the total of y according to A; 0 unless it is material and certain.

    A knows y on both sides of B, so Σ_A d (δw − 1) y estimates the overshoot, in the domains that have a `variance`.
    Its own variance is taken as that of Poisson sampling, Σ_A d(d − 1)(δw − 1)² y², plus that of the selection of B.
    """
    sample = population.sample
    if sample is None:
        return 0.0
    weight = np.zeros(len(population.frame))
    weight[weighting.rows] = weighting.weights
    has_variance = np.isfinite(variance)[population.frame.domain[sample.row]]
    y = sample.y * has_variance
    excess = (weight[sample.row] - 1) * y
    overshoot = sample.weight @ excess
    total = sample.weight @ np.abs(y)
    from_sampling = (sample.weight * (sample.weight - 1)).clip(0) @ excess**2
    from_selection = np.nansum(variance)
    return float(overshoot / total) if is_evident(overshoot, from_sampling + from_selection, total) else 0.0


def model_error(
    population: Population,
    sample: Sample,
    weighting: SourceWeights,
    model: WorkingModel,
    settings: WorkingModelSettings,
) -> ModelError:
    """The expected square of Σ_U (y − ŷ) in each domain, given the residuals on the overlap.

    They are taken as y − ŷ = f'β + σ(u_m + ε), with f = (1, x, y*, ŷ). f'β is what the fitted parameters and the
    model's form get wrong, u_m is a domain's own departure, and σ² grows with the unit's size.
    """
    rows = weighting.rows
    deviation = np.sqrt(anticipate(population, sample, settings.x, model.prediction).variance[rows])
    if not deviation.all():
        none = np.zeros(len(population.domains))
        return ModelError(bias=none, parameters=none, between_domains=none, units=none)
    overlap = np.searchsorted(rows, model.rows)
    features = _features(population, rows, overlap, model, settings)

    # Least squares on f with the weights d/σ²: of y − ŷ, which gives β, and of y itself.
    standardised = features[overlap] / deviation[overlap, None]
    design_weight = sample.weight[np.searchsorted(sample.row, model.rows)]
    weighted = standardised.T * design_weight
    solver = np.linalg.pinv(weighted @ standardised) @ weighted
    targets = np.column_stack([model.observed - model.fitted, model.observed]) / deviation[overlap, None]
    coefficients = solver @ targets
    residual, unadjusted = (targets - standardised @ coefficients).T

    # The sandwich covariance of β, from how far leaving out each unit would move it.
    leverage = (standardised * solver.T).sum(axis=1).clip(max=_LARGEST_LEVERAGE)
    influence = solver * (residual / (1 - leverage))
    covariance = influence @ influence.T

    feature_totals = population.domain_sums(weighting.weights[:, None] * features, rows)
    squared_effect = _squared_domain_effects(population, model.rows, residual, unadjusted)
    positive_weight = weighting.weights.clip(0)
    return ModelError(
        bias=-feature_totals @ coefficients[:, 0],
        parameters=((feature_totals @ covariance) * feature_totals).sum(axis=1),
        between_domains=squared_effect * population.domain_sums(positive_weight * deviation, rows) ** 2,
        units=population.domain_sums(positive_weight * deviation**2, rows),
    )


def _features(
    population: Population, rows: Ints, overlap: Ints, model: WorkingModel, settings: WorkingModelSettings
) -> Floats:
    """f for the units of B. A mixed model's ŷ is left out, since it would hide the domain effects."""
    columns = [unit_matrix(population.frame.variables, settings.x, rows).with_intercept().values]
    if population.source:
        columns.append(population.source.value)
    if not WORKING_MODELS[settings.kind].domain_effects:
        columns.append(model.prediction[rows])
    values = np.column_stack(columns)
    no_names = ("",) * values.shape[1]
    kept, _ = independent_columns(Matrix(values[overlap], no_names), "")
    typical = np.abs(values[overlap][:, kept]).mean(axis=0)
    return values[:, kept] / typical


def _squared_domain_effects(population: Population, rows: Ints, residual: Floats, unadjusted: Floats) -> Floats:
    """E u²: the square of a domain's mean residual, shrunk, plus the MSE of that under a one-way random model.

    `unadjusted` are the residuals before any domain effect that the working model fitted itself. All are in units of σ.
    """
    count = population.domain_counts(rows).astype(float)
    mean_residual = ratio(population.domain_sums(residual, rows), count)
    mean_unadjusted = ratio(population.domain_sums(unadjusted, rows), count)
    variance_of_mean = ratio(1, count)
    if (count > 0).sum() < _FEWEST_DOMAINS:
        # With no residual at all, a domain's effect is taken to be as large as a unit's error.
        return np.where(count > 0, mean_residual**2 + variance_of_mean, 1)
    fit = fit_fay_herriot(mean_unadjusted, variance_of_mean, np.ones((len(count), 1)))
    effect = fit.shrinkage[0] * np.nan_to_num(mean_unadjusted)
    already_fitted = np.nan_to_num(mean_unadjusted - mean_residual)
    return (effect - already_fitted) ** 2 + fit.mse()[0]
