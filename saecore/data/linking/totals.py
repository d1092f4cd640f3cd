"""The table of known totals, by domain or by region."""

from typing import Literal

import numpy as np
import pyarrow as pa

from saecore.base.errors import Problem, counted, listed
from saecore.data.linking.columns import RoleTable
from saecore.data.linking.frame import PeriodFrame
from saecore.data.linking.matching import matched
from saecore.data.linking.ordering import Selection, repeated
from saecore.data.linking.periods import Calendar
from saecore.data.linking.variables import AuxiliaryColumns, LazyVariables
from saecore.data.population import KnownTotals


def link_totals(file: RoleTable, calendar: Calendar, frames: list[PeriodFrame]) -> list[KnownTotals]:
    """The totals of each period, with one row for every domain or region of the frame."""
    level: Literal["domain", "region"] = "domain" if "domain" in file.names else "region"
    name = file.table.name
    column = file.names[level]
    wanted = [_codes(each, level) for each in frames]
    number = {code: place for place, code in enumerate(dict.fromkeys(code for each in wanted for code in each))}
    given = file.codes(level)
    text = pa.chunked_array([pa.array([*given.levels, None], pa.string()).take(given.index % (len(given.levels) + 1))])
    place = matched(file, level, text, pa.chunked_array([list(number)], pa.string()))
    twice = repeated(place, calendar.index(file))
    file.refuse(level, twice, f"{level}s occur more than once", f"Keep one row a {level}.", show=True)
    chosen = []
    used = np.zeros(len(place), dtype=bool)
    for period, codes in enumerate(wanted):
        row_of = {place[row]: row for row in calendar.rows(file, period)}
        if absent := sorted(code for code in codes if number[code] not in row_of):
            message = (
                f"{name}, column {column!r}: no row for {counted(len(absent), level)} of the frame"
                f"{calendar.during(period)} ({listed(absent)}). Give the totals of every {level}."
            )
            file.findings.problems.append(Problem(message, name, column))
        chosen.append(np.array([row_of.get(number[code], 0) for code in codes], dtype=np.intp))
        used[chosen[-1]] = True
    spare = np.flatnonzero(~used & (calendar.index(file) >= 0))
    file.warn("totals-outside-frame", level, spare, f"{level}s that are not in the frame", "Left out.")
    columns = AuxiliaryColumns(file, (level, "period"), used)
    return [KnownTotals(level, LazyVariables(columns, Selection(rows, np.arange(len(rows))))) for rows in chosen]


def _codes(linked: PeriodFrame, level: str) -> tuple[str, ...]:
    region = linked.domains.region
    return region.levels if region and level == "region" else linked.domains.codes
