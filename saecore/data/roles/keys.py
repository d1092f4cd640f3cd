"""The columns that tell rows apart: the id that links the files, and the period."""

from collections.abc import Mapping

import pyarrow.compute as pc

from saecore.base import limits
from saecore.data.linking.ordering import as_number
from saecore.data.profiles import Profile, combinations_of, words_of
from saecore.data.roles.cast import Cast, found_in

_ID_CANDIDATES = 4


def _id_candidates(file: Cast) -> dict[Profile, float]:
    if "id" in file.roles:
        return {file.roles["id"]: _id_score(file.roles["id"], file)}
    scores = {each: _id_score(each, file) for each in file.free if each.discrete}
    return {each: scores[each] for each in sorted(scores, key=lambda each: -scores[each])[:_ID_CANDIDATES]}


def _id_score(column: Profile, file: Cast) -> float:
    """An id does not repeat within a period, for which any column of dates may stand."""
    dates = [each for each in file.columns if each is not column and each.uniqueness <= 0.5 and each.spans]
    uniqueness = max([column.levels, *(combinations_of(column, each) for each in dates)]) / len(column.rows)
    unnamed_index = column.counts_rows and not column.hint("id")
    return (
        0.01
        + 2 * uniqueness
        + (uniqueness == 1) / 2
        + column.hint("id")
        - column.hint("label") / 2
        - unnamed_index * 0.9
    )


def guess_ids(files: list[Cast]) -> None:
    """The id is the first file's column whose values the other files share, one to a row."""
    ranked = [_id_candidates(each) for each in files]
    best: tuple[float, list[Profile | None]] = (0, [None] * len(files))
    for candidate in ranked[0] if files else ():
        known = as_number(candidate.table.text(candidate.name))
        total = ranked[0][candidate]
        chosen = list[Profile | None]([candidate])
        for file, others in zip(files[1:], ranked[1:], strict=True):
            twin = file.namesake(candidate)
            scores = {each: others[each] + found_in(each, known) * (3 + (each is twin)) for each in others}
            chosen.append(max(scores, key=lambda each: scores[each], default=None))
            total += max(scores.values(), default=0)
        best = max(best, (total, chosen), key=lambda pair: pair[0])
    for file, column in zip(files, best[1], strict=False):
        if column:
            file.roles["id"] = column


def guess_periods(guesses: Mapping[str, Cast]) -> None:
    """A period tells a unit's rows apart. Where no id repeats, only a column that is plainly a period is taken."""
    for role in ("sample", "areas", "source", "frame", "totals"):
        if not (file := guesses.get(role)):
            continue
        unit = file.roles.get("id")
        repeats = bool(unit and pc.count_distinct(file.table.cells[unit.name]).as_py() < len(file.table))
        follows = any("period" in each.roles for each in guesses.values())
        if (role == "frame" and not repeats) or (role == "source" and "sample" in guesses and not follows):
            continue

        def score(column: Profile, file: Cast = file, unit: Profile | None = unit, repeats: bool = repeats) -> float:
            if column.levels > limits.PERIODS or (unit and repeats and unit.uniqueness < 1 and unit.determines(column)):
                return 0
            repeats = repeats or (not unit and bool(column.spans) and _completes_a_key(column, file))
            dated = bool(column.spans) and (not column.numeric or column.hint("period") > 0 or repeats)
            named = column.hint("period") == 2 and column.discrete
            plainly = repeats or named or (column.uniqueness <= 0.1 and column.levels <= 60 and not column.hint("id"))
            foreign = not repeats and len(words_of(column.name)) > 1 and column.hint("period") < 1
            return (column.hint("period") + 2 * dated) * (plainly and (dated or named) and not foreign)

        file.choose("period", file.free, score)


def _completes_a_key(column: Profile, file: Cast) -> bool:
    """Whether a table without ids has one row for each value of this column and of another, which alone repeats."""
    repeating = (each for each in file.columns if each is not column and each.discrete and each.uniqueness <= 0.5)
    return column.uniqueness <= 0.5 and any(combinations_of(column, each) == len(column.rows) for each in repeating)
