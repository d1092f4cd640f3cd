"""The variance of the estimators that weight A: which method applies, what it needs, and how the report words it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from saecore.base.arrays import Floats, Ints, is_binary, ratio
from saecore.base.concise import Concise
from saecore.base.progress import Progress, silent
from saecore.data.estimates import DESIGN, DESIGN_AND_MODEL, Relative
from saecore.data.population import Population, Sample
from saecore.data.without_values import sampled_units
from saecore.estimators import shared_stages
from saecore.estimators.context import Stages, stage
from saecore.estimators.design.supplied import supplied_sentences
from saecore.estimators.entry import Paragraphs
from saecore.precision import relative
from saecore.precision.anticipated import Anticipated
from saecore.precision.conditional import conditional_mse, expected_squared_error, residual_skewness
from saecore.precision.constants import PRIOR_DEGREES
from saecore.precision.stabilised import blended, free_units, noise_of, stabilised
from saecore.study.settings import GuardSettings, Settings, Variance
from saecore.weighting import variances
from saecore.weighting.design import Design, draw_counts, sample_design
from saecore.weighting.recipe import Recipe
from saecore.weighting.supplied import Supplied, from_replicates

_KOTT = {"kott": variances.kott, "kott-region": variances.kott_over_region}
_FORMULAS = ("linearised", "conditional", *_KOTT)
"""The methods that need no replicates."""
IN_SIMULATION: Variance = "bootstrap"
"""Stands in for supplied replicates in a simulated sample, which has none. The simulation lab says so."""
_METHODS = {
    "rwy": "the Rao–Wu–Yue bootstrap with {replicates:,} replicates, without a finite-population correction",
    "bootstrap": "the Rao–Wu–Yue bootstrap with {replicates:,} replicates and a finite-population correction",
    "linearised": "Taylor linearisation on the whole stratified design",
    "conditional": "Taylor linearisation on the whole stratified design",
    "kott": "the with-replacement formula for the weighted residuals of the domain's own sample (Kott's method)",
    "kott-region": "the with-replacement formula for the weighted residuals over the domain's region (Kott's method)",
}
_SINGLE_UNIT = {
    "average": "A stratum with one sampled unit takes the average variance of the domain's other strata.",
    "certainty": "A stratum with one sampled unit adds no variance.",
}


@dataclass(frozen=True)
class Precision(Concise):
    """A variance method, with what it needs: replicate `counts` to resample, and the `model` of y."""

    method: Variance
    design: Design
    counts: np.ndarray | None = None
    model: Anticipated | None = None
    model_assisted: bool = False
    guards: GuardSettings = field(default_factory=GuardSettings)

    @property
    def basis(self) -> str:
        leans_on_model = self.method == "conditional" or (self.method == "stabilised" and self.guards.model_in_basis)
        return DESIGN_AND_MODEL if leans_on_model else DESIGN


@dataclass(frozen=True)
class Populations(Concise):
    """Drawn from a model. The `estimates` and the `truths` of the totals are domains × replicates."""

    estimates: Floats
    truths: Floats
    deviation: Floats
    """The standard deviation of each sampled unit's y over the populations."""
    residual: Floats
    """Each sampled unit's real residual from that model, standardised. It tells how far the errors persist."""


@dataclass(frozen=True)
class DesignVariance(Concise):
    """Of each domain's total, and of its logarithm. `fell_back` counts the replicates that took the fallback."""

    variance: Floats
    log_variance: Floats | None = None
    degrees_of_freedom: Floats | None = None
    fell_back: Ints | None = None
    parts: dict[str, Floats] = field(default_factory=dict)
    relative: Relative | None = None
    skewness: Floats | None = None
    """Of each total. The interval is that many standard errors longer on the side of the long tail."""
    replicates: variances.ReplicateTotals | None = None
    supplied: Supplied | None = None
    replicate_degrees: Floats | None = None
    """For the intervals under supplied replicates. `degrees_of_freedom` are those of a blend with a model."""
    replicate_sizes: Floats | None = None
    """Σ d in each domain and replicate, for means of domains whose sizes are not known."""
    drawn: Populations | None = None
    """With these, `variance` is their mean squared error, and no longer the design's."""


@stage("design", sees=sampled_units)
def design(stages: Stages) -> Design:
    estimation = stages.settings.estimation
    is_supplied = stages.sample.replicates is not None and estimation.variance == "supplied"
    return sample_design(stages.population, stages.sample, None if is_supplied else estimation.single_unit_strata)


@stage("replicates", sees=sampled_units)
def replicates(stages: Stages) -> np.ndarray:
    """Every scenario with the same seed meets the same replicates, so a difference is never bootstrap noise."""
    return draw_counts(design(stages), stages.settings.estimation.replicates, stages.settings.seed)


def precision_of(stages: Stages, model_assisted: bool, own_terms: tuple[str, ...] | None = None) -> Precision:
    """With `own_terms`, any model that the variance needs is of those alone, and never the working model."""
    settings = stages.settings
    method = settings.estimation.variance
    if method == "supplied" and stages.sample.replicates is None:
        method = IN_SIMULATION
    model = None
    if method == "conditional" and model_assisted:
        model = shared_stages.expected(stages)
    elif method == "conditional":
        model = shared_stages.expected_by_x(
            stages, shared_stages.size_terms(stages) if own_terms is None else own_terms
        )
    elif method == "stabilised" and own_terms is not None:
        model = shared_stages.anticipated_by_x(stages, own_terms)
    elif method == "stabilised" or (method in _KOTT and model_assisted):
        model = shared_stages.anticipated(stages)
    counts = None if method in (*_FORMULAS, "supplied") else replicates(stages)
    return Precision(method, design(stages), counts, model, model_assisted, settings.guards)


def design_variance(
    population: Population, sample: Sample, recipe: Recipe, precision: Precision, total: Floats, progress: Progress
) -> DesignVariance:
    design = precision.design
    model = precision.model
    if precision.method in _KOTT:
        mean = model.assisting[sample.row] if model and precision.model_assisted else None
        variance = _KOTT[precision.method](recipe, sample.y, mean, design.set_apart)
        return DesignVariance(np.where(design.free_psus > 0, variance, np.nan))
    if precision.method == "conditional":
        return _conditional(population, sample, recipe, precision, total)
    if precision.method == "supplied":
        return _supplied(sample, recipe, design, progress)
    if precision.counts is None:
        return DesignVariance(variances.linearised(recipe, design, sample.y))
    drawn = variances.resampled(recipe, design, sample.y, precision.counts, precision.method != "rwy", progress)
    if precision.method != "stabilised" or model is None:
        return DesignVariance(
            drawn.variance, drawn.log_variance, fell_back=drawn.fell_back, replicates=drawn.replicates
        )
    bootstrap = np.where(variances.exceeds_rounding(drawn.variance, recipe, sample.y), drawn.variance, np.nan)
    variance, degrees = stabilised(
        population, sample, design, recipe, model, bootstrap, precision.model_assisted, precision.guards
    )
    own = blended(np.nan_to_num(bootstrap), np.zeros(1), free_units(design, recipe, bootstrap))
    if not population.knows_sizes:
        variance = variance + blended(
            np.zeros(1), _of_size(recipe, design, total), free_units(design, recipe, bootstrap)
        )
    parts = {"design variance": own, "anticipated error": variance - own}
    log_variance = np.log1p(ratio(variance, total**2))
    return DesignVariance(variance, log_variance, degrees, drawn.fell_back, parts, replicates=drawn.replicates)


def _supplied(sample: Sample, recipe: Recipe, design: Design, progress: Progress) -> DesignVariance:
    assert sample.replicates
    found = from_replicates(recipe, sample.replicates, sample.y, progress)
    return DesignVariance(
        found.variance,
        found.log_variance,
        fell_back=found.fell_back,
        replicates=found.replicates,
        supplied=found,
        replicate_degrees=found.replicates.degrees(design.free_psus),
    )


def _conditional(
    population: Population, sample: Sample, recipe: Recipe, precision: Precision, total: Floats
) -> DesignVariance:
    design = precision.design
    model = precision.model
    assert model
    variance = variances.linearised(recipe, design, sample.y)
    variance = np.where(variances.exceeds_rounding(variance, recipe, sample.y), variance, np.nan)
    departures = relative.of_sample(population, sample, design, recipe, model, variance)
    degrees = relative.own_degrees(design, recipe, noise_of(population, sample, design, recipe, model), variance)
    even_odds = recipe.sum(np.abs(recipe.weights * (recipe.weights - 1))) / 4 if is_binary(sample.y) else None
    cut_off = design.cut_off & precision.guards.cut_off_floor
    expected = expected_squared_error(total, departures)
    if not population.knows_sizes and recipe.rescale_to is None:
        expected["domain size"] = _of_size(recipe, design, total)
    parts = conditional_mse(variance, degrees, expected, cut_off, even_odds)
    mse = np.sum(list(parts.values()), axis=0)
    degrees = degrees + PRIOR_DEGREES
    skewness = residual_skewness(sample, model) / np.sqrt(degrees)
    return DesignVariance(mse, np.log1p(ratio(mse, total**2)), degrees, None, parts, departures, skewness)


def with_replicate_sizes(spread: DesignVariance, sample: Sample, precision: Precision) -> DesignVariance:
    """An aggregate of means weights its domains by Σ d, which each replicate estimates anew."""
    design = precision.design
    plain = Recipe(design.domain, len(spread.variance), design.weight)
    ones = np.ones(len(sample.y))
    if precision.counts is not None:
        sizes = variances.resampled(plain, design, ones, precision.counts, precision.method != "rwy").replicates
    elif precision.method == "supplied" and sample.replicates:
        sizes = from_replicates(plain, sample.replicates, ones, silent).replicates
    else:
        sizes = None
    return replace(spread, replicate_sizes=np.nan_to_num(sizes.totals)) if sizes else spread


def _of_size(recipe: Recipe, design: Design, total: Floats) -> Floats:
    """What a total's error gains where Σw only estimates the domain's size, which a model of y does not foresee."""
    mean = ratio(total, recipe.sum(recipe.weights), 0)
    return mean**2 * np.nan_to_num(variances.linearised(recipe, design, np.ones(len(recipe.domain))))


def variance_methods(settings: Settings) -> Paragraphs:
    if settings.replicate_weights and settings.estimation.variance == "supplied":
        return {"Design variance": supplied_sentences(settings.replicate_weights)}
    return {"Design variance": _sentences(settings)}


def _sentences(settings: Settings) -> Iterator[str]:
    estimation = settings.estimation
    is_stabilised = estimation.variance == "stabilised"
    method = _METHODS["bootstrap" if is_stabilised else estimation.variance].format(replicates=estimation.replicates)
    yield f"The variance of the estimators that weight A comes from {method}."
    if estimation.variance not in _FORMULAS:
        yield "Each replicate repeats the weighting, with the predictions and the calibration totals held fixed."
    if is_stabilised:
        yield (
            "That variance v is stabilised as (νv + 4vₐ)/(ν + 4), where ν counts the domain's freely sampled units "
            "less its constraints, and vₐ is the squared error that a model of the whole sample anticipates."
        )
        floors = {
            "the weights leave a known imbalance": settings.guards.imbalance_floor,
            "units could not be sampled": settings.guards.cut_off_floor,
        }
        if cases := [case for case, applies in floors.items() if applies]:
            yield f"It is raised where {', or '.join(cases)}."
        yield "Intervals use t."
    elif estimation.variance == "conditional":
        yield (
            "The MSE leans on a model of y as well. It is (νv + 10vₑ)/(ν + 10), where v is that design variance, ν "
            "the domain's effective number of sampled units, and vₑ the squared error to expect given this very "
            "sample, under a model with an effect for each domain."
        )
        if estimation.y_kind == "proportion":
            yield "For a y of 0 and 1, a few equal values cannot make it small."
        if settings.guards.cut_off_floor:
            yield "Where units could not be sampled, it is at least vₑ."
        yield "Intervals use t, and reach further on the side to which the residuals are skewed."
    else:
        yield "Intervals are the estimate ± 1.96 standard errors."
    if estimation.variance not in _KOTT and estimation.single_unit_strata in _SINGLE_UNIT:
        yield _SINGLE_UNIT[estimation.single_unit_strata]
