"""The IPW total of B's value, the covariate of Ybarra–Lohr (Šlevinskas et al. 2026, section 2.5.1)."""

from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Floats, Ints, chunks, random_stream, ratio, replicate_cells
from saecore.base.concise import Concise
from saecore.base.errors import Notice, Unavailable
from saecore.base.progress import Progress, silent
from saecore.base.rounding import ROUNDING
from saecore.data.population import Population
from saecore.models.participation import Participation
from saecore.study.settings import DEFAULT_REPLICATES, Parameter
from saecore.weighting.solver import System
from saecore.weighting.variances import log_spread, spread


@dataclass(frozen=True)
class ProxyTotal(Concise):
    """An estimated covariate for each domain, with its variance C on both scales. NaN marks what is missing."""

    estimate: Floats
    variance: Floats
    log_variance: Floats
    name: str = "y*"
    notices: tuple[Notice, ...] = ()


def proxy_total(
    population: Population,
    participation: Participation,
    parameter: Parameter = "total",
    replicates: int = DEFAULT_REPLICATES,
    seed: int = 1,
    exact_if_whole: bool = True,
    progress: Progress = silent,
) -> ProxyTotal:
    """N_m Σ_B (y*/π) / Σ_B (1/π) (equation 10), with C from the pseudo-population bootstrap (equations 11 and 12).

    C is 0 where every unit was certain to be in B, and with `exact_if_whole` a domain that B covers whole has its
    plain sum. Any other C of 0 only shows that it cannot be estimated, and is NaN.
    """
    if population.source is None:
        raise Unavailable("The total of the proxy needs a source B.")
    rows = population.source.row
    value = population.source.value
    propensity = participation.propensity[rows]
    whole = (population.n_source == population.n_frame) & exact_if_whole
    weight = np.where(whole[population.frame.domain[rows]], 1, 1 / propensity)
    size = population.n_frame if parameter == "total" else 1
    estimate, magnitude = (
        size * ratio(population.domain_sums(weight * each, rows), population.domain_sums(weight, rows))
        for each in (value, np.abs(value))
    )
    means = _replicate_means(population, rows, value, propensity, replicates, seed, progress)
    variance = size**2 * spread(means)
    log_variance = log_spread(means, variance, estimate)
    random_units = population.domain_counts(rows[~participation.separated[rows]])
    certain = whole | ((population.n_source > 0) & (random_units == 0))
    variance, log_variance = (
        np.where(certain, 0, np.where(variance > (ROUNDING * magnitude) ** 2, each, np.nan))
        for each in (variance, log_variance)
    )
    return ProxyTotal(estimate, variance, log_variance, notices=participation.notices)


def copy_counts(weight: Floats, total: int, stream: np.random.Generator) -> Ints:
    """Scale the weights to `total`, and round them at random so that each keeps its mean and the sum is kept."""
    order = stream.permutation(len(weight))
    edges = np.floor(np.cumsum(weight[order]) * (total / weight.sum()) + stream.random()).astype(np.intp)
    edges[-1] = total
    counts = np.empty_like(edges)
    counts[order] = np.diff(edges.clip(max=total), prepend=0)
    return counts


def _replicate_means(
    population: Population, rows: Ints, value: Floats, chance: Floats, replicates: int, seed: int, progress: Progress
) -> Floats:
    """The weighted mean of each Poisson sample from one pseudo-population: domains × replicates."""
    stream = random_stream(seed, "proxy total")
    domains = len(population.domains)
    donor = np.repeat(np.arange(len(rows)), copy_counts(1 / chance, len(population.frame), stream))
    columns = np.column_stack([value, np.ones(len(rows))])[donor] / chance[donor, None]
    system = System(population.frame.domain[rows][donor], columns, 2, np.arange(domains))
    means = np.empty((domains, replicates))
    chance = chance[donor]
    for chunk in chunks(replicates, replicate_cells(len(donor))):
        progress(chunk.start / replicates, "Bootstrap of the proxy's total")
        drawn = stream.random((chunk.stop - chunk.start, len(donor)))
        sums = system.sums(columns, np.less(drawn, chance, out=drawn).T)
        means[:, chunk] = ratio(sums[:, 0], sums[:, 1])
    return means
