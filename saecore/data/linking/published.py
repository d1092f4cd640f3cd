"""The cells of a table of areas, read as offices publish them, and its covariates."""

from dataclasses import dataclass, field, fields, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base.arrays import Bools, Ints
from saecore.base.errors import Problem
from saecore.data.linking.columns import Findings
from saecore.data.linking.variables import AuxiliaryColumns
from saecore.data.population import Categories, Column
from saecore.data.reading.marked import Marked, marked_numbers
from saecore.data.reading.numbers import Numbers, flags
from saecore.data.reading.sentinels import sentinels
from saecore.data.reading.table import Table

AS_GIVEN = "areas.as_given = true"


@dataclass(frozen=True, eq=False)
class PublishedTable(Table):
    """Some rows of a table, whose numbers are read without their flags and their codes for "no value".

    `positions` are the rows' places in the table that was read. With `as_given`, no number is taken for a code.
    """

    positions: Ints = field(default_factory=lambda: np.empty(0, dtype=np.intp), repr=False)
    as_given: bool = False
    _marked: dict[tuple[str, tuple[str, ...]], Marked | None] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, table: Table, rows: Ints, as_given: bool) -> "PublishedTable":
        parts = {each.name: getattr(table, each.name) for each in fields(Table)}
        parts["cells"] = {name: cells.take(rows) for name, cells in table.cells.items()}
        parts["stored"] = {name: values[rows] for name, values in table.stored.items()}
        parts["row_numbers"] = np.asarray(table.row_numbers)[rows]
        return cls(**parts, positions=rows, as_given=as_given)

    def problem(self, column: str, rows: Ints, found: str, advice: str) -> Problem:
        in_file = tuple(np.sort(self.positions[rows]).tolist())
        return replace(super().problem(column, rows, found, advice), rows=in_file)

    def marked(self, column: str) -> Marked | None:
        cells = self.cells[column]
        if not pa.types.is_string(cells.type):
            return None
        key = (column, tuple(self.options.missing))
        if key not in self._marked:
            self._marked[key] = marked_numbers(pc.if_else(pa.array(self._listed(column)), None, cells))
        return self._marked[key]

    def numbers(self, column: str, mark: str = "") -> Numbers:
        read = self._without_marks(column, mark)
        if self.as_given:
            return read
        return replace(read, values=np.where(sentinels(read.values)[0], np.nan, read.values))

    def coded_as_missing(self, column: str) -> Bools:
        """The cells that hold a code of `missing`, or an evident one."""
        undeclared = replace(self, options=replace(self.options, missing=()))._without_marks(column, "")
        return self._listed(column) | (np.isfinite(undeclared.values) & np.isnan(self.numbers(column).values))

    def report(self, column: str, findings: Findings, may_hold_codes: bool = False) -> None:
        """Warn of all that reading the column as numbers leaves out or doubts."""

        def warn(code: str, where: Bools, found: str, consequence: str) -> None:
            if where.any():
                findings.notices.append(self.notice(code, column, np.flatnonzero(where), found, consequence))

        values = self._without_marks(column, "").values
        if marked := self.marked(column):
            consequence = "The numbers were read without them. See what they mean in the table's notes."
            if may_hold_codes:
                consequence += " If the cells are codes, list the column in areas.categorical."
            warn("flags-dropped", marked.flagged, "flags beside the numbers", consequence)
            warn("withheld", marked.withheld, "a mark in place of a number", "It was read as missing.")
            if marked.percent.any() and len(rows := np.flatnonzero(np.isfinite(values) & ~marked.percent)):
                self._refuse_mixed_units(column, rows, values[rows], findings)
        evident, possible = sentinels(values)
        found = 'a number that looks like a code for "no value"'
        if not self.as_given:
            consequence = f"It was read as missing. List it in areas.missing, or set {AS_GIVEN} if it is a real value."
            warn("sentinel", evident, found, consequence)
        doubted = possible | (evident & self.as_given)
        warn("possible-sentinel", doubted, found, "It was used as a number. If it is a code, list it in areas.missing.")

    def _refuse_mixed_units(self, column: str, rows: Ints, values: np.ndarray, findings: Findings) -> None:
        """Among percentages, a bare 0.4 could be 40%. A bare 0 or 12 leaves no such doubt."""
        doubtful = rows[(values != 0) & (np.abs(values) <= 1)]
        if len(doubtful):
            found = "other cells have a percent sign, but there is none"
            findings.problems.append(self.problem(column, doubtful, found, "Write the whole column in one way."))

    def _listed(self, column: str) -> Bools:
        return flags(pc.is_in(self.text(column), pa.array(self.options.missing, pa.string())))

    def _without_marks(self, column: str, mark: str) -> Numbers:
        marked = self.marked(column)
        return Table.numbers(replace(self, cells={column: marked.bare}) if marked else self, column, mark)


def without_marks(table: Table) -> Table:
    """The table with bare numbers in place of marked ones, for guessing its roles."""
    text = {name: cells for name, cells in table.cells.items() if pa.types.is_string(cells.type)}
    bare = {name: marked.bare for name, cells in text.items() if (marked := marked_numbers(cells))}
    return replace(table, cells={**table.cells, **bare})


class AreaColumns(AuxiliaryColumns):
    """The covariates of a table of areas. A number may be missing where a code says so, and is then NaN."""

    table: PublishedTable

    def _parse(self, name: str, findings: Findings) -> Column:
        column = super()._parse(name, findings)
        if not isinstance(column, Categories):
            self.table.report(name, findings, may_hold_codes=True)
        return column

    def _require_numbers(self, name: str, missing: Bools, findings: Findings) -> None:
        coded = self.table.coded_as_missing(name)
        if not (self.used & ~missing).any():
            coded = np.zeros_like(coded)
        if len(rows := self._among_used(missing & ~coded)):
            advice = (
                "An auxiliary variable must be complete: fill in the values, or choose another column. To keep these "
                "domains out of the area model, mark the cells with a code that areas.missing lists."
            )
            findings.problems.append(self.table.problem(name, rows, "no value", advice))
        if len(rows := self._among_used(missing & coded)):
            consequence = "These domains take no part in a model with this covariate, and keep their direct estimates."
            findings.notices.append(self.table.notice("covariate-missing", name, rows, "no value", consequence))
