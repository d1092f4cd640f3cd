"""Long work in a thread of its own, so that it outlives a page switch. Nothing here may call Streamlit."""

import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Generic, TypeVar

from saecore import pipeline
from saecore.base.cache import StageCache
from saecore.base.errors import InputError
from saecore.base.progress import Progress, Stopped, part
from saecore.data.study import Study
from saecore.estimators.choice import runnable
from saecore.estimators.registry import ESTIMATORS
from saecore.review.results import Results
from saecore.ui.failures import logged

T = TypeVar("T")

_QUICK_SHARE = 0.25


class Job(Generic[T]):
    """Starts `work`, which takes a progress callback and yields ever more complete results. `result` is the latest.

    `afterwards` may prepare the last result for the page, in the time before that notices the end of the work.
    """

    def __init__(
        self, work: Callable[[Progress], Iterator[T]], afterwards: Callable[[T], object] | None = None
    ) -> None:
        self.result: T | None = None
        self.share = 0.0
        self.doing = "Starting"
        self.failure = ""
        self.delivered = 0
        self._stop = threading.Event()
        self._ended = threading.Event()
        threading.Thread(target=self._run, args=(work, afterwards), daemon=True).start()

    @property
    def running(self) -> bool:
        return not (self._ended.is_set() or self._stop.is_set())

    def stop(self) -> None:
        """End the work at its next report of progress. What it has delivered stays."""
        self._stop.set()

    def wait(self, seconds: float | None = None) -> bool:
        """Whether the thread ended in that time."""
        return self._ended.wait(seconds)

    def _report(self, share: float, doing: str) -> None:
        if self._stop.is_set():
            raise Stopped
        self.share = min(1.0, max(0.0, share))
        self.doing = doing

    def _run(self, work: Callable[[Progress], Iterator[T]], afterwards: Callable[[T], object] | None) -> None:
        try:
            for result in work(self._report):
                self.result = result
                self.delivered += 1
        except Stopped:
            pass
        except InputError as error:
            self.failure = str(error)
        except Exception as error:
            self.failure = logged(error)
        finally:
            self._ended.set()
        if afterwards and self.result is not None and not (self.failure or self._stop.is_set()):
            with suppress(Exception):  # The page meets it again, and reports it.
                afterwards(self.result)


def quick_then_all(study: Study, cache: StageCache, progress: Progress) -> Iterator[Results]:
    """The quick estimators, and then all of them. The second run finds the first one's stages in the cache."""
    variables = study.description.variables.values() or [study.description]
    scenarios = [settings for each in variables for settings in each.scenarios.values()]
    wanted = {name for settings in scenarios for name in settings.estimators}
    quick = {name for name in runnable(scenarios) if ESTIMATORS[name].speed == "quick"}
    with pipeline.second_process(study, cache):
        if quick and quick != wanted:
            yield pipeline.run(study, estimators=quick, cache=cache, progress=part(progress, 0, _QUICK_SHARE))
            progress = part(progress, _QUICK_SHARE, 1)
        results = pipeline.run(study, cache=cache, progress=progress)
    yield results
