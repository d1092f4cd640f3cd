"""The table of known totals, by domain or by region."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pyarrow as pa

from saecore.base.arrays import Ints
from saecore.base.errors import InputError, Problem, counted, listed
from saecore.data.linking.columns import RoleTable
from saecore.data.linking.crossing import as_cells, as_part, crossed
from saecore.data.linking.frame import PeriodFrame
from saecore.data.linking.matching import matched, places
from saecore.data.linking.ordering import Selection, repeated
from saecore.data.linking.periods import Calendar
from saecore.data.linking.variables import AuxiliaryColumns, LazyVariables
from saecore.data.population import BETWEEN_CODES, Categories, Domains, KnownTotals


def link_totals(file: RoleTable, calendar: Calendar, frames: list[PeriodFrame]) -> list[KnownTotals]:
    """The totals of each period, with one row for every domain or region of the frame."""
    return [known for known, _ in totals_of(file, calendar, [each.domains for each in frames], "frame")]


def totals_of(
    file: RoleTable, calendar: Calendar, domains: Sequence[Domains], origin: str
) -> list[tuple[KnownTotals, Ints]]:
    """Each period's totals, and the rows that they are in. `origin` is the file that gave the `domains`."""
    level: Literal["domain", "region"] = "domain" if "domain" in file.names else "region"
    name = file.table.name
    column = file.names[level]
    wanted = [_codes(each, level) for each in domains]
    number = {code: place for place, code in enumerate(dict.fromkeys(code for each in wanted for code in each))}
    place = places_among(file, level, list(number), level == "domain" and domains[0].crossed)
    twice = repeated(place, calendar.index(file))
    file.refuse(level, twice, f"{level}s occur more than once", f"Keep one row a {level}.", show=True)
    chosen = []
    used = np.zeros(len(place), dtype=bool)
    for period, codes in enumerate(wanted):
        row_of = {place[row]: row for row in calendar.rows(file, period)}
        if absent := sorted(code for code in codes if number[code] not in row_of):
            message = (
                f"{name}, column {column!r}: no row for {counted(len(absent), level)} of the {origin}"
                f"{calendar.during(period)} ({listed(absent)}). Give the totals of every {level}."
            )
            file.findings.problems.append(Problem(message, name, column))
        chosen.append(np.array([row_of.get(number[code], 0) for code in codes], dtype=np.intp))
        used[chosen[-1]] = True
    spare = np.flatnonzero(~used & (calendar.index(file) >= 0))
    file.warn("totals-outside-frame", level, spare, f"{level}s that are not in the {origin}", "Left out.")
    columns = AuxiliaryColumns(file, (level, "period", "size"), used)
    return [
        (KnownTotals(level, LazyVariables(columns, Selection(rows, np.arange(len(rows))))), rows) for rows in chosen
    ]


def places_among(file: RoleTable, level: str, known: list[str], are_crossed: bool) -> Ints:
    """Each row's place among the known codes, or -1. Crossed codes are matched part by part."""
    if not are_crossed and (level != "domain" or len(file.crossing) == 1):
        return matched(file, level, as_cells(file.codes(level)), pa.chunked_array([known], pa.string()))
    parts = list(zip(*(code.split(BETWEEN_CODES) for code in known), strict=True)) if are_crossed else [tuple(known)]
    if len(file.crossing) == 1:
        return places(as_cells(file.codes(level)), pa.chunked_array([known], pa.string()))
    if len(file.crossing) != len(parts):
        raise InputError(
            f"totals.domain names {len(file.crossing)} columns, but the domains are given by {len(parts)}. Name the "
            "same classifications in the same order, or one column of whole codes."
        )
    respelled = []
    for column, part in zip(file.crossing, parts, strict=True):
        single = file.with_column(level, column)
        given = single.codes(level)
        text = as_cells(Categories(given.index, tuple(map(as_part, given.levels))))
        levels = tuple(dict.fromkeys(part))
        respelled.append(Categories(matched(single, level, text, pa.chunked_array([levels], pa.string())), levels))
    return places(as_cells(crossed(respelled)), pa.chunked_array([known], pa.string()))


def _codes(domains: Domains, level: str) -> tuple[str, ...]:
    region = domains.region
    return region.levels if region and level == "region" else domains.codes
