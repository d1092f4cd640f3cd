"""How long work reports its progress."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the share done, from 0 to 1, and what is being done. It may raise `Stopped` to end the work."""


class Stopped(BaseException):
    """Raised by a progress callback to stop the work. Like KeyboardInterrupt, it is no estimator's failure."""


def silent(share: float, doing: str) -> None:
    """Report nothing."""


def part(progress: Progress, start: float, end: float, label: str = "") -> Progress:
    """The progress of one step, which takes the whole from `start` to `end` and may put its `label` first."""
    return lambda share, doing: progress(start + share * (end - start), ": ".join(filter(None, (label, doing))))
