"""The stabilised variance: the bootstrap variance, blended with the one that the whole sample anticipates.

With w = 0 outside A and ε = y − μ, an estimate's error is b + Σ_U (w − 1) ε, where the imbalance b = Σ_U (w − 1) μ is
known. The symbols are those of docs/methods/precision.md.
"""

from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Floats, Ints, group_sums, ratio
from saecore.base.concise import Concise
from saecore.base.rounding import CANCELLATION
from saecore.data.population import Population, Sample
from saecore.precision.anticipated import Anticipated
from saecore.precision.constants import PRIOR_DEGREES
from saecore.study.settings import DEFAULT_GUARDS, GuardSettings
from saecore.weighting.design import Design
from saecore.weighting.recipe import Recipe


def blended(variance: Floats, anticipated: Floats, degrees: Floats) -> Floats:
    """(ν v + 4 vₐ)/(ν + 4): the fewer units a domain has, the less its own variance v counts."""
    return (degrees * variance + PRIOR_DEGREES * anticipated) / (degrees + PRIOR_DEGREES)


@dataclass(frozen=True)
class Stabiliser(Concise):
    """Blends a variance with the anticipated one, and keeps it at least at `floor`."""

    degrees: Floats
    anticipated: Floats
    floor: Floats

    def __call__(self, variance: Floats) -> Floats:
        return np.maximum(blended(variance, self.anticipated, self.degrees), self.floor)


def free_units(design: Design, recipe: Recipe, variance: Floats) -> Floats:
    """ν: the freely sampled PSUs less the constraints that they meet exactly, and 0 where there is no `variance`."""
    return np.where(variance > 0, design.free_psus - recipe.constraints_used, 0).clip(0)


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
    """The MSE (ν v + 4 vₐ)/(ν + 4), and its degrees of freedom. ν counts the free units less the constraints.

    vₐ = O + max(b² + S, E² + P H²) is the squared error expected before the residuals are seen or after, whichever is
    larger. The second catches an estimate that a rare value with a large weight has pushed up, which would otherwise
    look precise for being large.

    An estimator that the model does not assist keeps its imbalance, so its MSE is at least min(b², E²), the squared
    error that b and the residuals agree on. Under a cut-off no replicate shows the error, and the MSE is at least vₐ.
    """
    imbalance = recipe.estimate(model.mean[sample.row]) - population.domain_sums(model.mean)
    noise = noise_of(population, sample, design, recipe, model)
    seen_error, seen_variance = _seen_error(population, sample, recipe, model, imbalance, noise)
    from_sample = imbalance**2 + noise.sampled
    if guards.seen_residuals:
        from_sample = np.maximum(from_sample, seen_error**2 + seen_variance)
    anticipated = noise.unsampled + from_sample

    floor = np.zeros(recipe.domains)
    if guards.imbalance_floor and not model_assisted:
        floor = np.minimum(imbalance**2, seen_error**2)
    if guards.cut_off_floor:
        floor = np.where(design.cut_off, anticipated, floor)

    degrees = free_units(design, recipe, bootstrap)
    mse = Stabiliser(degrees, anticipated, floor)(np.nan_to_num(bootstrap))
    if guards.effective_degrees:
        degrees = np.minimum(degrees, noise.effective_units)
    return mse, degrees + PRIOR_DEGREES


@dataclass(frozen=True)
class Noise(Concise):
    """The variance of Σ_U (w − 1) ε in each domain."""

    sampled: Floats
    """S = Σ_A (w − 1)² σ²."""
    unsampled: Floats
    """O = Σ_{U∖A} σ²."""
    effective_units: Floats
    """(Σq)²/Σq², where q = |w (w − 1)| σ² is a sampled unit's share of the variance."""
    of_design: Floats
    """Σq: what the design variance is expected to be."""


def noise_of(population: Population, sample: Sample, design: Design, recipe: Recipe, model: Anticipated) -> Noise:
    """For independent units, or for cells of correlated ones where the sample has PSUs."""
    w = recipe.weights
    variance = model.variance[sample.row]
    sampled = recipe.sum((w - 1) ** 2 * variance)
    unsampled = (population.domain_sums(model.variance) - recipe.sum(variance)).clip(0)
    share = np.abs(w * (w - 1)) * variance
    if sample.psu is None:
        return Noise(sampled, unsampled, _effective_units(share, design.domain, recipe.domains), recipe.sum(share))

    deviation = np.sqrt(variance)
    cells = _Cells.of(design, ratio(sample.y - model.mean[sample.row], deviation, 0))
    clustered = group_sums(cells.domain, cells.variance((w - 1) * deviation), recipe.domains)
    # The frame need not know the other PSUs, so their units take the design effect of the domain's sampled ones.
    design_effect = ratio(clustered, sampled, 1).clip(1)
    cell_share = cells.variance(np.sqrt(share))
    effective_units = _effective_units(cell_share, cells.domain, recipe.domains)
    of_design = group_sums(cells.domain, cell_share, recipe.domains)
    return Noise(clustered, unsampled * design_effect, effective_units, of_design)


def _effective_units(share: Floats, domain: Ints, domains: int) -> Floats:
    """A few large units may carry the whole variance, however many are sampled (Satterthwaite 1946)."""
    total = group_sums(domain, share, domains)
    squares = group_sums(domain, share**2, domains)
    return ratio(total**2, squares, np.inf)


@dataclass(frozen=True)
class _Cells(Concise):
    """The sampled units of each PSU and domain, and ρ, the correlation between the residuals of two of them."""

    cell: Ints
    """Of each sampled unit."""
    domain: Ints
    """Of each cell."""
    correlation: float

    @classmethod
    def of(cls, design: Design, standardised: Floats) -> "_Cells":
        """ρ is the mean product of two residuals in a cell, each cell weighted by its units, over their mean square."""
        domain_and_psu = design.domain * len(design.psu_stratum) + design.psu
        _, first_unit, cell = np.unique(domain_and_psu, return_index=True, return_inverse=True)
        size = np.bincount(cell)
        total = np.bincount(cell, standardised)
        squares = np.bincount(cell, standardised**2)
        products = ratio(total**2 - squares, size - 1, 0).sum()
        correlation = ratio(products, squares[size > 1].sum(), 0).clip(0, 1)
        return cls(cell, design.domain[first_unit], float(correlation))

    def variance(self, deviations: Floats) -> Floats:
        """ρ(Σa)² + (1 − ρ)Σa²: the variance of each cell's sum, given its units' signed standard deviations a."""
        total = np.bincount(self.cell, deviations)
        squares = np.bincount(self.cell, deviations**2)
        return self.correlation * total**2 + (1 - self.correlation) * squares


def _seen_error(
    population: Population, sample: Sample, recipe: Recipe, model: Anticipated, imbalance: Floats, noise: Noise
) -> tuple[Floats, Floats]:
    """The error E = b + R − ξH that the residuals point to, and the variance P H² that doubt about ξ gives it.

    ξ is the domain's own departure from the model, as a share of |μ|. The weights rightly carry that part of the
    residuals to the unsampled units, so it is no error.
    """
    excess_weight = recipe.weights - 1
    mean = model.mean[sample.row]
    residual = recipe.sum(excess_weight * (sample.y - mean))  # R
    added_size = recipe.sum(excess_weight * np.abs(mean))  # G
    unsampled_size = population.domain_sums(np.abs(model.mean)) - recipe.sum(np.abs(mean))  # H
    effect, effect_variance = _domain_effect(residual, added_size, noise)
    return imbalance + residual - effect * unsampled_size, effect_variance * unsampled_size**2


def _domain_effect(residual: Floats, size: Floats, noise: Noise) -> tuple[Floats, Floats]:
    """The posterior mean P G R/S and variance P = T/(1 + T G²/S) of ξ in R = ξG + noise.

    T = Σ(R²/S − 1)/Σ(G²/S) is the variance of ξ between domains, by the method of moments. A domain whose weights are
    all 1, but for rounding, tells nothing of ξ.
    """
    informative = noise.sampled > CANCELLATION * noise.unsampled
    precision = ratio(1, np.where(informative, noise.sampled, 0), 0)
    excess = (residual**2 * precision - (precision > 0)).sum()
    between_domains = ratio(excess, (size**2 * precision).sum(), 0).clip(0)
    posterior_variance = between_domains / (1 + between_domains * size**2 * precision)
    return posterior_variance * size * residual * precision, posterior_variance
