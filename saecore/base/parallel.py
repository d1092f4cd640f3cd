"""Running independent tasks: on this machine's cores, or on a Dask cluster."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from saecore.base.cluster import on_cluster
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
        from saecore.base.pool import in_own_pool  # joblib is slow to import, and most runs have no use for it.

        yield from in_own_pool(partial(function, shared), tasks, workers.jobs, waiting)
    else:
        yield from on_cluster(partial(function, shared), tasks, workers.scheduler, CONNECT_SECONDS, waiting)
