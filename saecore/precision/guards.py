"""Guards on fitted estimates, against an error that the data show to be understated. They change no model's fit."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from saecore.base.arrays import Bools, Floats, is_binary, ratio
from saecore.base.errors import Notice
from saecore.base.rounding import ROUNDING
from saecore.data.estimates import DomainEstimates, notes_for, with_mse
from saecore.data.population import PeriodData, Population
from saecore.models.area import AreaEstimates, AreaInput, area_input, largest_log_mse
from saecore.precision.constants import STANDARD_ERRORS
from saecore.precision.stabilised import blended
from saecore.study.parameters import adds_up, is_mean, is_per_unit
from saecore.study.settings import DEFAULT_GUARDS, GuardSettings, Parameter, YKind

Marked = TypeVar("Marked", bound=DomainEstimates)


def possible_range(
    data: PeriodData, parameter: Parameter, guards: GuardSettings = DEFAULT_GUARDS
) -> tuple[float, Floats | float]:
    """A y of 0 and 1 holds for between none and all of a domain's units."""
    if not (guards.binary_range and isinstance(data, Population) and data.sample and is_binary(data.sample.y)):
        return -np.inf, np.inf
    return 0, 1 if is_per_unit(parameter) else _most_units(data)


def _most_units(population: Population) -> Floats:
    return np.nan_to_num(population.n_frame.astype(float), nan=np.inf)


def checked(
    estimates: DomainEstimates, data: PeriodData, parameter: Parameter, guards: GuardSettings = DEFAULT_GUARDS
) -> DomainEstimates:
    """The same estimates, marked where they are impossible or where their own input contradicts them."""
    if isinstance(estimates, AreaEstimates):
        limit = estimates.input.correction_limit
        vague = (estimates.mse > largest_log_mse(limit) * estimates.estimate**2) & (estimates.input.scale == "log")
        if guards.contradicted_synthetic:
            estimates = _with_contradictions(estimates, data)
        note = (
            f"The model knows next to nothing here, so the correction for the log scale was limited to {limit:g} times."
        )
        estimates = _marked(estimates, data, vague, "vague-prediction", note, "Do not publish it or add it to a total.")
    least, most = possible_range(data, parameter, guards)
    outside = (estimates.estimate < least - ROUNDING * most) | (estimates.estimate > most * (1 + ROUNDING))
    return _marked(
        estimates,
        data,
        outside,
        "impossible-estimate",
        "The estimate is outside the range that a y of 0 and 1 allows.",
        "Choose another estimator there.",
    )


def within_range(estimates: Marked, data: PeriodData, parameter: Parameter, kind: YKind) -> Marked:
    """Move each estimate to the nearest value that the domain can have, which can only bring it nearer to the truth.

    A y that is never negative sums to at least its sampled values, and a proportion's other units add at most 1 each.
    The interval is cut at 0 and at the domain's size, and not at those bounds, which could give a unit's value away.
    """
    if kind == "signed":
        return estimates
    domains = len(data.domains)
    least = np.zeros(domains)
    whole = 1.0 if isinstance(data, Population) else data.whole
    most = highest = np.full(domains, whole if kind == "proportion" else np.inf)
    if parameter == "gini":
        most = highest = np.ones(domains)
    elif isinstance(data, Population) and adds_up(parameter):
        divisor = data.divisor(parameter)
        observed = data.domain_sums(data.sample.y, data.sample.row) if data.sample else least
        least = observed / divisor
        if kind == "proportion":
            size = data.size if is_mean(parameter) else _most_units(data)
            most = (observed + size - data.n_sample) / divisor
            highest = size / divisor
    estimate = np.where(estimates.mse == 0, estimates.estimate, estimates.estimate.clip(least, most))
    shift = estimate - estimates.estimate
    moved = np.abs(shift) > ROUNDING * np.abs(estimate)
    note = "The estimate was moved to the nearest value that the domain can have."
    return replace(
        estimates,
        estimate=estimate,
        low=(estimates.low + shift.clip(max=0)).clip(0, highest),
        high=(estimates.high + shift.clip(0)).clip(0, highest),
        notes=notes_for(domains, [(np.ones_like(moved), estimates.notes), (moved, note)]),
    )


def _with_contradictions(estimates: AreaEstimates, data: PeriodData) -> DomainEstimates:
    """The log scale sets aside an input t ≤ 0, however precise. If the synthetic estimate θ lies more than three
    standard errors above it, the model does not hold in that domain, and the MSE is (θ − t)².
    """
    given = estimates.input.source
    set_aside = estimates.input.synthetic & (given.estimate <= 0)
    gap = np.where(set_aside, estimates.estimate - given.estimate, np.nan)
    gap_variance = estimates.mse + given.mse
    contradicted = gap > STANDARD_ERRORS * np.sqrt(gap_variance)
    if not contradicted.any():
        return estimates
    lowest = np.where(given.estimate < 0, given.low, 0)
    widened = replace(
        with_mse(estimates, np.where(contradicted, gap**2, estimates.mse), "gap to the input"),
        low=np.where(contradicted, np.minimum(estimates.low, lowest), estimates.low),
    )
    return _marked(
        widened,
        data,
        contradicted,
        "contradicted-synthetic",
        "The input estimate contradicts the synthetic one, so the RMSE is their difference.",
        'The log scale cannot give a value of 0 or less: try scale = "identity".',
    )


def with_outliers(estimates: AreaEstimates, data: PeriodData) -> AreaEstimates:
    """Among domains that keep close to the regression, one that does not is pulled in all the same, and looks precise.

    Where the input lies more than three standard errors from the prediction, and its own interval leaves the estimate
    out, the MSE is at least their squared gap.
    """
    given = estimates.input.source
    log_scale = estimates.input.scale == "log"
    own = area_input(given, estimates.input.scale)
    mse = ratio(estimates.mse, estimates.estimate**2) if log_scale else estimates.mse
    if own.relative:
        mse = ratio(mse, own.relative.unit**2)
    far_from_prediction = np.abs(own.value - estimates.prediction) > STANDARD_ERRORS * np.sqrt(own.variance + mse)
    outside_interval = (estimates.estimate < given.low) | (estimates.estimate > given.high)
    outlying = far_from_prediction & outside_interval
    squared_gap = (estimates.estimate - given.estimate) ** 2
    input_low = given.low.clip(0) if log_scale else given.low
    widened = replace(
        with_mse(
            estimates, np.where(outlying, np.maximum(estimates.mse, squared_gap), estimates.mse), "gap to the input"
        ),
        low=np.where(outlying, np.minimum(estimates.low, input_low), estimates.low),
        high=np.where(outlying, np.maximum(estimates.high, given.high), estimates.high),
    )
    note = "The input estimate contradicts the model, so the RMSE is the gap between the two."
    return _marked(widened, data, outlying, "outlying-domain", note, "Check its data, or publish the input there.")


def with_few_donors(
    bootstrap_mse: Floats,
    given: AreaInput,
    shrinkage: Floats,
    input_mse: Floats,
    synthetic_mse: Floats,
    degrees: Floats,
) -> Floats:
    """VI-FH's MSE on the model's scale. A population copied from a few donors hardly varies, so v may be far too small.

    Here v is the `bootstrap_mse`, vₐ the anticipated `input_mse` of IPW, s the `synthetic_mse`, and ν the `degrees` of
    freedom of the IPW weights. Where v is below m = γ² vₐ + (1 − γ)² s, it is raised to (ν v + 4 m)/(ν + 4). A domain
    outside the fit has at least s.
    """
    if given.scale == "log":
        input_mse = np.log1p(ratio(input_mse, given.source.estimate**2, 0))
    elif given.scale == "relative" and given.relative:
        input_mse = input_mse / given.relative.unit**2
    expected = shrinkage**2 * input_mse + (1 - shrinkage) ** 2 * synthetic_mse
    raised = np.maximum(blended(bootstrap_mse, expected, degrees), bootstrap_mse)
    return np.where(given.used & np.isfinite(raised), raised, np.fmax(bootstrap_mse, synthetic_mse))


def _marked(estimates: Marked, data: PeriodData, where: Bools, code: str, note: str, advice: str) -> Marked:
    if not where.any():
        return estimates
    domains = data.domains.described(where)
    return replace(
        estimates,
        notes=notes_for(len(where), [(np.ones_like(where), estimates.notes), (where, note)]),
        notices=(*estimates.notices, Notice(code, f"In {domains}, {note[0].lower()}{note[1:]} {advice}")),
    )
