"""Telling a header from a first row of data, by comparing each of its cells with the cells below.

A row of data that is taken as the header loses a unit, and makes its id and values the names of columns, which are
recorded and published. So nothing here puts a cell of that row into a message.
"""

import re
from collections.abc import Sequence
from enum import Enum

import pyarrow as pa

from saecore.base.errors import InputError, Problem
from saecore.data.linking.spellings import spans_of
from saecore.data.reading.grid import TOP_ROWS
from saecore.data.reading.numbers import MARKS, MISSING, as_text, written_with

_LONG_CODE = 8
"""From this length, a word with several digits that is as long as every code below it is one of them, as a UUID is."""


class Look(Enum):
    """What a row that was taken as the header looks like."""

    NAMES = "some cell is plainly a name, and none is like the cells below it"
    UNKNOWN = "words above words, or periods above numbers"
    DOUBTFUL = "it may be either"
    DATA = "some cell is plainly data, and none is plainly a name"


class _Cell(Enum):
    NAME = "a word above numbers, or above codes with digits"
    PERIOD = "a number that spells a period, such as 2024"
    WHOLE = "another whole number, such as a code that names a column"
    DATA = "a fraction, a code formed like those below, or a text that recurs below"
    OTHER = "nothing tells"


class HeaderQuestion(InputError):
    """The user must say whether `row` is the header."""

    def __init__(self, name: str, row: int) -> None:
        self.name = name
        self.row = row
        message = (
            f"{name}: row {row} looks like data, not like the names of columns. If the file has no header, set "
            f"header_row = 0: its columns are then 'column 1', 'column 2' and so on. If that row is the header, set "
            f"header_row = {row}."
        )
        super().__init__(Problem(message, name))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return HeaderQuestion, (self.name, self.row)


def look_of(header: Sequence[str], columns: Sequence[pa.ChunkedArray]) -> Look:
    """`columns` are the trimmed cells below the `header`."""
    if list(header) == [str(position) for position in range(len(header))]:
        return Look.UNKNOWN  # As pandas numbers the columns that have no names.
    cells = [_judged(cell, column) for cell, column in zip(header, columns, strict=True) if cell]
    kinds = set(cells)
    only_numbers = len(cells) == len(header) and kinds <= {_Cell.WHOLE, _Cell.PERIOD} and _Cell.WHOLE in kinds
    if only_numbers or (_Cell.DATA in kinds and _Cell.NAME not in kinds):
        return Look.DATA
    if kinds & {_Cell.DATA, _Cell.WHOLE}:
        return Look.DOUBTFUL
    return Look.NAMES if _Cell.NAME in kinds else Look.UNKNOWN


def _judged(cell: str, column: pa.ChunkedArray) -> _Cell:
    top = as_text(column[:TOP_ROWS]).drop_null().to_pylist()
    below = [each for each in top if each.lower() not in MISSING]
    if cell.lower() in MISSING or not re.search(r"\w", cell):
        return _Cell.OTHER
    is_number, *numbers = _are_numbers([cell, *below])
    if is_number:
        if _is_period(cell):
            return _Cell.PERIOD
        return _Cell.WHOLE if cell.isdecimal() else _Cell.DATA
    if _most(numbers):
        return _Cell.NAME
    if not re.search(r"\d", cell) and _most([bool(re.search(r"\d", each)) for each in below]):
        return _Cell.NAME
    if _form(cell) in map(_form, below) or _is_long_code(cell, below):
        return _Cell.DATA
    return _Cell.OTHER


def _most(facts: Sequence[bool]) -> bool:
    return 2 * sum(facts) > len(facts)


def _are_numbers(texts: list[str]) -> list[bool]:
    cells = pa.chunked_array([texts], pa.string())
    point, comma = (written_with(cells, mark) for mark in MARKS)
    return list((point | comma).tolist())


def _is_period(number: str) -> bool:
    """Whether a number is a year, or a year with its month: 2024, 202401 or 2024.01."""
    return bool(re.fullmatch(r"\d{4}(\.?\d\d)?", number) and spans_of([number])[0].months)


def _form(text: str) -> str:
    """U0017 and U0342 have one form. A text without digits is its own."""
    return re.sub(r"\d+", "0", text)


def _is_long_code(cell: str, below: Sequence[str]) -> bool:
    has_digits = len(re.findall(r"\d", cell)) > 1
    return has_digits and len(cell) >= _LONG_CODE and {len(each) for each in below} == {len(cell)}
