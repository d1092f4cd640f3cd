"""The variance of the estimators that weight A: which method applies, what it needs, and how the report words it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from saecore.base.arrays import Floats, Ints, ratio
from saecore.base.concise import Concise
from saecore.base.progress import Progress
from saecore.data.population import Population, Sample
from saecore.estimators.context import Stages, stage
from saecore.estimators.entry import Paragraphs
from saecore.estimators.shared_stages import anticipated
from saecore.precision.anticipated import Anticipated
from saecore.precision.stabilised import stabilised
from saecore.study.settings import GuardSettings, Settings, Variance
from saecore.weighting import variances
from saecore.weighting.design import Design, draw_counts, sample_design
from saecore.weighting.recipe import Recipe

_FORMULAS = ("linearised", "kott")
"""The methods that need no replicates."""
_METHODS = {
    "rwy": "the Rao–Wu–Yue bootstrap with {replicates:,} replicates, without a finite-population correction",
    "bootstrap": "the Rao–Wu–Yue bootstrap with {replicates:,} replicates and a finite-population correction",
    "linearised": "Taylor linearisation on the whole stratified design",
    "kott": "the with-replacement formula for the weighted residuals of the domain's own sample (Kott's method)",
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


@dataclass(frozen=True)
class DesignVariance(Concise):
    """Of each domain's total, and of its logarithm. `fell_back` counts the replicates that took the fallback."""

    variance: Floats
    log_variance: Floats | None = None
    degrees_of_freedom: Floats | None = None
    fell_back: Ints | None = None


@stage("design")
def design(stages: Stages) -> Design:
    return sample_design(stages.population, stages.sample, stages.settings.estimation.single_unit_strata)


@stage("replicates")
def replicates(stages: Stages) -> np.ndarray:
    """Every scenario with the same seed meets the same replicates, so a difference is never bootstrap noise."""
    return draw_counts(design(stages), stages.settings.estimation.replicates, stages.settings.seed)


def precision_of(stages: Stages, model_assisted: bool) -> Precision:
    method = stages.settings.estimation.variance
    needs_model = method == "stabilised" or (method == "kott" and model_assisted)
    return Precision(
        method,
        design(stages),
        counts=None if method in _FORMULAS else replicates(stages),
        model=anticipated(stages) if needs_model else None,
        model_assisted=model_assisted,
        guards=stages.settings.guards,
    )


def design_variance(
    population: Population, sample: Sample, recipe: Recipe, precision: Precision, total: Floats, progress: Progress
) -> DesignVariance:
    design = precision.design
    model = precision.model
    if precision.method == "kott":
        mean = model.assisting[sample.row] if model and precision.model_assisted else None
        return DesignVariance(np.where(design.free_psus > 0, variances.kott(recipe, sample.y, mean), np.nan))
    if precision.counts is None:
        return DesignVariance(variances.linearised(recipe, design, sample.y))
    drawn = variances.resampled(recipe, design, sample.y, precision.counts, precision.method != "rwy", progress)
    if precision.method != "stabilised" or model is None:
        return DesignVariance(drawn.variance, drawn.log_variance, fell_back=drawn.fell_back)
    bootstrap = np.where(variances.exceeds_rounding(drawn.variance, recipe, sample.y), drawn.variance, np.nan)
    variance, degrees = stabilised(
        population, sample, design, recipe, model, bootstrap, precision.model_assisted, precision.guards
    )
    return DesignVariance(variance, np.log1p(ratio(variance, total**2)), degrees, drawn.fell_back)


def variance_methods(settings: Settings) -> Paragraphs:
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
    else:
        yield "Intervals are the estimate ± 1.96 standard errors."
    if estimation.variance != "kott" and estimation.single_unit_strata in _SINGLE_UNIT:
        yield _SINGLE_UNIT[estimation.single_unit_strata]
