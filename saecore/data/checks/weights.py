"""The checks of A's weights in one period, in words: what is warned of, and which domains are in doubt."""

from dataclasses import replace

import numpy as np

from saecore.base.arrays import Bools
from saecore.base.errors import Notice, counted, listed
from saecore.data.checks.scale import Scale, expands, scale_of, scaled
from saecore.data.checks.strata import Blocks, blocks_of, missed_blocks, taken_whole
from saecore.data.population import Doubt, Frame, Sample

CUT_OFF_ADVICE = (
    "If the sample is cut off, direct estimates are biased: prefer unit_eblup or ebp, or calibrate to the whole frame."
)
_NONRESPONSE_ADVICE = 'add their rows with an empty y, and set sample.nonresponse = "reweight"'
_NOT_GOOD = "Estimates that rest on these weights are not classed good"


def checked_weights(frame: Frame, sample: Sample, file: str) -> tuple[Sample, list[Notice]]:
    """The sample with its scale settled and its doubts attached, and the warnings about its `file`."""
    blocks = blocks_of(frame, sample)
    scale = scale_of(frame, sample, blocks)
    settled = scaled(sample, scale.factor)
    compared = settled if scale.evident else sample
    missed = missed_blocks(blocks, compared)
    by_stratum = bool(missed.any()) and frame.stratum is not None
    in_sum_alone = bool(missed.any()) and frame.stratum is None
    notices = []
    doubted = np.zeros(len(frame), dtype=bool)
    if by_stratum:
        whole = taken_whole(blocks, compared)
        notices += _about_strata(blocks, compared, missed & whole, missed & ~whole, file)
        doubted = np.r_[missed, False][blocks.of_frame]
        doubted[sample.row[whole[blocks.of_sample]]] = False
    if not expands(frame, sample, blocks) or in_sum_alone:
        explained = scale.evident or (by_stratum and scale.factor == 1)
        everywhere = not explained or in_sum_alone
        notices.insert(0, _about_sum(frame, sample, blocks, scale, everywhere, file))
        doubted |= everywhere
    if not doubted.any():
        return settled, notices
    domains = np.bincount(frame.domain, doubted) > 0
    doubt = Doubt("weights", domains, "The weights of A do not add up to the frame's count.")
    return replace(settled, doubts=(*sample.doubts, doubt)), notices


def _about_sum(frame: Frame, sample: Sample, blocks: Blocks, scale: Scale, doubted: bool, file: str) -> Notice:
    total = sample.weight.sum()
    sentences = [
        f"{file}: the weights of {counted(len(sample.row), 'unit')} sum to {total:,.0f}, and do not expand to "
        f"the frame's {len(frame):,} units. Check that they are design weights, not rescaled ones."
    ]
    if scale.factor != 1:
        sentences.append(f"They were multiplied by {scale.factor:.6g}, for every estimate and variance.")
    if total < blocks.size.sum() and not scale.evident:
        sentences.append(f"If units did not respond, {_NONRESPONSE_ADVICE}. {CUT_OFF_ADVICE}")
    if doubted:
        sentences.append(f"{_NOT_GOOD}.")
    return Notice("weights-sum", " ".join(sentences), file=file)


def _about_strata(blocks: Blocks, sample: Sample, incomplete: Bools, others: Bools, file: str) -> list[Notice]:
    total = blocks.sums(sample.weight)

    def gaps(which: Bools) -> str:
        ordered = sorted(np.flatnonzero(which), key=lambda each: blocks.names[each])
        return listed(
            f"those of stratum {blocks.names[each]} sum to {round(total[each], 1):,.10g} where the frame has "
            f"{counted(blocks.size[each], 'unit')}"
            for each in ordered
        )

    notices = []
    if incomplete.any():
        message = (
            f"{file}: units are missing from {counted(incomplete.sum(), 'take-all stratum', 'take-all strata')}. All "
            f"the weights there are 1, and {gaps(incomplete)}. If that is non-response, {_NONRESPONSE_ADVICE}. "
            f"{_NOT_GOOD} in the domains of the missing units."
        )
        notices.append(Notice("take-all-incomplete", message, file=file))
    if others.any():
        message = (
            f"{file}: the weights miss the frame's count in {counted(others.sum(), 'stratum', 'strata')}: "
            f"{gaps(others)}. Check the weights, and that the sample was drawn from this frame. If units are missing "
            f"through non-response, {_NONRESPONSE_ADVICE}. {_NOT_GOOD} in the domains of these strata."
        )
        notices.append(Notice("stratum-weights", message, file=file))
    return notices
