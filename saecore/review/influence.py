"""The sampled units that move their domain's estimate most. This is unit-level: for the screen, never for a file."""

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats, ratio
from saecore.base.errors import InputError, not_among
from saecore.data.population import Population
from saecore.estimators.design.weighted import WeightedEstimates
from saecore.estimators.fit import Fit
from saecore.estimators.registry import by_preference
from saecore.study.settings import Estimator
from saecore.weighting.influence import conditional_biases

LEAST_INFLUENCE = 0.1
"""A unit that moves its domain's estimate by a tenth takes up over half of the error that a good estimate may have."""


def weighting_estimators(fit: Fit) -> list[Estimator]:
    """Those computed that weight the sample A, the preferred one first."""
    totals = fit.terms or (fit,)
    names = [name for name in fit.computed if all(isinstance(each.get(name), WeightedEstimates) for each in totals)]
    return by_preference(names)


def influence_table(fit: Fit, estimator: Estimator | None = None, least: float = LEAST_INFLUENCE) -> pd.DataFrame:
    """The units whose conditional bias exceeds the share `least` of their domain's estimate, the largest share first.

    The estimates are the weighted ones, before any winsorising and before a move into the possible range. A unit
    moves a ratio through both of its totals; its `weight` and `share` are those in the numerator.
    """
    if not 0 <= least < np.inf:
        raise InputError("least is a share of the estimate, so it must be 0 or more: write 0.1 for 10%.")
    options = weighting_estimators(fit)
    if not options:
        raise InputError("These results have no estimator that weights a sample A, so no unit has an influence.")
    if estimator is not None and estimator not in options:
        raise not_among("design-based estimator", estimator, options)
    population = fit.data
    assert isinstance(population, Population) and population.sample
    sample = population.sample
    domain = population.frame.domain[sample.row]

    (weights, total, bias), *of_denominator = (_of_total(each, estimator or options[0]) for each in fit.terms or (fit,))
    divisor = population.divisor(fit.settings.estimation.parameter)[domain]
    _, below, bias_below = of_denominator[0] if of_denominator else (weights, divisor, 0)
    estimate = ratio(total, below)
    without_excess = ratio(total - bias, below - bias_below)
    excess = estimate - without_excess
    table = pd.DataFrame(
        {
            "row": sample.origin.numbers if sample.origin else np.arange(len(bias)) + 1,
            "domain": pd.Index(population.domains.codes).take(domain),
            "weight": weights,
            "share": ratio(weights * sample.y, total),
            "conditional_bias": excess,
            "influence": ratio(excess, np.abs(estimate)),
            "estimate": estimate,
            "without_excess": without_excess,
        }
    )
    listed = table[np.abs(excess) > least * np.abs(estimate)]
    return listed.sort_values("influence", key=abs, ascending=False, na_position="first", ignore_index=True)


def _of_total(fit: Fit, estimator: Estimator) -> tuple[Floats, Floats, Floats]:
    """By sampled unit: its weight, its domain's total, and its conditional bias on that."""
    results = fit.computed[estimator]
    population = fit.data
    assert isinstance(results, WeightedEstimates) and isinstance(population, Population) and population.sample
    y = population.sample.y
    recipe = results.plan.recipe
    bias = conditional_biases(recipe, y, population.n_sample == population.n_frame)
    return recipe.weights, recipe.estimate(y)[recipe.domain], bias
