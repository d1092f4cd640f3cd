"""What speaks for each column in its role, in a few words. No reason holds a unit's id or value."""

from collections.abc import Iterator, Mapping

import pyarrow.compute as pc

from saecore.base.errors import counted
from saecore.data.likeness import rank_correlation
from saecore.data.linking.measures import is_sample_size
from saecore.data.linking.ordering import as_number
from saecore.data.profiles import Profile
from saecore.data.roles.cast import Cast, found_in
from saecore.data.roles.design import expansion, fixes
from saecore.data.roles.domains import groupings_of
from saecore.data.roles.tables import measure_of
from saecore.data.roles.values import equal, paired
from saecore.study.file_settings import MEASURES

_BY_NAME = "Its name suggests it."


def reasons_of(casts: Mapping[str, Cast]) -> dict[str, str]:
    """By dotted key, for roles that were guessed or chosen alike. A role that nothing speaks for is left out."""
    found = {}
    for table, file in casts.items():
        for role, column in file.roles.items():
            by_name = _BY_NAME if column.hint(role) else ""
            found[f"{table}.{role}"] = next(_evidence(role, column, file, casts), by_name)
        if "domain" in file.roles:
            found[f"{table}.aggregates"] = "Each holds whole domains."
    if "source.value" in found:
        found["source.measures"] = "B holds y itself only if it agrees with A in every shared unit."
    return {key: reason for key, reason in found.items() if reason}


def _evidence(role: str, column: Profile, file: Cast, casts: Mapping[str, Cast]) -> Iterator[str]:
    """The facts of the data that bear on a role, the most telling first."""
    if file in (casts.get("neighbours"), casts.get("covariances")):
        yield from [] if role in ("weight", "covariance") else ["It holds the same codes as the study."]
    elif role == "id":
        yield _of_id(column, file, casts)
    elif role == "period":
        yield f"{counted(_distinct(column), 'period')}{', written as dates' if column.spans else ''}."
    elif file is casts.get("totals"):
        yield from ["The same codes as the units have."] if role != "size" else [_BY_NAME]
    elif role in ("domain", "label", "region"):
        yield from _of_domains(role, column, file, is_table=file is casts.get("areas"))
    elif role in ("weight", "stratum"):
        yield from _of_design(role, column, file, casts)
    elif role in ("y", "value", "truth"):
        yield from _of_values(role, column, file, casts)
    elif file is casts.get("areas"):
        yield from _of_areas(role, column, file)


def _distinct(column: Profile) -> int:
    return int(pc.count_distinct(column.table.cells[column.name]).as_py())


def _of_id(column: Profile, file: Cast, casts: Mapping[str, Cast]) -> str:
    frame = casts.get("frame")
    if frame and frame is not file and "id" in frame.roles:
        share = found_in(column, as_number(frame.table.text(frame.roles["id"].name)))
        return "All found in the frame." if share == 1 else f"{int(100 * share)}% found in the frame."
    if _distinct(column) == len(file.table):
        return "No value repeats."
    return f"{counted(_distinct(column), 'unit')} in {counted(len(file.table), 'row')}."


def _of_domains(role: str, column: Profile, file: Cast, is_table: bool) -> Iterator[str]:
    domain = file.roles.get("domain")
    codes = counted(_distinct(column), "code")
    if role == "label" and domain and domain.mirrors(column):
        yield "One name for each code."
    elif role == "region" and domain and domain.lies_in(column):
        yield f"{codes} that hold whole domains."
    elif role == "domain" and file.crossing[1:]:
        yield " by ".join(f"{_distinct(each):,}" for each in file.crossing) + " codes."
    elif role == "domain" and is_table:
        yield f"{codes} in {counted(len(file.table), 'row')}."
    elif role == "domain":
        others = [each for each in groupings_of(file) if each is not file.roles.get("stratum")]
        coarser = [each for each in (file.roles.get("region"), *others) if each and column.lies_in(each)]
        if coarser:
            yield f"{codes}, nested in {coarser[0].name}."
        elif column.hint("domain"):
            yield f"{codes}, and its name suggests it."
        else:
            yield f"{codes}, each shared by several units."


def _of_design(role: str, column: Profile, file: Cast, casts: Mapping[str, Cast]) -> Iterator[str]:
    frame = casts.get("frame")
    sample = casts.get("sample")
    weight = sample.roles.get("weight") if sample else None
    if role == "weight" and frame and column.numeric:
        yield f"Sums to {expansion(column, file, frame):.0%} of the frame."
    elif role == "weight" and "stratum" in file.roles and fixes(file.roles["stratum"], column):
        yield f"It is constant within {file.roles['stratum'].name}."
    elif role == "stratum" and file is sample and weight and fixes(column, weight):
        yield f"{_distinct(column):,} groups with constant weights."
    elif role == "stratum" and file is frame and sample and not column.hint("stratum"):
        yield "It matches A's strata." if "stratum" in sample.roles else "A's weights are constant within its groups."


def _of_values(role: str, column: Profile, file: Cast, casts: Mapping[str, Cast]) -> Iterator[str]:
    sample = casts.get("sample")
    y = sample.roles.get("y") if sample else None
    if sample and y and role != "y":
        values, rows = paired(sample, y, file)
        if len(rows) and equal(values, column.numbers_at(rows)):
            yield "Equals y in every shared unit."
        elif len(rows) and role == "value":
            yield f"Rank correlation with y: {rank_correlation(values, column.numbers_at(rows)):.2f}."
    if role == "truth":
        return
    where = "A" if role == "y" else "B"
    if others := len(file.quantities):
        yield f"{'Named so, but one' if column.hint(role) else 'One'} of {others + 1} quantities left in {where}."
    else:
        yield f"The only quantity left in {where}."


def _of_areas(role: str, column: Profile, areas: Cast) -> Iterator[str]:
    if role in MEASURES and measure_of(column) == role:
        yield f"Its name suggests a {MEASURES[role]}."
    elif role == "standard_error" and not measure_of(column):
        yield "Its name does not say so: check it against the table's notes."
    elif role == "n" and is_sample_size(column.name):
        yield _BY_NAME
    elif role in ("noisy", "noisy_variance"):
        yield "A second column that has a variance named after it."
    elif role == "estimate" and not column.hint(role):
        spread = next((areas.roles[key] for key in MEASURES if key in areas.roles), None)
        yield f"The numbers that go best with {spread.name}." if spread else "The first column of numbers."
