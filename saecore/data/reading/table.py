"""A file's table before any column has a role: named columns of Arrow cells, and how they were read."""

import difflib
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base.arrays import Bools, Floats, Ints
from saecore.base.errors import InputError, Notice, Problem, counted, listed
from saecore.data.reading.numbers import Numbers, evident_mark, flags, floats, parse_numbers

EXACT_WHOLE_NUMBERS = 2.0**53
_EVIDENCE_ROWS = 20_000


@dataclass(frozen=True)
class ReadOptions:
    """Overrides of what the reader detects, named as in the study file."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = ()


@dataclass(frozen=True)
class Detected:
    """How a file was read. None marks what does not apply to its format, or what nothing in it shows."""

    format: str
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    sheet: str | None = None
    sheets: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Table:
    """The rows below the header, without the blank ones. Cells are trimmed text or numbers, and null when empty.

    `row_numbers` are the rows as an editor or a spreadsheet counts them. `labels` are the value labels by column.
    `stored` holds, for a sheet's column that mixes text with number cells, the values of the number cells.
    """

    name: str
    cells: Mapping[str, pa.ChunkedArray] = field(repr=False)
    row_numbers: range | Ints = field(repr=False)
    detected: Detected
    options: ReadOptions = ReadOptions()
    notices: tuple[Notice, ...] = ()
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict, repr=False)
    stored: Mapping[str, Floats] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.cells)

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

    def numbers(self, column: str, mark: str = "") -> Numbers:
        """A column as numbers, with the declared missing values as NaN. Infinity is unreadable."""
        cells, mark = self.cells[column], mark or self.options.decimal or ""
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
        infinite = np.isinf(read.values)
        read.values[infinite | np.isin(read.values, parse_numbers(declared).values)] = np.nan
        return replace(read, unreadable=read.unreadable | infinite)

    def empty(self, column: str) -> Bools:
        return flags(pc.is_null(self.cells[column]))

    @cached_property
    def marks(self) -> dict[str, str]:
        """The decimal mark of each column of text that shows one, judged on rows from the whole file."""
        spread = np.arange(0, len(self), max(1, len(self) // _EVIDENCE_ROWS))
        found = {
            name: evident_mark(self.cells[name].take(spread)) for name in self.cells if not self.holds_numbers(name)
        }
        return {name: mark for name, mark in found.items() if mark}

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
        raise InputError(Problem(f"{self.name} has no column {wanted!r}, which {key} names. {hint}", self.name, wanted))

    def where(self, rows: Ints) -> str:
        """`3 rows (4, 9, 12)`, by the numbers that the user sees."""
        first = ", ".join(map(str, self._numbered(np.sort(rows)[:5])))
        return f"row {first}" if len(rows) == 1 else f"{counted(len(rows), 'row')} ({first}{', …' * (len(rows) > 5)})"

    def examples(self, column: str, rows: Ints) -> str:
        """The first few distinct cells of some rows. For errors alone: a Notice holds no microdata."""
        found = pc.unique(as_text(self.cells[column].take(np.sort(rows)[:1000]))).to_pylist()
        return ", ".join(repr((each or "")[:40]) for each in found[:5]) + ", …" * (len(found) > 5)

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


def as_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Cells as text. A whole number has no decimals, so that the number 7 is the code 7."""
    if not pa.types.is_floating(cells.type):
        return pc.cast(cells, pa.string())
    whole = pc.and_(pc.equal(pc.floor(cells), cells), pc.less(pc.abs(cells), 1e18))
    digits = pc.cast(pc.cast(pc.if_else(whole, cells, None), pa.int64(), safe=False), pa.string())
    return pc.coalesce(digits, pc.cast(pc.if_else(whole, None, cells), pa.string()))


def plain_name(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def matching_name(wanted: str, names: Collection[str]) -> str | None:
    """The name itself, or else the only one that differs from it in case or spaces alone."""
    if wanted in names:
        return wanted
    alike = [name for name in names if plain_name(name) == plain_name(wanted)]
    return alike[0] if len(alike) == 1 else None
