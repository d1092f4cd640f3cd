"""The stages in order.

    files ─ load_study → linked data ─ run → models → weights → estimates → classes and tables

`load_study` reads and checks everything, so `run` touches no file. `estimators/context.py` says how stages are cached.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

from saecore.base.cache import StageCache
from saecore.base.failures import log_failures
from saecore.base.parallel import Workers, in_parallel
from saecore.base.progress import Progress, part, silent
from saecore.data.population import PeriodData
from saecore.data.study import Study, load_study
from saecore.estimators.choice import as_names, narrowed
from saecore.estimators.fit import Fit, OnFailure, fit_period
from saecore.review.results import Results
from saecore.study.settings import Estimator, Settings

__all__ = ["Results", "StageCache", "Study", "load_study", "run"]


def run(
    study: Study,
    *,
    scenarios: Collection[str] | None = None,
    estimators: Collection[str] | None = None,
    cache: StageCache | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
    raise_errors: bool = False,
) -> Results:
    """Estimate every scenario and period of a study.

    Parameters
    ----------
    study : Study
    scenarios : str or list of str, optional
        Run only these scenarios.
    estimators : str or list of str, optional
        Run only these, of the estimators that each scenario asks for. A name that no chosen scenario asks for, or has
        the inputs for, raises InputError.
    cache : StageCache, optional
        Runs that share one repeat only the stages whose data or settings changed.
    jobs : int, default 1
        The processes over which scenarios and periods are spread, or -1 for one a core. They do not share the cache.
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
    chosen = study.description.chosen(as_names(scenarios))
    names = narrowed(chosen, estimators)
    workers = Workers(jobs, scheduler)
    work = [
        _Task(scenario, settings, data, names[scenario], "raise" if raise_errors else "record")
        for scenario, settings in chosen.items()
        for data in study.inputs[scenario].periods
    ]
    fits: list[Fit] = []
    if workers.local:
        cache = cache or StageCache()
        for task in work:
            where = ", ".join(filter(None, (task.scenario if len(chosen) > 1 else "", task.data.period)))
            fits.append(task.fit(cache, part(progress, len(fits) / len(work), (len(fits) + 1) / len(work), where)))
    else:
        for task, fit in zip(work, in_parallel(_fit_remotely, work, range(len(work)), workers), strict=True):
            fits.append(fit(data=task.data))
            progress(len(fits) / len(work), f"{len(fits):,} of {len(work):,} scenarios and periods")
    results = Results(study, tuple(fits))
    log_failures(results.failures)  # Here, since a worker's log may be on another machine.
    progress(1, "Done")
    return results


@dataclass(frozen=True)
class _Task:
    scenario: str
    settings: Settings
    data: PeriodData
    estimators: tuple[Estimator, ...]
    on_failure: OnFailure

    def fit(self, cache: StageCache, progress: Progress) -> Fit:
        return fit_period(self.data, self.settings, self.scenario, self.estimators, cache, progress, self.on_failure)


def _fit_remotely(work: list[_Task], position: int) -> partial[Fit]:
    """A fit that lacks only its data, which the caller has and which need not travel back."""
    fit = work[position].fit(StageCache(), silent)
    return partial(Fit, **{name: value for name, value in vars(fit).items() if name != "data"})
