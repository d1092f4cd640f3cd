"""The sampling design: the weights, the clusters, and the strata within which the weights are constant."""

import numpy as np

from saecore.data.linking.columns import encoded
from saecore.data.profiles import Profile, constant_within
from saecore.data.roles.cast import Cast, shared_units

_EXPANSION_TOLERANCE = 0.2
"""Weights sum to the frame's size within this share, which allows for nonresponse and for a frame of another date."""


def guess_design(sample: Cast, frame: Cast | None) -> None:
    """Weights sum to about the frame's size, and are constant within strata."""
    spare = len(sample.quantities) > 1 or "y" in sample.roles

    def weight_score(column: Profile) -> float:
        named = column.hint("weight") if column.hint("weight") >= 1 else 0
        if not spare or np.nanmin(column.values) < 1:
            return named
        expands = bool(frame and abs(expansion(column, sample, frame) - 1) < _EXPANSION_TOLERANCE)
        is_fixed = not column.discrete and any(fixes(each, column) for each in _groupings(sample))
        is_of_frame = bool(frame and frame.namesake(column))
        return named + 1.5 * expands + 0.5 * (is_fixed and not is_of_frame)

    weight = sample.choose("weight", sample.quantities, weight_score)
    sample.choose("psu", _groupings(sample), lambda each: each.hint("psu"))

    def stratum_score(column: Profile) -> float:
        fixed = bool(weight and fixes(column, weight))
        named = column.hint("stratum") >= 1 or (column.hint("stratum") > 0 and (not weight or sample.periods > 1))
        return (column.hint("stratum") + fixed + _plainness(column)) * (named or fixed)

    sample.choose("stratum", _groupings(sample), stratum_score)


def guess_frame_stratum(frame: Cast, sample: Cast | None) -> None:
    """The frame's copy of A's stratum, under any name. If A has none, the coarsest column that fixes A's weights."""
    own = sample.roles.get("stratum") if sample else None
    weight = sample.roles.get("weight") if sample else None
    places, rows = shared_units(sample, frame) if sample and (own or weight) else ((), np.empty(0, dtype=np.intp))

    def agrees(column: Profile) -> bool:
        of_sample = own or weight
        if not (of_sample and len(rows)) or of_sample.levels == 1:
            return False
        codes = encoded(column.text_at(rows)).index
        design = of_sample.codes[places]
        if own:
            return constant_within(design, codes) and constant_within(codes, design)
        return 2 * column.levels <= len(rows) and constant_within(design, codes)

    def score(column: Profile) -> float:
        found = column is frame.namesake(own) or agrees(column)
        return (2 + (column is frame.namesake(own)) + _plainness(column)) * found + column.hint("stratum") - 0.9

    frame.choose("stratum", [each for each in _groupings(frame) if each.uniqueness <= 0.5], score)


def expansion(weight: Profile, sample: Cast, frame: Cast) -> float:
    """The sum of the weights over the frame's size."""
    return float(np.nanmean(weight.values) * sample.units / frame.units)


def fixes(column: Profile, weight: Profile) -> bool:
    """Whether weights that vary are constant within the column's groups."""
    return column is not weight and weight.levels > 1 and column.uniqueness <= 0.5 and column.determines(weight)


def _plainness(column: Profile) -> float:
    """Of columns that would all serve as strata, the coarsest is taken, and its code before its name."""
    return 1 / (column.levels + column.width / (column.width + 1))


def _groupings(file: Cast) -> list[Profile]:
    """A domain may be a stratum too, and so may a region."""
    taken = [file.roles[role] for role in ("domain", "region") if role in file.roles] + file.crossing[1:]
    return [each for each in file.columns if (each in file.free or each in taken) and each.discrete and each.levels > 1]
