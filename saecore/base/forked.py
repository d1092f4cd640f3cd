"""Files made by a copy of this process, on a second core. Threads cannot share work that is plain Python."""

import multiprocessing
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection

from saecore.base.side_by_side import cores

Files = dict[str, bytes]


def made_side_by_side(first: Callable[[], Files], second: Callable[[], Files]) -> tuple[Files, Files]:
    """As calling one after the other, which is what happens unless a fork is safe: on Linux, with no other thread.

    If the copy fails, `second` is called here, and so raises its error as usual.
    """
    if sys.platform != "linux" or threading.active_count() > 1 or cores() < 2:
        return first(), second()
    context = multiprocessing.get_context("fork")
    receiving, sending = context.Pipe(duplex=False)
    copy = context.Process(target=_send, args=(second, sending))
    try:
        with sending:
            copy.start()
    except OSError:  # There is no memory for a copy, or no process to spare.
        receiving.close()
        return first(), second()
    try:
        with receiving:
            own = first()
            return own, _received(receiving) or second()
    finally:
        copy.kill()
        copy.join()


def _send(make: Callable[[], Files], pipe: Connection) -> None:
    """Each name and then its content, and an empty name to end. A traceback could show data, so none is printed."""
    with suppress(BaseException):
        for name, content in make().items():
            pipe.send_bytes(name.encode())
            pipe.send_bytes(content)
        pipe.send_bytes(b"")


def _received(pipe: Connection) -> Files:
    """Nothing, unless all arrived."""
    files = {}
    try:
        while name := pipe.recv_bytes().decode():
            files[name] = pipe.recv_bytes()
    except (EOFError, OSError):
        return {}
    return files
