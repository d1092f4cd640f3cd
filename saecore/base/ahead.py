"""A second process that works out stages ahead of a run, and puts them in the run's cache.

The run itself is unchanged: it computes whatever it does not find. So it never waits for this process, meets each
error itself, and loses only time if the process cannot start or is killed. Data pass between them by pipes alone.
"""

import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import IO

from saecore.base.cache import StageCache
from saecore.base.collector import collect_rarely
from saecore.base.draws import DRAWS
from saecore.base.failures import kind_and_place
from saecore.base.side_by_side import cores
from saecore.base.version import __version__

Work = Callable[[StageCache], object]

_OWN_BYTES = 128 * 1024**2
"""For the second process's own cache: the random numbers, and the stages of the period in hand."""
_NICENESS = 10
"""It yields to the run and to a browser. Any lower in priority, it would be slow even to end on a busy machine."""
_only_one = threading.Lock()
"""Held by the one run that has the process, so that many visitors' runs need the memory of just one more."""
_waiting: list[subprocess.Popen[bytes]] = []
"""At most one process that was started in advance. It has no data yet."""


def start_in_advance(module: str) -> None:
    """Let the next run's process import a `module` now, which takes as long as several periods do."""
    if cores() > 1 and _only_one.acquire(blocking=False):
        try:
            with _dispensable():
                _waiting[:] = _waiting or [_started(module)]
        finally:
            _only_one.release()


@contextmanager
def filled_ahead(cache: StageCache, work: Sequence[Work]) -> Iterator[None]:
    """While the block runs, another process does the `work` in turn, and `cache` gains the stages of each.

    The process has ended when the block has. There is none on a single core, or while another run has one.
    """
    with ExitStack() as undo:
        if work and cores() > 1 and _only_one.acquire(blocking=False):
            undo.callback(_only_one.release)
            with _dispensable():
                undo.enter_context(_process(cache, work))
        yield


@contextmanager
def _dispensable() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        logging.getLogger(__name__).info("The run goes on without its second process: %s.", kind_and_place(error))


def _started(module: str = __name__) -> subprocess.Popen[bytes]:
    """It imports from where this process does. A traceback could show data, so it has nowhere to print one."""
    program = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as ahead; ahead._serve({module!r})"
    command = [sys.executable, "-c", program, *sys.path]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)


@contextmanager
def _process(cache: StageCache, work: Sequence[Work]) -> Iterator[None]:
    with _waiting.pop() if _waiting else _started() as process:
        sending, receiving = process.stdin, process.stdout
        assert sending and receiving
        exchange = threading.Thread(target=_exchange, args=(cache, work, sending, receiving), daemon=True)
        try:
            exchange.start()
            yield
        finally:
            process.kill()
            if exchange.is_alive():
                exchange.join()
            with suppress(OSError):  # Some of the work may be left unsent.
                sending.close()


def _exchange(cache: StageCache, work: Sequence[Work], sending: IO[bytes], receiving: IO[bytes]) -> None:
    with _dispensable(), suppress(EOFError, OSError, pickle.UnpicklingError):  # These say that the process has ended.
        sending.write(pickle.dumps((__version__, work), pickle.HIGHEST_PROTOCOL))
        sending.flush()
        for _ in work:
            for stage in pickle.load(receiving):
                cache.put(*stage)


class _Noting(StageCache):
    """The second process's own cache. `new` has the arguments of each `put`."""

    def __init__(self) -> None:
        super().__init__(_OWN_BYTES)
        self.new: list[tuple[object, ...]] = []

    def put(self, stage: str, reads: object, value: object, keys: tuple[str, ...] | None = None) -> None:
        super().put(stage, reads, value, keys)
        if stage != DRAWS:  # They are sooner drawn than sent.
            self.new.append((stage, reads, value, keys))


def _serve(module: str) -> None:
    """The second process. A thread sends the stages, so that the work goes on while the run is too busy to read."""
    collect_rarely()
    if sys.platform != "win32":
        os.nice(_NICENESS)
    pipe, sys.stdout = sys.stdout.buffer, sys.stderr
    import_module(module)
    release, work = pickle.load(sys.stdin.buffer)
    if release != __version__:  # Another was installed while the dashboard ran.
        return
    threading.Thread(target=_end_with_parent, daemon=True).start()
    cache = _Noting()
    with ThreadPoolExecutor(1) as sender:
        for each in work:
            each(cache)
            sender.submit(pipe.write, pickle.dumps(cache.new, pickle.HIGHEST_PROTOCOL))
            sender.submit(pipe.flush)
            cache.new.clear()


def _end_with_parent() -> None:
    """Nothing more is sent, so the wait ends only when the parent's end closes, however the parent ended."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)
