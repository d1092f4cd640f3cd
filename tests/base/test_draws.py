"""Random numbers from the cache are those of the stream."""

import numpy as np
import pytest

from saecore.base.arrays import CHUNK_CELLS, random_stream
from saecore.base.cache import StageCache
from saecore.base.draws import DRAWS, Draws


@pytest.mark.parametrize("kind", ["random", "standard_exponential"])
def test_periods_of_like_size_share_the_numbers_of_their_own_seed(kind):
    cache = StageCache()
    for seed, units in ((1, 99), (1, 100), (2, 100)):
        draws = Draws(random_stream(seed, "test"), kind, 7 * units, cache)
        taken = np.vstack([draws.take((rows, units)) for rows in (3, 3, 1)])
        np.testing.assert_array_equal(taken, getattr(random_stream(seed, "test"), kind)((7, units)))
    assert cache.computed[DRAWS] == 2


def test_too_many_numbers_are_drawn_as_they_are_taken():
    cache = StageCache()
    taken = Draws(random_stream(1), "random", CHUNK_CELLS + 1, cache).take((5,))
    np.testing.assert_array_equal(taken, random_stream(1).random(5))
    assert not cache.held_bytes
