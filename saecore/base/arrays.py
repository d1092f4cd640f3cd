"""Array types, and the few array idioms that every stage needs."""

import hashlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from saecore.base.progress import check_stop

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

CHUNK_CELLS = 4_000_000
"""The numbers in one working array: 32 MB, so that a dozen of them fit beside the largest frame."""
IN_CACHE = 8
"""Chunks this many times smaller than the largest allowed stay in the processor's cache, and run faster."""
_LARGE_FRAME = 600_000
"""Above this many units, no chunk stays in the cache however few replicates it has."""
_FACTORING_WORK = 4 * 10**9
"""Rows × columns² that are factored in one call, which takes about a second and cannot be stopped."""


def group_sums(group: Ints, values: ArrayLike, groups: int) -> Floats:
    """Sum `values` (units, or units × columns) by group. A group with no unit sums to 0."""
    check_stop()
    values = np.asarray(values, dtype=float)
    if values.ndim == 1:
        return np.bincount(group, values, groups).astype(float, copy=False)
    sums = np.zeros((groups, values.shape[1]))
    for column in range(values.shape[1]):
        sums[:, column] = np.bincount(group, values[:, column], groups)
    return sums


def segments(group: Ints, groups: int) -> list[slice]:
    """The run of units of each group, for a `group` array in ascending order."""
    edges = np.searchsorted(group, np.arange(groups + 1)).tolist()
    return [slice(edges[each], edges[each + 1]) for each in range(groups)]


def ratio(numerator: ArrayLike, denominator: ArrayLike, undefined: float = np.nan) -> Floats:
    """Divide, giving `undefined` where the denominator is 0."""
    top = np.asarray(numerator, dtype=float)
    bottom = np.asarray(denominator, dtype=float)
    return np.divide(top, bottom, out=np.full(np.broadcast(top, bottom).shape, float(undefined)), where=bottom != 0)


def chunks(replicates: int, cells_each: int) -> Iterator[slice]:
    """Split replicates into runs whose working arrays stay small, however many units there are."""
    size = max(1, CHUNK_CELLS // max(cells_each, 1))
    for start in range(0, replicates, size):
        check_stop()
        yield slice(start, min(start + size, replicates))


def replicate_cells(units: int) -> int:
    """What to tell `chunks` that a replicate takes.

    Chunks of a small frame then stay in the cache, and those of a large one still hold enough replicates to repay
    the loop over its domains.
    """
    return min(IN_CACHE * units, max(units, _LARGE_FRAME))


def triangular_factor(values: Floats) -> Floats:
    """R of the QR decomposition. A large matrix is taken in blocks of rows, so that the work can be stopped."""
    columns = max(values.shape[1], 1)
    rows = max(columns, _FACTORING_WORK // columns**2)
    factor = np.asarray(np.linalg.qr(values[:rows], mode="r"))
    for start in range(rows, len(values), rows):
        check_stop()
        factor = np.asarray(np.linalg.qr(np.vstack([factor, values[start : start + rows]]), mode="r"))
    return factor


def random_stream(seed: int, *purpose: object) -> np.random.Generator:
    """A generator that depends on the study's seed and its purpose alone, never on what else was drawn."""
    digest = hashlib.sha256(repr((seed, *map(str, purpose))).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest, "little"))


def is_binary(values: Floats) -> bool:
    """Whether every value is 0 or 1."""
    return bool(np.isin(values, (0, 1)).all())
