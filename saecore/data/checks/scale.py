"""The scale of A's weights. It is settled here alone, so that every stage can take them to expand to the frame."""

from dataclasses import dataclass, replace

import numpy as np

from saecore.data.checks.sampling import lopsided_column, relative_error_of_weights, standard_errors
from saecore.data.checks.strata import MET, ROUNDED, TOLERANCE, Blocks, blocks_of, missed_blocks, taken_whole
from saecore.data.population import Frame, PeriodData, Population, Sample

_SAME = 0.001
"""Two factors within this share of each other are one, but for the rounding of the weights."""
_LOPSIDED = 3
"""Standard errors from which a sample is taken for cut off, and not scaled up. A wrong guess leaves it as given."""
_FEW_UNITS = 4
"""Among more units than this, a weight that outweighs all the others is a slip, and tells nothing of the scale."""


@dataclass(frozen=True)
class Scale:
    """What the weights are multiplied by. It is `evident` if it undoes a known way of storing them."""

    factor: float = 1.0
    evident: bool = False


def scaled(sample: Sample, factor: float) -> Sample:
    """A weight that comes out as 1 but for rounding is 1, since that marks a unit taken with certainty."""
    weight = sample.weight * factor
    if factor != 1:
        weight[np.abs(weight - 1) <= _SAME] = 1
    return replace(sample, weight=weight, scale=factor)


def with_scale_settled(data: PeriodData) -> PeriodData:
    """Linking settles the scale of a sample that is read from a file. This does it for one that was built in code."""
    if not isinstance(data, Population) or data.sample is None or data.sample.scale is not None:
        return data
    factor = scale_of(data.frame, data.sample, blocks_of(data.frame, data.sample)).factor
    return data if factor == 1 else replace(data, sample=scaled(data.sample, factor))


def expands(frame: Frame, sample: Sample, blocks: Blocks) -> bool:
    """Whether the weights sum to about the size of the frame, or of its sampled strata."""
    total = sample.weight.sum()
    sizes = np.array([blocks.size.sum(), len(frame)])
    if (np.abs(total / sizes - 1) <= TOLERANCE).any():
        return True
    allowed = standard_errors(1) * relative_error_of_weights(sample)
    by_chance = (np.abs(np.log(total / sizes)) <= allowed).any()
    return bool(by_chance and not _stands_for_itself(sample) and not _has_a_slip(sample))


def scale_of(frame: Frame, sample: Sample, blocks: Blocks) -> Scale:
    """The factor that makes the weights expand to the frame, or 1 if they do, or if they miss it for another reason."""
    if expands(frame, sample, blocks) or _has_a_slip(sample):
        return Scale()
    weight = sample.weight
    needed = blocks.size / blocks.sums(weight)
    agreeing = np.isclose(needed, np.sort(needed)[len(needed) // 2], rtol=MET)
    strata_agree = agreeing.sum() > max(len(needed) / 2, 1)
    if strata_agree:
        factor = blocks.size[agreeing].sum() / blocks.sums(weight)[agreeing].sum()
    else:
        factor = (blocks.size.sum() + blocks.unplaced) / weight.sum()
    is_exact = strata_agree or (len(needed) == 1 and relative_error_of_weights(sample) < _SAME)
    factor = _rounded(factor, is_exact, frame, sample, blocks)

    all_one = taken_whole(blocks, sample).all()
    if _is_normalised(sample) and not all_one:
        return Scale(factor, evident=True)
    some_are_right = np.isclose(needed, 1, rtol=ROUNDED).any() or (np.isclose(weight.min(), 1) and not all_one)
    if some_are_right:
        return Scale()
    if np.isclose(factor, _power_of_ten(factor)) and not all_one:
        return Scale(factor, evident=True)
    if factor > 1 and not strata_agree and lopsided_column(frame, sample, blocks.of_frame >= 0, _LOPSIDED):
        return Scale()
    if all_one:
        return Scale(factor, evident=bool(strata_agree))
    if strata_agree or _stands_for_itself(sample) or not missed_blocks(blocks, scaled(sample, factor)).any():
        return Scale(factor)
    return Scale()


def _stands_for_itself(sample: Sample) -> bool:
    return bool(sample.weight.mean() <= 1 + TOLERANCE)


def _is_normalised(sample: Sample) -> bool:
    """Whether the weights have a mean of 1, or are shares of 1."""
    return bool(np.isclose(sample.weight.sum(), [len(sample.row), 1], rtol=_SAME).any())


def _has_a_slip(sample: Sample) -> bool:
    return len(sample.row) > _FEW_UNITS and bool(2 * sample.weight.max() > sample.weight.sum())


def _power_of_ten(factor: float) -> float:
    return float(10 ** np.rint(np.log10(factor)))


def _rounded(factor: float, is_exact: bool, frame: Frame, sample: Sample, blocks: Blocks) -> float:
    """The factor that the weights were most likely stored with, since the estimated one has their sampling error.

    That is one which gives certain units the weight 1, or else a power of ten under which the weights pass the checks.
    """
    allowed = _SAME if is_exact else _SAME + standard_errors(1) * relative_error_of_weights(sample)
    least = sample.weight.min()
    smallest = sample.weight == least
    if 1 < smallest.sum() < len(sample.row):
        fill_a_stratum = (blocks.sums(smallest) == blocks.size).any()
        # Under PPS only the certain units share a weight. Elsewhere a shared one may well be a little above 1.
        others = sample.weight[~smallest]
        only_tie = 2 * len(np.unique(others)) > len(others)
        gap = np.log(least * factor)
        if -allowed <= gap <= (allowed if only_tie else _SAME) or (fill_a_stratum and not is_exact):
            return float(1 / least)
    power = _power_of_ten(factor)
    if abs(np.log(power / factor)) <= _SAME:
        return power
    if not is_exact and not _is_normalised(sample):
        restored = scaled(sample, power)
        if expands(frame, restored, blocks) and not missed_blocks(blocks, restored).any():
            return power
    return float(factor)
