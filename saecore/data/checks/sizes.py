"""Without a frame: whether A's weights count units, and whether they agree with the known sizes and totals."""

from dataclasses import replace

import numpy as np

from saecore.base.arrays import Bools, Floats, Ints, group_sums, ratio
from saecore.base.errors import Notice
from saecore.data.checks.sampling import squared_psu_totals, standard_errors
from saecore.data.checks.scale import scaled
from saecore.data.checks.strata import TOLERANCE
from saecore.data.population import Domains, Doubt, Sample

_VAST = 1e6
"""Relative weights times this describe a population so large that no unit is certain, and no correction is left."""
_MANY_BELOW_ONE = 0.1
"""Calibration may push a few weights below 1. More than this share cannot be numbers of units."""
_FEWEST_PSUS = 5
"""A sum over fewer effective PSUs can be anything: one sampled unit of a tiny domain still has its full weight."""


def weights_without_frame(
    domain_of_row: Ints, domains: Domains, sizes: Floats | Ints | None, name: str, sample: Sample
) -> tuple[Sample, list[Notice]]:
    """Weights are left as they are, unless they are relative ones, with a mean of about 1."""
    weight = sample.weight
    is_census = sizes is not None and sizes.sum() == len(weight)
    are_relative = weight.mean() <= 1 + TOLERANCE or (weight < 1).mean() > _MANY_BELOW_ONE
    if sizes is not None and are_relative:
        are_relative = not is_census and abs(weight.sum() / sizes.sum() - 1) > TOLERANCE
    found = f"The weights of {name} have a mean of {weight.mean():.3g}, so they are relative, and count no units."
    if sizes is None and are_relative:
        message = f"{found} They give means, with no finite-population correction. Totals need totals.size."
        return replace(scaled(sample, _VAST / weight.min()), counts_units=False), [Notice("weights-relative", message)]
    sample = replace(sample, scale=1.0)
    if sizes is None:
        return sample, []
    notices = []
    if are_relative:
        sample = scaled(sample, sizes.sum() / weight.sum())
        message = f"{found} They were multiplied by {sample.scale:.6g}, to sum to the known sizes."
        notices.append(Notice("weights-relative", message, file=name))
    far = far_from_weights(sample, np.ones(len(weight)), domain_of_row[sample.row], sizes)
    if far.any():
        message = (
            f"The weights of {name} sum to {sample.weight.sum():,.0f} and the known sizes to {sizes.sum():,.0f}. They "
            f"differ by more than sampling explains in {domains.described(far)}. Check that both count the same kind "
            "of unit, in the same scale. Estimates there are not classed good."
        )
        notices.append(Notice("weights-sizes", message, file=name))
        sample = replace(sample, doubts=(Doubt("weights", far, "The weights do not agree with the known size."),))
    return sample, notices


def far_from_weights(sample: Sample, values: Floats, group: Ints, known: Floats | Ints, columns: int = 1) -> Bools:
    """The groups whose `known` total of the values Σ d × value contradicts; all, if it contradicts their sum."""

    def contradicts(group: Ints, known: Floats | Ints) -> Bools:
        weighted = sample.weight * values
        estimate = group_sums(group, weighted, len(known))
        relative_variance = ratio(squared_psu_totals(sample, weighted, group, len(known)), estimate**2, np.inf)
        times = ratio(known, estimate, 1)
        gap = np.abs(np.log(times.clip(np.finfo(float).tiny)))
        allowed = np.log1p(TOLERANCE) + standard_errors(columns * len(known)) * np.sqrt(relative_variance)
        return (relative_variance <= 1 / _FEWEST_PSUS) & (gap > allowed)

    return contradicts(group, known) | contradicts(np.zeros_like(group), known.sum(keepdims=True))
