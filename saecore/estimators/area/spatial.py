"""The spatial Fay–Herriot model, whose domains borrow from their neighbours (Pratesi and Salvati 2008).

The MSE is that of Singh, Shukla and Kundu (2005): g₁ + g₂ + 2g₃ − g₄, less the bias of ML.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from saecore.base import limits
from saecore.base.arrays import Floats, ratio
from saecore.base.errors import Notice, Unavailable
from saecore.data.estimates import DomainEstimates, never_good, notes_for
from saecore.data.neighbours import Neighbours, neighbours_of
from saecore.data.population import Domains
from saecore.estimators import shared_stages
from saecore.estimators.area import borrowing
from saecore.estimators.area.eblup import input_words
from saecore.estimators.context import Stages
from saecore.estimators.entry import Paragraphs
from saecore.models.area import NO_EFFECTS, NO_EFFECTS_NOTE, AreaEstimates, usable_covariates
from saecore.models.correlated import Cells, Method
from saecore.models.over_space import OverSpace
from saecore.precision import departures
from saecore.study.settings import Settings

_ON_BOUND = "The correlation between neighbours lies on its bound, where the RMSE is not to be trusted."
_VAGUEST_CORRELATION = 1 / 3
"""The variance of a ρ that is anywhere between −1 and 1. An expansion in a ρ that is known no better says nothing."""
_LARGEST_CORRECTION = 0.5
"""A correction that would take this share off an MSE is no small term, and is left out. It could take it all."""


def estimate(stages: Stages, given: DomainEstimates) -> AreaEstimates:
    domains = stages.data.domains
    if len(domains) > limits.SPATIAL_DOMAINS:
        raise Unavailable(f"There are {len(domains):,} domains; this model's limit is {limits.SPATIAL_DOMAINS:,}.")
    neighbours = neighbours_of(stages.data_with_map)
    start = borrowing.start_of(stages, given)
    area = start.input
    covariates, dropped = usable_covariates(shared_stages.covariates(stages), area.used, "area model", area.advice)

    size_effect = np.diag(start.size_effect)[None]

    def cells(value: Floats, variance: Floats) -> Cells:
        return Cells(value[None], covariates.values[None], np.diag(np.nan_to_num(variance))[None], size_effect)

    structure = OverSpace(neighbours.weights)
    inputs = (cells(area.value, area.variance), cells(*area.steady))
    fitted = borrowing.borrow(*inputs, structure, stages.settings, departures.from_neighbours)
    found = fitted.cells().at(0)
    deviation = np.sqrt(found.mse)
    joint = found.joint_errors(ratio(fitted.errors[0], np.outer(deviation, deviation), 0), {})
    bias = _bias(fitted, structure, borrowing.method_of(stages.settings))
    found = replace(found, of_theta=found.of_theta - np.where(bias < _LARGEST_CORRECTION * found.mse, bias, 0))

    variance, rho = fitted.estimate.theta
    no_effects = bool((found.model_variance == 0).all())
    parameters = {
        "model_variance": float(variance),
        "spatial_correlation": float(rho) if variance > 0 else None,
        "islands": int(neighbours.islands.sum()),
        "converged": fitted.estimate.converged,
    }
    notices = (*dropped, *_warnings(fitted, neighbours, domains, no_effects))
    notes = notes_for(len(domains), [(area.used & no_effects, NO_EFFECTS_NOTE)])
    line = borrowing.Line(covariates, fitted.coefficients, fitted.covariance)
    result = borrowing.area_estimates(stages, start, found, joint, line, parameters, notices, notes)
    result = never_good(result, (result.mse > 0) & _is_on_bound(fitted), _ON_BOUND)
    return replace(result, synthetic=result.synthetic | (area.used & no_effects))


def _is_on_bound(fitted: borrowing.Borrowed) -> bool:
    """Whether ρ is. At A = 0 it has no meaning."""
    return bool(fitted.estimate.on_bound[1] and fitted.estimate.theta[0] > 0)


def _is_identified(fitted: borrowing.Borrowed) -> bool:
    """Whether θ lies inside its bounds, and the data say more of ρ than its range does."""
    return not fitted.estimate.on_bound.any() and fitted.inverse_information[1, 1] < _VAGUEST_CORRELATION


def _bias(fitted: borrowing.Borrowed, structure: OverSpace, method: Method) -> Floats:
    """What g₁ at the estimate of θ errs by, beyond −g₃: the diagonal of R(ΣH_jk G_jk/2 + Σb_j G_j)R'.

    b = Hh/2 is the bias of ML, with h_j = −tr(QX'V⁻¹G_jV⁻¹X). Both are expansions about θ, and need it identified.
    """
    fit = fitted.fit
    if not _is_identified(fitted):
        return np.zeros(fit.cells.y.shape[1])
    inner = structure.curvature(fitted.estimate.theta, fitted.inverse_information) / 2
    if method == "ml":
        slope = [-np.trace(fit.through_regression(each)) for each in fitted.derivatives]
        inner += np.tensordot(fitted.inverse_information @ slope / 2, fitted.derivatives, 1)
    return ((fit.rest[0] @ inner) * fit.rest[0]).sum(axis=1)


def _warnings(
    fitted: borrowing.Borrowed, neighbours: Neighbours, domains: Domains, no_effects: bool
) -> Iterator[Notice]:
    if neighbours.islands.any():
        message = (
            f"By {neighbours.origin}, {domains.described(neighbours.islands)} had no neighbour. "
            "Such a domain borrows from the regression alone."
        )
        yield Notice("islands", message)
    if no_effects:
        yield NO_EFFECTS
    elif _is_on_bound(fitted):
        message = f"{_ON_BOUND} No estimate is classed good. Look for a covariate that is missing, or prefer the EBLUP."
        yield Notice("correlation-on-bound", message)
    elif not _is_identified(fitted):
        message = "The data hardly tell how alike neighbours are, so this model has little to add to the EBLUP."
        yield Notice("correlation-not-identified", message)


def methods(settings: Settings) -> Paragraphs:
    origin = "the table of neighbours" if settings.neighbours else "the borders that domains share on the map"
    return {
        "Spatial FH": [
            f"Each domain's {input_words(settings)} is blended with a regression across domains, and with how far its "
            "neighbours depart from that regression.",
            "The domain effects follow a simultaneous autoregression, u = ρWu + ε.",
            f"W comes from {origin}, with each domain's weights scaled to sum to 1.",
            *borrowing.fit_sentences(settings),
            "A domain with no usable input is predicted from the regression and from its neighbours.",
        ]
    }
