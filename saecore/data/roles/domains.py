"""The domain, its name and the levels above it, from how the file's groupings nest in each other."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from saecore.base import limits
from saecore.data.likeness import is_skewed, ranks
from saecore.data.population import DOMAIN, TOTAL
from saecore.data.profiles import Profile, combinations_of
from saecore.data.roles.cast import Cast

_LEAST_SAMPLE = 3
"""A grouping with fewer observed units in its average group is finer than the survey was meant for."""
_LARGEST_CLUSTER = 15
"""Without a frame, groups of up to this many units are more likely the sample's clusters than its domains."""
_BANDED = 0.5
"""Classes of an amount explain more than this share of the variance of its ranks."""
_MOST_AGGREGATES = 4
"""More levels than this are for a person to ask for, since each is published."""


def guess_domains(file: Cast, observed: Cast | None) -> None:
    """The finest code of the likeliest classification. `file` is the frame, or else A; `observed` is A or B."""
    groupings = groupings_of(file)
    stratum = file.roles.get("stratum")
    least = _LARGEST_CLUSTER if file is observed else _LEAST_SAMPLE
    codes = [each for each in groupings if holds_codes(each, groupings)]

    def is_eligible(column: Profile) -> bool:
        is_thin = bool(observed and observed.units < least * column.levels)
        only_design = column.hint("stratum") >= 1 or bool(stratum and column.mirrors(stratum) and _bands(column, file))
        return column.named_outright("domain") or not (is_thin or only_design or _is_crossing(column, codes))

    eligible = list(filter(is_eligible, codes))

    def score(column: Profile) -> float:
        if column not in codes:
            return 0.2 / column.levels if column.levels <= limits.CATEGORIES else 0
        named = max(column.hint("domain"), column.hint("region") / 4) - column.hint("label") / 2
        structure = _has_name(column, groupings) + 0.5 * any(column.lies_in(each) for each in codes)
        return (
            1 + named + structure + 0.3 * (not column.numeric) + np.log(column.levels) / 10 - 0.9 * (column is stratum)
        )

    def rank(column: Profile) -> tuple[bool, bool, float]:
        return column.hint("domain") == 2, column in eligible, score(column)

    if "domain" not in file.settled and (possible := [each for each in groupings if score(each) > 0]):
        best = max(possible, key=rank)
        while best.hint("domain") < 2 and (finer := [each for each in eligible if each.lies_in(best)]):
            best = max(finer, key=rank)
        file.roles["domain"] = code_among([best, *(each for each in groupings if each.mirrors(best))])
    if domain := file.roles.get("domain"):
        # Whole numbers that are constant in every domain are codes, unless they spread as amounts do.
        guess_levels(file, domain, [each for each in groupings if each in codes or each.regular])


def guess_levels(file: Cast, domain: Profile, others: Sequence[Profile]) -> None:
    """The label goes one to one with the domain. Of the columns that hold whole domains, one is the region."""
    others = [each for each in others if each is not domain and each not in file.crossing]
    names = [each for each in others if not each.numeric and each.mirrors(domain)]
    stratum = file.roles.get("stratum")
    file.choose("label", (each for each in names if each is not stratum), lambda each: each.width + each.hint("label"))

    coarser = [each for each in others if each.complete and domain.lies_in(each)]
    twins = {each: [other for other in coarser if other.mirrors(each)] for each in coarser}
    levels = list(dict.fromkeys(code_among(each) for each in twins.values()))
    levels.sort(key=lambda each: -each.levels)
    region = file.choose("region", levels, lambda each: 1 + max(twin.hint("region") for twin in twins[each]))
    further = [each for each in levels if not (region and each.mirrors(region)) and each is not stratum]
    if "region" in file.roles and not file.crossing[1:]:
        file.aggregates = [each for each in further if _may_be_level(each.name)][:_MOST_AGGREGATES]


def margins_of(columns: Sequence[str], region: str | None) -> list[str]:
    """The levels to propose for domains that cross these columns: each of them that is not a level already."""
    return [each for each in columns if each != region and _may_be_level(each)] if len(columns) > 1 else []


def groupings_of(file: Cast) -> list[Profile]:
    """The columns whose values could each stand for a group of units. Fractions do only if they have names."""
    taken = [file.roles[role] for role in ("domain", "stratum", "region", "label") if role in file.roles]
    shared = [
        each
        for each in file.columns
        if each in (*file.free, *taken, *file.crossing) and not each.hint("truth")
        if 1 < each.levels <= limits.DOMAINS and (each.uniqueness <= 0.5 or each.hint("domain") == 2)
    ]
    return [
        each
        for each in shared
        if each.discrete or each.named_outright("domain") or (each.regular and _has_name(each, shared))
    ]


def holds_codes(column: Profile, groupings: Sequence[Profile]) -> bool:
    """Text does. Numbers do if they are named so, have names beside them, or are not distributed as counts are."""
    if not column.numeric or column.named_outright("domain"):
        return True
    if column.hint("amount") or not column.regular:
        return False
    return _has_name(column, groupings) or not column.graded


def code_among(twins: Sequence[Profile]) -> Profile:
    """Of columns that go one to one, the code: the shortest, unless it is a number that looks like an amount."""

    def rank(column: Profile) -> tuple[bool, bool, bool, bool, float]:
        is_amount = column.numeric and not (column.regular or column.hint("id") or column.named_outright("domain"))
        return is_amount, not column.complete, column.hint("label") > 0, column.hint("stratum") > 0, column.width

    return min(twins, key=rank)


def _may_be_level(name: str) -> bool:
    return name.casefold() not in (TOTAL, DOMAIN)


def _has_name(column: Profile, groupings: Sequence[Profile]) -> bool:
    """Whether the column is one of a code and a name."""
    twins = (each for each in groupings if each is not column and each.levels > 2 and each.mirrors(column))
    return any(not (each.numeric and column.numeric) for each in twins)


def _bands(column: Profile, file: Cast) -> bool:
    """Whether its groups are classes of a skewed amount, as strata by size are and districts are not."""
    groups = column.codes + 1
    sizes = np.bincount(groups)[groups]
    for amount in (each for each in file.columns if each.numeric and each.levels > column.levels):
        values = np.nan_to_num(amount.values)
        order = ranks(values)
        if (
            amount is not file.roles.get("id")
            and is_skewed(values)
            and np.var(np.bincount(groups, order)[groups] / sizes) > _BANDED * np.var(order)
        ):
            return True
    return False


def _is_crossing(column: Profile, codes: Sequence[Profile]) -> bool:
    """Whether it only combines two coarser columns, as a stratum combines activity and size."""
    coarser = [each for each in codes if column.lies_in(each)]
    return any(combinations_of(*pair) == column.levels for pair in combinations(coarser, 2))
