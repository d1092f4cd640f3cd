"""Weighting where the domains' sizes are not known, as in a study with neither a frame nor `totals.size`.

A total is Σ w y, and a mean the ratio Σ w y / Σ w. The ratio is carried as N̂ Σ w y / Σ w with N̂ = Σ d held fixed, and
is divided by N̂ again, so every variance method gives it the variance of a ratio.
"""

from dataclasses import replace

from saecore.base.arrays import Floats
from saecore.base.errors import Unavailable
from saecore.data.population import Population
from saecore.estimators.context import Stages
from saecore.estimators.design.weighted import WeightingPlan
from saecore.study.parameters import is_mean
from saecore.weighting.recipe import Recipe


def require_sizes(population: Population, what: str) -> None:
    if not population.knows_sizes:
        raise Unavailable(f"{what} needs the domains' sizes: name totals.size, or add a frame.")


def as_sizes_allow(stages: Stages, plan: WeightingPlan) -> WeightingPlan:
    population = stages.population
    if population.knows_sizes:
        return plan
    of_means = is_mean(stages.settings.estimation.parameter)
    if not stages.sample.counts_units and (not of_means or plan.asked):
        require_sizes(population, "With relative weights, a total or a calibration")
    return replace(plan, recipe=_rescaled(plan.recipe, population.size.astype(float) if of_means else None))


def _rescaled(recipe: Recipe, size: Floats | None) -> Recipe:
    return replace(recipe, rescale_to=size, fallback=recipe.fallback and _rescaled(recipe.fallback, size))
