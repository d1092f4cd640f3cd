"""What every format's reader hands on, and the rules they share: the size limits, and where the header is."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from saecore.base import limits
from saecore.base.concise import Concise
from saecore.base.errors import InputError, Problem, listed
from saecore.data.files import refusal

TOP_ROWS = 200
"""How many rows are studied to find the separator and the header."""
NOTE_ROWS = 20
"""How many rows below a table may be notes."""
NO_HEADER = 0
"""The `header_row` of a file whose first row is data."""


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


@dataclass(frozen=True)
class Grid(Concise):
    """A header and the cells below it, as the file has them. `labels` and `stored` are keyed by column position.

    `notices` are pairs of a code and a message.
    """

    header: list[str]
    columns: list[pa.ChunkedArray]
    detected: Detected
    labels: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    stored: Mapping[int, pa.ChunkedArray] = field(default_factory=dict)
    notices: Sequence[tuple[str, str]] = ()


class SheetChoice(InputError):
    """The user must choose one of a workbook's `sheets`."""

    def __init__(self, name: str, sheets: Sequence[str], wanted: str | None = None) -> None:
        self.name = name
        self.sheets = tuple(sheets)
        self.wanted = wanted
        found = f"there is no sheet {wanted!r} with data" if wanted else "the workbook has several sheets"
        names = listed(map(repr, sheets), 20)
        super().__init__(Problem(f"{name}: {found}. Set sheet to one of: {names}.", name))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return SheetChoice, (self.name, self.sheets, self.wanted)


def check_shape(name: str, rows: int, columns: int, cells: int | None = None) -> None:
    """Refuse a table with too many rows, columns or cells."""
    for count, most, noun in (
        (rows, limits.FRAME_ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns, cells or limits.CELLS, "cells"),
    ):
        if count > most:
            raise refusal(name, f"the table has {count:,} {noun}; the limit is {most:,}. Remove what is not needed.")


def check_unpacked(name: str, size: int) -> None:
    if size > limits.UNPACKED_BYTES:
        raise refusal(name, f"unpacked, the file is larger than the limit of {limits.UNPACKED_BYTES:,} bytes.")


def release_memory() -> None:
    """Arrow keeps freed memory for itself, where NumPy cannot reuse it, and the two peaks would add up."""
    pa.default_memory_pool().release_unused()


def filled(row: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    """The commonest number of fields among the rows that have several."""
    widths = Counter(len(row) for row in rows if len(row) > 1 and filled(row))
    return max(widths, key=lambda width: (widths[width], width), default=1)


def header_position(name: str, rows: Sequence[Sequence[str]], given: int | None) -> int:
    """The header's position among the top rows: the one given, or else the first that is neither blank nor a title.

    It is -1, before them all, for a file that is said to have no header.
    """
    if given:
        if given > len(rows) or not filled(rows[given - 1]):
            raise refusal(name, f"header_row is {given:,}, but that row is empty or past the top of the file.")
        return given - 1
    counts = {position: count for position, row in enumerate(rows) if (count := filled(row))}
    if not counts:
        raise refusal(name, "the file holds no table: it is empty, or begins with hundreds of blank rows.")
    if given == NO_HEADER:
        return -1
    usual = sorted(counts.values())[len(counts) // 2]
    wide = [position for position, count in counts.items() if 2 * count > usual] or list(counts)
    header = wide[0]
    for position in wide[1:]:
        as_wide = counts[position] >= counts[header]
        set_apart = position > header + 1 and as_wide and _has_numbers(rows[wide[-1]])
        if _has_numbers(rows[position]) or not (counts[position] > counts[header] or set_apart):
            if counts[header] >= usual or position == header + 1:
                break
            continue
        header = position
    return header


def title_notice(header: int) -> tuple[str, str]:
    return "rows-above-header", f"row {header + 1} was taken as the header, and the text above it left out."


def _has_numbers(row: Sequence[str]) -> bool:
    return any(re.fullmatch(r"[+-]?[.,]?\d[\d.,:/ -]*", cell.strip()) for cell in row)
