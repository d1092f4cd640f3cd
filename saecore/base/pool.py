"""Worker processes that belong to one job, and end with it.

joblib's shared pool would stay for minutes after a stop, outlive a server that is killed, and make one visitor wait for
another. This is the same kind of worker (loky), in a pool of its own.
"""

import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import suppress
from itertools import islice
from multiprocessing import Pipe
from typing import Any, TypeVar

from joblib import effective_n_jobs
from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.backend.reduction import dumps

from saecore.base.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_POLL_SECONDS = 0.2
_TASKS_AHEAD = 2
"""For each worker: as many as loky's queue takes at once."""
_held: list[Callable[[Any], Any]] = []
"""In a worker, the function with its data, which so travel once and not with every task."""


def in_own_pool(
    function: Callable[[Task], Outcome], tasks: Sequence[Task], jobs: int, waiting: Callable[[], None]
) -> Generator[Outcome, None, None]:
    """Yield `function(task)` in the order of the tasks. `waiting` is called meanwhile, and may raise to stop."""
    size = min(effective_n_jobs(jobs), len(tasks))
    lifeline, own_end = Pipe(duplex=False)
    pool = ProcessPoolExecutor(size, initializer=_begin, initargs=(lifeline, bytes(dumps(function))))
    pending: deque[Future[Outcome]] = deque()
    try:
        futures = (pool.submit(_call, task) for task in tasks)
        pending.extend(islice(futures, _TASKS_AHEAD * size))
        while pending:
            while not wait([pending[0]], _POLL_SECONDS).done:
                waiting()
            pending.extend(islice(futures, 1))
            yield pending.popleft().result()
    except BrokenExecutor:
        raise InputError("A worker process was ended from outside, perhaps for lack of memory. Use fewer.") from None
    finally:
        # loky's own thread fails if it is shut down before it has queued every task.
        while not all(each.running() or each.done() for each in pending):
            time.sleep(0.001)
        pool.shutdown(kill_workers=True)
        own_end.close()
        lifeline.close()


def _begin(lifeline: Any, function: bytes) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl+C ends a worker at once, and with no traceback.
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()
    _held.append(pickle.loads(function))


def _end_with_parent(lifeline: Any) -> None:
    """Nothing is ever sent, so the wait ends only when the parent's end closes, however the parent ended."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(0)


def _call(task: Any) -> Any:
    return _held[0](task)
