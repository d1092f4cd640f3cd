"""One thread for linear algebra. Several would sum in another order, so results would depend on the cores."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


class _Limit:
    """The limit holds for the whole process, so the first thread to enter sets it and the last to leave lifts it."""

    lock = threading.Lock()
    inside = 0
    undo = ExitStack()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    with _Limit.lock:
        if not _Limit.inside:
            _Limit.undo.enter_context(_controller().limit(limits=1, user_api="blas"))
        _Limit.inside += 1
    try:
        yield
    finally:
        with _Limit.lock:
            _Limit.inside -= 1
            if not _Limit.inside:
                _Limit.undo.close()
