"""Entries by name, in the order in which they were added."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Generic, Protocol, TypeVar

from saecore.base.errors import listed, nearest


class Named(Protocol):
    @property
    def name(self) -> str: ...


Entry = TypeVar("Entry", bound=Named)
Value = TypeVar("Value")


class Registry(Mapping[str, Entry]):
    """The estimators, or the working models. `noun` is what a message calls one of them."""

    def __init__(self, noun: str, entries: Iterable[Entry]) -> None:
        self.noun = noun
        self._entries: dict[str, Entry] = {}
        for entry in entries:
            self._add(entry)

    def __getitem__(self, name: str) -> Entry:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def where(self, test: Callable[[Entry], object]) -> tuple[str, ...]:
        """The names of the entries that pass a test."""
        return tuple(name for name, entry in self._entries.items() if test(entry))

    def view(self, read: Callable[[Entry], Value]) -> Mapping[str, Value]:
        """One property of every entry, by name. It follows later additions."""
        return _View(self, read)

    def unknown(self, name: object) -> str:
        """What to say of a name that has no entry."""
        return (
            f"{repr(name)[:80]} is no {self.noun}. The nearest is {nearest(str(name), self)!r}, "
            f"and the choices are {listed(map(repr, self), len(self))}"
        )

    @contextmanager
    def including(self, entry: Entry) -> Iterator[None]:
        """Add an entry for the length of a `with` block, in this process alone."""
        self._add(entry)
        try:
            yield
        finally:
            del self._entries[entry.name]

    def _add(self, entry: Entry) -> None:
        if entry.name in self._entries:
            raise ValueError(f"The name {entry.name!r} is taken by another {self.noun}.")
        self._entries[entry.name] = entry


class _View(Mapping[str, Value], Generic[Entry, Value]):
    def __init__(self, registry: Registry[Entry], read: Callable[[Entry], Value]) -> None:
        self._registry = registry
        self._read = read

    def __getitem__(self, name: str) -> Value:
        return self._read(self._registry[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._registry)

    def __len__(self) -> int:
        return len(self._registry)
