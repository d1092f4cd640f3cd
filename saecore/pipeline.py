"""The stages in order.

    files ─ load_study → linked data ─ run → models → weights → estimates → classes and tables

`load_study` reads and checks everything, so `run` touches no file. `estimators/context.py` says how stages are cached.
"""

from collections.abc import Collection
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial

from saecore.base.ahead import filled_ahead, start_in_advance
from saecore.base.cache import StageCache
from saecore.base.errors import InputError, listed
from saecore.base.failures import log_failures
from saecore.base.parallel import Workers, in_parallel
from saecore.base.progress import Progress, part, silent
from saecore.base.side_by_side import side_by_side
from saecore.data.population import PeriodData, Population
from saecore.data.study import Study, load_study
from saecore.estimators.choice import as_names, narrowed
from saecore.estimators.fit import Fit, OnFailure, fit_period
from saecore.estimators.registry import ESTIMATORS, needs_series
from saecore.review.results import Results
from saecore.study.settings import Estimator, Settings

__all__ = ["Results", "StageCache", "Study", "expect_run", "load_study", "run", "second_process"]

_UNITS_FOR_A_THREAD = 20_000
"""In a period's frame. With fewer, two threads spend more on passing the interpreter to and fro than they gain."""
_UNITS_FOR_A_PROCESS = 30_000
"""In the frames of a whole run. With fewer, it is over about as soon as another process has started."""


def run(
    study: Study,
    *,
    scenarios: Collection[str] | None = None,
    estimators: Collection[str] | None = None,
    variables: Collection[str] | None = None,
    cache: StageCache | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
    raise_errors: bool = False,
) -> Results:
    """Estimate every variable, scenario and period of a study.

    Parameters
    ----------
    study : Study
    scenarios : str or list of str, optional
        Run only these scenarios.
    estimators : str or list of str, optional
        Run only these, of the estimators that each scenario asks for. A name that no chosen scenario asks for, or has
        the inputs for, raises InputError.
    variables : str or list of str, optional
        Run only these of the study's variables.
    cache : StageCache, optional
        Runs that share one repeat only the stages whose data or settings changed.
    jobs : int, default 1
        The processes over which scenarios and periods are spread, or -1 for one a core. They do not share the cache.
        One process takes two large periods at a time where it has a second core, with the same results.
    scheduler : str, optional
        The address of a Dask scheduler to send the work to.
    progress : callable, optional
        It is called with the share that is done, and a few words on the present step.
    raise_errors : bool, default False
        Raise an estimator's unexpected error, such as MemoryError, as it is. Its text may quote the data.

    Returns
    -------
    Results
        An estimator that cannot be computed raises nothing: its rows are `unavailable`, with the reason in `note`.
        One that failed unexpectedly is also logged, and listed in `failures`.

    Examples
    --------
    >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base", estimators=["direct", "eblup"])
    >>> results.estimates.shape
    (72, 12)
    """
    work = _tasks(study, as_names(variables), as_names(scenarios), estimators, "raise" if raise_errors else "record")
    workers = Workers(jobs, scheduler)
    several = len({task.scenario for task in work}) > 1
    fits: list[Fit] = []
    if workers.local:
        cache = cache or StageCache()
        tasks = [partial(task.labelled_fit, cache, several) for task in work]
        fits = side_by_side(tasks, [task.lane for task in work], progress, _suits_threads(work))
    else:
        for task, fit in zip(work, in_parallel(_fit_remotely, work, range(len(work)), workers), strict=True):
            fits.append(_with_data(fit, task.data))
            progress(len(fits) / len(work), f"{len(fits):,} of {len(work):,} scenarios and periods")
    results = Results(study, tuple(fits))
    log_failures(results.failures)  # Here, since a worker's log may be on another machine.
    progress(1, "Done")
    return results


def second_process(
    study: Study, cache: StageCache, variables: Collection[str] | None = None
) -> AbstractContextManager[None]:
    """Let another process estimate from the last period backwards, for the runs with this `cache` inside the block.

    It serves a study of many small periods, which threads cannot share. The command and the dashboard use it, and the
    library starts no process unasked.
    """
    later_lanes = _lanes_for_a_process(study, variables)[1:]
    return filled_ahead(cache, [partial(_fit_all, lane) for lane in reversed(later_lanes)])


def expect_run(study: Study) -> None:
    """Start the `second_process` now, if this study would have one."""
    if len(_lanes_for_a_process(study, None)) > 1:
        start_in_advance(__name__)


@dataclass(frozen=True)
class _Task:
    variable: str
    scenario: str
    settings: Settings
    data: PeriodData
    estimators: tuple[Estimator, ...]
    on_failure: OnFailure
    series: tuple[PeriodData, ...]

    def fit(self, cache: StageCache, progress: Progress) -> Fit:
        fit = fit_period(
            self.data, self.settings, self.scenario, self.estimators, cache, progress, self.on_failure, self.series
        )
        return replace(fit, variable=self.variable)

    def labelled_fit(self, cache: StageCache, names_scenario: bool, progress: Progress) -> Fit:
        where = ", ".join(filter(None, (self.variable, self.scenario if names_scenario else "", self.data.period)))
        return self.fit(cache, part(progress, 0, 1, where))

    @property
    def units(self) -> int:
        return len(self.data.frame) if isinstance(self.data, Population) else 0

    @property
    def lane(self) -> str:
        """Tasks on the same data share stages, as do a period's variables.

        Quick estimators mostly hold the interpreter, so theirs all queue. So do those that share a fit of all periods.
        """
        if needs_series(self.estimators) or all(ESTIMATORS[name].speed == "quick" for name in self.estimators):
            return ""
        return self.data.period if self.variable else self.data.key


def _suits_threads(work: list[_Task]) -> bool:
    return any(task.units >= _UNITS_FOR_A_THREAD for task in work)


def _lanes_for_a_process(study: Study, variables: Collection[str] | None) -> list[list[_Task]]:
    work = _tasks(study, as_names(variables), None, None, "record")
    lanes: dict[str, list[_Task]] = {}
    if not _suits_threads(work) and sum(task.units for task in work) >= _UNITS_FOR_A_PROCESS:
        for task in work:
            lanes.setdefault(task.lane, []).append(task)
    return list(lanes.values())


def _fit_all(lane: list[_Task], cache: StageCache) -> None:
    for task in lane:
        task.fit(cache, silent)


def _tasks(
    study: Study,
    variables: Collection[str] | None,
    scenarios: Collection[str] | None,
    estimators: Collection[str] | None,
    on_failure: OnFailure,
) -> list[_Task]:
    """In the order of the tables' rows. A scenario or an estimator is known if one of the variables has it."""
    studies = _chosen_variables(study, variables)
    every = {(name, each): own for name, one in studies.items() for each, own in one.description.scenarios.items()}
    known = dict.fromkeys(scenario for _, scenario in every)
    if unknown := [repr(name) for name in scenarios or () if name not in known]:
        raise InputError(f"The study has no scenario {listed(unknown)}. It has: {listed(known, 20)}.")
    chosen = {place: settings for place, settings in every.items() if scenarios is None or place[1] in scenarios}
    names = narrowed(chosen, estimators)
    series = {(variable, scenario): studies[variable].inputs[scenario].periods for variable, scenario in chosen}
    return [
        _Task(variable, scenario, settings, data, names[variable, scenario], on_failure, series[variable, scenario])
        for (variable, scenario), settings in chosen.items()
        for data in series[variable, scenario]
    ]


def _chosen_variables(study: Study, names: Collection[str] | None) -> dict[str, Study]:
    """A study without variables is its own one, which has no name."""
    if names is None:
        return {name: study.variable(name) for name in study.variables} or {"": study}
    if not names:
        raise InputError("The list of variables is empty. Name at least one, or leave the argument out.")
    chosen = {name: study.variable(name) for name in names}
    return {name: chosen[name] for name in study.variables if name in chosen}


def _fit_remotely(work: list[_Task], position: int) -> partial[Fit]:
    """A fit that lacks only its data, which the caller has and which need not travel back."""
    return _without_data(work[position].fit(StageCache(), silent))


def _without_data(fit: Fit) -> partial[Fit]:
    fields = {name: value for name, value in vars(fit).items() if name != "data"}
    fields["terms"] = tuple(map(_without_data, fit.terms))
    return partial(Fit, **fields)


def _with_data(fit: partial[Fit], data: PeriodData) -> Fit:
    terms = data.terms if isinstance(data, Population) else ()
    return fit(data=data, terms=tuple(map(_with_data, fit.keywords["terms"], terms)))
