"""Random numbers that are drawn once for a whole run.

A stream depends on the seed and its purpose alone, so every period and variable takes the same numbers.
"""

import math
from typing import Literal

import numpy as np

from saecore.base.arrays import CHUNK_CELLS, Floats
from saecore.base.cache import StageCache

DRAWS = "random numbers"
"""Their name in a cache."""
_LEADING_BITS = 4
"""A count is rounded up to so many binary digits, by an eighth at most, so that periods of like size share it."""


class Draws:
    """The next `count` numbers of one kind from a `stream`, which serves nothing else afterwards.

    The `cache` holds them if they fit in one working array. Otherwise they are drawn as they are taken.
    """

    def __init__(
        self,
        stream: np.random.Generator,
        kind: Literal["random", "standard_exponential"],
        count: int,
        cache: StageCache | None,
    ) -> None:
        self._draw = getattr(stream, kind)
        self._left: Floats | None = None
        if cache and count <= CHUNK_CELLS:
            step = 1 << max(count.bit_length() - _LEADING_BITS, 0)
            count += -count % step
            self._left = cache.get(DRAWS, (kind, count, stream.bit_generator.state), lambda: self._draw(count))
            self._left.flags.writeable = False

    def take(self, shape: tuple[int, ...]) -> Floats:
        """The next numbers, which must not be written to."""
        if self._left is None:
            return self._draw(shape)
        taken, self._left = np.split(self._left, [math.prod(shape)])
        return taken.reshape(shape)
