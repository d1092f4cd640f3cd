"""Conditional-bias winsorising of the estimators that weight A. docs/methods/influential-units.md has the reasons."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from saecore.base.arrays import Bools, Floats, is_binary, ratio
from saecore.base.errors import Notice, counted
from saecore.data.estimates import DomainEstimates, notes_for, with_mse
from saecore.data.population import Population
from saecore.estimators.context import Stages
from saecore.estimators.design.model_mse import BootstrappedEstimates
from saecore.estimators.design.variance import Precision
from saecore.estimators.design.weighted import WeightedEstimates, WeightingPlan, weighted_estimates
from saecore.estimators.entry import Paragraphs
from saecore.study.settings import Parameter, Settings
from saecore.weighting.influence import conditional_biases, trimmed_biases

_NOTE = "Winsorised: the influence of its most influential sampled values was reduced."
_NOT_BINARY = Notice("winsorised", "Nothing was winsorised, since a y of 0 and 1 has no extreme value.")
_NOTHING = Notice("winsorised", "Winsorising changed no value.")


@dataclass(frozen=True, kw_only=True)
class WinsorisedEstimates(WeightedEstimates):
    """The same weights on winsorised values. `reported` are the estimates from the values as they were reported."""

    reported: WeightedEstimates


def as_reported(estimates: DomainEstimates) -> DomainEstimates:
    """What other estimators build on. An area model would carry the bias of winsorised inputs, and not know of it.

    And it would take the bias in a model's MSE, which the domains share, for independent sampling error.
    """
    return estimates.reported if isinstance(estimates, WinsorisedEstimates | BootstrappedEstimates) else estimates


def estimates_as_asked(stages: Stages, plan: WeightingPlan, precision: Precision) -> WeightedEstimates:
    """A plan's estimates, winsorised if `estimation.winsorise` says so."""
    estimation = stages.settings.estimation
    population = stages.population
    sample = stages.sample
    reported = weighted_estimates(population, sample, plan, precision, estimation.parameter, stages.progress)
    if not estimation.winsorise:
        return reported
    if is_binary(sample.y):
        return replace(reported, notices=(*reported.notices, _NOT_BINARY))

    recipe = plan.recipe
    trimmed = trimmed_biases(recipe, conditional_biases(recipe, sample.y, population.n_sample == population.n_frame))
    if not trimmed.any():
        return replace(reported, notices=(*reported.notices, _NOTHING))
    winsorised_sample = replace(sample, y=sample.y - ratio(trimmed, recipe.weights, 0))
    robust = weighted_estimates(population, winsorised_sample, plan, precision, estimation.parameter, stages.progress)
    return _with_bias(population, reported, robust, trimmed, estimation.parameter)


def _with_bias(
    population: Population,
    reported: WeightedEstimates,
    robust: WeightedEstimates,
    trimmed: Floats,
    parameter: Parameter,
) -> WinsorisedEstimates:
    """The MSE is that of the estimator on the winsorised values, plus the square Δ² of what was taken off."""
    recipe = reported.plan.recipe
    divisor = population.divisor(parameter)
    shift = recipe.sum(trimmed)
    moved = shift != 0
    robust = with_mse(robust, robust.mse + (shift / divisor) ** 2, "winsorising")
    # The interval keeps the shape that the reported values give it, since the population keeps its long tail.
    stretch = np.sqrt(ratio(robust.mse, reported.mse, 1))
    units = int(np.count_nonzero(trimmed))
    robust = replace(
        robust,
        low=robust.estimate + stretch * (reported.low - reported.estimate),
        high=robust.estimate + stretch * (reported.high - reported.estimate),
        notes=notes_for(len(moved), [(np.ones_like(moved), robust.notes), (moved, _NOTE)]),
        notices=(*reported.notices, _effect(units, moved, shift, reported.estimate * divisor)),
        parameters={**robust.parameters, "winsorised_units": units, "winsorised_domains": int(moved.sum())},
    )
    return WinsorisedEstimates(**vars(robust), reported=reported)


def _effect(units: int, moved: Bools, shift: Floats, total: Floats) -> Notice:
    """A move is a share of the larger of the two estimates, and the sum's move a share of Σ|t|, so neither is ever
    divided by 0 or by a sum that cancels.
    """
    size = np.maximum(np.abs(total), np.abs(total - shift))
    moves = np.abs(shift[moved]) / size[moved]
    of_sum = -shift.sum() / (np.nansum(np.abs(total)) or np.nansum(size))
    message = (
        f"Winsorising changed {counted(units, 'value')} in {counted(int(moved.sum()), 'domain')}. Those estimates "
        f"moved by {np.median(moves):.1%} at the median and {moves.max():.1%} at most, and the sum of all domains "
        f"{'rose' if of_sum > 0 else 'fell'} by {abs(of_sum):.1%}. Area models take the estimates before winsorising."
    )
    return Notice("winsorised", message)


def winsorising_methods(settings: Settings) -> Paragraphs:
    return {"Winsorising": _sentences()} if settings.estimation.winsorise else {}


def _sentences() -> Iterator[str]:
    yield (
        "In each domain, the values of the most influential units are winsorised so that an estimate t that weights A "
        "becomes t − Δ. Δ is the midpoint of the smallest and the largest conditional bias (Beaumont, Haziza and "
        "Ruiz-Gazen 2013). A y of 0 and 1 is left as it is."
    )
    yield "The MSE is that of the winsorised values, plus Δ² for the bias. The sum of the domains is not restored."
    yield "The weights are unchanged, and area models take the estimates before winsorising."
