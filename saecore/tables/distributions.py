"""The median and the Gini coefficient of an aggregate, which no sum of its domains' figures gives.

Whatever the estimator of the domains, an aggregate of several has the direct estimate from its own sampled units.
"""

from dataclasses import dataclass, replace

import numpy as np

from saecore.base.arrays import Floats, Ints, group_sums
from saecore.base.concise import Concise
from saecore.data.estimates import DomainEstimates, never_good
from saecore.data.population import Domains, Population
from saecore.estimators.design.distribution import design_for, of_domains
from saecore.estimators.fit import Fit
from saecore.study.parameters import why_no_sum
from saecore.tables.rows import Rows


@dataclass(frozen=True)
class RowFigures(Concise):
    """For every row of the table."""

    estimate: Floats
    mse: Floats
    low: Floats
    high: Floats
    notes: tuple[str, ...]
    bases: tuple[str, ...]


def direct_by_level(fit: Fit, rows: Rows) -> list[DomainEstimates]:
    """For each level of aggregates, in the order of the rows. A period with no sample has none."""
    population = fit.data
    assert isinstance(population, Population)
    if (sample := population.sample) is None:
        return []
    estimation = fit.settings.estimation
    levels = []
    for group in rows.groups_by_level():
        merged = _merged(population, group)
        estimates = of_domains(merged, sample, design_for(merged, estimation), estimation)
        for doubt in (each for each in sample.doubts if each.about == "weights"):
            holds_doubt = group_sums(group, doubt.domains, len(merged.domains)) > 0
            estimates = never_good(estimates, holds_doubt & (estimates.mse > 0), doubt.reason)
        levels.append(estimates)
    return levels


def row_figures(domains: DomainEstimates, levels: list[DomainEstimates], rows: Rows, parameter: str) -> RowFigures:
    """A row of one domain has that domain's figures. An estimator with no estimate at all has no aggregate either."""
    parts = [domains, *levels]
    first_domain = rows.members.indices[rows.members.indptr[:-1]]
    is_own = rows.is_single | np.isnan(domains.estimate).all()
    source = np.where(is_own, first_domain, np.arange(len(rows)))
    estimate, mse, low, high = np.hstack([[each.estimate, each.mse, each.low, each.high] for each in parts])[:, source]
    instead = f"{why_no_sum(parameter)} This is the direct estimate from its sampled units."
    notes = [*domains.notes, *(f"{instead} {note}".rstrip() for each in levels for note in each.notes)]
    bases = [each.basis for each in parts for _ in each.notes]
    return RowFigures(estimate, mse, low, high, *(tuple(texts[each] for each in source) for texts in (notes, bases)))


def _merged(population: Population, group: Ints) -> Population:
    """The same units, with each group of domains as one. The frame is then no longer in the order of its domains."""
    codes = tuple(map(str, range(group.max() + 1)))
    frame = population.frame
    sizes = None if frame.sizes is None else group_sums(group, frame.sizes, len(codes))
    return replace(
        population, domains=Domains(codes, codes), frame=replace(frame, domain=group[frame.domain], sizes=sizes)
    )
