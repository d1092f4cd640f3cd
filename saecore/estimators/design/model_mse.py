"""The MSE of an estimator that weights A, under the nested-error model (Guadarrama, Molina and Tillé 2020, 7 and 9).

No design variance shows the bias of a cut-off. So whole populations are drawn from the fitted unit-level model, with
the excluded units in them. Each is estimated from the very units that A holds, and

    mse = Σ_b (t*_b − T*_b)² / B    (7.1)

where t* is the estimate and T* that population's total.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from saecore.base.arrays import Floats, is_binary, random_stream, ratio
from saecore.base.cache import StageCache
from saecore.base.errors import Notice, Unavailable
from saecore.base.progress import part
from saecore.base.words import joined
from saecore.data.estimates import MODEL, never_good
from saecore.estimators.context import Stages
from saecore.estimators.design.variance import DesignVariance, Populations, Precision
from saecore.estimators.design.weighted import WeightedEstimates, WeightingPlan, weighted_estimates
from saecore.estimators.entry import Paragraphs
from saecore.estimators.unit.best_predictors import UnitLevelEstimates, ebp, modelled_y, unit_level_model
from saecore.estimators.unit.transforms import Transform
from saecore.estimators.unit.unsampled import DOING, Unsampled
from saecore.study.settings import Settings
from saecore.weighting.recipe import Recipe

Planner = Callable[[Stages], WeightingPlan]
_NO_POWER = np.ones(1)
"""Only Box–Cox has one, and the settings do not allow that transformation here."""
_DOUBTFUL = "The residuals contradict the unit-level model, so the MSE is not to be trusted."
_DRAWN = 0.3
"""Where the progress bar stands once the unsampled units are drawn."""


@dataclass(frozen=True, kw_only=True)
class BootstrappedEstimates(WeightedEstimates):
    """The same estimates with the model's MSE. `reported` has them with their design variance."""

    reported: WeightedEstimates


def with_model_mse(
    stages: Stages, reported: WeightedEstimates, precision: Precision, planner: Planner, uses_predictions: bool = False
) -> WeightedEstimates:
    """The estimates with the model's MSE if `estimation.model_mse` asks for it, or with a warning why it cannot be had.

    Weights that come from a model of y, as where the estimator `uses_predictions`, are made anew by the `planner` in
    each population.
    """
    settings = stages.settings
    if not settings.estimation.model_mse:
        return reported
    is_refitted = uses_predictions or _is_fitted_to_y(reported.plan.recipe)
    try:
        _require_model(stages, uses_predictions, is_refitted)
        fitted = ebp(stages.population, settings.unit_model, "total", settings.seed, with_mse=False)
        drawn = _populations(stages, fitted, reported.plan, planner if is_refitted else None)
    except Unavailable as error:
        message = f"The MSE is not the unit-level model's, and may leave out the bias of any cut-off. {error}"
        return replace(reported, notices=(*reported.notices, Notice("model-mse-unavailable", message)))

    errors = drawn.estimates - drawn.truths
    parts = {"variance under the model": errors.var(axis=1), "bias under the model": errors.mean(axis=1) ** 2}
    spread = DesignVariance(np.mean(errors**2, axis=1), parts=parts, drawn=drawn)
    parameter = settings.estimation.parameter
    found = weighted_estimates(stages.population, stages.sample, reported.plan, precision, parameter, spread=spread)
    # A perfect fit leaves the EBP without an MSE, but gives the bias here exactly.
    of_model = [each for each in fitted.notices if each.code != "unit-model-perfect-fit"]
    is_contradicted = any(each.code == "unit-model-residuals" for each in of_model)
    found = replace(
        never_good(found, is_contradicted & (found.mse > 0), _DOUBTFUL),
        basis=MODEL,
        notices=(*reported.notices, *of_model),
        parameters={**reported.parameters, "unit_model": fitted.parameters},
    )
    return BootstrappedEstimates(**vars(found), reported=reported)


def _is_fitted_to_y(recipe: Recipe) -> bool:
    has_model = any(step.assisting and where.any() for step, where in recipe.steps())
    return has_model or bool(recipe.baseline and _is_fitted_to_y(recipe.baseline))


def _require_model(stages: Stages, uses_predictions: bool, is_refitted: bool) -> None:
    if not stages.settings.unit_model.x:
        raise Unavailable("Without a term that tells the excluded units apart, it expects no bias. Name unit_model.x.")
    if uses_predictions and stages.population.source:
        raise Unavailable("That model knows nothing of B's values, from which these weights are made.")
    if is_refitted and is_binary(stages.sample.y):
        raise Unavailable("That model does not give a y of 0 and 1, to which these weights are fitted.")


def _populations(
    stages: Stages, fitted: UnitLevelEstimates, plan: WeightingPlan, planner: Planner | None
) -> Populations:
    """Steps ii to iv of section 7, with the estimator that weights A in the EBP's place."""
    population = stages.population
    sample = stages.sample
    settings = stages.settings.unit_model
    training, model = unit_level_model(population, sample, settings)
    fit = model.fit((fitted.fitted + fitted.residuals)[None])
    rng = random_stream(stages.settings.seed, "model MSE")
    effects = np.sqrt(fit.domain_variance) * rng.standard_normal((settings.replicates, training.domains))
    unsampled = Unsampled.of(population, settings.x, settings.transform, sample.row, training.x.values)
    fixed = training.x.values @ fit.coefficients[0]
    transform = Transform(settings.transform)
    with np.errstate(over="ignore", invalid="ignore"):
        truths = unsampled.drawn(fit, effects, rng, part(stages.progress, 0, _DRAWN))
        if not np.isfinite(truths**2).all():
            raise Unavailable("The totals that it draws are too large to compute: under the log, use log terms too.")
    estimates = np.empty_like(truths)
    progress = part(stages.progress, _DRAWN, 1)
    squares = np.zeros(len(fixed))
    sums = np.zeros(len(fixed))
    for replicate, effect in enumerate(effects):
        progress(replicate / len(effects), DOING)
        errors = np.sqrt(fit.unit_variance) * rng.standard_normal(len(fixed))
        y = transform.inverse(fixed + effect[training.domain] + errors, _NO_POWER)
        truths[replicate] += population.domain_sums(y, sample.row)
        estimates[replicate] = (_planned_for(stages, planner, y) if planner else plan).recipe.estimate(y)
        sums += y
        squares += y**2
    deviation = np.sqrt((squares / len(effects) - (sums / len(effects)) ** 2).clip(0))
    residual = ratio(fitted.residuals, np.sqrt(fit.unit_variance), 0)
    return Populations(estimates.T, truths.T, deviation, residual)


def _planned_for(stages: Stages, planner: Planner, y: Floats) -> WeightingPlan:
    population = replace(stages.population, sample=replace(stages.sample, y=y))
    return planner(Stages(population, stages.settings, StageCache()))


def model_mse_methods(settings: Settings) -> Paragraphs:
    return {"MSE from the unit-level model": _sentences(settings)} if settings.estimation.model_mse else {}


def _sentences(settings: Settings) -> Iterator[str]:
    model = settings.unit_model
    terms = joined("an intercept", *model.x)
    yield (
        "For the estimators that weight A, the design variance gives way to an MSE under a nested-error model of "
        f"{modelled_y(model.transform)}, unless a warning says otherwise. It has {terms}, and domain effects."
    )
    yield (
        f"{model.replicates:,} whole populations are drawn from the fitted model, and each is estimated from the units "
        "that A holds, with any working model refitted. The MSE is the mean squared error over them (Guadarrama, "
        "Molina and Tillé 2020, section 7), and intervals are the estimate ± 1.96 RMSE."
    )
    yield (
        "It holds the bias that this model expects of a cut-off. If the excluded units follow another model, which the "
        "sample cannot show, the error is larger than stated."
    )
    yield "Aggregates take their errors from the same populations. Area models take the design variance."
