"""One file's columns with the roles that they have been given, and the units that two files share."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base.arrays import Ints
from saecore.data.linking.matching import places
from saecore.data.linking.ordering import as_number
from saecore.data.linking.published import without_marks
from saecore.data.profiles import Profile, profiles
from saecore.data.reading.names import matching_name, plain_name
from saecore.data.reading.table import Table


class Cast:
    """One table's columns, and the roles given out so far. `settled` are the roles that a person filled or cleared."""

    def __init__(self, table: Table, chosen: Mapping[str, Any]) -> None:
        self.table = table
        self.columns = profiles(table)
        by_name = {each.name: each for each in self.columns}
        named = {role: matching_name(name, by_name) for role, name in chosen.items() if isinstance(name, str)}
        self.roles: dict[str, Profile] = {role: by_name[name] for role, name in named.items() if name}
        self.settled = {*self.roles, *(role for role, name in chosen.items() if name is None)}
        self.aggregates: list[Profile] = []
        several = chosen.get("domain")
        names = [matching_name(str(each), by_name) for each in several] if isinstance(several, list | tuple) else []
        self.crossing = [by_name[name] for name in names if name]
        if self.crossing:
            self.roles["domain"] = self.crossing[0]
            self.settled.add("domain")

    @property
    def free(self) -> list[Profile]:
        return [each for each in self.columns if each not in (*self.roles.values(), *self.crossing, *self.aggregates)]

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

    @property
    def periods(self) -> int:
        return self.roles["period"].levels if "period" in self.roles else 1

    @property
    def units(self) -> float:
        """The rows of an average period."""
        return len(self.table) / self.periods


def casts_of(tables: Mapping[str, Table], chosen: Mapping[str, Any]) -> dict[str, Cast]:
    """Each table with the roles that `chosen` gives it by dotted key."""
    casts = {}
    for role, table in tables.items():
        own = {key.partition(".")[2]: name for key, name in chosen.items() if key.partition(".")[0] == role}
        casts[role] = Cast(without_marks(table) if role == "areas" else table, own)
    return casts


def found_in(column: Profile, known: pa.ChunkedArray) -> float:
    """The share of a column's distinct values that are among the known ones."""
    return float((places(as_number(pa.chunked_array([pc.unique(column.text).drop_null()])), known) >= 0).mean())


def shared_units(first: Cast, second: Cast) -> tuple[Ints, Ints]:
    """For units and periods in both files: their places among the first's profiled rows, and the second's rows."""
    if "id" not in first.roles or "id" not in second.roles:
        return np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp)
    unit = first.roles["id"]
    keys = [as_number(unit.text), as_number(second.table.text(second.roles["id"].name))]
    if "period" in first.roles and "period" in second.roles:
        for side, (file, rows) in enumerate(((first, unit.rows), (second, np.arange(len(second.table))))):
            period = file.roles["period"]
            spellings = pc.unique(period.text).drop_null()
            starts = pa.array([str(span.start) for span in period.spans]) if period.spans else spellings
            when = pc.take(starts, pc.index_in(period.text_at(rows), spellings))
            keys[side] = pc.binary_join_element_wise(keys[side], when, " ")
    rows = places(*keys)
    return np.flatnonzero(rows >= 0), rows[rows >= 0]
