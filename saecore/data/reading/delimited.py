"""CSV and TSV, as spreadsheets and databases in any locale write them."""

import csv
import re
from itertools import groupby, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from saecore.base import limits
from saecore.base.errors import counted, listed
from saecore.data.files import refusal
from saecore.data.reading.encodings import as_utf8, guess_notice
from saecore.data.reading.grid import (
    NOTE_ROWS,
    TOP_ROWS,
    Detected,
    Grid,
    ReadOptions,
    check_shape,
    filled,
    header_position,
    title_notice,
    usual_width,
)
from saecore.data.reading.numbers import flags

_SEPARATORS = ("\t", ";", "|", ",")
"""In order of preference: a comma is the likeliest to occur inside values."""
_TOP_BYTES = 2 * 1024**2
_BLOCK_BYTES = 8 * 1024**2
_MOST_UNEVEN_ROWS = 10_000


def read_delimited(name: str, content: bytes, options: ReadOptions) -> Grid:
    text, encoding, guessed = as_utf8(name, content, options.encoding)
    if (zero := text.find(b"\0")) >= 0:
        line = text.count(b"\n", 0, zero) + 1
        raise refusal(name, f"line {line:,} holds a zero byte, so the file is damaged or not {encoding} text.")
    text = text.removesuffix(b"\x1a")
    lines = text[:_TOP_BYTES].splitlines(keepends=True)[: (options.header_row or 0) + 5 * TOP_ROWS]
    declared = re.fullmatch(rb'"?sep=([\t -~])"?[\t,; ]*\r?\n?', lines[0], re.IGNORECASE) if lines else None
    top = ["\n" if declared and not n else line.decode(errors="ignore") for n, line in enumerate(lines)]
    separator = options.separator or (declared[1].decode() if declared else _separator(top, options.header_row))
    if not separator.isascii() or separator in '"\r\n\0':
        raise refusal(name, f"{separator!r} cannot be the separator. Use a comma, a semicolon, a tab or a bar.")
    rows, ends = _records(top, separator, (options.header_row or 0) + TOP_ROWS)
    if not rows and text.strip():
        raise refusal(name, "the first row is too long to be a header. Check its quotation marks and separator.")
    position = header_position(name, rows, options.header_row)
    if position < 0:
        header = [""] * usual_width(rows)
        if len(header) < 2:
            raise refusal(name, "the rows have one column. Set separator.")
        # A sep= line becomes a blank row, so that the rows keep their numbers.
        text = b"\n" + text[len(lines[0]) :] if declared else text
        start = 0
    else:
        header = rows[position]
        if len(header) < 2:
            raise refusal(name, f"row {position + 1} has one column, so it is no header. Set separator or header_row.")
        start = sum(map(len, lines[: ends[position]]))
    width = _width(header, rows[position + 1 :])
    _check_size(name, text, start, width)
    columns, notices = _body(name, pa.py_buffer(text)[start:], separator, width, position + 1)
    if b'"' in text:
        notices += _check_quotes(name, text, columns, separator, position + 1)
        columns = [_without_formula_wrapping(each) for each in columns] if b'="' in text else columns
    if options.header_row is None and any(map(filled, rows[:position])):
        notices.append(title_notice(position))
    if guessed:
        notices.append(guess_notice(encoding))
    detected = Detected("csv", encoding, separator, header_row=position + 1)
    return Grid((header + [""] * width)[:width], columns, detected, notices=notices)


def _records(lines: list[str], separator: str, most: int) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the number of lines read by the end of each."""
    reader = csv.reader(lines, delimiter=separator)
    rows = []
    ends = []
    try:
        for row in islice(reader, most):
            rows.append(row)
            ends.append(reader.line_num)
    except csv.Error:
        pass  # A field too long to sniff ends the top of the file; the body's reader judges it.
    return rows, ends


def _separator(lines: list[str], header_row: int | None) -> str:
    """The candidate that splits the longest run of rows into one number of fields."""

    def longest_run(separator: str) -> int:
        skipped = (header_row or 1) - 1
        rows = [row for row in _records(lines, separator, skipped + TOP_ROWS)[0][skipped:] if filled(row)]
        width = usual_width(rows)
        runs = [len(list(run)) for several, run in groupby(len(row) > 1 for row in rows) if several]
        return max(runs, default=0) + sum(len(row) == width for row in rows[-max(runs, default=0) :]) if runs else 0

    return max(_SEPARATORS, key=longest_run)


def _width(header: list[str], rows: list[list[str]]) -> int:
    """The fields in a row. The header and the rows may differ in their trailing separators, but in nothing else."""
    width = usual_width(rows)
    shorter = min(width, len(header))
    return len(header) if width < 2 or any(filled(row[shorter:]) for row in (header, *rows)) else width


def _check_size(name: str, text: bytes, start: int, width: int) -> None:
    """Count lines before parsing. Blank lines and quoted line breaks are no rows, so they get some allowance."""
    lines = max(text.count(b"\n", start), text.count(b"\r", start))
    allowance = limits.FRAME_ROWS if b'"' in text else TOP_ROWS
    check_shape(name, lines if lines > limits.FRAME_ROWS + allowance else min(lines, limits.FRAME_ROWS), width)


def _body(
    name: str, text: pa.Buffer, separator: str, width: int, header_row: int
) -> tuple[list[pa.ChunkedArray], list[tuple[str, str]]]:
    """The columns, with a blank row in place of each row of another width that is blank or a closing note."""
    names = [str(each) for each in range(width)]
    if not text.size:
        return [pa.chunked_array([], pa.string()) for _ in names], []
    uneven: dict[int, bool] = {}

    def note(row: arrow_csv.InvalidRow) -> str:
        uneven[row.number - 1] = bool(row.text.replace(separator, "").strip())
        return "skip" if len(uneven) < _MOST_UNEVEN_ROWS else "error"

    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK_BYTES),
            arrow_csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=note
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), strings_can_be_null=True, null_values=[""]
            ),
        )
    except pa.ArrowException:
        if not any(uneven.values()):
            raise refusal(name, "the rows cannot be told apart. Look for a quotation mark left open.") from None
        table = None
    odd = [position for position, has_text in uneven.items() if has_text]
    if table is not None and uneven:
        kept = np.ones(len(table) + len(uneven), dtype=bool)
        kept[list(uneven)] = False
        table = table.take(pa.array(np.cumsum(kept) - 1, mask=~kept))
    where = listed(position + header_row + 1 for position in odd)
    if table is None or (odd and not _are_closing_notes(table, odd)):
        at_least = "at least " if table is None else ""
        raise refusal(
            name,
            f"{at_least}{counted(len(odd), 'row')} ({where}) without the header's {width} fields. "
            f"Put quotation marks around values that hold {separator!r}, or set separator or header_row.",
        )
    return table.columns, [("rows-below-table", f"left out the notes below the table (row {where}).")] if odd else []


def _are_closing_notes(table: pa.Table, odd: list[int]) -> bool:
    """Whether a few uneven rows end the file, after a blank row."""
    rest = table.slice(max(odd[0] - 1, 0))
    return len(odd) <= NOTE_ROWS and all(column.null_count == len(rest) for column in rest.columns)


def _check_quotes(
    name: str, text: bytes, columns: list[pa.ChunkedArray], separator: str, header_row: int
) -> list[tuple[str, str]]:
    """A quotation mark that is not closed swallows the rows after it, and the widths may still agree."""
    suspect = np.zeros(len(columns[0]), dtype=bool)
    for column in columns:
        broken = flags(pc.match_substring(column, "\n")) | flags(pc.match_substring(column, "\r"))
        if broken.any():
            suspect |= broken & flags(pc.greater_equal(pc.count_substring(column, separator), len(columns) - 1))
    if not suspect.any():
        return []
    found = f"a quoted value in row {listed(np.flatnonzero(suspect) + header_row + 1)} runs on over what look like rows"
    if text.count(b'"') % 2:
        raise refusal(name, f"{found}. Close its quotation mark.")
    return [("quoted-rows", f"{found}. It was read as one value: check its quotation marks.")]


def _without_formula_wrapping(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Exports write ="007" so that a spreadsheet keeps the zeros."""
    return pc.replace_substring_regex(column, r'^="([^"]*)"$', r"\1")
