"""Less searching for reference cycles, in a process that is saecore's own."""

import atexit
import gc

_OBJECTS_BETWEEN_COLLECTIONS = 20_000
"""At Python's own 700, searching the libraries' long-lived objects for cycles takes a twentieth of a report's time."""


def collect_rarely() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # Otherwise Python searches them all once more as it ends.
