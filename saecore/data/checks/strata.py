"""The weights against the frame, stratum by stratum."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from saecore.base.arrays import Bools, Floats, Ints, group_sums, ratio
from saecore.base.concise import Concise
from saecore.data.checks.sampling import squared_psu_totals, standard_errors
from saecore.data.population import Categories, Frame, Sample

ROUNDED = 0.01
"""Weights printed with two or three digits may miss a count by this share."""
EXACT_TOLERANCE = 0.05
"""Weights that should meet a count may miss it by this share, as they do when the frame has changed a little."""
TOLERANCE = 0.15
"""Any others may miss it by this share, or by their sampling error if that is more."""
_MOSTLY = 0.8
"""Weights count as equal in a stratum if this share of them are, so that a mistyped one cannot pass for a design."""
MET = 0.003
"""A count is met within this share: wide enough for weights with two decimals, and too narrow to be hit by luck."""
_WHOLE = 0.02
"""N/d is taken for a planned number of units if it is this near to a whole number."""


@dataclass(frozen=True)
class Blocks(Concise):
    """The smallest groups of the frame's strata that hold A's strata whole. Mostly each is one stratum of both."""

    names: tuple[str, ...]
    of_frame: Ints
    """Each frame unit's block, or -1 in a stratum with no sample."""
    of_sample: Ints
    size: Ints
    unplaced: int
    """Units of unsampled strata that may belong to any block, because A's strata are coarser than the frame's."""

    def sums(self, values: Floats | Bools) -> Floats:
        return group_sums(self.of_sample, values, len(self.names))


def blocks_of(frame: Frame, sample: Sample) -> Blocks:
    """A frame with no strata is one block."""
    stratum = frame.stratum or Categories(np.zeros(len(frame), dtype=np.intp), ("",))
    strata = len(stratum.levels)
    sampled = stratum.index[sample.row]
    nodes = strata + len(sample.stratum.levels)
    shared_units = sparse.coo_array((np.ones(len(sampled)), (sampled, strata + sample.stratum.index)), (nodes, nodes))
    component = connected_components(shared_units, directed=False)[1]
    present = np.unique(sampled)
    block = np.full(strata, -1, dtype=np.intp)
    block[present] = np.unique(component[present], return_inverse=True)[1]
    members: list[list[str]] = [[] for _ in range(block.max() + 1)]
    for each in present:
        members[block[each]].append(stratum.levels[each])
    of_frame = block[stratum.index]
    size = np.bincount(of_frame[of_frame >= 0])
    unplaced = len(frame) - int(size.sum()) if len(members) < len(present) else 0
    return Blocks(tuple(map(_name, members)), of_frame, block[sampled], size, unplaced)


def _name(strata: list[str]) -> str:
    first, *others = sorted(strata)
    return f"{first} with {len(others):,} more" if len(others) > 1 else " with ".join([first, *others])


def taken_whole(blocks: Blocks, sample: Sample) -> Bools:
    """The blocks in which every weight is 1."""
    return blocks.sums(~np.isclose(sample.weight, 1)) == 0


def missed_blocks(blocks: Blocks, sample: Sample) -> Bools:
    """Where the weights miss the frame's count by more than their design explains.

    A take-all stratum must be complete. Equal weights of a sample of fixed size must come near to the count. Any other
    weights are allowed the error of Poisson sampling, √Σ d(d − 1), which exceeds that of the usual designs.
    """
    total = blocks.sums(sample.weight)
    count = total.clip(blocks.size, blocks.size + blocks.unplaced)
    gap = np.abs(np.log(total / count))
    deviation = np.sqrt((sample.weight * (sample.weight - 1)).clip(0))
    error = np.sqrt(squared_psu_totals(sample, deviation, blocks.of_sample, len(total))) / total
    allowed = np.maximum(np.log1p(TOLERANCE), standard_errors(len(total)) * error)
    allowed = np.where(_should_be_exact(blocks, sample), np.log1p(EXACT_TOLERANCE), allowed)
    incomplete = blocks.sums(np.ones(len(sample.row))) < blocks.size
    return np.where(taken_whole(blocks, sample), incomplete, gap > allowed)


def _should_be_exact(blocks: Blocks, sample: Sample) -> Bools:
    """The blocks of equal weights N/n, if the sample as a whole shows that its sizes were fixed in the strata.

    It shows that if half of them meet their count. So it does if units are missing, and N/d is a whole number in half.
    """
    free = ~sample.certain
    usual = pd.Series(sample.weight).where(free).groupby(sample.stratum.index).transform("median").to_numpy()
    units = blocks.sums(free)
    equal = (units > 0) & (blocks.sums(np.isclose(sample.weight, usual)) >= _MOSTLY * units)
    if sample.psu is not None or not equal.any():
        return np.zeros_like(equal)
    total = blocks.sums(sample.weight)
    meets = np.abs(total / blocks.size - 1) <= MET
    planned = ratio(blocks.size - blocks.sums(~free), ratio(blocks.sums(np.where(free, usual, 0)), units))
    whole = np.abs(planned - np.rint(planned)) <= _WHOLE
    meets_in_all = np.isclose(total.sum(), [blocks.size.sum(), len(blocks.of_frame)], rtol=MET).any()
    if meets_in_all and np.allclose(sample.weight[free], sample.weight[free][0]):
        return np.zeros_like(equal)  # One draw from the whole frame meets its size, and no stratum's.
    fixed = meets | whole
    return equal & (2 * fixed[equal].sum() >= equal.sum())
