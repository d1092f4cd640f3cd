"""Making an estimator's results ready for the area model: smoothed variances, and the relative scale."""

from dataclasses import replace

import numpy as np

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.errors import Notice
from saecore.data.estimates import DomainEstimates, interval
from saecore.data.links import Link
from saecore.data.matrices import Matrix, independent_columns, joined
from saecore.data.population import Areas
from saecore.estimators import shared_stages
from saecore.estimators.context import Stages
from saecore.estimators.design.variance import design
from saecore.estimators.design.weighted import WeightedEstimates
from saecore.estimators.shared_methods import has_sizes
from saecore.precision import ready_made, relative
from saecore.precision.variance_function import FEWEST_VARIANCES, completed, variance_function
from saecore.study.parameters import is_per_unit


def prepared(
    stages: Stages, given: DomainEstimates, further: Matrix | None = None
) -> tuple[DomainEstimates, tuple[Notice, ...]]:
    """The estimates with all that `area_model.scale` needs, and warnings about what was done to them.

    `further` has the model's covariates beyond `area_model.z`, with NaN where a domain lacks one.
    """
    if isinstance(stages.data, Areas):
        return _of_areas(stages, stages.data, given, further)
    if stages.settings.area_model.scale != "relative" or (given.relative and has_sizes(stages.settings)):
        return given, ()
    if not (isinstance(given, WeightedEstimates) and has_sizes(stages.settings)):
        return replace(given, relative=_on_link_scale(stages, given, _covariates(stages, further), None).relative), ()
    population = stages.population
    divisor = population.divisor(stages.settings.estimation.parameter)
    expected = shared_stages.expected_by_x(stages, shared_stages.size_terms(stages))
    recipe = given.plan.recipe
    variance = given.mse * divisor**2
    found = relative.of_sample(population, stages.sample, design(stages), recipe, expected, variance).over(divisor)
    return replace(given, relative=found), ()


def _of_areas(
    stages: Stages, areas: Areas, given: DomainEstimates, further: Matrix | None
) -> tuple[DomainEstimates, tuple[Notice, ...]]:
    model = stages.settings.area_model
    lacking = np.isfinite(given.estimate) & np.isnan(given.mse)
    replaced = model.smooth_variances | (model.fill_variances & lacking)
    notices = []
    if (given.mse > 0).sum() < FEWEST_VARIANCES:
        replaced = np.zeros_like(lacking)
        if model.smooth_variances:
            message = f"The variances were not smoothed, since fewer than {FEWEST_VARIANCES} are above 0."
            notices.append(Notice("variances-not-smoothed", message))
    if model.scale != "relative" and not replaced.any():
        return given, tuple(notices)
    z = _covariates(stages, further)
    if model.scale != "relative" and (given.estimate < 0).any():
        standardised = ratio(z - z.mean(axis=0), z.std(axis=0), 0)
        variance = completed(given.mse, standardised, areas.n, model.fill_variances, model.smooth_variances)
        result = _with_variances(given, variance, replaced, None)
    else:
        found = _on_link_scale(stages, given, z, areas.n)
        result = _with_variances(given, found.variance, replaced, found.variance / found.level**2)
        result = replace(result, relative=found.relative)
    if (filled := lacking & np.isfinite(result.mse)).any():
        message = (
            f"The table gives no variance above 0 in {areas.domains.described(filled)}. The area model takes one from "
            "a variance function of the other domains."
        )
        notices.append(Notice("variance-filled", message))
    return result, tuple(notices)


def _on_link_scale(stages: Stages, given: DomainEstimates, z: Floats, n: Floats | None) -> ready_made.Working:
    model = stages.settings.area_model
    link = _link(stages)
    expected = ready_made.expected_from_covariates(given.estimate, z, link)
    function = variance_function(
        given.estimate, given.mse, expected, link, n, model.fill_variances, model.smooth_variances
    )
    return ready_made.of_areas(given.estimate, function, z, expected)


def _link(stages: Stages) -> Link:
    estimation = stages.settings.estimation
    if estimation.y_kind != "proportion":
        return Link()
    if isinstance(stages.data, Areas):
        return Link(stages.data.whole)
    return Link(1.0) if is_per_unit(estimation.parameter) else Link()


def _covariates(stages: Stages, further: Matrix | None) -> Floats:
    """z without its redundant columns. A domain that lacks one of the `further` ones has their mean."""
    covariates = shared_stages.covariates(stages)
    if further is not None:
        values = np.ma.masked_invalid(further.values)
        filled = np.ma.filled(np.ma.where(values.mask, values.mean(axis=0), values), 0)
        covariates = joined([covariates, replace(further, values=filled)], len(filled))
    return covariates.values[:, independent_columns(covariates, "")[0]]


def _with_variances(
    given: DomainEstimates, variance: Floats, where: Bools, log_variance: Floats | None
) -> DomainEstimates:
    where = where & np.isfinite(given.estimate)
    mse = np.where(where, variance, given.mse)
    low, high = interval(given.estimate, mse)
    if log_variance is not None:
        log_variance = np.where(where, log_variance, np.nan)
    return replace(given, mse=mse, low=low, high=high, log_variance=log_variance)
