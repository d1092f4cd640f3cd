"""Making an estimator's results ready for the area model: smoothed variances, and the relative scale."""

from dataclasses import replace

import numpy as np

from saecore.base.errors import Notice
from saecore.data.estimates import DomainEstimates
from saecore.data.matrices import independent_columns
from saecore.data.population import Areas
from saecore.estimators import shared_stages
from saecore.estimators.context import Stages
from saecore.estimators.design.variance import design
from saecore.estimators.design.weighted import WeightedEstimates
from saecore.precision import ready_made, relative


def prepared(stages: Stages, given: DomainEstimates) -> tuple[DomainEstimates, tuple[Notice, ...]]:
    """The estimates with all that `area_model.scale` needs, and warnings about what was done to them."""
    notices: tuple[Notice, ...] = ()
    model = stages.settings.area_model
    if isinstance(stages.data, Areas) and (model.fill_variances or model.smooth_variances):
        given, notices = _with_smoothed_variances(stages, stages.data, given)
    if model.scale != "relative" or given.relative:
        return given, notices
    if isinstance(given, WeightedEstimates):
        population = stages.population
        divisor = population.divisor(stages.settings.estimation.parameter)
        expected = shared_stages.expected_by_x(stages, shared_stages.size_terms(stages))
        recipe = given.plan.recipe
        variance = given.mse * divisor**2
        found = relative.of_sample(population, stages.sample, design(stages), recipe, expected, variance).over(divisor)
    else:
        is_proportion = stages.settings.estimation.y_kind == "proportion"
        found = ready_made.of_areas(given, _independent_covariates(stages), is_proportion)
    return replace(given, relative=found), notices


def _independent_covariates(stages: Stages) -> np.ndarray:
    covariates = shared_stages.covariates(stages)
    return covariates.values[:, independent_columns(covariates, "")[0]]


def _with_smoothed_variances(
    stages: Stages, areas: Areas, given: DomainEstimates
) -> tuple[DomainEstimates, tuple[Notice, ...]]:
    settings = stages.settings
    keep_given = not settings.area_model.smooth_variances
    z = _independent_covariates(stages)
    smoothed = ready_made.with_smoothed_variances(given, z, settings.estimation.y_kind, None, keep_given)
    filled = np.isnan(given.mse) & np.isfinite(smoothed.mse)
    if not filled.any():
        return smoothed, ()
    message = (
        f"The table gives no variance above 0 in {areas.domains.described(filled)}. The area model takes one from a "
        "variance function of the other domains."
    )
    return smoothed, (Notice("variance-filled", message),)
