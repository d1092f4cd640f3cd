"""Settings that note which of their keys are read, so that a cache key can be derived from what a stage really used."""

from collections.abc import Iterable
from typing import Any, cast

from saecore.study.fields import Table
from saecore.study.settings import Settings

_ALL = ""
"""The key of the settings as a whole."""


class Reads:
    """`settings` behave as those given, and each value that is read from them adds its dotted key to `keys`."""

    def __init__(self, settings: Settings) -> None:
        self.keys: set[str] = set()
        self.finished = False
        self.settings = cast(Settings, _Watched(settings, _ALL, self))

    def note(self, key: str) -> None:
        if self.finished:
            raise RuntimeError(f"The setting {key!r} was read after its stage had ended, and is in no cache key.")
        self.keys.add(key)


def values_of(settings: Settings, keys: Iterable[str]) -> tuple[tuple[str, Any], ...]:
    """Each key with its value in these settings."""
    return tuple((key, settings if key == _ALL else settings.value(key)) for key in keys)


class _Watched:
    def __init__(self, table: Table, key: str, reads: Reads) -> None:
        self._table = table
        self._key = key
        self._reads = reads

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._table, name)
        key = name if self._key == _ALL else f"{self._key}.{name}"
        # The table of a file may be absent, so merely asking for it is a read.
        if isinstance(value, Table) and Settings.model_fields[name].annotation is type(value):
            return _Watched(value, key, self._reads)
        # A method, such as `model_copy`, may use any key of its table.
        self._reads.note(self._key if callable(value) else key)
        return value

    def __eq__(self, other: object) -> bool:
        self._reads.note(self._key)
        return other == self._table
