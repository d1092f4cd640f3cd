"""The kind of the study variable, judged over all periods so that a series keeps one method."""

from collections.abc import Mapping, Sequence

import numpy as np

from saecore.base.arrays import Floats, is_binary
from saecore.base.errors import InputError
from saecore.data.population import Areas, PeriodData, Population
from saecore.study.defaults import Y_KINDS
from saecore.study.description import Description
from saecore.study.parameters import is_mean
from saecore.study.ratios import denominator_of
from saecore.study.settings import Parameter, YKind

MANY_ZEROS = 0.2
"""From this share of zeros on, whole domains' samples are often 0."""
_LARGEST_COUNT = 10
"""Whole numbers with a median up to this are counts. Larger ones behave as rounded amounts do."""


def with_kinds_found(description: Description, periods: Mapping[str, Sequence[PeriodData]]) -> Description:
    """The description with the kind of y, and of any denominator, that each scenario's `periods` show."""
    kinds = {}
    denominators = {}
    for name, settings in description.scenarios.items():
        kinds[name] = kind_of(periods[name], settings.estimation.parameter)
        if settings.terms:
            denominators[name] = [each.terms[1] for each in periods[name] if isinstance(each, Population)]
            kinds[denominator_of(name)] = kind_of(denominators[name], "total")
    description = description.with_kinds(kinds)
    for name, settings in description.scenarios.items():
        check_kind(periods[name], settings.estimation.y_kind)
        if settings.terms:
            check_kind(denominators[name], settings.terms[1].estimation.y_kind, "the denominator")
    return description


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
        are_shares = is_binary(y) or (y.max() <= 1 and is_mean(parameter))
    if are_shares:
        return "proportion"
    if (y == y.round()).all() and np.median(y[y > 0]) <= _LARGEST_COUNT:
        return "count"
    return "zeros" if (y == 0).mean() >= MANY_ZEROS else "amount"


def check_kind(periods: Sequence[PeriodData], kind: YKind, what: str = "y") -> None:
    """Refuse a declared kind whose range the data leave: estimates would be moved into a range that does not hold."""
    y = _values(periods)
    below = int((y < 0).sum()) if kind != "signed" else 0
    whole = periods[0].whole if isinstance(periods[0], Areas) else 1
    above = int((y > whole).sum()) if kind == "proportion" else 0
    if below or above:
        found = f"{below:,} of its values are below 0" if below else f"{above:,} of its values are above {whole:g}"
        raise InputError(
            f"estimation.y_kind says that {what} is {Y_KINDS[kind]}, but {found}. Correct them, or choose another kind."
        )


def _values(periods: Sequence[PeriodData]) -> Floats:
    estimates = [each.estimate for each in periods if isinstance(each, Areas)]
    populations = [each for each in periods if not isinstance(each, Areas)]
    sampled = [each.sample.y for each in populations if each.sample]
    in_source = [each.source.value for each in populations if each.source]
    values = np.concatenate(estimates or sampled or in_source or [np.empty(0)])
    return values[np.isfinite(values)]
