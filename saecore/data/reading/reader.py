"""Recognising a file's format by its content, and reading it into a table."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base import limits
from saecore.base.arrays import Bools, Ints
from saecore.base.errors import Notice, listed
from saecore.data.files import InputFile, refusal
from saecore.data.reading.archives import GZIP, ZIP, unpacked, workbook_format
from saecore.data.reading.delimited import read_delimited
from saecore.data.reading.grid import NO_HEADER, NOTE_ROWS, Grid, ReadOptions, SheetChoice, check_shape, release_memory
from saecore.data.reading.headers import HeaderQuestion, Look, look_of
from saecore.data.reading.isolation import decoded, read_apart
from saecore.data.reading.numbers import evident_mark, flags, floats, matches
from saecore.data.reading.table import Table

__all__ = ["SheetChoice", "Table", "read_options", "read_table"]

_SIGNATURES = {
    "parquet": rb"PAR1[\x00-\x1f]",
    "xls": rb"\xd0\xcf\x11\xe0",
    "sav": rb"\$FL[23]",
    "por": rb".{0,200}ASCII SPSS PORT FILE",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
}
_NOT_TABLES = {
    "a PDF document": rb"%PDF-",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "a web page or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)",
    "JSON": rb'\s*(\[\s*)?\{\s*"',
    "an archive that must be unpacked first": rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd|.{257}ustar",
    "an R data file": rb"RD[XA]\d\n|X\n\x00\x00",
}
_EVIDENCE_ROWS = 20_000
_PADDING = " \t\r\n\u00a0\u2007\u2009\u200b\u202f\u3000\ufeff"


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    """The overrides among a file's settings."""
    chosen = {each.name: given[each.name] for each in fields(ReadOptions) if given.get(each.name)}
    chosen["header_row"] = given.get("header_row")  # Here 0 is a choice too.
    return ReadOptions(**{**chosen, "missing": tuple(chosen.get("missing", ()))})


def read_table(file: InputFile, options: Mapping[str, Any] | None = None) -> Table:
    """Read a data file of any supported format, whatever its name ends in.

    `options` may hold `encoding`, `separator`, `decimal`, `header_row`, `sheet` and `missing`; other keys are passed
    over. A workbook with several sheets, none of them chosen, raises `SheetChoice`. A header that looks like data
    raises `HeaderQuestion`, unless `header_row` is given.
    """
    chosen = read_options(options or {})
    if not 0 <= (chosen.header_row or 0) <= limits.FRAME_ROWS:
        raise refusal(file.name, "header_row is no row of the file. Give the header's row, or 0 if there is none.")
    content = unpacked(file.name, file.content)
    kind = _format(file.name, content)
    if kind == "csv":
        grid = read_delimited(file.name, content, chosen)
    else:
        grid = (decoded if file.written_here else read_apart)(file.name, content, kind, chosen)
    table = _tidied(file.name, grid, chosen)
    table = replace(_with_header_checked(table), marks=_marks(table))
    release_memory()
    return replace(table, detected=replace(table.detected, decimal=chosen.decimal or table.common_mark() or None))


def _with_header_checked(table: Table) -> Table:
    """Refuse a detected header that looks like data, and warn of a first row of data that looks like a header."""
    row = table.detected.header_row
    if row and table.options.header_row is None and table.header_look is Look.DATA:
        raise HeaderQuestion(table.name, row)
    if row == NO_HEADER:
        first = table.preview(1)
        if look_of(first.iloc[0].tolist(), [cells[1:] for cells in table.cells.values()]) is Look.NAMES:
            message = f"{table.name}: row {first.index[0]} looks like a header, but is data, as header_row is 0."
            return replace(table, notices=(*table.notices, Notice("header-as-data", message, file=table.name)))
    return table


def _marks(table: Table) -> dict[str, str]:
    """The decimal marks that columns show, judged on rows from the whole length of the file."""
    step = max(1, len(table) // _EVIDENCE_ROWS)
    spread = pa.array(np.arange(len(table)) % step == 0)
    text = {name: cells for name, cells in table.cells.items() if not table.holds_numbers(name)}
    return {name: mark for name, cells in text.items() if (mark := evident_mark(cells.filter(spread)))}


def _format(name: str, content: bytes) -> str:
    if content.startswith(ZIP) and (kind := workbook_format(name, content)):
        return kind
    if content.startswith((*ZIP, GZIP)):
        raise refusal(name, "this is an archive inside an archive. Unpack it first.")
    top = content[:1024]
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, top, re.DOTALL):
            return kind
    for what, signature in _NOT_TABLES.items():
        if re.match(signature, top, re.DOTALL):
            raise refusal(name, f"this is {what}, not a table that can be read. Save the data as CSV or Excel.")
    return "csv"


def _tidied(name: str, grid: Grid, options: ReadOptions) -> Table:
    """Trim the cells, name the columns, and leave out blank rows, blank unnamed columns and closing notes."""
    columns = grid.columns
    notices = list(grid.notices)
    for position, column in enumerate(columns):
        columns[position] = _trimmed(column)  # In place, so that two copies of the table are never held.
    used = [at for at, column in enumerate(columns) if grid.header[at].strip() or column.null_count < len(column)]
    first_row = (grid.detected.header_row or 0) + 1
    kept = np.zeros(len(columns[0]) if columns else 0, dtype=bool)
    for position in used:
        kept |= flags(pc.is_valid(columns[position]))
    if not kept.any():
        raise refusal(name, "the file has a header but no rows of data. Check the file, or set header_row.")
    if grid.detected.header_row is not None and len(notes := _closing_notes([columns[at] for at in used], kept)):
        kept[notes] = False
        notices.append(("rows-below-table", f"left out the notes below the table (row {listed(notes + first_row)})."))
    check_shape(name, int(kept.sum()), len(used))
    names = _names(grid.header, used, notices)
    whole = bool(kept.all())
    mask = pa.array(kept)
    return Table(
        name,
        {names[at]: columns[at] if whole else columns[at].filter(mask) for at in used},
        range(first_row, first_row + len(kept)) if whole else np.flatnonzero(kept) + first_row,
        grid.detected,
        options,
        tuple(Notice(code, f"{name}: {message}", file=name) for code, message in notices),
        {names[at]: labels for at, labels in grid.labels.items() if at in names},
        {names[at]: floats(values)[kept] for at, values in grid.stored.items()},
        headings={names[at]: grid.header[at].strip(_PADDING) for at in used},
    )


def _trimmed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if not pa.types.is_string(column.type):
        return column
    text = pc.utf8_trim(column, _PADDING)
    empty = pc.equal(text, "")
    if pc.any(empty).as_py():
        return pc.if_else(empty, None, text)
    return column if text.equals(column) else text


def _closing_notes(columns: list[pa.ChunkedArray], kept: Bools) -> Ints:
    """The last rows, if a blank row comes before them and they hold only words, in the first column."""
    rows = np.flatnonzero(kept)[-NOTE_ROWS - 1 :]
    if not pa.types.is_string(columns[0].type):
        return rows[:0]
    words = matches(columns[0].take(rows), r"\pL.*\s|\s.*\pL")
    for column in columns[1:]:
        words &= flags(pc.is_null(column.take(rows)))
    last = np.flatnonzero(~words)
    notes = rows[last[-1] + 1 :] if len(last) else rows[:0]
    return notes if len(notes) and not kept[notes[0] - 1] else rows[:0]


def _names(header: list[str], used: list[int], notices: list[tuple[str, str]]) -> dict[int, str]:
    """Columns that share a name get their position added, so that a study cannot mean one and get the other."""
    names = {at: " ".join(header[at].strip(_PADDING).splitlines()) or f"column {at + 1}" for at in used}
    shared: list[str] = []
    while twice := [name for name, count in Counter(names.values()).items() if count > 1]:
        names = {at: f"{name} (column {at + 1})" if name in twice else name for at, name in names.items()}
        shared += twice
    if shared:
        notices.append(("repeated-header", "some columns share a name, and are told apart by their position."))
    return names
