"""A cache of stage results, keyed on what each stage reads and bounded in memory."""

import dataclasses
import hashlib
import sys
import threading
from collections import Counter, OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")

DEFAULT_BYTES = 1024**3


def fingerprint(*parts: object) -> str:
    """The SHA-256 of values whose `repr` is complete: text, numbers, settings and tuples of them."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def array_fingerprint(*arrays: Any) -> str:
    """The same for NumPy arrays, whose `repr` leaves values out."""
    return fingerprint(*(hashlib.sha256(each.tobytes()).hexdigest() for each in arrays))


class StageCache:
    """Keeps the most recently used stage results, up to `max_bytes`. Safe to share between threads.

    Parameters
    ----------
    max_bytes : int, default 1 GiB

    Attributes
    ----------
    computed : Counter
        For each stage, the times that it had to be worked out.

    Examples
    --------
    >>> study = saecore.load_demo("poverty")
    >>> cache = saecore.StageCache()
    >>> for x in ([], ["sex"]):
    ...     results = saecore.run(study.with_changes({"calibration.x": x}), scenarios="base", cache=cache)
    >>> cache.computed["working model"]
    1
    """

    def __init__(self, max_bytes: int = DEFAULT_BYTES) -> None:
        self.max_bytes = max_bytes
        self.held_bytes = 0
        self.computed: Counter[str] = Counter()
        self._entries: OrderedDict[str, tuple[Any, int]] = OrderedDict()
        self._keys_read: dict[str, set[tuple[str, ...]]] = {}
        self._lock = threading.Lock()

    def get(self, stage: str, reads: object, compute: Callable[[], T]) -> T:
        """The result of `stage` for `reads`: the inputs' hashes and every setting that the stage depends on."""
        if found := self.find(stage, reads):
            return found[0]
        value = compute()
        self.put(stage, reads, value)
        return value

    def find(self, stage: str, reads: object) -> tuple[Any] | None:
        """The result, in a tuple of one since it may itself be None; or None if it is not held."""
        key = fingerprint(stage, reads)
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return (self._entries[key][0],)

    def put(self, stage: str, reads: object, value: object, keys: tuple[str, ...] | None = None) -> None:
        """Hold a result that has just been worked out. `keys` name the settings that it took to do so."""
        key = fingerprint(stage, reads)
        size = _size(value, set())
        with self._lock:
            self.computed[stage] += 1
            if keys is not None:
                self._keys_read.setdefault(stage, set()).add(keys)
            if size <= self.max_bytes and key not in self._entries:
                self._entries[key] = (value, size)
                self.held_bytes += size
            while self.held_bytes > self.max_bytes:
                self.held_bytes -= self._entries.popitem(last=False)[1][1]

    def keys_read(self, stage: str) -> list[tuple[str, ...]]:
        """Each set of settings that the stage has been seen to read. Its branches may read different ones."""
        with self._lock:
            return sorted(self._keys_read.get(stage, ()))

    def clear(self) -> None:
        """Forget every result."""
        with self._lock:
            self._entries.clear()
            self.held_bytes = 0


def _size(value: Any, seen: set[int]) -> int:
    """Bytes held by a result. Arrays, and objects that state `nbytes`, are taken at their word."""
    if id(value) in seen:
        return 0
    seen.add(id(value))
    if hasattr(value, "nbytes"):
        return int(value.nbytes)
    if dataclasses.is_dataclass(value):
        value = [getattr(value, each.name) for each in dataclasses.fields(value)]
    elif isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return sys.getsizeof(value) + sum(_size(each, seen) for each in value)
    return sys.getsizeof(value)
