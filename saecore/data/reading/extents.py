"""Measuring a workbook's sheets before they are built: one far or repeated cell makes a small file a vast grid."""

import re
from xml.parsers import expat

from saecore.base import limits
from saecore.data.reading.archives import PIECE_BYTES, opened_zip
from saecore.data.reading.grid import check_shape

_FILLED_CELL = re.compile(rb'<(?:\w{1,9}:)?c [^<>]{0,99}?\br="([A-Z]{1,7})(\d{1,10})"[^<>/]{0,99}>(?!</)')


def check_xlsx(name: str, content: bytes) -> None:
    """The cells themselves are measured, as a sheet's declared size may be anything."""
    with opened_zip(name, content) as archive:
        for member in (each for each in archive.namelist() if "worksheets/" in each):
            rows = 0
            columns = 0
            tail = b""
            with archive.open(member) as stream:
                while piece := stream.read(PIECE_BYTES):
                    found = _FILLED_CELL.findall(tail + piece)
                    rows = max(rows, *(int(row) for _, row in found), 0)
                    columns = max(columns, *map(_column_number, {letters for letters, _ in found}), 0)
                    check_shape(name, rows - 1, columns, limits.SHEET_CELLS)
                    tail = piece[-256:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))


def check_ods(name: str, content: bytes) -> None:
    """Rows and cells state how often they repeat. Blank ones count only where a filled one follows."""
    row = column = width = 0

    def enter(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, width
        if tag == "table:table":
            row = width = 0
        elif tag == "table:table-row":
            row = row + int(attributes.get("table:number-rows-repeated", 1))
            column = 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                width = max(width, column)
                check_shape(name, row - 1, width, limits.SHEET_CELLS)

    parser = expat.ParserCreate()
    parser.StartElementHandler = enter
    with opened_zip(name, content) as archive, archive.open("content.xml") as stream:
        parser.ParseFile(stream)
