"""Design-based estimates: a weighting plan's domain totals, with their variance and what a reviewer should know."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from saecore.base.arrays import Bools, Floats, Ints
from saecore.base.concise import Concise
from saecore.base.errors import Notice, counted
from saecore.base.progress import Progress, silent
from saecore.data.estimates import DomainEstimates, interval, notes_for
from saecore.data.population import Population, Sample
from saecore.estimators.design.supplied import replicate_notes, unused_notices
from saecore.estimators.design.variance import DesignVariance, Precision, design_variance, with_replicate_sizes
from saecore.precision.anticipated import UnitModel
from saecore.precision.stray import stray_notices
from saecore.study.parameters import is_mean
from saecore.study.settings import Parameter, Variance
from saecore.weighting import variances
from saecore.weighting.constraints import Constraints
from saecore.weighting.design import Design
from saecore.weighting.recipe import Recipe

_BOUNDED = "Calibration with the logit distance and bounds, such as [0.1, 10], keeps weights positive."
_SOFTER = "They weight only the residuals y − μ. A greater softness keeps weights nearer to the design weights."
_CUT_OFF = "Some of the domain's units could not be sampled: bias is likely."
_CUT_OFF_MODELLED = (
    "Some of the domain's units could not be sampled. The RMSE holds the bias that the unit-level model expects."
)
_NO_VARIANCE = "The variance cannot be estimated: the domain's sample has too few units, or they do not vary."


@dataclass(frozen=True)
class WeightingPlan(Concise):
    """A recipe, the constraints that were asked of it, and in words what stands in where it fails, and why."""

    recipe: Recipe
    asked: Constraints | None = None
    stand_in: str = ""
    reasons: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class WeightedEstimates(DomainEstimates):
    """Estimates of the form Σ w y. `weights` follow the order of the sample."""

    plan: WeightingPlan
    weights: Floats
    evidence: "Evidence | None" = None


@dataclass(frozen=True)
class Evidence(Concise):
    """What the errors of sums, ratios and changes are derived from. All of it concerns totals, also beside means."""

    y: Floats
    recipe: Recipe
    design: Design
    method: Variance
    spread: DesignVariance
    model: UnitModel | None

    @cached_property
    def residuals(self) -> Floats:
        return self.recipe.unit_residuals(self.y)


def weighted_estimates(
    population: Population,
    sample: Sample,
    plan: WeightingPlan,
    precision: Precision,
    parameter: Parameter,
    progress: Progress = silent,
    *,
    spread: DesignVariance | None = None,
) -> WeightedEstimates:
    """Apply a plan to the sample. A domain that is observed in full is exact, whatever its weights.

    A `spread` stands in place of the variance that `precision` would give.
    """
    recipe = plan.recipe
    domains = len(population.domains)
    sampled = population.n_sample > 0
    exact = population.n_sample == population.n_frame
    total = np.where(exact, recipe.sum(sample.y), np.where(sampled, recipe.estimate(sample.y), np.nan))
    spread = spread or design_variance(population, sample, recipe, precision, total, progress)
    if is_mean(parameter) and not population.knows_sizes:
        spread = with_replicate_sizes(spread, sample, precision)
    estimable = sampled & variances.exceeds_rounding(spread.variance, recipe, sample.y)
    variance = np.where(exact, 0, np.where(estimable, spread.variance, np.nan))
    divisor = population.divisor(parameter)
    estimate = total / divisor
    mse = variance / divisor**2
    degrees = spread.replicate_degrees if spread.degrees_of_freedom is None else spread.degrees_of_freedom
    low, high = interval(estimate, mse, degrees)
    if spread.skewness is not None:
        low = low + spread.skewness.clip(max=0) * np.sqrt(mse)
        high = high + spread.skewness.clip(0) * np.sqrt(mse)

    shared = bool(plan.asked and plan.asked.has_shared)
    weights = recipe.weights if shared else np.where(exact[recipe.domain], 1, recipe.weights)
    fallback = sampled & ~exact & ~recipe.applies
    alone = recipe.calibration.without_shared & ~exact if recipe.calibration else np.zeros(domains, dtype=bool)
    reasons = [reason or "the calibrated weights do not sum to a positive number" for reason in plan.reasons]
    fell_back = np.zeros(domains, dtype=np.intp) if spread.fell_back is None else spread.fell_back * ~exact
    return WeightedEstimates(
        estimate=estimate,
        mse=mse,
        low=low,
        high=high,
        basis=precision.basis,
        notes=notes_for(
            domains,
            [
                (~sampled, "No sampled unit in this domain."),
                (exact, "Exact: the domain is observed in full."),
                (fallback, tuple(f"Fallback to the {plan.stand_in} estimator: {reason}." for reason in reasons)),
                (alone, tuple(f"Calibrated without the regional totals: {reason}." for reason in reasons)),
                (sampled & ~exact & ~estimable, _NO_VARIANCE),
                (sampled & ~exact, replicate_notes(spread.supplied) if spread.supplied else ""),
                (sampled & precision.design.cut_off, _CUT_OFF_MODELLED if spread.drawn else _CUT_OFF),
            ],
        ),
        fallback=fallback | alone,
        synthetic=np.zeros(domains, dtype=bool),
        relative=spread.relative.over(divisor) if spread.relative else None,
        parts={name: np.where(exact, 0, each) / divisor**2 for name, each in spread.parts.items()},
        log_variance=spread.log_variance,
        degrees_of_freedom=spread.degrees_of_freedom,
        notices=(
            *precision.design.notices,
            *_warnings(population, plan, weights, fallback, alone, fell_back, precision.method),
            *unused_notices(sample, precision.method),
            *stray_notices(sample, precision.model, precision.method),
        ),
        parameters={
            "variance": precision.method,
            "constraints": list(plan.asked.names) if plan.asked else [],
            "fallback_domains": population.domains.named(fallback | alone),
            "negative_weights": int((weights < 0).sum()),
            "replicates_fell_back": int(fell_back.sum()),
        },
        plan=plan,
        weights=weights,
        evidence=Evidence(
            sample.y,
            recipe,
            precision.design,
            precision.method,
            spread,
            UnitModel.of(population, sample, precision.model) if precision.model else None,
        ),
    )


def _warnings(
    population: Population,
    plan: WeightingPlan,
    weights: Floats,
    fallback: Bools,
    alone: Bools,
    fell_back: Ints,
    method: Variance,
) -> list[Notice]:
    domains = population.domains.described
    notices = []
    calibration = plan.recipe.calibration
    if fallback.any():
        message = f"The {plan.stand_in} estimator stands in for {domains(fallback)}, which could not be calibrated."
        notices.append(Notice("fallback", message))
    if alone.any():
        message = f"The regional totals could not be met for {domains(alone)}, which meet their own totals only."
        notices.append(Notice("regional-totals-unmet", message))
    if calibration and calibration.constraints.level == "region" and not calibration.solved.all():
        message = f"Left out of the regional totals, being unsampled or not calibrated: {domains(~calibration.solved)}."
        notices.append(Notice("left-out-of-region", message))
    if (weights < 0).any():
        message = (
            f"{counted(int((weights < 0).sum()), 'weight is', 'weights are')} negative, in "
            f"{domains(plan.recipe.sum(weights < 0) > 0)}. {_SOFTER if plan.recipe.soft else _BOUNDED}"
        )
        notices.append(Notice("negative-weights", message))
    if calibration and fell_back.any():
        kind = "supplied replicate" if method == "supplied" else "bootstrap replicate"
        message = (
            f"{counted(int(fell_back.sum()), kind)} of {domains(fell_back > 0)} could not be "
            f"calibrated and took the {plan.stand_in} estimator."
        )
        notices.append(Notice("replicate-fallback", message))
    return notices
