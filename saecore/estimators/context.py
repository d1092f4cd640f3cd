"""How a stage gets its data, its settings and the results of other stages, and how its own result is cached.

A stage is a function of `Stages`. Its cache key is derived as it runs: the hash of the data, and the value of every
setting that it read, itself or through another stage. A later run reuses the result if those values are the same.
"""

from collections.abc import Callable, Hashable, Sequence
from copy import copy
from functools import wraps
from typing import Any, TypeVar, TypeVarTuple

from saecore.base.cache import StageCache
from saecore.base.errors import Unavailable
from saecore.base.progress import Progress, check_stop, silent
from saecore.data.population import Areas, PeriodData, Population, Sample
from saecore.study.reads import Reads, values_of
from saecore.study.settings import Settings

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")
DataPart = Callable[[Population], Population]
_SERIES = "the other periods"
_MAP = "the map's content"
"""These two are outside the data's key. A stage that reads one has it among its keys, as if it were a setting."""


class Stages:
    """The `data` and `settings` of one scenario and period, and the callback for `progress`.

    `series` has the data of every period, this one included, in order of time.
    """

    def __init__(
        self,
        data: PeriodData,
        settings: Settings,
        cache: StageCache,
        progress: Progress = silent,
        series: Sequence[PeriodData] = (),
    ) -> None:
        self.data = data
        self.settings = settings
        self.cache = cache
        self.progress = progress
        self._unwatched = settings
        self._keys_read: set[str] = set()
        # A run also holds its results itself, so that it never repeats a stage that the cache had no room for.
        self._done: dict[tuple[Hashable, ...], tuple[tuple[str, ...], Any]] = {}
        self._parts: dict[DataPart, Stages] = {}
        self._series = [Stages(each, settings, cache) for each in series]

    @property
    def population(self) -> Population:
        if isinstance(self.data, Areas):
            raise Unavailable("This estimator needs unit-level data.")
        return self.data

    @property
    def sample(self) -> Sample:
        if self.population.sample is None:
            raise Unavailable("There is no sample A in this period.")
        return self.population.sample

    @property
    def series(self) -> tuple["Stages", ...]:
        """The same stages on each period."""
        self._keys_read.add(_SERIES)
        return tuple(self if each.data.key == self.data.key else self._on(each) for each in self._series)

    @property
    def data_with_map(self) -> PeriodData:
        """The data, for a stage that may take their neighbours from the map."""
        self._keys_read.add(_MAP)
        return self.data

    def result(self, name: str, function: Callable[..., Result], *arguments: Any) -> Result:
        """`function(stages, *arguments)`, from the cache if it is there. The arguments are numbers or text."""
        place = (name, *arguments)
        if place not in self._done:
            self._done[place] = self._recalled(name, arguments) or self._computed(name, function, arguments)
        keys, result = self._done[place]
        self._keys_read.update(keys)
        return result

    def seeing(self, part: DataPart) -> "Stages":
        """The same stages on a part of the data, which has a key of its own."""
        if part not in self._parts:
            self._parts[part] = Stages(part(self.population), self._unwatched, self.cache)
        return self._on(self._parts[part])

    def _on(self, other: "Stages") -> "Stages":
        """With the other's data and results, and still noting what is read."""
        moved = copy(self)
        moved.data = other.data
        moved._done = other._done
        moved._parts = other._parts
        return moved

    def _cache_key(self, keys: tuple[str, ...], arguments: tuple[Any, ...]) -> object:
        series = [each.data.key for each in self._series] if _SERIES in keys else None
        outlines = self.data.outlines.key if _MAP in keys and self.data.outlines else None
        return self.data.key, series, outlines, arguments, values_of(self._unwatched, keys)

    def _recalled(self, name: str, arguments: tuple[Any, ...]) -> tuple[tuple[str, ...], Any] | None:
        for keys in self.cache.keys_read(name):
            if found := self.cache.find(name, self._cache_key(keys, arguments)):
                return keys, found[0]
        return None

    def _computed(
        self, name: str, function: Callable[..., Any], arguments: tuple[Any, ...]
    ) -> tuple[tuple[str, ...], Any]:
        check_stop()
        reads = Reads(self._unwatched)
        inner = copy(self)
        inner.settings = reads.settings
        inner._keys_read = reads.keys
        try:
            result = function(inner, *arguments)
        finally:
            # A caller that does without an unavailable stage still depends on the settings that made it so.
            self._keys_read.update(reads.keys)
            reads.finished = True
        keys = tuple(sorted(reads.keys))
        self.cache.put(name, self._cache_key(keys, arguments), result, keys)
        return keys, result


def stage(
    name: str, sees: DataPart | None = None
) -> Callable[[Callable[[Stages, *Arguments], Result]], Callable[[Stages, *Arguments], Result]]:
    """Make a function of `Stages` a cached stage. `StageCache.computed` counts it under `name`.

    One that `sees` only a part of the data serves every variable that has the same part.
    """

    def cached(function: Callable[[Stages, *Arguments], Result]) -> Callable[[Stages, *Arguments], Result]:
        @wraps(function)
        def call(stages: Stages, /, *arguments: *Arguments) -> Result:
            return (stages.seeing(sees) if sees else stages).result(name, function, *arguments)

        return call

    return cached
