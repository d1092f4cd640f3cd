"""The Rao–Yu (1994) model, whose domains borrow from their other periods: y = z'β + v + u + e.

A domain keeps its effect v. Its u fades as an AR(1), and its sampling errors e are correlated where samples overlap.
All periods are fitted at once, so a new period revises the earlier ones.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from saecore.base import limits
from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.concise import Concise
from saecore.base.errors import Notice, Unavailable, counted, listed
from saecore.data.estimates import DomainEstimates, notes_for
from saecore.data.matrices import Matrix, joined
from saecore.data.population import every_code
from saecore.estimators.area import borrowing
from saecore.estimators.area.eblup import input_words
from saecore.estimators.area.incomplete import lacking_domains
from saecore.estimators.area.stacking import Stack, common_covariates
from saecore.estimators.context import Stages
from saecore.estimators.entry import Paragraphs
from saecore.models.area import NO_EFFECTS, AreaEstimates, usable_covariates
from saecore.models.correlated import Cells
from saecore.models.over_time import OverTime, nearest_correlations
from saecore.precision import departures
from saecore.study.settings import Settings

InputOf = Callable[[Stages], DomainEstimates]
_CORRELATIONS = "saecore.tables.input_correlations"
"""What two periods' samples have in common is derived in a later layer. That is named here, and loaded on first use."""
_NOTABLE_REPAIR = 0.05
"""Rounding in a published table moves a correlation by less."""
_REVISES = Notice(
    "revises-earlier",
    "All periods are estimated together, so adding a period revises the estimates of the earlier ones.",
)


@dataclass(frozen=True)
class _Fitted(Concise):
    """All periods' fit, without their inputs, so that it is small enough to stay in the cache.

    `correlations` are those of each domain's errors if β were known. `left_out` says why a period is not in the fit.
    """

    stack: Stack
    found: borrowing.Predictions
    correlations: Floats
    ever_used: Bools
    lines: tuple[borrowing.Line, ...]
    parameters: Mapping[str, Any]
    notices: tuple[Notice, ...]
    left_out: Mapping[str, str]


def estimate(stages: Stages, given: DomainEstimates, input_of: InputOf) -> AreaEstimates:
    series = stages.series
    _check_size(series)
    fitted = series[0].result("Rao–Yu fit", partial(_fit, input_of=input_of))
    period = stages.data.period
    if period in fitted.left_out:
        raise Unavailable(fitted.left_out[period])
    start = borrowing.start_of(stages, given)
    periods = fitted.stack.periods
    own = periods.index(period)
    places = fitted.stack.places[own]
    found = fitted.found.at(places, own)
    joint = found.joint_errors(None, dict(zip(periods, fitted.correlations[places, own].T, strict=True)))
    borrows = start.input.synthetic & fitted.ever_used[places]
    notes = notes_for(len(places), [(borrows, "It borrows from the domain's other periods.")])
    notices = (*fitted.notices, _REVISES) if period == periods[-1] else fitted.notices
    return borrowing.area_estimates(stages, start, found, joint, fitted.lines[own], fitted.parameters, notices, notes)


def _check_size(series: Sequence[Stages]) -> None:
    if len(series) < 2:
        raise Unavailable("It needs at least two periods.")
    domains = len(every_code(each.data for each in series))
    if domains * len(series) ** 2 > limits.TIME_CELLS:
        raise Unavailable(
            f"There are {domains:,} domains and {len(series):,} periods; this model's limit is {limits.TIME_CELLS:,} "
            "for domains × periods². Leave out the oldest periods."
        )


def _fit(stages: Stages, input_of: InputOf) -> _Fitted:
    settings = stages.settings
    starts = {}
    left_out = {}
    for each in stages.series:
        try:
            starts[each.data.period] = _start(each, input_of)
        except Unavailable as error:
            left_out[each.data.period] = str(error)
    if len(starts) < 2:
        raise Unavailable(f"It needs at least two periods with a usable input. {next(iter(left_out.values()))}")
    series = [each.data for each in stages.series if each.data.period in starts]
    inputs = [each.input for each in starts.values()]
    stack = Stack.of(series)
    y = stack.of_periods([each.value for each in inputs])
    used = np.isfinite(y)

    covariates = common_covariates(series, settings)
    design, dropped = _design(stack, covariates, settings.time_model.period_effects, used, inputs[-1].advice)
    x = design.values.reshape(*y.shape, -1)
    sources = [each.source for each in inputs]
    found, of_units = import_module(_CORRELATIONS).input_correlations(stack, series, sources, settings)
    is_pair = used[:, :, None] & used[:, None, :] & ~np.eye(len(series), dtype=bool)
    given = np.where(is_pair, np.nan_to_num(found), np.eye(len(series)))
    of_samples = nearest_correlations(given)
    kappa = stack.of_periods([each.size_effect for each in starts.values()])
    size_effect = _covariances(kappa, nearest_correlations(of_units))

    def cells(values: Sequence[Floats], variances: Sequence[Floats]) -> Cells:
        return Cells(stack.of_periods(values), x, _covariances(stack.of_periods(variances), of_samples), size_effect)

    own = cells([each.value for each in inputs], [each.variance for each in inputs])
    steady = cells(*zip(*(each.steady for each in inputs), strict=True))
    structure = OverTime(stack.times, float(own.sampling.diagonal(0, 1, 2)[used].min()))
    fitted = borrowing.borrow(own, steady, structure, settings, departures.of_series)
    predictions = fitted.cells()
    lacking = [lacking_domains(each).astype(float) for each in stages.series if each.data.period in starts]

    notices = [*dropped, *_on_covariances(np.isnan(found) & is_pair, np.abs(of_samples - given), settings)]
    notices += _on_fit(fitted, left_out)
    return _Fitted(
        stack=stack,
        found=predictions,
        correlations=_error_correlations(fitted, predictions.mse, found, stack.of_periods(lacking) > 0),
        ever_used=np.asarray(used.any(axis=1)),
        lines=tuple(
            _line(each, period, design, fitted) for each, period in zip(covariates, stack.periods, strict=True)
        ),
        parameters=_parameters(fitted, stack, settings),
        notices=tuple(notices),
        left_out=left_out,
    )


def _start(stages: Stages, input_of: InputOf) -> borrowing.Start:
    start = borrowing.start_of(stages, input_of(stages))
    if stages.settings.time_model.period_effects and not start.input.used.any():
        raise Unavailable("No domain has a usable input in this period, so its own intercept cannot be estimated.")
    return start


def _covariances(variance: Floats, correlations: Floats) -> Floats:
    deviation = np.sqrt(np.nan_to_num(variance))
    return correlations * deviation[:, :, None] * deviation[:, None, :]


def _error_correlations(fitted: borrowing.Borrowed, mse: Floats, of_inputs: Floats, stands_in: Bools) -> Floats:
    """Where the input `stands_in` for a prediction, only its sampling error ties it to the domain's other periods."""
    deviation = np.sqrt(mse)
    found = ratio(fitted.errors, deviation[:, :, None] * deviation[:, None, :], 0)
    if not stands_in.any():
        return found
    fit = fitted.fit
    identity = np.eye(mse.shape[1])
    carried = ratio(fit.own_weight * np.sqrt(fit.cells.sampling.diagonal(0, 1, 2))[:, None], deviation[:, :, None], 0)
    carried = np.where(stands_in[:, :, None], identity, carried)
    through_samples = carried @ np.where(identity, 1, np.nan_to_num(of_inputs)) @ carried.mT
    return np.where(stands_in[:, :, None] | stands_in[:, None, :], through_samples, found)


def _indicator_name(period: str) -> str:
    return f"period {period}"


def _design(
    stack: Stack, covariates: Sequence[Matrix], period_effects: bool, used: Bools, advice: str
) -> tuple[Matrix, tuple[Notice, ...]]:
    """X, with a row for each domain and period. The periods come first, so a covariate that repeats them is dropped."""
    z = stack.of_periods([each.values for each in covariates], absent=0).reshape(used.size, -1)
    every = Matrix(z, covariates[0].names)
    if period_effects:
        indicators = np.tile(np.eye(len(stack.periods)), (stack.domains, 1))[:, 1:]
        periods = Matrix(indicators, tuple(map(_indicator_name, stack.periods[1:])))
        every = joined([every.columns([0]), periods, every.columns(range(1, z.shape[1]))], used.size)
    return usable_covariates(every, used.ravel(), "area model", advice)


def _line(covariates: Matrix, period: str, design: Matrix, fitted: borrowing.Borrowed) -> borrowing.Line:
    """The regression as one period sees it, with its own effect in the intercept."""
    kept = covariates.columns([place for place, name in enumerate(covariates.names) if name in design.names])
    chosen = np.array([[name == other for other in design.names] for name in kept.names], dtype=float)
    chosen[0] += [name == _indicator_name(period) for name in design.names]
    return borrowing.Line(kept, chosen @ fitted.coefficients, chosen @ fitted.covariance @ chosen.T)


def _parameters(fitted: borrowing.Borrowed, stack: Stack, settings: Settings) -> dict[str, Any]:
    """Two periods tell a variance and a covariance, which many values of θ share."""
    innovation, lasting, rho = fitted.estimate.theta.tolist()
    theta = {"lasting_variance": lasting, "innovation_variance": innovation, "autocorrelation": rho}
    return {
        "model_variance": lasting + innovation / (1 - rho**2),
        **(theta if len(stack.periods) > 2 else dict.fromkeys(theta)),
        "period_effects": settings.time_model.period_effects,
        "periods_fitted": len(stack.periods),
        "converged": fitted.estimate.converged,
    }


def _on_covariances(missing: Bools, repair: Floats, settings: Settings) -> Iterator[Notice]:
    if lacking := int(missing.any(axis=(1, 2)).sum()):
        advice = "Give them in [covariances], with 0 where two samples are independent." if settings.areas else ""
        message = (
            f"The sampling covariances of some periods are missing in {counted(lacking, 'domain')}, and were taken as "
            "0. Where the samples overlap, the estimates can then be worse than the EBLUP's, and their RMSEs too "
            f"small. {advice}"
        )
        yield Notice("covariances-missing", message.strip())
    repaired = int((repair.max(axis=(1, 2)) > _NOTABLE_REPAIR).sum())
    if repaired and settings.areas:
        message = (
            f"In {counted(repaired, 'domain')}, the covariances are such as no errors can have. They were moved to "
            "near ones that are possible. Check the table, and the pairs that it leaves out."
        )
        yield Notice("covariances-impossible", message)


def _on_fit(fitted: borrowing.Borrowed, left_out: Mapping[str, str]) -> Iterator[Notice]:
    if left_out:
        message = f"The fit leaves out {counted(len(left_out), 'period')} with no usable input ({listed(left_out)})."
        yield Notice("period-not-fitted", message)
    no_innovation, no_lasting, _ = fitted.estimate.on_bound
    if no_innovation and no_lasting and not fitted.fit.cells.known.any():
        yield NO_EFFECTS
    elif no_innovation:
        message = (
            "The variance by which domains move on their own is estimated as 0. Every domain then follows the "
            "regression over time, and the RMSEs of changes are probably too small."
        )
        yield Notice("zero-innovation-variance", message)


def methods(settings: Settings) -> Paragraphs:
    if not settings.areas:
        covariances = "follow from the units that the periods' samples share"
    else:
        covariances = "are those of the table of covariances" if settings.covariances else "are taken as 0"
    effects = ["Each period has its own intercept."] if settings.time_model.period_effects else []
    return {
        "Rao–Yu": [
            f"Each domain's {input_words(settings)} is blended with a regression across domains, and with how far the "
            "domain departs from that regression in the other periods.",
            "A domain has one effect that it keeps, and one that fades as an autoregression of order 1.",
            f"The sampling covariances between periods {covariances}.",
            *effects,
            *borrowing.fit_sentences(settings),
            "It gives the MSE of each change too.",
            _REVISES.message,
        ]
    }
