"""The change that one visitor is trying, and the work that it takes. Nothing here calls Streamlit."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, get_args

from saecore.base.cache import StageCache
from saecore.base.errors import InputError
from saecore.base.progress import Progress, part
from saecore.data.study import Study
from saecore.estimators.entry import Speed
from saecore.estimators.fit import Fit, fit_period
from saecore.estimators.registry import ESTIMATORS
from saecore.review.results import Results, estimation_keys
from saecore.study.description import BASE, Changes, Description
from saecore.study.settings import FORMAT, Estimator, YKind
from saecore.ui.jobs import Job
from saecore.ui.session import Session
from saecore.ui.session.draft import Draft
from saecore.whatif.changes import applied, without_conflict
from saecore.whatif.sums import Sums, sums_of
from saecore.whatif.variants import Fits, Variant

_PATIENCE_SECONDS = 2.0
_CACHED_SECONDS = 0.1
"""The wait for the slower estimators where the quick ones were all in the cache, as those then probably are too."""
_PAINTING_SECONDS = 0.25
"""Further work waits this long, so that it takes no time from sending and painting the first answer."""


@dataclass(frozen=True)
class _Task:
    key: str
    period: str
    estimator: Estimator
    variant: Variant = field(compare=False)


@dataclass(frozen=True)
class Revision:
    """What the page last did to the study, and the `changes` that were being tried then, so that it can be undone."""

    said: str
    before: Description
    after: Description
    changes: Changes


class Bench:
    """`changes` are those being tried, and may be invalid. `valid` are the last that were not.

    The study itself is never touched here.
    """

    def __init__(self) -> None:
        self.changes: Changes = {}
        self.valid: Changes = {}
        self.revision: Revision | None = None
        self.fits = Fits()
        self.job: Job[None] | None = None
        self.summing: Job[None] | None = None
        self._asked: set[_Task] = set()
        self._sums: dict[_Task, Sums] = {}
        self._sums_asked: set[_Task] = set()
        self._inputs: dict[tuple[str, str], tuple[Estimator, ...]] = {}
        self._kind: YKind = "amount"
        self._painted_by = 0.0

    def __del__(self) -> None:
        self.forget_work()
        self._forget_summing()

    # The change

    def value(self, study: Study, key: str) -> Any:
        """What the trial gives a key, valid or not, with a list for a tuple."""
        return self._value(applied(study.description.given, self.changes), key)

    def change(self, study: Study, changes: Changes) -> None:
        """A key that is back at the study's value is no change, so that a saved scenario holds only what differs."""
        base = study.description.given
        changes = without_conflict(applied(base, self.changes), changes)
        self.changes = {**self.changes, **changes}
        for key in changes:
            others = {other: value for other, value in self.changes.items() if other != key}
            if self._value(applied(base, others), key) == self.value(study, key):
                self.changes = others

    def _value(self, given: Changes, key: str) -> Any:
        value = Draft(given, kind=self._kind).value(key)
        return list(value) if isinstance(value, tuple) else value

    def start_from(self, changes: Changes) -> None:
        self.changes = dict(changes)

    def try_upgrade(self) -> None:
        """The study under the latest format, against itself."""
        self.changes = {"format": FORMAT}

    def trial(self, study: Study) -> tuple[Variant, str]:
        """The trial, or the last valid one with what is wrong with the present."""
        try:
            variant = Variant.of(study, self.changes)
            problem = ""
        except InputError as error:
            variant = _if_valid(study, self.valid) or Variant.of(study, {})
            problem = str(error)
        self.valid = variant.changes
        self._kind = variant.study.description.kinds[BASE]
        return variant, problem

    # The estimates

    def take(self, results: Results) -> None:
        """Use what the study's own run has estimated, and note which estimators it computed only as inputs."""
        keys = estimation_keys(results.study)
        self._inputs = {(keys[fit.scenario], fit.period): tuple(fit.supporting) for fit in results.fits}
        for fit in results.fits:
            self.fits.add(keys[fit.scenario], _finished(fit))

    def keep_only(self, variants: Iterable[Variant]) -> None:
        """Let go of other variants' fits, and of the work on them, which must start afresh if it is wanted again."""
        keys = {each.key for each in variants}
        if any(task.key not in keys for task in self._asked):
            self.forget_work()
        if any(task.key not in keys for task in self._sums_asked):
            self._forget_summing()
        self.fits.keep_only(keys)
        for task in [each for each in list(self._sums) if each.key not in keys]:
            del self._sums[task]

    def estimate(
        self,
        variants: Sequence[Variant],
        periods: Sequence[str],
        estimators: Sequence[Estimator],
        cache: StageCache,
        others: Iterable[Variant] = (),
    ) -> None:
        """Start on what is lacking, the first period before the others, and wait a moment for its quick estimators.

        The `others` get only what their run has computed as an input, which costs little.
        Work that was stopped, or that failed, is not started again until something else is asked for.
        """
        in_full = {each.key: each for each in variants}
        every = {each.key: each for each in (*variants, *others)}
        waves = [
            [
                _Task(variant.key, period, name, variant)
                for period in some
                for variant in every.values()
                for name in self.fits.lacking(variant, period, names)
                if variant.key in in_full or name in self._inputs.get((variant.key, period), ())
            ]
            for names in _by_speed(estimators)
            for some in (periods[:1], periods[1:])
        ]
        tasks = {task for wave in waves for task in wave}
        if tasks and tasks <= self._asked and self._all_wanted(tasks):
            return
        self.forget_work()
        if tasks:
            self._asked = tasks
            computed = cache.computed.total()
            self.job = job = Job(partial(_work, [wave for wave in waves if wave], self.fits, cache))
            give_up = time.monotonic() + _PATIENCE_SECONDS
            while waves[0] and not job.delivered and not job.wait(0.01) and time.monotonic() < give_up:
                pass
            if cache.computed.total() == computed:
                job.wait(_CACHED_SECONDS)
            else:
                self._painted_by = time.monotonic() + _PAINTING_SECONDS

    def let_paint(self) -> None:
        """Give the browser time to paint a new answer. It would otherwise draw all that follows first."""
        time.sleep(max(0, self._painted_by - time.monotonic()))

    def _all_wanted(self, tasks: set[_Task]) -> bool:
        return not any(self.fits.lacking(each.variant, each.period, [each.estimator]) for each in self._asked - tasks)

    def forget_work(self) -> None:
        if self.job:
            self.job.stop()
        self.job = None
        self._asked = set()

    # The total, the aggregates and the growth

    def sums(self, variant: Variant, period: str, estimator: Estimator) -> Sums | None:
        return self._sums.get(_Task(variant.key, period, estimator, variant))

    def sum_up(self, variants: Sequence[Variant], period: str, estimator: Estimator, cache: StageCache) -> Job[None]:
        """Start on these sums, unless they are under way. It is work of its own, so that no answer waits for it."""
        tasks = {_Task(each.key, period, estimator, each) for each in variants}
        if self.summing is None or tasks != self._sums_asked:
            self._forget_summing()
            self._sums_asked = tasks
            self.summing = Job(partial(_sum_up, tasks - set(self._sums), self._sums, cache))
        return self.summing

    def _forget_summing(self) -> None:
        if self.summing:
            self.summing.stop()
        self.summing = None
        self._sums_asked = set()


def bench_of(session: Session) -> Bench:
    """It lasts until the session is cleared."""
    return session.derived("what-if bench", (), Bench)


def _finished(fit: Fit) -> Fit:
    """An estimator that only fed another has passed no guard and no check against A, so its precision is not shown."""
    return replace(fit, supporting={})


def _if_valid(study: Study, changes: Changes) -> Variant | None:
    try:
        return Variant.of(study, changes)
    except InputError:
        return None


def _by_speed(estimators: Sequence[Estimator]) -> list[list[Estimator]]:
    """The quickest first. No list is empty."""
    waves = ([name for name in estimators if ESTIMATORS[name].speed == speed] for speed in get_args(Speed))
    return [wave for wave in waves if wave]


def _sum_up(tasks: set[_Task], sums: dict[_Task, Sums], cache: StageCache, progress: Progress) -> Iterator[None]:
    time.sleep(_PAINTING_SECONDS)
    for task in tasks:
        sums[task] = sums_of(task.variant, task.period, task.estimator, cache, progress)
    yield None


def _work(waves: list[list[_Task]], fits: Fits, cache: StageCache, progress: Progress) -> Iterator[None]:
    done = 0
    count = sum(map(len, waves))
    computed = cache.computed.total()
    for position, wave in enumerate(waves):
        if position == 1 and cache.computed.total() > computed:
            time.sleep(_PAINTING_SECONDS)
        for task in wave:
            step = part(progress, done / count, (done + 1) / count, task.period)
            data = task.variant.periods[task.period]
            settings = task.variant.settings
            fit = fit_period(data, settings, BASE, [task.estimator], cache, step, series=task.variant.series)
            fits.add(task.key, _finished(fit))
            done += 1
        yield None
