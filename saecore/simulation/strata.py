"""Finding in the frame the strata that only A names.

Registers are stratified by a grouping, such as the activity, and by classes of a size. Where A is a simple random
sample in each stratum, its weights sum to the stratum's size, and that fixes the limits of the classes.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from saecore.base.arrays import Floats, Ints, group_sums
from saecore.base.errors import InputError
from saecore.data.population import Categories, Column, Population, Sample


def recovered_strata(population: Population, sample: Sample) -> tuple[Categories, str] | None:
    """Every frame unit's stratum, and in words what defines it; None if no columns reproduce A's design exactly."""
    sizes = np.rint(group_sums(sample.stratum.index, sample.weight, len(sample.stratum.levels))).astype(np.intp)
    if sizes.sum() != len(population.frame):
        return None
    columns = dict(_columns(population))
    groupings = {"": np.zeros(len(population.frame), dtype=np.intp)}
    groupings |= {repr(name): each.index for name, each in columns.items() if isinstance(each, Categories)}
    orderings = {"": np.zeros(len(population.frame))}
    orderings |= {f"classes of {name!r}": each for name, each in columns.items() if not isinstance(each, Categories)}
    for ordering, size in orderings.items():
        for grouping, group in groupings.items():
            if (stratum := _classes(group, size, sample, sizes)) is not None:
                return Categories(stratum, sample.stratum.levels), " by ".join(filter(None, (grouping, ordering)))
    return None


def _columns(population: Population) -> Iterator[tuple[str, Column]]:
    """The frame's columns, without those that are too incomplete or too varied to be read."""
    for name in sorted(population.frame.variables):
        with suppress(InputError):
            yield name, population.frame.variables[name]


def _classes(group: Ints, size: Floats, sample: Sample, sizes: Ints) -> Ints | None:
    """Sort the frame by group and size, and cut it into runs of N_h units.

    No run may span two groups, no cut may part equal units, and every sampled unit must land in its own stratum.
    """
    met = sample.stratum.index[np.lexsort((size[sample.row], group[sample.row]))]
    sequence = met[np.r_[True, met[1:] != met[:-1]]]
    if len(sequence) != len(sizes):
        return None
    order = np.lexsort((size, group))
    runs = np.repeat(sequence, sizes[sequence])
    cut, new_group, new_size = (np.diff(each) != 0 for each in (runs, group[order], size[order]))
    if (new_group & ~cut).any() or (cut & ~new_group & ~new_size).any():
        return None
    stratum = np.empty_like(runs)
    stratum[order] = runs
    return stratum if np.array_equal(stratum[sample.row], sample.stratum.index) else None
