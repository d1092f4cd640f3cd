"""The kind of the study variable, judged over all periods so that a series keeps one method."""

from collections.abc import Sequence

import numpy as np

from saecore.base.arrays import Floats, is_binary
from saecore.base.errors import InputError
from saecore.data.population import Areas, PeriodData
from saecore.study.defaults import Y_KINDS
from saecore.study.settings import Parameter, YKind

MANY_ZEROS = 0.2
"""From this share of zeros on, whole domains' samples are often 0."""
_LARGEST_COUNT = 10
"""Whole numbers with a median up to this are counts. Larger ones behave as rounded amounts do."""


def kind_of(periods: Sequence[PeriodData], parameter: Parameter) -> YKind:
    """From A's y, or the ready-made estimates; with neither, from B's values."""
    y = _values(periods)
    if not len(y):
        return "amount"
    if y.min() < 0:
        return "signed"
    first = periods[0]
    if isinstance(first, Areas):
        are_shares = first.share in ("declared", "evident")
    else:
        are_shares = is_binary(y) or (y.max() <= 1 and parameter == "mean")
    if are_shares:
        return "proportion"
    if (y == y.round()).all() and np.median(y[y > 0]) <= _LARGEST_COUNT:
        return "count"
    return "zeros" if (y == 0).mean() >= MANY_ZEROS else "amount"


def check_kind(periods: Sequence[PeriodData], kind: YKind) -> None:
    """Refuse a declared kind whose range the data leave: estimates would be moved into a range that does not hold."""
    y = _values(periods)
    below = int((y < 0).sum()) if kind != "signed" else 0
    whole = periods[0].whole if isinstance(periods[0], Areas) else 1
    above = int((y > whole).sum()) if kind == "proportion" else 0
    if below or above:
        found = f"{below:,} of its values are below 0" if below else f"{above:,} of its values are above {whole:g}"
        raise InputError(
            f"estimation.y_kind says that y is {Y_KINDS[kind]}, but {found}. Correct them, or choose another kind."
        )


def _values(periods: Sequence[PeriodData]) -> Floats:
    estimates = [each.estimate for each in periods if isinstance(each, Areas)]
    populations = [each for each in periods if not isinstance(each, Areas)]
    sampled = [each.sample.y for each in populations if each.sample]
    in_source = [each.source.value for each in populations if each.source]
    values = np.concatenate(estimates or sampled or in_source or [np.empty(0)])
    return values[np.isfinite(values)]
