"""`saecore` with sessions that expire in a second. It writes the file `freed` when a session's data are let go."""

import weakref
from pathlib import Path

from saecore import cli
from saecore.ui import server, sweeping
from saecore.ui.session import Session

begin = Session.__init__


def begin_watched(session, *arguments):
    begin(session, *arguments)
    weakref.finalize(session, Path("freed").touch)


if __name__ == "__main__":
    server.OPTIONS["server.disconnectedSessionTTL"] = 1
    sweeping.SWEEP_SECONDS = 1
    Session.__init__ = begin_watched
    cli.main()
