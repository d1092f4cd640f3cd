"""A file's table before any column has a role: named columns of Arrow cells, and how they were read."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base.arrays import Bools, Floats, Ints
from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice, Problem, counted, listed
from saecore.data.reading.grid import Detected, ReadOptions
from saecore.data.reading.headers import Look, look_of
from saecore.data.reading.names import matching_name
from saecore.data.reading.numbers import LARGEST, Numbers, as_text, flags, floats, parse_numbers

EXACT_WHOLE_NUMBERS = 2.0**53
_HEADER_ROWS = 10


@dataclass(frozen=True, eq=False)
class Table(Concise):
    """The rows below the header, without the blank ones. Cells are trimmed text or numbers, and null when empty.

    `row_numbers` are the rows as an editor or a spreadsheet counts them. `labels` are the value labels by column.
    `stored` holds, for a sheet's column that mixes text with number cells, the values of the number cells.
    `marks` holds the decimal mark of each column of text that shows one. `headings` has each column's cell of the
    header, before a blank or repeated one got a name of its own.
    """

    name: str
    cells: Mapping[str, pa.ChunkedArray] = field(repr=False)
    row_numbers: range | Ints = field(repr=False)
    detected: Detected
    options: ReadOptions = field(default_factory=ReadOptions)
    notices: tuple[Notice, ...] = ()
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict, repr=False)
    stored: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    marks: Mapping[str, str] = field(default_factory=dict, repr=False)
    headings: Mapping[str, str] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.cells)

    @property
    def header(self) -> tuple[str, ...]:
        return tuple(self.headings.get(name, name) for name in self.cells)

    @cached_property
    def header_look(self) -> Look:
        return look_of(self.header, list(self.cells.values()))

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in (*self.cells.values(), *self.stored.values()))

    def preview(self, n: int = 10) -> pd.DataFrame:
        """The first rows, as text."""
        return self.rows(range(min(n, len(self))))

    def rows(self, positions: Sequence[int] | Ints) -> pd.DataFrame:
        """Some rows as text, indexed by their row numbers in the file."""
        chosen = np.asarray(positions, dtype=np.intp)
        text = {name: pc.fill_null(as_text(cells.take(chosen)), "") for name, cells in self.cells.items()}
        return pa.table(text).to_pandas().set_axis(pd.Index(self._numbered(chosen), name="row"))

    def text(self, column: str) -> pa.ChunkedArray:
        return as_text(self.cells[column])

    def holds_numbers(self, column: str) -> bool:
        """Whether the format stored the cells as numbers, which have no leading zeros."""
        return column in self.stored or not pa.types.is_string(self.cells[column].type)

    def number_cells(self, column: str) -> Floats:
        """The values of a column that holds numbers, with NaN for its text."""
        return self.stored[column] if column in self.stored else floats(self.cells[column])

    def numbers(self, column: str, mark: str = "") -> Numbers:
        """A column as numbers, with the declared missing values as NaN. Infinity is unreadable."""
        cells = self.cells[column]
        mark = mark or self.options.decimal or ""
        declared = pa.chunked_array([self.options.missing], pa.string())
        if pa.types.is_string(cells.type):
            stored = self.stored.get(column)
            if len(declared):
                cells = pc.if_else(pc.is_in(cells, declared), None, cells)
            if stored is not None:
                cells = pc.if_else(pa.array(np.isnan(stored)), cells, None)
            read = parse_numbers(cells, mark)
            if stored is not None:
                read = replace(read, values=np.where(np.isnan(stored), read.values, stored))
        else:
            read = Numbers(floats(cells), *np.zeros((2, len(self)), dtype=bool))
        infinite = np.abs(read.values) > LARGEST
        read.values[infinite | np.isin(read.values, parse_numbers(declared).values)] = np.nan
        return replace(read, unreadable=read.unreadable | infinite)

    def empty(self, column: str) -> Bools:
        return flags(pc.is_null(self.cells[column]))

    def common_mark(self, without: Collection[str] = ()) -> str:
        """The decimal mark on which the columns agree, if they show any."""
        marks = {mark for name, mark in self.marks.items() if name not in without}
        return marks.pop() if len(marks) == 1 else ""

    def find(self, wanted: str, key: str) -> str:
        """The column that the setting `key` names."""
        if found := matching_name(wanted, self.cells):
            return found
        nearest = difflib.get_close_matches(wanted, self.columns, n=1)
        hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Its columns are: {listed(self.columns, 12)}."
        top = self.preview(_HEADER_ROWS) if self.detected.header_row is not None else pd.DataFrame()
        if rows := [row for row, cells in top.iterrows() if matching_name(wanted, cells.tolist())]:
            hint = f"Row {rows[0]} holds that name: if it is the header, set header_row = {rows[0]}."
        if left_out := [each for each in self.notices if each.code.endswith("-columns") and wanted in each.message]:
            hint = f"The reader {left_out[0].message.removeprefix(f'{self.name}: ')} Store it as text or numbers."
        raise InputError(Problem(f"{self.name} has no column {wanted!r}, which {key} names. {hint}", self.name, wanted))

    def where(self, rows: Ints) -> str:
        """`3 rows (4, 9, 12)`, by the numbers that the user sees."""
        first = ", ".join(map(str, self._numbered(np.sort(rows)[:5])))
        more = ", …" if len(rows) > 5 else ""
        return f"row {first}" if len(rows) == 1 else f"{counted(len(rows), 'row')} ({first}{more})"

    def examples(self, column: str, rows: Ints) -> str:
        """The first few distinct cells of some rows. For errors alone: a Notice holds no microdata."""
        found = pc.unique(as_text(self.cells[column].take(np.sort(rows)[:1000]))).to_pylist()
        return ", ".join(repr((each or "")[:40]) for each in found[:5]) + (", …" if len(found) > 5 else "")

    def problem(self, column: str, rows: Ints, found: str, advice: str) -> Problem:
        """A fault in some rows. The message reads: file, column, what was found, where, and what to do."""
        message = f"{self.name}, column {column!r}: {found} in {self.where(rows)}. {advice}"
        return Problem(message, self.name, column, tuple(np.sort(rows).tolist()))

    def notice(self, code: str, column: str, rows: Ints, found: str, consequence: str) -> Notice:
        problem = self.problem(column, rows, found, consequence)
        return Notice(code, problem.message, file=self.name, rows=problem.rows)

    def _numbered(self, positions: Ints) -> Ints:
        numbers = self.row_numbers
        return positions + numbers.start if isinstance(numbers, range) else numbers[positions]
