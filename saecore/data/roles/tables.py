"""The roles in tables of domains: ready-made estimates, and known totals."""

from itertools import combinations

import numpy as np

from saecore.data.likeness import restates_precision
from saecore.data.linking.measures import is_sample_size, measure_named, names_a_bound
from saecore.data.linking.ordering import as_number
from saecore.data.profiles import Profile, combinations_of, words_of
from saecore.data.roles.cast import Cast, found_in
from saecore.data.roles.domains import code_among, guess_levels
from saecore.study.file_settings import MEASURES

_SIZE_NAMES = ("size", "n", "units", "count", "population", "pop", "domain_size", "population_size", "n_frame", "n_pop")
_COLUMNS_COMPARED = 10
"""Every three of this many columns are tried for an estimate with two statements of its precision."""
_MOST_CROSSED = 3
"""As in region × sex × age. With more, some columns would tell the rows apart by chance."""


def guess_areas(areas: Cast) -> None:
    """An estimate is named so or comes just before its variance; a second such pair is the estimated covariate."""
    _domains(areas)
    _estimate_and_precision(areas)
    spread = areas.choose("noisy_variance", areas.quantities, lambda each: each.hint("variance"))
    if spread and not areas.choose("noisy", areas.quantities, lambda each: _is_stem(each, spread)):
        del areas.roles["noisy_variance"]
    areas.choose("n", areas.quantities, lambda each: is_sample_size(each.name) and each.discrete)


def _domains(areas: Cast) -> None:
    """With one row a domain, any column goes one to one with it. So numbers are codes only before the first text."""
    first_text = next((place for place, each in enumerate(areas.columns) if not each.numeric), 1)
    leading = [each for each in areas.columns[: max(first_text, 1)] if each.regular]

    def is_code(column: Profile) -> bool:
        named = column.named_outright("domain") or column.named_outright("region") or column.hint("id") > 0
        is_index = column.counts_rows and column.hint("index") > 0
        return not is_index and (not column.numeric or (named and column.discrete) or column in leading)

    def score(column: Profile) -> float:
        named = column.hint("domain") + column.hint("id") / 2 - column.hint("label") / 2
        return (2 + named + is_code(column)) * (column.uniqueness * areas.periods > 0.6)

    codes = list(filter(is_code, areas.free))
    if "domain" not in areas.settled and not any(map(score, codes)) and (crossing := _crossing(areas, codes)):
        areas.crossing = crossing
        areas.roles["domain"] = crossing[0]
        areas.settled.add("domain")
    domain = areas.choose("domain", (each for each in areas.free if each.discrete), score)
    if domain is None:
        return
    if "domain" not in areas.settled and domain.hint("domain") < 2:
        domain = areas.roles["domain"] = code_among([domain, *(each for each in codes if each.mirrors(domain))])
    guess_levels(areas, domain, codes)
    # Flags and notes hold whole domains too, so a further level must belong to the region's hierarchy.
    region = areas.roles.get("region")
    areas.aggregates = [each for each in areas.aggregates if region and (each.lies_in(region) or region.lies_in(each))]


def _crossing(areas: Cast, codes: list[Profile]) -> list[Profile]:
    """The fewest classifications that together tell a period's rows apart, the finest first. There may be none."""
    distinct = dict.fromkeys(code_among([other for other in codes if other.mirrors(each)]) for each in codes)
    columns = [each for each in distinct if each.complete and each.levels > 1][:_COLUMNS_COMPARED]
    period = [areas.roles["period"]] if "period" in areas.roles else []
    for size in range(2, _MOST_CROSSED + 1):
        for chosen in combinations(columns, size):
            if combinations_of(*chosen, *period) == len(chosen[0].rows):
                return sorted(chosen, key=lambda each: -each.levels)
    return []


def _is_stem(column: Profile, spread: Profile) -> bool:
    return set() < set(words_of(column.name)) <= set(words_of(spread.name))


def measure_of(column: Profile) -> str | None:
    hinted = next((measure for measure in ("variance", "standard_error") if column.hint(measure)), None)
    return measure_named(column.name) or hinted


def _estimate_and_precision(areas: Cast) -> None:
    def pairing(column: Profile, spread: Profile) -> float:
        before = areas.columns.index(column) == areas.columns.index(spread) - 1
        return 3 * _is_stem(column, spread) + before

    def precision_score(column: Profile) -> float:
        named = column.hint("variance") if measure_of(column) == "variance" else 0
        named = named or (2 if column.hint("measure") == 2 else 1)
        paired = pairing(areas.roles["estimate"], column) if "estimate" in areas.roles else 0
        return named + paired - 0.1 * (measure_of(column) in ("cv", "margin"))

    spread = next((areas.roles[key] for key in MEASURES if key in areas.roles), None)
    named = [each for each in areas.quantities if measure_of(each) and measure_of(each) not in areas.settled]
    if not spread and named:
        spread = max(named, key=precision_score)
        areas.roles[str(measure_of(spread))] = spread

    if not spread and "standard_error" not in areas.settled and (pair := _by_arithmetic(areas)):
        areas.roles["estimate"], areas.roles["standard_error"] = pair
        return

    def estimate_score(column: Profile) -> float:
        is_other = column.hint("spread") or bool(measure_of(column)) or is_sample_size(column.name)
        return 0.1 + (pairing(column, spread) if spread else 0) + column.hint("estimate") - 1.5 * bool(is_other)

    areas.choose("estimate", [each for each in areas.quantities if not names_a_bound(each.name)], estimate_score)


def _by_arithmetic(areas: Cast) -> tuple[Profile, Profile] | None:
    """The estimate and the standard error from which most CVs and ends of intervals follow, if any do.

    Alone, a standard error cannot be told from a variance, and a person is asked.
    """
    columns = areas.quantities[:_COLUMNS_COMPARED]

    def following(pair: tuple[Profile, Profile]) -> int:
        estimate, error = (each.values for each in pair)
        if np.nanmin(error) < 0 or np.nanmedian(error) >= np.nanmedian(np.abs(estimate)):
            return 0
        others = (each.values for each in columns if each not in pair)
        return sum(restates_precision(x, estimate, error, beside=("cv", "bound")) for x in others)

    estimates = [areas.roles["estimate"]] if "estimate" in areas.roles else columns
    pairs = [(estimate, error) for estimate in estimates for error in columns if error is not estimate]
    best = max(pairs, key=following, default=None)
    return best if best and following(best) else None


def guess_totals(totals: Cast, frame: Cast | None) -> None:
    """The key column holds the frame's domains, or else its regions."""
    if totals.roles.keys() & {"domain", "region"}:
        return
    namesakes = [totals.namesake(each) for each in frame.crossing] if frame else []
    if len(namesakes) > 1 and all(namesakes):
        totals.crossing = [each for each in namesakes if each]
        totals.roles["domain"] = totals.crossing[0]
        return
    for level in ("domain", "region"):
        if frame and (column := frame.roles.get(level)):
            known = as_number(column.text)
            shares = {each: found_in(each, known) - 0.8 for each in totals.free}
            if "y" in frame.roles:  # A sample need not reach every domain, so the table must hold the sample's.
                shares = {each: found_in(column, as_number(each.text)) - 0.8 for each in totals.free}
            if totals.choose(level, shares, shares.__getitem__):
                return


def guess_size(totals: Cast, sample: Cast | None) -> None:
    """The domains' sizes are named so, and are no total of one of A's variables."""
    own = [each for each in totals.quantities if not (sample and sample.namesake(each))]
    totals.choose("size", own, lambda each: "_".join(words_of(each.name)) in _SIZE_NAMES)
