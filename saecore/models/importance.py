"""How much a cross-fitted working model needs each of its terms."""

import numpy as np

from saecore.base.arrays import Floats, random_stream, ratio
from saecore.base.progress import check_stop
from saecore.data.matrices import unit_matrix
from saecore.data.population import Population
from saecore.models.registry import WORKING_MODELS
from saecore.models.working import PROXY, cross_fitted, overlap_of
from saecore.study.settings import WorkingModelSettings


def importance(population: Population, settings: WorkingModelSettings, seed: int) -> dict[str, float]:
    """The relative rise in the mean absolute error when a term's values are shuffled among the units.

    Each unit is predicted by the fit that did not see it, so a term that only fits noise gets about 0. The indicators
    of a column of codes are shuffled together. Raises Unavailable.
    """
    rows, training = overlap_of(population, settings)
    crossed = cross_fitted(population, settings, seed)
    every_level = WORKING_MODELS[settings.kind].every_level
    variables = population.frame.variables
    widths = [(term, len(unit_matrix(variables, [term], rows[:1], every_level).names)) for term in settings.x]
    if population.source:
        widths.append((PROXY, 1))

    def error(x: Floats) -> float:
        check_stop()
        misses = np.abs(training.y - crossed.predict(rows, x, training.domain))
        return float(np.average(misses, weights=training.weight))

    unshuffled = error(training.x.values)
    order = random_stream(seed, "importance").permutation(len(rows))
    rises = {}
    first = 1  # After the intercept.
    for term, width in widths:
        own = slice(first, first + width)
        shuffled = training.x.values.copy()
        shuffled[:, own] = shuffled[order, own]
        rises[term] = float(ratio(error(shuffled) - unshuffled, unshuffled))
        first += width
    return rises
