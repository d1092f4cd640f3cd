"""The stabilised variance: the bootstrap variance, blended with the one that the whole sample anticipates."""

import numpy as np

from saecore.base.arrays import Floats, ratio
from saecore.data.population import Population, Sample
from saecore.models.anticipated import Anticipated
from saecore.weighting.design import Design
from saecore.weighting.recipe import Recipe

PRIOR_DEGREES = 4


def stabilised(
    population: Population, sample: Sample, design: Design, recipe: Recipe, model: Anticipated, bootstrap: Floats
) -> tuple[Floats, Floats]:
    """(ν v + 4 v_a)/(ν + 4), and its ν + 4 degrees of freedom."""
    w, mean, variance = recipe.weights, model.mean[sample.row], model.variance[sample.row]
    noise = population.domain_sums(model.variance) + recipe.sum(w * (w - 2) * variance)
    imbalance = recipe.estimate(mean) - population.domain_sums(model.mean)
    anticipated = noise.clip(0) + imbalance**2
    degrees = np.where(bootstrap > 0, design.free_psus - recipe.constraints_used, 0).clip(0)
    blend = ratio(degrees * np.nan_to_num(bootstrap) + PRIOR_DEGREES * anticipated, degrees + PRIOR_DEGREES)
    return blend, degrees + PRIOR_DEGREES
