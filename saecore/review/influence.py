"""The sampled units that move their domain's estimate most. This is unit-level: for the screen, never for a file."""

import numpy as np
import pandas as pd

from saecore.base.arrays import ratio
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
    return list(by_preference([name for name, each in fit.computed.items() if isinstance(each, WeightedEstimates)]))


def influence_table(fit: Fit, estimator: Estimator | None = None, least: float = LEAST_INFLUENCE) -> pd.DataFrame:
    """The units whose conditional bias exceeds the share `least` of their domain's estimate, the largest share first.

    The estimates are the weighted ones, before any winsorising and before a move into the possible range.
    """
    if not 0 <= least < np.inf:
        raise InputError("least is a share of the estimate, so it must be 0 or more: write 0.1 for 10%.")
    options = weighting_estimators(fit)
    if not options:
        raise InputError("These results have no estimator that weights a sample A, so no unit has an influence.")
    if estimator is not None and estimator not in options:
        raise not_among("design-based estimator", estimator, options)
    results = fit.computed[estimator or options[0]]
    population = fit.data
    assert isinstance(results, WeightedEstimates) and isinstance(population, Population) and population.sample

    sample = population.sample
    recipe = results.plan.recipe
    bias = conditional_biases(recipe, sample.y, population.n_sample == population.n_frame)
    total = recipe.estimate(sample.y)[recipe.domain]
    divisor = population.divisor(fit.settings.estimation.parameter)[recipe.domain]
    table = pd.DataFrame(
        {
            "row": sample.origin.numbers if sample.origin else np.arange(len(bias)) + 1,
            "domain": pd.Index(population.domains.codes).take(recipe.domain),
            "weight": recipe.weights,
            "share": ratio(recipe.weights * sample.y, total),
            "conditional_bias": bias / divisor,
            "influence": ratio(bias, np.abs(total)),
            "estimate": total / divisor,
            "without_excess": (total - bias) / divisor,
        }
    )
    listed = table[np.abs(bias) > least * np.abs(total)]
    return listed.sort_values("influence", key=abs, ascending=False, na_position="first", ignore_index=True)
