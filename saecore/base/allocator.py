"""Keeping freed working arrays for the next chunk of replicates."""

from functools import cache

import numpy as np

from saecore.base.arrays import CHUNK_CELLS


@cache
def reuse_freed_arrays() -> None:
    """Free one array of the largest working size, which is never written to and so costs nothing.

    glibc hands a freed block back to the system unless it has seen one as large freed before (mallopt(3), "dynamic
    mmap threshold"). Fetching the pages anew for every chunk takes a fifth of a bootstrap's time. Other allocators
    take no notice.
    """
    np.empty(CHUNK_CELLS)
