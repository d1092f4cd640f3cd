"""Tasks on a Dask cluster. joblib's backend is not used, for it neither notices a lost scheduler nor can be stopped."""

import logging
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from saecore.base.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_POLL_SECONDS = 0.05
"""How often a pending task is looked at: short against a task, which fits a period or a sample."""
_TASKS_AHEAD = 4
"""For each worker's thread: enough that none waits for the network, and few enough to abandon."""


@dataclass(frozen=True, eq=False)
class _Parcel:
    """The function with its data, wrapped so that Dask sends it as one object and does not look inside."""

    function: Callable[[Any], Any]


def _call(task: Any, parcel: _Parcel) -> Any:
    return parcel.function(task)


def on_cluster(
    function: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    address: str,
    connect_seconds: float,
    waiting: Callable[[], None],
) -> Generator[Outcome, None, None]:
    """Yield `function(task)` in the order of the tasks. `waiting` is called meanwhile, and may raise to stop."""
    with _connected(address, connect_seconds) as client, _losses_explained(client, address):
        try:
            client.wait_for_workers(1, timeout=connect_seconds)
        except TimeoutError:
            raise InputError(f"The Dask scheduler at {address!r} has no workers. Start some.") from None
        (parcel,) = client.scatter([_Parcel(function)], broadcast=True, hash=False)
        threads = max(1, sum(client.nthreads().values()))
        futures = (client.submit(partial(_call, task), parcel, pure=False) for task in tasks)
        pending = deque(islice(futures, _TASKS_AHEAD * threads))
        while pending:
            while not pending[0].done():
                if client.status != "running":
                    raise ConnectionError
                waiting()
                time.sleep(_POLL_SECONDS)
            pending.extend(islice(futures, 1))
            yield pending.popleft().result()


def _connected(address: str, connect_seconds: float) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install it with: pip install ".[cluster]"') from None
    # Dask logs a traceback for each failed attempt to reconnect. It gives the client's logger a level of its own.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=connect_seconds, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r} ({type(error).__name__}). "
            "Check that it is running and that the address is like tcp://127.0.0.1:8786."
        ) from None


@contextmanager
def _losses_explained(client: Any, address: str) -> Iterator[None]:
    """Dask tells of a lost scheduler or lost workers by many kinds of error. A task's own error passes unchanged."""
    from distributed import KilledWorker

    try:
        yield
    except Exception as error:
        if client.status != "running" or isinstance(error, OSError | CancelledError | KilledWorker):
            raise InputError(
                f"The Dask scheduler at {address!r} or its workers were lost before the work was done "
                f"({type(error).__name__}). Start them again and repeat the run, or run without a scheduler."
            ) from None
        raise
