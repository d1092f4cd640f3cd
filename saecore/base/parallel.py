"""Running independent tasks through joblib: on this machine's cores, or on a Dask cluster."""

import logging
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

from saecore.base.errors import InputError
from saecore.base.pool import in_own_pool

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

CONNECT_SECONDS = 10
_TASKS_A_WORKER = 4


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
    function: Callable[[Shared, Task], Outcome],
    shared: Shared,
    tasks: Sequence[Task],
    workers: Workers,
    waiting: Callable[[], None] = lambda: None,
) -> Generator[Outcome, None, None]:
    """Yield `function(shared, task)` in the order of the tasks, sending `shared` to each worker once.

    `waiting` is called meanwhile, and may raise to stop. Tasks go out a few at a time, so a stop leaves none running.
    """
    if workers.local or not tasks:
        yield from (function(shared, task) for task in tasks)
    elif not workers.scheduler:
        yield from in_own_pool(partial(function, shared), tasks, workers.jobs, waiting)
    else:
        parcel = _Parcel(shared)
        with _cluster(workers, parcel), Parallel(n_jobs=-1, batch_size=1) as parallel:
            size = _TASKS_A_WORKER * max(1, effective_n_jobs(-1))
            for start in range(0, len(tasks), size):
                waiting()
                yield from parallel(delayed(_call)(function, parcel, task) for task in tasks[start : start + size])


@contextmanager
def _cluster(workers: Workers, parcel: Any) -> Iterator[None]:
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
