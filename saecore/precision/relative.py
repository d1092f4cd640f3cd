"""The relative scale: a domain's departure from what its units are expected to give, as a share of their size.

It needs no logarithm, so zeros and signs are no trouble, and it is linear, so nothing is corrected on the way back.
"""

import numpy as np

from saecore.base.arrays import Floats, Ints, is_binary, ratio
from saecore.data.estimates import Relative
from saecore.data.population import Population, Sample
from saecore.models.resistant import limited
from saecore.precision.anticipated import Anticipated
from saecore.precision.expected import unit_sizes
from saecore.precision.stabilised import Noise, blended, free_units, noise_of
from saecore.weighting.design import Design
from saecore.weighting.recipe import Recipe

BINARY_CLUSTERING = 3
"""For a y of 0 and 1, the unsampled units count as if they came in like threes.

Real domains of few units stray about that much further from the model than independent units would, and a few 0s and 1s
cannot show it. Amounts need no such allowance: their σ² is fitted to residuals that hold it.
"""


def own_degrees(design: Design, recipe: Recipe, noise: Noise, design_variance: Floats) -> Floats:
    """ν: the effective number of sampled units, at most the free ones less the constraints that they meet exactly."""
    return np.minimum(free_units(design, recipe, design_variance), noise.effective_units)


def of_sample(
    population: Population,
    sample: Sample,
    design: Design,
    recipe: Recipe,
    model: Anticipated,
    design_variance: Floats,
) -> Relative:
    """For totals. The sampled y are known, and the other units' departure is r = Σ(w − 1)(y − μ) / Σ(w − 1)g.

    The variance of its numerator is anticipated as S = Σ(w − 1)²σ². It is blended with what the domain's own
    residuals say of it through the design variance v.
    """
    noise = noise_of(population, sample, design, recipe, model)
    degrees = own_degrees(design, recipe, noise, design_variance)
    size = unit_sizes(model)
    excess_weight = recipe.weights - 1
    residual = sample.y - model.mean[sample.row]
    reach = recipe.sum(excess_weight * size[sample.row])
    reach = np.where(reach > 0, reach, np.nan)

    # v covers the sampled units' noise and the others'. S is the first of the two.
    own_noise = np.nan_to_num(design_variance * ratio(noise.sampled, noise.of_design))
    clustering = BINARY_CLUSTERING if is_binary(sample.y) else 1
    return Relative(
        offset=population.domain_sums(model.mean) + recipe.sum(residual),
        unit=(population.domain_sums(size) - recipe.sum(size[sample.row])).clip(0),
        value=recipe.sum(excess_weight * residual) / reach,
        variance=blended(own_noise, noise.sampled, degrees) / reach**2,
        steady_value=recipe.sum(limited(excess_weight * residual, sample.y)) / reach,
        steady_variance=noise.sampled / reach**2,
        unseen=clustering * noise.unsampled,
    )


def of_source(
    population: Population, estimate: Floats, variance: Floats, model: Anticipated, divisor: Ints
) -> Relative:
    """r = (t − Σμ)/Σg for an estimate t from B, where μ is the regression of y on x in B."""
    offset = population.domain_sums(model.mean) / divisor
    unit = population.domain_sums(unit_sizes(model)) / divisor
    value = (estimate - offset) / unit
    psi = variance / unit**2
    return Relative(offset, unit, value, psi, value, psi, np.zeros(len(unit)))
