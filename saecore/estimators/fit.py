"""All the requested estimators of one scenario and period. One failing never stops the others."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Literal, TypeVar

import numpy as np

from saecore.base.allocator import reuse_freed_arrays
from saecore.base.arrays import Bools
from saecore.base.cache import StageCache
from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice, Unavailable
from saecore.base.failures import FAILED, Failure, kind_and_place, log_failures
from saecore.base.progress import Progress, part, silent, stoppable
from saecore.base.threads import one_thread
from saecore.data.checks.scale import with_scale_settled
from saecore.data.estimates import SELECTION_MODEL, DomainEstimates, never_good, unavailable
from saecore.data.population import Areas, PeriodData, Population
from saecore.estimators import shared_stages
from saecore.estimators.context import Stages
from saecore.estimators.design.winsorised import as_reported
from saecore.estimators.doubts import doubted
from saecore.estimators.feeding import estimates_of
from saecore.estimators.registry import ESTIMATORS, REFERENCE, SAMPLE_CHECK, lineage, needs_series
from saecore.models.participation import Participation
from saecore.models.working import WorkingModel
from saecore.precision.guards import checked, within_range
from saecore.precision.sample_check import checked_by_domain, checked_in_sum
from saecore.precision.scale_checks import with_range_warning, with_scale_warnings
from saecore.study.settings import Estimator, Settings

T = TypeVar("T")
Kind = TypeVar("Kind", bound=DomainEstimates)
OnFailure = Literal["log", "record", "raise"]
"""An unexpected error goes into `Fit.failures` and the log; or into the former alone; or it is raised."""
_RATIOS = "saecore.tables.ratios"
"""A ratio is derived from two fits, in a later layer. That is named here, and loaded on first use."""


@dataclass(frozen=True)
class Fit(Concise):
    """`estimates` holds the requested estimators, and `supporting` those that were only needed as their input."""

    scenario: str
    settings: Settings
    data: PeriodData
    estimates: Mapping[Estimator, DomainEstimates]
    supporting: Mapping[Estimator, DomainEstimates]
    working_model: WorkingModel | None
    participation: Participation | None
    notices: tuple[Notice, ...]
    failures: tuple[Failure, ...] = ()
    terms: tuple["Fit", ...] = ()
    """For a ratio, the fits of the numerator's total and of the denominator's. They hold its weights and models."""
    variable: str = ""
    """Its name, in a study with variables."""

    @property
    def period(self) -> str:
        return self.data.period

    @property
    def computed(self) -> dict[Estimator, DomainEstimates]:
        """The requested estimators, and then the supporting ones."""
        return {**self.estimates, **self.supporting}

    def get(self, estimator: Estimator) -> DomainEstimates | None:
        """An estimator's results, whether it was requested or served as an input."""
        return self.estimates.get(estimator) or self.supporting.get(estimator)

    def first(self, kind: type[Kind]) -> Kind | None:
        """The first results of a kind, such as `IpwEstimates`. An unavailable estimator's are of no kind."""
        return next((each for each in self.computed.values() if isinstance(each, kind)), None)


class _Failures:
    """The unexpected errors of one scenario and period."""

    def __init__(self, scenario: str, period: str, on_failure: OnFailure) -> None:
        self.found: list[Failure] = []
        self._scenario = scenario
        self._period = period
        self._on_failure = on_failure

    def add(self, name: str, error: Exception) -> None:
        if self._on_failure == "raise":
            raise error
        failure = Failure(name, type(error).__name__, self._scenario, self._period, kind_and_place(error))
        self.found.append(failure)
        if self._on_failure == "log":
            log_failures([failure])


@one_thread()
def fit_period(
    data: PeriodData,
    settings: Settings,
    scenario: str = "base",
    estimators: Sequence[Estimator] | None = None,
    cache: StageCache | None = None,
    progress: Progress = silent,
    on_failure: OnFailure = "log",
    series: Sequence[PeriodData] = (),
) -> Fit:
    """Estimate every domain. The truth is taken away first, so that no estimator can see it.

    `series` has every period's data, this one's included, for an estimator that is fitted to them all.
    """
    reuse_freed_arrays()
    if settings.estimation.parameter == "ratio":
        fit_ratio: Callable[..., Fit] = import_module(_RATIOS).fit_ratio
        return fit_ratio(data, settings, scenario, estimators, cache, progress, on_failure, series)
    with stoppable(progress) as report:
        failures = _Failures(scenario, data.period, on_failure)
        return _fit(with_scale_settled(data), settings, scenario, estimators, cache, report, failures, series)


def _fit(
    data: PeriodData,
    settings: Settings,
    scenario: str,
    estimators: Sequence[Estimator] | None,
    cache: StageCache | None,
    progress: Progress,
    failures: _Failures,
    series: Sequence[PeriodData],
) -> Fit:
    names = settings.estimators if estimators is None else estimators
    seen = [_without_truth(with_scale_settled(each)) for each in series] if needs_series(names) else []
    stages = Stages(_without_truth(data), settings, cache or StageCache(), series=seen)
    estimates = {}
    for position, name in enumerate(names):
        stages.progress = part(progress, position / len(names), (position + 1) / len(names), ESTIMATORS[name].label)
        stages.progress(0, "")
        estimates[name] = _attempt(stages, name, failures)
    supporting = _supporting(stages, names, failures)

    entries = [entry for name in names for entry in lineage(name) if entry.gives(settings.estimation.parameter)]
    working_model = None
    if any(entry.uses_working_model and entry.uses_working_model(settings) for entry in entries):
        working_model = _optional("working_model", shared_stages.working_model, stages, failures)
    participation = None
    if any(entry.uses_participation for entry in entries):
        participation = _optional("participation", shared_stages.participation, stages, failures)
    notices = headed_notices({**supporting, **estimates}, working_model, participation)
    notices += tuple(_missing_from_record(each) for each in failures.found if each.name not in estimates)
    notices = tuple(replace(notice, scenario=scenario, period=data.period) for notice in notices)
    return Fit(
        scenario, settings, data, estimates, supporting, working_model, participation, notices, tuple(failures.found)
    )


def _without_truth(data: PeriodData) -> PeriodData:
    return replace(data, truth=None) if isinstance(data, Population) else data


def _supporting(stages: Stages, names: Sequence[Estimator], failures: _Failures) -> dict[Estimator, DomainEstimates]:
    allowed = [name for name in names if not stages.settings.missing_input(name)]
    feeding = dict.fromkeys(entry.name for name in allowed for entry in lineage(name) if entry.name not in names)
    found = {name: _optional(name, partial(estimates_of, name=name), stages, failures) for name in feeding}
    return {name: each for name, each in found.items() if each}


def _optional(name: str, stage: Callable[[Stages], T], stages: Stages, failures: _Failures) -> T | None:
    """A result for the record. If the data do not allow it, the estimators that need it have said why."""
    try:
        return stage(stages)
    except (Unavailable, InputError):
        return None
    except Exception as error:
        failures.add(name, error)
        return None


def _missing_from_record(failure: Failure) -> Notice:
    label = ESTIMATORS[failure.name].label if failure.name in ESTIMATORS else failure.name.replace("_", " ")
    return Notice(FAILED, f"The {label} fit failed unexpectedly ({failure.kind}), so its diagnostics are missing.")


def _attempt(stages: Stages, name: Estimator, failures: _Failures) -> DomainEstimates:
    settings = stages.settings
    try:
        if lacking := settings.missing_input(name):
            raise Unavailable(f"It needs {lacking}, which the study does not have.")
        return _with_doubts(stages, name, _guarded(stages, estimates_of(stages, name)))
    except InputError:
        raise
    except Unavailable as error:
        notice = Notice("unavailable", f"Unavailable. {error}")
    except Exception as error:
        failures.add(name, error)
        # The error's own text may quote the data, so only its kind is passed on.
        notice = Notice(FAILED, f"Unavailable. The computation failed unexpectedly ({type(error).__name__}).")
    return unavailable(len(stages.data.domains), ESTIMATORS[name].basis, notice.message, (notice,))


def _guarded(stages: Stages, estimates: DomainEstimates) -> DomainEstimates:
    data = stages.data
    guards = stages.settings.guards
    parameter = stages.settings.estimation.parameter
    unmoved = estimates.estimate
    estimates = _in_range(stages, with_scale_warnings(estimates, data, parameter))
    if isinstance(data, Areas):
        estimates = with_range_warning(estimates, unmoved, data)
    if guards.sample_check and estimates.basis == SELECTION_MODEL and isinstance(data, Population) and data.sample:
        estimates = _checked_against_sample(stages, data, estimates)
    return checked(estimates, data, parameter, guards)


def _with_doubts(stages: Stages, name: Estimator, estimates: DomainEstimates) -> DomainEstimates:
    """No estimate is good that rests, itself or through those that fed it, on data that failed a cross-check."""
    reasons: dict[str, Bools] = {}
    while name:
        own = estimates_of(stages, name)
        for reason, where in doubted(stages, ESTIMATORS[name], own):
            reasons[reason] = where | reasons.get(reason, False)
        name = own.fed_by
    estimated = np.isfinite(estimates.estimate) & (estimates.mse != 0)
    for reason, where in reasons.items():
        estimates = never_good(estimates, where & estimated, reason)
    return estimates


def _in_range(stages: Stages, estimates: DomainEstimates) -> DomainEstimates:
    estimation = stages.settings.estimation
    if not stages.settings.guards.within_range:
        return estimates
    return within_range(estimates, stages.data, estimation.parameter, estimation.y_kind)


def _checked_against_sample(stages: Stages, population: Population, estimates: DomainEstimates) -> DomainEstimates:
    """Where A has no model-based estimates to offer, its direct ones serve."""

    def of_sample(name: Estimator) -> DomainEstimates:
        try:
            return _in_range(stages, as_reported(estimates_of(stages, name)))
        except Unavailable:
            return _in_range(stages, as_reported(estimates_of(stages, REFERENCE)))

    by_domain, in_sum = map(of_sample, SAMPLE_CHECK)
    size = population.divisor(stages.settings.estimation.parameter)
    return checked_in_sum(checked_by_domain(estimates, by_domain, population.domains), in_sum, size)


def headed_notices(
    estimates: Mapping[Estimator, DomainEstimates], *models: WorkingModel | Participation | None
) -> tuple[Notice, ...]:
    """Each warning once, headed by the estimators that it concerns."""
    of_models = dict.fromkeys(notice for model in models if model for notice in model.notices)
    concerns: dict[Notice, dict[str, None]] = {}
    for name, each in estimates.items():
        for notice in each.notices:
            if notice not in of_models:
                concerns.setdefault(notice, {})[ESTIMATORS[name].label] = None
    headed = (replace(notice, message=f"{', '.join(labels)}: {notice.message}") for notice, labels in concerns.items())
    return (*of_models, *headed)
