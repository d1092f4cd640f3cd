"""Excel and OpenDocument workbooks."""

import io
from datetime import datetime, time
from typing import Any

import pyarrow as pa
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from saecore.base import limits
from saecore.data.files import refusal
from saecore.data.reading.extents import Extent, excel_extents
from saecore.data.reading.grid import (
    TOP_ROWS,
    Detected,
    Grid,
    ReadOptions,
    SheetChoice,
    check_shape,
    filled,
    header_position,
    title_notice,
)
from saecore.data.reading.names import matching_name
from saecore.data.reading.opendocument import prepared_ods


def read_workbook(name: str, content: bytes, kind: str, options: ReadOptions) -> Grid:
    extents: dict[str, Extent] = {}  # An xls sheet cannot exceed the limits.
    if kind == "ods":
        content, extents = prepared_ods(name, content)
    elif kind != "xls":
        extents = excel_extents(name, content, kind)
    oversized = [sheet for sheet, extent in extents.items() if extent.too_large]
    if len(extents) == 1 and oversized:
        extents[oversized[0]].check(name)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    chosen, sheets = _choose_sheet(name, workbook, options.sheet, oversized)
    if chosen in oversized:
        extents[chosen].check(name)
    sheet = workbook.get_sheet_by_name(chosen)
    last_row, last_column = sheet.end or (0, 0)
    check_shape(name, last_row, last_column + 1, limits.SHEET_CELLS)
    rows = sheet.to_python(skip_empty_area=False)
    top = [[_text(cell) for cell in row] for row in rows[: (options.header_row or 0) + TOP_ROWS]]
    position = header_position(name, top, options.header_row)
    header = top[position] if position >= 0 else [""] * len(top[0])
    columns = []
    stored = {}
    for column in range(len(header)):
        cells: list[Any] = [row[column] for row in rows[position + 1 :]]
        numbers = pa.chunked_array([[float(cell) if type(cell) in (int, float) else None for cell in cells]], "float64")
        if numbers.null_count == cells.count("") < len(cells):
            columns.append(numbers)
            continue
        columns.append(pa.chunked_array([[_text(cell) for cell in cells]], pa.string()))
        if numbers.null_count < len(cells):
            stored[column] = numbers
    titled = options.header_row is None and any(map(filled, top[:position]))
    detected = Detected(kind, header_row=position + 1, sheet=chosen, sheets=sheets)
    return Grid(header, columns, detected, {}, stored, [title_notice(position)] if titled else [])


def _choose_sheet(
    name: str, workbook: CalamineWorkbook, wanted: str | None, oversized: list[str]
) -> tuple[str, tuple[str, ...]]:
    """The sheet to read, and all that hold data. A hidden sheet is read only when it is named or the only one."""
    sheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if len(sheets) > 1:
        sheets = [each for each in sheets if each.name in oversized or workbook.get_sheet_by_name(each.name).height]
    names = tuple(each.name for each in sheets)
    if not names:
        raise refusal(name, "the workbook is empty.")
    visible = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible] or names
    chosen = matching_name(wanted, names) if wanted else visible[0] if len(visible) == 1 else None
    if chosen is None:
        raise SheetChoice(name, names, wanted)
    return chosen, names


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e18:
        return str(int(cell))
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return str(cell)
