"""The stabilised variance: the bootstrap variance, blended with the one that the whole sample anticipates."""

import numpy as np

from saecore.base.arrays import Floats, ratio
from saecore.data.population import Population, Sample
from saecore.models.anticipated import Anticipated
from saecore.weighting.design import Design
from saecore.weighting.recipe import Recipe

PRIOR_DEGREES = 4


def stabilised(
    population: Population,
    sample: Sample,
    design: Design,
    recipe: Recipe,
    model: Anticipated,
    bootstrap: Floats,
    model_assisted: bool,
) -> tuple[Floats, Floats]:
    """The MSE (ν v + 4 v_a)/(ν + 4), and its degrees of freedom. ν counts the free units less the constraints.

    With w = 0 outside A, an estimate's error is b + Σ_U (w − 1) ε, where the imbalance b = Σ_U (w − 1) μ is known.
    v_a is the squared error expected before the residuals are seen or after, whichever is larger. The second catches
    an estimate that a rare value with a large weight has pushed up, which would otherwise look precise for being large.

    An estimator that the model does not assist keeps its imbalance, so its MSE is at least the squared error that b
    and the residuals agree on. Under a cut-off no replicate shows the error, and the MSE is at least v_a.
    """
    w, mean, variance = recipe.weights, model.mean[sample.row], model.variance[sample.row]
    imbalance = recipe.estimate(mean) - population.domain_sums(model.mean)
    sampled_noise = recipe.sum((w - 1) ** 2 * variance)
    other_noise = (population.domain_sums(model.variance) - recipe.sum(variance)).clip(0)
    other_size = population.domain_sums(np.abs(model.mean)) - recipe.sum(np.abs(mean))
    residual = recipe.sum((w - 1) * (sample.y - mean))
    effect, doubt = _domain_effect(residual, recipe.sum((w - 1) * np.abs(mean)), sampled_noise, other_noise)
    seen = imbalance + residual - effect * other_size
    anticipated = other_noise + np.maximum(imbalance**2 + sampled_noise, seen**2 + doubt * other_size**2)

    degrees = np.where(bootstrap > 0, design.free_psus - recipe.constraints_used, 0).clip(0)
    blend = (degrees * np.nan_to_num(bootstrap) + PRIOR_DEGREES * anticipated) / (degrees + PRIOR_DEGREES)
    # A few large units may carry the whole variance, however many are sampled (Satterthwaite 1946).
    share = np.abs(w * (w - 1)) * variance
    effective = ratio(recipe.sum(share) ** 2, recipe.sum(share**2), np.inf)
    floor = np.where(design.cut_off, anticipated, 0 if model_assisted else np.minimum(imbalance**2, seen**2))
    return np.maximum(blend, floor), np.minimum(degrees, effective) + PRIOR_DEGREES


def _domain_effect(residual: Floats, size: Floats, noise: Floats, other_noise: Floats) -> tuple[Floats, Floats]:
    """The posterior mean and variance of u in residual = u × size + noise, with Var u by the method of moments.

    It tells how much of a domain's residual is the model's error, which the weights rightly carry to unsampled units.
    """
    precision = ratio(1, np.where(noise > 1e-12 * other_noise, noise, 0), 0)
    excess = (residual**2 * precision - (precision > 0)).sum()
    between = ratio(excess, (size**2 * precision).sum(), 0).clip(0)
    posterior = between / (1 + between * size**2 * precision)
    return posterior * size * residual * precision, posterior
