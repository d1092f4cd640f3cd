"""The rows of a published table that are not areas: notes, further rows of the header, and totals."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from saecore.base.arrays import Bools, Floats, Ints
from saecore.base.errors import Problem, listed
from saecore.data.linking.columns import RoleTable, encoded
from saecore.data.linking.measures import variance_of
from saecore.data.linking.published import AS_GIVEN
from saecore.study.fields import columns_of
from saecore.study.file_settings import AreasSettings

_TOTAL_WORDS = (
    r"(?:grand |sub-?)?total[es]?|totaal|totalt|insgesamt|gesamt|zusammen|ensemble|iš viso|kopā|kokku|yhteensä|"
    r"i alt|razem|ogółem|celkem|spolu|skupaj|ukupno|összesen|всего|итого"
)
_TOTAL = re.compile(
    rf"(?:{_TOTAL_WORDS})(?:\W.*)?|.*\W(?:{_TOTAL_WORDS})\W?|_T|overall|national|nationwide|whole (?:country|economy)|"
    r"all|all (?:the )?(?:areas|regions|domains|districts|counties|provinces|states|municipalities|industries|"
    r"activities|sectors)|(?:eu|ea)[ _-]?(?:1[1-9]|2[0-8])(?:_\d{4})?|european union\b.*|euro area\b.*",
    re.IGNORECASE,
)
_NOTE = re.compile(r"(?:sources?|notes?|footnotes?|quelle|fuente|fonte|last update\w*)\b.*|[*©†].*", re.IGNORECASE)
_SAME_SUM = 1e-3
"""A published total differs from the sum of its rounded parts by less than this share. A real area seldom does."""
_NEAR_SUM = 0.02
"""A total that was estimated on its own, or that holds a suppressed part, may differ by this share."""
_EXACT_SUM = 1e-6
"""For the other columns, which are counts if they add up at all, and are many enough to match loosely by chance."""
_FEWEST_PARTS = 5
"""Among fewer rows, one may well equal the sum of the others by chance."""
_FEWEST_FOR_AVERAGE = 15
"""Among this many rows, a real area seldom has as much of the sample as all the others together."""


def rows_of_areas(file: RoleTable, settings: AreasSettings) -> Ints:
    """The positions of the rows to keep. Each that is left out or doubted gets a warning."""
    codes = _text(file, "domain")
    excluded = np.isin(codes, settings.exclude)
    if unknown := sorted(set(settings.exclude) - set(codes)):
        message = f"{file.table.name} has no domain {listed(map(repr, unknown))}, which areas.exclude lists."
        file.findings.problems.append(Problem(message, file.table.name, file.names["domain"]))
    file.warn("rows-excluded", "domain", np.flatnonzero(excluded), "a code that areas.exclude lists", "Left out.")
    if settings.as_given:
        return np.flatnonzero(~excluded)

    others = [name for name in file.table.columns if name not in file.categorical]
    numbers = {name: file.table.numbers(name).values for name in others}
    notes = _notes(file, _text(file.with_column("domain", file.crossing[0]), "domain"), numbers) & ~excluded
    totals = named_as_totals(file, ~excluded & ~notes)
    summed, doubtful = _totals_by_value(file, settings, codes, numbers, ~excluded & ~notes & ~totals)
    totals |= summed

    consequence = f"Left out, as not an area. If every row is an area, set {AS_GIVEN}."
    file.warn("not-an-area", "domain", np.flatnonzero(notes), "a note or a heading", consequence)
    file.warn("not-an-area", "domain", np.flatnonzero(totals), "a total of other rows", consequence)
    consequence = "It was kept. A total distorts the area model: if it is one, list its code in areas.exclude."
    file.warn("possible-total", "domain", np.flatnonzero(doubtful), "what may be a total of other rows", consequence)
    return np.flatnonzero(~excluded & ~notes & ~totals)


def _text(file: RoleTable, key: str) -> np.ndarray:
    column = encoded(file.table.text(file.names[key]))
    return np.array([*column.levels, ""], dtype=object)[column.index]


def _matching(pattern: re.Pattern[str], cells: np.ndarray) -> Bools:
    fitting = {each for each in set(cells) if pattern.fullmatch(each)}
    return np.array([each in fitting for each in cells], dtype=bool)


def _notes(file: RoleTable, codes: np.ndarray, numbers: dict[str, Floats]) -> Bools:
    """Rows with no number: words under the header, or a note where a code should be."""
    bare = np.ones(len(codes), dtype=bool)
    for values in numbers.values():
        bare &= np.isnan(values)
    if bare.all():
        return ~bare
    worded = file.table.numbers(file.names["estimate"]).unreadable
    on_top = np.logical_and.accumulate(bare & (worded | (codes == "")))
    at_foot = np.logical_and.accumulate(bare[::-1])[::-1]
    words = np.array([len(each.split()) for each in codes])
    # Three words more than the longest code make a sentence. Whatever follows the first note is a note too.
    like_note = _matching(_NOTE, codes) | (words >= words[~bare].max() + 3)
    return on_top | (bare & _matching(_NOTE, codes)) | np.logical_or.accumulate(at_foot & like_note)


def named_as_totals(file: RoleTable, among: Bools) -> Bools:
    named = np.zeros(len(among), dtype=bool)
    for column in (*file.crossing, *columns_of(file.names.get("label"))):
        cells = _text(file.with_column("code", column), "code")
        found = _matching(_TOTAL, cells) & among
        if all(len(each) == 3 and each.isupper() for each in cells[among]):
            continue  # Among codes of three letters, ALL is one of them.
        if 2 * found.sum() < among.sum():
            named |= found
    return named


def _totals_by_value(
    file: RoleTable, settings: AreasSettings, codes: np.ndarray, numbers: dict[str, Floats], among: Bools
) -> tuple[Bools, Bools]:
    """The rows that are the sum of others in most of their periods, and those that may be a sum or an average."""
    estimate = file.table.numbers(file.names["estimate"]).values
    variance = variance_of(settings, file.table.numbers(file.names[settings.measure]).values, estimate, False)
    of_precision = {file.names.get(key) for key in (settings.measure, "noisy_variance")}
    tolerances = {name: _EXACT_SUM for name in numbers if name not in of_precision}
    tolerances[file.names["estimate"]] = _SAME_SUM
    periods = _text(file, "period") if "period" in file.names else np.zeros(len(codes))
    summed = np.zeros(len(codes), dtype=bool)
    doubtful = np.zeros(len(codes), dtype=bool)
    for period in set(periods[among]):
        rows = np.flatnonzero(among & (periods == period))
        # Among many codes or regions, one adds up by chance. A table with subtotals has them for most.
        nested = list(_nested(codes, rows))
        sums = [row for row, parts in nested if _is_sum(estimate, row, parts, _SAME_SUM)]
        alike = [
            row
            for row, parts in nested
            if _is_sum(estimate, row, parts, _NEAR_SUM) or _is_average(estimate, variance, row, parts)
        ]
        summed[sums] = 2 * len(sums) > len(nested)
        doubtful[alike] = 2 * len(alike) > len(nested)
        regions = _regions(file, rows[~summed[rows]])
        sums = [row for group in regions for row in _largest_if_sum(estimate, group, _SAME_SUM, fewest_parts=2)]
        summed[sums] = 2 * len(sums) > len(regions)
        rows = rows[~summed[rows]]
        for name in tolerances.keys() & numbers.keys():
            summed[_largest_if_sum(numbers[name], rows, tolerances[name])] = True
        doubtful[_largest_if_sum(estimate, rows, _NEAR_SUM)] = True
        doubtful[_overall_average(estimate, variance, rows)] = True
    has_value = among & np.isfinite(estimate)
    summed = _in_most_periods(codes, summed, has_value) & among
    return summed, _in_most_periods(codes, doubtful, has_value) & among & ~summed


def _in_most_periods(codes: np.ndarray, found: Bools, counted: Bools) -> Bools:
    """A domain is a total in all its periods or in none."""
    index = np.unique(codes, return_inverse=True)[1]
    return (2 * np.bincount(index, found) > np.bincount(index, counted))[index]


def _regions(file: RoleTable, rows: Ints) -> list[Ints]:
    if "region" not in file.names:
        return []
    region = _text(file, "region")[rows]
    groups = [rows[region == each] for each in set(region)]
    return groups if len(groups) > 1 else []


def _nested(codes: np.ndarray, rows: Ints) -> Iterator[tuple[int, Ints]]:
    """Each row whose code begins others, as DE1 does DE11 and 01000 does 01001, with the finest of those others."""
    if _is_numbering(codes[rows]):
        return
    stems = {row: re.sub(r"(?<=..)00+$", "", codes[row]) for row in rows if codes[row]}
    of_stem = {stem: row for row, stem in stems.items()}
    below = defaultdict(list)
    for row, stem in stems.items():
        for length in range(1, len(stem)):
            if stem[:length] in of_stem:
                below[of_stem[stem[:length]]].append(row)
    for row, parts in below.items():
        if len(finest := [each for each in parts if each not in below]) > 1:
            yield row, np.array(finest)


def _is_numbering(codes: np.ndarray) -> bool:
    """Whether the codes count the rows, with few gaps, so that R1 does not hold R10 and R11."""
    found = [match for each in codes if (match := re.fullmatch(r"(\D*)(\d{1,6})", each))]
    if 2 * len(found) <= len(codes) or len({match[1] for match in found}) > 1:
        return False
    return max(int(match[2]) for match in found) < 1.5 * len(found)


def _is_sum(values: Floats, row: int, parts: Ints, tolerance: float) -> bool:
    several = (values[parts] > 0).sum() > 1
    return bool(several and abs(np.nansum(values[parts]) - values[row]) <= tolerance * values[row])


def _largest_if_sum(values: Floats, rows: Ints, tolerance: float, fewest_parts: int = _FEWEST_PARTS) -> Ints:
    """The row with the largest value if that is the sum of the others, and else no row."""
    rows = rows[np.isfinite(values[rows])]
    if (values[rows] > 0).sum() <= fewest_parts:
        return rows[:0]
    largest = rows[np.argmax(values[rows])]
    return rows[(rows == largest) & _is_sum(values, largest, rows[rows != largest], tolerance)]


def _is_average(estimate: Floats, variance: Floats, row: int, parts: Ints) -> bool:
    """A mean over the parts lies among them, and is about as precise as they are together."""
    parts = parts[np.isfinite(estimate[parts]) & (variance[parts] > 0)]
    if len(parts) < 2 or not estimate[parts].min() <= estimate[row] <= estimate[parts].max():
        return False
    return bool(1 / 2 < variance[row] * (1 / variance[parts]).sum() < 2)


def _overall_average(estimate: Floats, variance: Floats, rows: Ints) -> Ints:
    """The most precise row, if it is an average of the others and lies in their middle half."""
    rows = rows[np.isfinite(estimate[rows]) & (variance[rows] > 0)]
    if len(rows) < _FEWEST_FOR_AVERAGE:
        return rows[:0]
    best = rows[np.argmin(variance[rows])]
    low, high = np.quantile(estimate[rows], [0.25, 0.75])
    is_average = low <= estimate[best] <= high and _is_average(estimate, variance, best, rows[rows != best])
    return rows[(rows == best) & is_average]
