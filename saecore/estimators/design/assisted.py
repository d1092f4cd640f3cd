"""The softly calibrated difference estimator, which is the default form of both the direct estimator and MC.

    t = Σ_U μ + Σ_A w (y − μ)

μ is each unit's expected y. The weights w are calibrated softly (`weighting/soft.py`) on μ itself and on further
columns x. Where they meet the total of μ, t = Σ w y. Where the sample is too small for that, μ makes up the rest.
"""

from collections.abc import Sequence

import numpy as np

from saecore.base.arrays import Bools, is_binary
from saecore.data.matrices import Matrix
from saecore.data.population import Population, Sample
from saecore.estimators.design.weighted import WeightingPlan
from saecore.precision.anticipated import Anticipated
from saecore.precision.expected import unit_sizes
from saecore.weighting.constraints import Margins, auxiliary_margins, constraints_of
from saecore.weighting.recipe import Recipe
from saecore.weighting.soft import SoftCalibration

_LEAST_VARIANCE = 0.02
"""Added to μ(1 − μ), so that the weight of a unit whose y is all but certain cannot move without limit."""


def assisted_plan(
    population: Population,
    sample: Sample,
    model: Anticipated,
    terms: Sequence[str],
    softness: float,
    split_by_source: bool = False,
) -> WeightingPlan:
    """Calibrate on μ, inside and outside B apart if `split_by_source`, and on the `terms`.

    For a y of 0 and 1, μ(1 − μ) takes μ's place: it is how far each unit moves when its domain's log-odds shift.
    Without a frame its total is not known, and μ stays.
    """
    mean = model.assisting
    if is_binary(sample.y) and population.framed:
        name = "predicted p(1 − p)"
        column = mean * (1 - mean)
        size = column + _LEAST_VARIANCE
    else:
        name = "predicted y"
        column = mean
        size = np.ones(len(mean)) if is_binary(sample.y) else unit_sizes(model)

    def margin(label: str, units: Bools) -> Margins:
        values = column * units
        return Margins(Matrix(values[sample.row, None], (label,)), population.domain_sums(values)[:, None])

    if split_by_source:
        own = [margin(f"{name} in B", population.in_source), margin(f"{name} outside B", ~population.in_source)]
    else:
        own = [margin(name, np.ones(len(mean), dtype=bool))]
    asked = constraints_of(population, sample.row, own, auxiliary_margins(population, terms, sample.row), "domain")
    recipe = Recipe(
        population.frame.domain[sample.row],
        len(population.domains),
        sample.weight,
        assisting=(mean[sample.row], population.domain_sums(mean)),
        soft=SoftCalibration(asked, sample.weight, size[sample.row], softness),
    )
    return WeightingPlan(recipe, asked, reasons=("",) * recipe.domains)
