"""Which estimates rest on weights, totals or a source that failed a cross-check (`data/checks`)."""

from collections.abc import Iterator

import numpy as np

from saecore.base.arrays import Bools
from saecore.data.checks.totals import mismatches
from saecore.data.estimates import DomainEstimates
from saecore.data.population import Population
from saecore.estimators.context import Stages
from saecore.estimators.design.weighted import WeightedEstimates
from saecore.estimators.entry import SOURCE, Entry
from saecore.weighting.constraints import Constraints
from saecore.weighting.recipe import Recipe


def doubted(stages: Stages, entry: Entry, estimates: DomainEstimates) -> Iterator[tuple[str, Bools]]:
    """Each reason to doubt what one estimator took from the data itself, with the domains that it reaches."""
    population = stages.data
    if not isinstance(population, Population) or population.sample is None:
        return
    constraints = []
    if isinstance(estimates, WeightedEstimates):
        constraints = [*filter(None, [estimates.plan.asked]), *_constraints(estimates.plan.recipe)]
    rests_on = {
        "weights": entry.family == "design" or (entry.family == "unit" and stages.settings.unit_model.weighted),
        "source": SOURCE in entry.needs,
    }
    doubts = [doubt for doubt in population.sample.doubts if rests_on[doubt.about]]
    names = {name for each in constraints for name in each.names}
    for term in dict.fromkeys((*stages.settings.calibration.x, *stages.settings.direct.x)):
        if any(name == term or name.startswith(f"{term}=") for name in names):
            doubts += [each.doubt for each in mismatches(population, term)]
    if not population.framed and entry.family == "design":
        doubts += [each.doubt for term in stages.settings.working_model.x for each in mismatches(population, term)]
    for doubt in doubts:
        where = doubt.domains
        for each in constraints:
            # Domains that meet a total together pass its error on to each other.
            where = np.isin(each.system.group, each.system.group[where])
        yield doubt.reason, where


def _constraints(recipe: Recipe) -> Iterator[Constraints]:
    """Those of a recipe, of the weights that it starts from, and of the fallback if any domain takes it."""
    if calibration := recipe.calibration or recipe.soft:
        yield calibration.constraints
    if recipe.baseline:
        yield from _constraints(recipe.baseline)
    if recipe.fallback and not recipe.applies[recipe.domain].all():
        yield from _constraints(recipe.fallback)
