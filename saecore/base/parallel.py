"""Running independent tasks through joblib: on this machine's cores, or on a Dask cluster."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

from saecore.base.errors import InputError

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    """`jobs` processes here (−1 for one a core), or the workers of the Dask `scheduler` at that address."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs == 0 or self.jobs < -1:
            raise InputError(f"The number of jobs is {self.jobs}, but should be at least 1, or -1 for one a core.")

    @property
    def local(self) -> bool:
        return self.jobs == 1 and not self.scheduler


@dataclass(frozen=True, eq=False)
class _Parcel(Generic[Shared]):
    """Wraps the shared data, so that Dask sends it as one object whatever its type."""

    content: Shared


def _call(function: Callable[[Shared, Task], Outcome], parcel: _Parcel[Shared], task: Task) -> Outcome:
    return function(parcel.content, task)


def in_parallel(
    function: Callable[[Shared, Task], Outcome], shared: Shared, tasks: Sequence[Task], workers: Workers
) -> Iterator[Outcome]:
    """Yield `function(shared, task)` in the order of the tasks.

    Tasks go out in small rounds, so a caller that stops reading leaves no work running.
    """
    if workers.local:
        yield from (function(shared, task) for task in tasks)
        return
    parcel = _Parcel(shared)
    with _backend(workers, parcel):
        size = 4 * max(1, effective_n_jobs(-1 if workers.scheduler else workers.jobs))
        with Parallel(n_jobs=-1 if workers.scheduler else workers.jobs, batch_size=1, max_nbytes=None) as parallel:
            for start in range(0, len(tasks), size):
                yield from parallel(delayed(_call)(function, parcel, task) for task in tasks[start : start + size])


@contextmanager
def _backend(workers: Workers, parcel: Any) -> Iterator[None]:
    if not workers.scheduler:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install it with: pip install ".[cluster]"') from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(workers.scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {workers.scheduler!r} ({type(error).__name__}). "
            "Check that it is running and that the address is like tcp://127.0.0.1:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"The Dask scheduler at {workers.scheduler!r} has no workers. Start some.") from None
        with parallel_config(backend="dask", client=client, scatter=[parcel]):
            yield
