"""Guessing the role of each column from names and content. The guesses are a start, for the user to correct."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base import limits
from saecore.base.arrays import Floats, Ints
from saecore.data.linking.matching import places
from saecore.data.linking.measures import confidence_named, is_sample_size, measure_named, names_a_bound
from saecore.data.linking.ordering import as_number
from saecore.data.linking.published import without_marks
from saecore.data.population import DOMAIN, TOTAL
from saecore.data.profiles import Profile, profiles, words_of
from saecore.data.reading.names import matching_name, plain_name
from saecore.data.reading.table import Table
from saecore.data.suggestions import AuxiliaryColumn, auxiliary_columns, rank_correlation, suggest_model
from saecore.study.file_settings import MEASURES

__all__ = ["AuxiliaryColumn", "auxiliary_columns", "guess_roles", "margins_of", "suggest_model"]

_ID_CANDIDATES = 4
_SIZE_NAMES = ("size", "n", "units", "count", "population", "pop", "domain_size", "population_size", "n_frame", "n_pop")


class _Guess:
    """One table's columns, and the roles given out so far. `settled` are the roles that a person filled or cleared."""

    def __init__(self, table: Table, chosen: Mapping[str, Any]) -> None:
        self.table = table
        self.columns = profiles(table)
        by_name = {each.name: each for each in self.columns}
        named = {role: matching_name(name, by_name) for role, name in chosen.items() if isinstance(name, str)}
        self.roles: dict[str, Profile] = {role: by_name[name] for role, name in named.items() if name}
        self.settled = {*self.roles, *(role for role, name in chosen.items() if name is None)}
        several = chosen.get("domain")
        names = [matching_name(str(each), by_name) for each in several] if isinstance(several, list | tuple) else []
        self.crossing = [by_name[name] for name in names if name]
        if self.crossing:
            self.roles["domain"] = self.crossing[0]
            self.settled.add("domain")

    @property
    def free(self) -> list[Profile]:
        return [each for each in self.columns if each not in (*self.roles.values(), *self.crossing)]

    @property
    def quantities(self) -> list[Profile]:
        return [each for each in self.free if each.numeric and not each.counts_rows]

    def choose(self, role: str, among: Iterable[Profile], score: Callable[[Profile], float]) -> Profile | None:
        """Give the role, unless it is settled, to the first column with the highest positive score."""
        if role in self.settled:
            return self.roles.get(role)
        best, column = max(((score(each), each) for each in among), key=lambda pair: pair[0], default=(0, None))
        if column and best > 0:
            self.roles[role] = column
        return self.roles.get(role)

    def namesake(self, column: Profile | None) -> Profile | None:
        alike = (each for each in self.columns if column and plain_name(each.name) == plain_name(column.name))
        return next(alike, None)


def guess_roles(tables: Mapping[str, Table], chosen: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Dotted keys for the tables given under `frame`, `sample`, `source`, `areas` or `totals`, any of which may lack.

    A role for which no column fits has no key. `chosen` has the columns that a person named, by dotted key, and None
    for a role that is to stay empty. The other guesses build on those.
    """
    tables = {role: without_marks(table) if role == "areas" else table for role, table in tables.items()}
    guesses = {role: _Guess(table, _of_table(role, chosen or {})) for role, table in tables.items()}
    frame, sample, source = (guesses.get(role) for role in ("frame", "sample", "source"))
    _ids([each for each in (frame, sample, source) if each])
    _periods(guesses)
    if sample:
        _design(sample, frame)
        _outcome(sample, frame, source)
    if frame:
        _domains(frame, sample)
    elif sample and not source:
        _domains(sample, None)
    keys: dict[str, Any] = {"source.measures": _source_value(source, frame, sample)} if source else {}
    if frame:
        _truth(frame, sample or source, "y" if sample else "value")
    if "areas" in guesses:
        _areas(guesses["areas"])
        margin = guesses["areas"].roles.get("margin")
        if margin and (level := confidence_named(margin.name)):
            keys["areas.confidence"] = level
    if "totals" in guesses:
        _totals(guesses["totals"], frame or sample)
        if not frame and "domain" in guesses["totals"].roles:
            _size(guesses["totals"], sample)
    for role, guess in guesses.items():
        keys |= {f"{role}.file": guess.table.name, **{f"{role}.{key}": each.name for key, each in guess.roles.items()}}
        if len(guess.crossing) > 1:
            keys[f"{role}.domain"] = [each.name for each in guess.crossing]
            if role != "totals":
                keys[f"{role}.aggregates"] = margins_of(keys[f"{role}.domain"], keys.get(f"{role}.region"))
    return keys


def margins_of(columns: Sequence[str], region: str | None) -> list[str]:
    """The levels to propose for domains that cross these columns: each of them that is not a level already."""
    own = [each for each in columns if each != region and each.casefold() not in (TOTAL, DOMAIN)]
    return own if len(columns) > 1 else []


def _of_table(role: str, chosen: Mapping[str, Any]) -> dict[str, Any]:
    return {key.partition(".")[2]: name for key, name in chosen.items() if key.partition(".")[0] == role}


def _id_candidates(file: _Guess) -> list[Profile]:
    if "id" in file.roles:
        return [file.roles["id"]]
    return sorted((each for each in file.free if each.discrete), key=_id_score)[::-1][:_ID_CANDIDATES]


def _id_score(column: Profile) -> float:
    unnamed_index = column.counts_rows and not column.hint("id")
    return 0.01 + 2 * column.uniqueness + column.hint("id") - column.hint("label") / 2 - unnamed_index * 0.9


def _found_in(column: Profile, known: pa.ChunkedArray) -> float:
    """The share of a column's distinct values that are among the known ones."""
    return float((places(as_number(pa.chunked_array([pc.unique(column.text).drop_null()])), known) >= 0).mean())


def _ids(files: list[_Guess]) -> None:
    """The id is the first file's column whose values the other files share, one to a row."""
    ranked = [_id_candidates(each) for each in files]
    best: tuple[float, list[Profile | None]] = (0, [None] * len(files))
    for candidate in ranked[0] if files else ():
        known = as_number(candidate.table.text(candidate.name))
        total = _id_score(candidate)
        chosen = list[Profile | None]([candidate])
        for file, others in zip(files[1:], ranked[1:], strict=True):
            twin = file.namesake(candidate)
            scores = {each: _id_score(each) + _found_in(each, known) * (3 + (each is twin)) for each in others}
            chosen.append(max(scores, key=lambda each: scores[each], default=None))
            total += max(scores.values(), default=0)
        best = max(best, (total, chosen), key=lambda pair: pair[0])
    for file, column in zip(files, best[1], strict=False):
        if column:
            file.roles["id"] = column


def _periods(guesses: Mapping[str, _Guess]) -> None:
    """A period tells a unit's rows apart. Where no id repeats, only a column that is plainly a period is taken."""
    for role in ("sample", "areas", "source", "frame", "totals"):
        if not (file := guesses.get(role)):
            continue
        unit = file.roles.get("id")
        repeats = bool(unit and pc.count_distinct(file.table.cells[unit.name]).as_py() < len(file.table))
        follows = any("period" in each.roles for each in guesses.values())
        if (role == "frame" and not repeats) or (role == "source" and "sample" in guesses and not follows):
            continue

        def score(column: Profile, unit: Profile | None = unit, repeats: bool = repeats) -> float:
            if column.levels > limits.PERIODS or (unit and repeats and unit.uniqueness < 1 and unit.determines(column)):
                return 0
            dated = bool(column.spans) and (not column.numeric or column.hint("period") > 0 or repeats)
            named = column.hint("period") == 2 and column.discrete
            plainly = repeats or named or (column.uniqueness <= 0.1 and column.levels <= 60 and not column.hint("id"))
            foreign = not repeats and len(words_of(column.name)) > 1 and column.hint("period") < 1
            return (column.hint("period") + 2 * dated) * (plainly and (dated or named) and not foreign)

        file.choose("period", file.free, score)


def _design(sample: _Guess, frame: _Guess | None) -> None:
    """Weights sum to about the frame's size, and are constant within strata."""

    def periods(file: _Guess) -> int:
        return file.roles["period"].levels if "period" in file.roles else 1

    def weight_score(column: Profile) -> float:
        values = column.values[np.isfinite(column.values)]
        total = values.mean() * len(sample.table) / periods(sample)
        expands = bool(frame and values.min() >= 1 and 0.8 < total * periods(frame) / len(frame.table) < 1.2)
        return (column.hint("weight") if column.hint("weight") >= 1 else 0) + 1.5 * (expands and spare)

    spare = len(sample.quantities) > 1 or "y" in sample.roles
    weight = sample.choose("weight", sample.quantities, weight_score)
    groupings = [each for each in sample.free if each.discrete and each.levels > 1]
    psu = sample.choose("psu", groupings, lambda each: each.hint("psu"))

    def stratum_score(column: Profile) -> float:
        fixes = bool(weight and weight.levels > 1 and column.uniqueness <= 0.5 and column.determines(weight))
        named = column.hint("stratum") >= 1 or (column.hint("stratum") > 0 and (not weight or periods(sample) > 1))
        return (column.hint("stratum") + fixes + 1 / column.levels) * (named or fixes)

    sample.choose("stratum", (each for each in groupings if each is not psu), stratum_score)


def _outcome(sample: _Guess, frame: _Guess | None, source: _Guess | None) -> None:
    truths = [set(words_of(each.name)) for each in frame.columns if each.hint("truth")] if frame else []

    def score(column: Profile) -> float:
        has_truth = any(set(words_of(column.name)) <= words for words in truths)
        in_frame, in_source = (bool(other and other.namesake(column)) for other in (frame, source))
        return 3 + column.hint("y") + has_truth + in_source - 2.5 * in_frame - column.hint("id") / 5

    sample.choose("y", sample.quantities, score)


def _domains(frame: _Guess, sample: _Guess | None) -> None:
    """The domain is the named grouping, or else the finest one. Its label goes with it, and its region holds it."""
    may_coincide = [frame.roles[role] for role in ("domain", "stratum") if role in frame.roles] + frame.crossing[1:]
    groupings = [
        each
        for each in (*frame.free, *may_coincide)
        if 1 < each.levels <= limits.DOMAINS and (each.uniqueness <= 0.5 or each.hint("domain") == 2)
        if each.discrete or each.named_outright("domain")
    ]
    of_sample = frame.namesake(sample.roles.get("stratum")) if sample else None
    stratum = frame.roles.get("stratum")
    if "y" not in frame.roles:  # A sample that stands in for the frame has had its design guessed.
        stratum = frame.choose("stratum", groupings, lambda each: 3 * (each is of_sample) + each.hint("stratum") - 0.9)

    def score(column: Profile) -> float:
        named = max(column.hint("domain"), column.hint("region") / 4) if not column.hint("truth") else 0
        if column.numeric and not column.named_outright("domain"):
            return 0.2 / column.levels if column.levels <= limits.CATEGORIES else 0
        return 1 + named + np.log(column.levels) / 10 - column.hint("label") / 2 - 0.9 * (column is stratum)

    if domain := frame.choose("domain", groupings, score):
        _label_and_region(frame, domain, [each for each in groupings if each not in (domain, stratum)])


def _label_and_region(file: _Guess, domain: Profile, others: list[Profile]) -> None:
    nested = [each for each in others if domain.determines(each)]
    names = [each for each in nested if each.levels == domain.levels and not each.numeric]
    file.choose("label", names, lambda each: 1 + each.hint("label"))
    coarser = [each for each in nested if 1 < each.levels < domain.levels]
    file.choose("region", coarser, lambda each: each.hint("region") + (not each.numeric) - each.hint("label") / 4)


def _paired(first: _Guess, column: Profile, second: _Guess) -> tuple[Floats, Ints]:
    """A column's values for some units, and the second file's rows for the same units and periods."""
    if "id" not in first.roles or "id" not in second.roles:
        return np.empty(0), np.empty(0, dtype=np.intp)
    keys = [as_number(first.roles["id"].text), as_number(second.table.text(second.roles["id"].name))]
    if "period" in first.roles and "period" in second.roles:
        for side, (file, rows) in enumerate(((first, column.rows), (second, np.arange(len(second.table))))):
            period = file.roles["period"]
            spellings = pc.unique(period.text).drop_null()
            starts = pa.array([str(span.start) for span in period.spans]) if period.spans else spellings
            when = pc.take(starts, pc.index_in(period.text_at(rows), spellings))
            keys[side] = pc.binary_join_element_wise(keys[side], when, " ")
    rows = places(*keys)
    found = (rows >= 0) & np.isfinite(column.values)
    return column.values[found], rows[found]


def _equal(values: Floats, other: Floats) -> bool:
    return len(np.unique(values)) > 1 and bool(np.isclose(values, other, rtol=1e-9)[np.isfinite(other)].all())


def _source_value(source: _Guess, frame: _Guess | None, sample: _Guess | None) -> str:
    """Choose B's value, and say what it measures. A column that is y itself is taken only if there is no other."""
    y = sample.roles.get("y") if sample else None
    if not (sample and y):
        truths = [each for each in frame.columns if each.hint("truth")] if frame else []
        words = {word for each in truths for word in words_of(each.name)}
        source.choose(
            "value",
            source.quantities,
            lambda each: (
                3 + each.hint("y") + (words > set(words_of(each.name))) - 2 * bool(frame and frame.namesake(each))
            ),
        )
        return "proxy" if sample else "y"
    values, rows = _paired(sample, y, source)
    own = [each for each in source.quantities if not (frame and frame.namesake(each))] or source.quantities
    if "value" in source.roles:
        own = [source.roles["value"]]
    is_y = {each: _equal(values, each.numbers_at(rows)) if len(rows) else each is source.namesake(y) for each in own}
    proxies = [each for each in own if not is_y[each] and each is not source.namesake(y)]
    value = source.choose(
        "value",
        proxies or own,
        lambda each: 1 + each.hint("value") / 4 + abs(rank_correlation(values, each.numbers_at(rows))),
    )
    return "y" if value and is_y[value] else "proxy"


def _truth(frame: _Guess, observed: _Guess | None, key: str) -> None:
    """The truth is named after y or plainly so, or else agrees with y in every sampled unit."""
    y = observed.roles.get(key) if observed else None
    if not (observed and y):
        return
    values, rows = _paired(observed, y, frame)

    def score(column: Profile) -> float:
        named = bool(column.hint("truth"))
        rest = set(words_of(column.name)) - {"true", "truth", "y", "value"}
        agrees = (named or key == "y") and _equal(values, column.numbers_at(rows))
        return 2 * agrees + (named and (not rest or rest == set(words_of(y.name))))

    frame.choose("truth", (each for each in frame.quantities if np.isfinite(each.values).all()), score)


def _areas(areas: _Guess) -> None:
    """An estimate is named so or comes just before its variance; a second such pair is the estimated covariate."""
    periods = areas.roles["period"].levels if "period" in areas.roles else 1

    def domain_score(column: Profile) -> float:
        named = column.hint("domain") + column.hint("id") / 2 - column.hint("label") / 2
        return (2 + named + (not column.numeric or column.counts_rows)) * (column.uniqueness * periods > 0.6)

    if domain := areas.choose("domain", (each for each in areas.free if each.discrete), domain_score):
        _label_and_region(areas, domain, [each for each in areas.free if not each.numeric or each.hint("region")])
    _estimate_and_precision(areas)
    spread = areas.choose("noisy_variance", areas.quantities, lambda each: each.hint("variance"))
    if spread and not areas.choose("noisy", areas.quantities, lambda each: _is_stem(each, spread)):
        del areas.roles["noisy_variance"]
    areas.choose("n", areas.quantities, lambda each: is_sample_size(each.name) and each.discrete)


def _is_stem(column: Profile, spread: Profile) -> bool:
    return set(words_of(column.name)) <= set(words_of(spread.name))


def _measure(column: Profile) -> str | None:
    return measure_named(column.name) or ("variance" if column.hint("variance") else None)


def _estimate_and_precision(areas: _Guess) -> None:
    def pairing(column: Profile, spread: Profile) -> float:
        before = areas.columns.index(column) == areas.columns.index(spread) - 1
        return 3 * _is_stem(column, spread) + before

    def precision_score(column: Profile) -> float:
        named = column.hint("variance") if _measure(column) == "variance" else 0
        named = named or (2 if column.hint("measure") == 2 else 1)
        paired = pairing(areas.roles["estimate"], column) if "estimate" in areas.roles else 0
        return named + paired - 0.1 * (_measure(column) in ("cv", "margin"))

    spread = next((areas.roles[key] for key in MEASURES if key in areas.roles), None)
    named = [each for each in areas.quantities if _measure(each) and _measure(each) not in areas.settled]
    if not spread and named:
        spread = max(named, key=precision_score)
        areas.roles[str(_measure(spread))] = spread

    def estimate_score(column: Profile) -> float:
        is_other = column.hint("spread") or bool(_measure(column)) or is_sample_size(column.name)
        return 0.1 + (pairing(column, spread) if spread else 0) + column.hint("estimate") - 1.5 * bool(is_other)

    areas.choose("estimate", [each for each in areas.quantities if not names_a_bound(each.name)], estimate_score)


def _totals(totals: _Guess, frame: _Guess | None) -> None:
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
            shares = {each: _found_in(each, known) - 0.8 for each in totals.free}
            if "y" in frame.roles:  # A sample need not reach every domain, so the table must hold the sample's.
                shares = {each: _found_in(column, as_number(each.text)) - 0.8 for each in totals.free}
            if totals.choose(level, shares, shares.__getitem__):
                return


def _size(totals: _Guess, sample: _Guess | None) -> None:
    """The domains' sizes are named so, and are no total of one of A's variables."""
    own = [each for each in totals.quantities if not (sample and sample.namesake(each))]
    totals.choose("size", own, lambda each: "_".join(words_of(each.name)) in _SIZE_NAMES)
