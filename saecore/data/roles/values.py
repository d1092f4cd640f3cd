"""The columns that hold y: in A, as a proxy or itself in B, and as the truth in the frame."""

from collections.abc import Sequence

import numpy as np

from saecore.base.arrays import Floats, Ints
from saecore.data.likeness import rank_correlation
from saecore.data.profiles import Profile, hint, words_of
from saecore.data.roles.cast import Cast, shared_units
from saecore.data.roles.domains import groupings_of

_FOLLOWS = 0.5
"""A column of B with a higher rank correlation than this could be a proxy."""
_NONE = np.empty(0, dtype=np.intp)


def guess_y(sample: Cast, frame: Cast | None, source: Cast | None) -> None:
    truths = [set(words_of(each.name)) for each in frame.columns if each.hint("truth")] if frame else []
    groupings = groupings_of(sample)
    places, rows = shared_units(sample, source) if source and len(sample.quantities) > 1 else (_NONE, _NONE)
    of_source = [each.numbers_at(rows) for each in source.quantities] if source and len(rows) else []

    def follows(column: Profile) -> bool:
        return max((rank_correlation(column.values[places], each) for each in of_source), default=0) > _FOLLOWS

    def score(column: Profile) -> float:
        has_truth = any(set() < set(words_of(column.name)) <= words for words in truths)
        in_frame, in_source = (bool(other and other.namesake(column)) for other in (frame, source))
        is_code = column.named_outright("domain") or (column in groupings and _nests(column, groupings))
        doubts = 2.5 * in_frame + 0.2 * is_code + column.hint("id") / 10
        return 3 + column.hint("y") + has_truth + in_source - doubts + follows(column) / 10

    sample.choose("y", sample.quantities, score)


def guess_source_value(source: Cast, frame: Cast | None, sample: Cast | None) -> str:
    """Choose B's value, and say what it measures. A column that is y itself is taken only if there is no other."""
    y = sample.roles.get("y") if sample else None
    if not (sample and y):
        truths = [each for each in frame.columns if each.hint("truth")] if frame else []
        words = {word for each in truths for word in words_of(each.name)}
        source.choose(
            "value",
            source.quantities,
            lambda each: (
                3
                + each.hint("y")
                + (words > set(words_of(each.name)) > set())
                - 2 * bool(frame and frame.namesake(each))
            ),
        )
        return "proxy" if sample else "y"
    values, rows = paired(sample, y, source)
    own = [each for each in source.quantities if not (frame and frame.namesake(each))] or source.quantities
    if "value" in source.roles:
        own = [source.roles["value"]]
    is_y = {each: equal(values, each.numbers_at(rows)) if len(rows) else each is source.namesake(y) for each in own}
    proxies = [each for each in own if not is_y[each] and each is not source.namesake(y)]
    value = source.choose(
        "value",
        proxies or own,
        lambda each: 1 + each.hint("value") / 4 + abs(rank_correlation(values, each.numbers_at(rows))),
    )
    return "y" if value and is_y[value] else "proxy"


def guess_truth(frame: Cast, observed: Cast | None, key: str) -> None:
    """The truth is named after y or plainly so, or else agrees with y in every sampled unit."""
    y = observed.roles.get(key) if observed else None
    if not (observed and y):
        return
    values, rows = paired(observed, y, frame)

    def score(column: Profile) -> float:
        named = bool(column.hint("truth"))
        rest = {word for word in words_of(column.name) if not hint(word, "truth")} - {"y", "value"}
        agrees = (named or key == "y") and equal(values, column.numbers_at(rows))
        return 2 * agrees + (named and (not rest or rest == set(words_of(y.name))))

    frame.choose("truth", (each for each in frame.quantities if np.isfinite(each.values).all()), score)


def paired(first: Cast, column: Profile, second: Cast) -> tuple[Floats, Ints]:
    """A column's values for some units, and the second file's rows for the same units and periods."""
    places, rows = shared_units(first, second)
    known = np.isfinite(column.values[places])
    return column.values[places][known], rows[known]


def equal(values: Floats, other: Floats) -> bool:
    return len(np.unique(values)) > 1 and bool(np.isclose(values, other, rtol=1e-9)[np.isfinite(other)].all())


def _nests(column: Profile, groupings: Sequence[Profile]) -> bool:
    """Whether whole numbers are a level of a classification: they have names, or lie in or hold other groups."""
    others = (each for each in groupings if each is not column)
    return column.regular and any(column.determines(each) or each.determines(column) for each in others)
