"""How long work reports its progress, and how it is stopped."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

REPEAT_SECONDS = 0.25
"""The silence after which a report is repeated: short against a person's patience, and long against a callback."""

Progress = Callable[[float, str], None]
"""Called with the share done, from 0 to 1, and what is being done. It may raise `Stopped` to end the work."""


class Stopped(BaseException):
    """Raised by a progress callback to stop the work. Like KeyboardInterrupt, it is no estimator's failure."""


def silent(share: float, doing: str) -> None:
    """Report nothing."""


def part(progress: Progress, start: float, end: float, label: str = "") -> Progress:
    """The progress of one step, which takes the whole from `start` to `end` and may put its `label` first."""
    return lambda share, doing: progress(start + share * (end - start), ": ".join(filter(None, (label, doing))))


class _Repeater:
    """Passes reports on, and remembers the latest."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._latest = (0.0, "")
        self._reported_at = time.monotonic()

    def report(self, share: float, doing: str) -> None:
        self._latest = (share, doing)
        self._progress(share, doing)
        self._reported_at = time.monotonic()

    def repeat_if_due(self) -> None:
        if time.monotonic() - self._reported_at >= REPEAT_SECONDS:
            self.report(*self._latest)


_repeater: ContextVar[_Repeater | None] = ContextVar("repeater", default=None)


@contextmanager
def stoppable(progress: Progress) -> Iterator[Progress]:
    """Let `check_stop` reach `progress` from any depth of this thread's work. Report through the callback it gives."""
    repeater = _Repeater(progress)
    token = _repeater.set(repeater)
    try:
        yield repeater.report
    finally:
        _repeater.reset(token)


def check_stop() -> None:
    """For loops with no progress of their own: repeat the latest report now and then, so that it may raise `Stopped`.

    It is cheap enough for an inner loop, and does nothing outside `stoppable`.
    """
    if repeater := _repeater.get():
        repeater.repeat_if_due()
