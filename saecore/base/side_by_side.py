"""Independent tasks on two threads of this process, which share its memory and its cache.

On large arrays, NumPy lets go of the interpreter for about half of a bootstrap's time. A second thread can use that
half, and a third would mostly wait.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from contextvars import copy_context
from functools import partial
from typing import Generic, TypeVar

from saecore.base.progress import REPEAT_SECONDS, Progress, Stopped

T = TypeVar("T")

_BEFORE_ALL = -1
"""The position of an error that comes from the caller, and so ends every task."""
_second_core = threading.Lock()
"""Held by the one run that has a second thread, so that many visitors' runs need the memory of just one more."""


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def side_by_side(
    tasks: Sequence[Callable[[Progress], T]], lanes: Sequence[Hashable], progress: Progress, second_thread: bool = True
) -> list[T]:
    """Call each task with a progress callback of its own, and give the results in the order of the tasks.

    Tasks with the same key in `lanes` run one after another, so the later ones find the earlier ones' stages in the
    cache. It ends as a plain loop would: `progress` is called on the caller's thread alone, the error that is raised
    is that of the first task to have one, and no work goes on afterwards.
    """
    work = _Work(tasks, lanes, progress)
    if second_thread and len(work.waiting) > 1 and cores() > 1 and _second_core.acquire(blocking=False):
        try:
            work.on_two_threads()
        finally:
            _second_core.release()
    else:
        work.take_lanes(work.report)
    if work.errors:
        raise work.errors[min(work.errors)]
    return [work.results[position] for position in range(len(tasks))]


class _Work(Generic[T]):
    """What the threads share. Tasks are known by their position."""

    def __init__(self, tasks: Sequence[Callable[[Progress], T]], lanes: Sequence[Hashable], progress: Progress) -> None:
        by_lane: dict[Hashable, list[int]] = {}
        for position, lane in enumerate(lanes):
            by_lane.setdefault(lane, []).append(position)
        self.waiting = deque(by_lane.values())
        self.results: dict[int, T] = {}
        self.errors: dict[int, BaseException] = {}
        self._tasks = tasks
        self._progress = progress
        self._shares = [0.0] * len(tasks)
        self._doing = ""

    def on_two_threads(self) -> None:
        second = threading.Thread(target=copy_context().run, args=(self.take_lanes, self._note), daemon=True)
        second.start()
        try:
            self.take_lanes(self.report)
            while second.is_alive():
                self._progress(self._share(), self._doing)
                second.join(REPEAT_SECONDS)
        except BaseException as stop:
            self.errors[_BEFORE_ALL] = stop
        second.join()

    def take_lanes(self, report: Callable[[int, float, str], None]) -> None:
        while lane := self._next_lane():
            for position in lane:
                self._run(position, partial(report, position))

    def _next_lane(self) -> list[int]:
        try:
            return self.waiting.popleft()
        except IndexError:
            return []

    def _run(self, position: int, progress: Progress) -> None:
        try:
            self._end_if_needless(position)
            self.results[position] = self._tasks[position](progress)
            self._shares[position] = 1.0
        except _Needless:
            pass
        except Exception as error:
            self.errors[position] = error
        except BaseException as stop:  # Ctrl+C.
            self.errors[_BEFORE_ALL] = stop

    def report(self, position: int, share: float, doing: str) -> None:
        self._note(position, share, doing)
        try:
            self._progress(self._share(), doing)
        except BaseException as error:
            self.errors[_BEFORE_ALL] = error
            raise _Needless from None

    def _note(self, position: int, share: float, doing: str) -> None:
        self._end_if_needless(position)
        self._shares[position] = share
        self._doing = doing

    def _end_if_needless(self, position: int) -> None:
        if position > min(self.errors.copy(), default=position):
            raise _Needless

    def _share(self) -> float:
        return sum(self._shares) / len(self._shares)


class _Needless(Stopped):
    """Ends a task whose result nobody will ask for."""
