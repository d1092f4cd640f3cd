"""Clearing abandoned sessions, and the files made for download, on a timer.

Streamlit lets go of either only when something else happens: of an expired session when another one disconnects, and
of a download after two more runs of a page. On an idle server both would stay for good.
"""

import asyncio
import gc
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from streamlit.runtime import Runtime
from streamlit.runtime.app_session import AppSession
from streamlit.runtime.state import SessionState

SWEEP_SECONDS = 15
"""A download is marked by one sweep and removed by the next, so a browser has at least this long to start it."""


@asynccontextmanager
async def sweeping(app: object) -> AsyncIterator[None]:
    """The server's lifespan. The sweeps run on its event loop, the only thread that may touch the sessions."""
    task = asyncio.create_task(_sweep(Runtime.instance()))
    try:
        yield
    finally:
        task.cancel()


async def _sweep(runtime: Runtime) -> None:
    known: dict[str, AppSession] = {}
    while True:
        await asyncio.sleep(SWEEP_SECONDS)
        living = _unexpired_sessions(runtime)
        ended = known.keys() - living.keys()
        for session_id in ended:
            _clear(known[session_id])
        known = living
        runtime.media_file_mgr.remove_orphaned_files()
        if ended:
            gc.collect()  # A session refers to itself, and an idle server never allocates enough to be collected.


def _unexpired_sessions(runtime: Runtime) -> dict[str, AppSession]:
    """Make Streamlit drop its expired sessions, for which it has no public call, and list the others."""
    manager: Any = runtime._session_mgr
    manager._session_storage._cache.expire()
    return {each.session.id: each.session for each in manager.list_sessions()}


def _clear(session: AppSession) -> None:
    """Streamlit's own loop holds on to the last session that it served, so dropping that one would free nothing."""
    session.shutdown()
    session._session_state = SessionState()
    session._fragment_storage.clear()
