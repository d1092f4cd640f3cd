"""The stabilised variance: the bootstrap variance, blended with the one that the whole sample anticipates."""

from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Floats, Ints, group_sums, ratio
from saecore.base.concise import Concise
from saecore.data.population import Population, Sample
from saecore.precision.anticipated import Anticipated
from saecore.study.settings import DEFAULT_GUARDS, GuardSettings
from saecore.weighting.design import Design
from saecore.weighting.recipe import Recipe

PRIOR_DEGREES = 4


def blended(variance: Floats, anticipated: Floats, degrees: Floats) -> Floats:
    """(ν v + 4 v_a)/(ν + 4): the fewer units a domain has, the less its own variance v counts."""
    return (degrees * variance + PRIOR_DEGREES * anticipated) / (degrees + PRIOR_DEGREES)


@dataclass(frozen=True)
class Stabiliser(Concise):
    """Blends a variance with the anticipated one, and keeps it at least at `floor`."""

    degrees: Floats
    anticipated: Floats
    floor: Floats

    def __call__(self, variance: Floats) -> Floats:
        return np.maximum(blended(variance, self.anticipated, self.degrees), self.floor)


def stabilised(
    population: Population,
    sample: Sample,
    design: Design,
    recipe: Recipe,
    model: Anticipated,
    bootstrap: Floats,
    model_assisted: bool,
    guards: GuardSettings = DEFAULT_GUARDS,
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
    share, share_domain = np.abs(w * (w - 1)) * variance, design.domain
    if sample.psu is not None:
        clusters = _Clusters.of(design, ratio(sample.y - mean, np.sqrt(variance), 0))
        share, share_domain = clusters.variance(np.sqrt(share)), clusters.domain
        together = group_sums(share_domain, clusters.variance((w - 1) * np.sqrt(variance)), len(other_noise))
        sampled_noise, other_noise = together, other_noise * ratio(together, sampled_noise, 1).clip(1)
    other_size = population.domain_sums(np.abs(model.mean)) - recipe.sum(np.abs(mean))
    residual = recipe.sum((w - 1) * (sample.y - mean))
    effect, doubt = _domain_effect(residual, recipe.sum((w - 1) * np.abs(mean)), sampled_noise, other_noise)
    seen = imbalance + residual - effect * other_size
    anticipated = other_noise + np.maximum(imbalance**2 + sampled_noise, seen**2 + doubt * other_size**2)

    degrees = np.where(bootstrap > 0, design.free_psus - recipe.constraints_used, 0).clip(0)
    blend = blended(np.nan_to_num(bootstrap), anticipated, degrees)
    # A few large units may carry the whole variance, however many are sampled (Satterthwaite 1946).
    total, squares = (group_sums(share_domain, each, len(blend)) for each in (share, share**2))
    effective = ratio(total**2, squares, np.inf)
    floor = np.zeros(len(blend))
    if not model_assisted and guards.imbalance_floor:
        floor = np.minimum(imbalance**2, seen**2)
    if guards.cut_off_floor:
        floor = np.where(design.cut_off, anticipated, floor)
    return np.maximum(blend, floor), np.minimum(degrees, effective) + PRIOR_DEGREES


@dataclass(frozen=True)
class _Clusters(Concise):
    """The sampled units of each PSU and domain, and ρ, the correlation between the residuals of two of them.

    The frame need not know the other PSUs, so their units take the design effect of the domain's sampled ones.
    """

    cell: Ints
    domain: Ints
    correlation: float

    @classmethod
    def of(cls, design: Design, standardised: Floats) -> "_Clusters":
        """ρ is the mean product of two residuals in a cell, each cell weighted by its units."""
        _, first, cell = np.unique(design.domain * len(design.psu_stratum) + design.psu, True, True)
        size, total, squares = (np.bincount(cell, each) for each in (None, standardised, standardised**2))
        products = ratio(total**2 - squares, size - 1, 0).sum()
        return cls(cell, design.domain[first], float(ratio(products, squares[size > 1].sum(), 0).clip(0, 1)))

    def variance(self, deviations: Floats) -> Floats:
        """Of each cell's sum, given its units' signed standard deviations."""
        total, squares = (np.bincount(self.cell, each) for each in (deviations, deviations**2))
        return self.correlation * total**2 + (1 - self.correlation) * squares


def _domain_effect(residual: Floats, size: Floats, noise: Floats, other_noise: Floats) -> tuple[Floats, Floats]:
    """The posterior mean and variance of u in residual = u × size + noise, with Var u by the method of moments.

    It tells how much of a domain's residual is the model's error, which the weights rightly carry to unsampled units.
    """
    precision = ratio(1, np.where(noise > 1e-12 * other_noise, noise, 0), 0)
    excess = (residual**2 * precision - (precision > 0)).sum()
    between = ratio(excess, (size**2 * precision).sum(), 0).clip(0)
    posterior = between / (1 + between * size**2 * precision)
    return posterior * size * residual * precision, posterior
