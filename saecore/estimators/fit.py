"""All the requested estimators of one scenario and period. One failing never stops the others."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from saecore.base.cache import StageCache
from saecore.base.errors import InputError, Notice, Unavailable
from saecore.base.progress import Progress, part, silent
from saecore.base.threads import one_thread
from saecore.data.population import PeriodData, Population
from saecore.estimators.catalogue import CATALOGUE
from saecore.estimators.estimates import DomainEstimates, unavailable
from saecore.estimators.plausibility import checked
from saecore.estimators.stages import Stages
from saecore.models.participation import Participation
from saecore.models.working import WorkingModel
from saecore.study.settings import Estimator, Settings

T = TypeVar("T")

_ON_WORKING_MODEL = {"mc", "eblup"}
_ON_SOURCE_WEIGHTS = {"ipw", "ipw_fh", "vifh"}
_INPUTS: dict[Estimator, tuple[Estimator, ...]] = {
    "eblup": ("mc",),
    "yl": ("direct",),
    "ipw_fh": ("ipw",),
    "vifh": ("ipw",),
}


@dataclass(frozen=True)
class Fit:
    """`estimates` holds the requested estimators, and `supporting` those that were only needed as their input."""

    scenario: str
    settings: Settings
    data: PeriodData
    estimates: Mapping[Estimator, DomainEstimates]
    supporting: Mapping[Estimator, DomainEstimates]
    working_model: WorkingModel | None
    participation: Participation | None
    notices: tuple[Notice, ...]

    @property
    def period(self) -> str:
        return self.data.period

    def get(self, estimator: Estimator) -> DomainEstimates | None:
        """An estimator's results, whether it was requested or served as an input."""
        return self.estimates.get(estimator) or self.supporting.get(estimator)


@one_thread()
def fit_period(
    data: PeriodData,
    settings: Settings,
    scenario: str = "base",
    estimators: Sequence[Estimator] | None = None,
    cache: StageCache | None = None,
    progress: Progress = silent,
) -> Fit:
    """Estimate every domain. The truth is taken away first, so that no estimator can see it."""
    stages = Stages(
        replace(data, truth=None) if isinstance(data, Population) else data, settings, cache or StageCache()
    )
    names = settings.estimators if estimators is None else estimators
    estimates = {}
    for position, name in enumerate(names):
        stages.progress = part(progress, position / len(names), (position + 1) / len(names), CATALOGUE[name].label)
        stages.progress(0, "")
        estimates[name] = _attempt(stages, name)
    needed = dict.fromkeys(each for name in names for each in _INPUTS.get(name, ()) if each not in names)
    supporting = {name: found for name in needed if isinstance(found := stages.used(name), DomainEstimates)}

    on_prediction = settings.source and settings.source.measures == "proxy" and _ON_SOURCE_WEIGHTS.intersection(names)
    on_prediction = on_prediction or (settings.calibration.prediction and _ON_WORKING_MODEL.intersection(names))
    working_model = _optional(stages.working_model) if on_prediction else None
    participation = _optional(stages.participation) if {"yl", *_ON_SOURCE_WEIGHTS}.intersection(names) else None
    notices = _notices({**supporting, **estimates}, working_model, participation)
    notices = tuple(replace(notice, scenario=scenario, period=data.period) for notice in notices)
    return Fit(scenario, settings, data, estimates, supporting, working_model, participation, notices)


def _optional(stage: Callable[[], T]) -> T | None:
    """A model for the record. If it failed, the estimators that need it have said why."""
    try:
        return stage()
    except Exception:
        return None


def _attempt(stages: Stages, name: Estimator) -> DomainEstimates:
    try:
        if lacking := stages.settings.missing_input(name):
            raise Unavailable(f"It needs {lacking}, which the study does not have.")
        return checked(getattr(stages, name)(), stages.data, stages.settings.estimation.parameter)
    except InputError:
        raise
    except Unavailable as error:
        notice = Notice("unavailable", f"Unavailable. {error}")
    except Exception as error:
        # The error's own text may quote the data, so only its kind is passed on.
        notice = Notice("failed", f"Unavailable. The computation failed unexpectedly ({type(error).__name__}).")
    return unavailable(len(stages.data.domains), CATALOGUE[name].basis, notice.message, (notice,))


def _notices(
    estimates: Mapping[Estimator, DomainEstimates], *models: WorkingModel | Participation | None
) -> tuple[Notice, ...]:
    """Each warning once, headed by the estimators that it concerns."""
    of_models = dict.fromkeys(notice for model in models if model for notice in model.notices)
    concerns: dict[Notice, dict[str, None]] = {}
    for name, each in estimates.items():
        for notice in each.notices:
            if notice not in of_models:
                concerns.setdefault(notice, {})[CATALOGUE[name].label] = None
    headed = (replace(notice, message=f"{', '.join(labels)}: {notice.message}") for notice, labels in concerns.items())
    return (*of_models, *headed)
