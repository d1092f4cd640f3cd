"""Making an ODS file fit for the decoder, which builds every sheet at once and insists on two members."""

import io
import zipfile
from dataclasses import dataclass, field
from xml.parsers import expat

from saecore.data.reading.archives import opened_zip
from saecore.data.reading.extents import Extent

_CONTENT = "content.xml"
_STAND_INS = {"mimetype": b"application/vnd.oasis.opendocument.spreadsheet", "META-INF/manifest.xml": b"<manifest/>"}
"""Members that some writers leave out. They hold no data."""


@dataclass
class _Sheet:
    """`start` and `end` enclose the bytes between the sheet's own two tags."""

    name: str
    extent: Extent = field(default_factory=Extent)
    start: int = 0
    end: int = 0


def prepared_ods(name: str, content: bytes) -> tuple[bytes, dict[str, Extent]]:
    """The workbook with the members that it lacked and with each oversized sheet emptied, and its sheets' extents."""
    with opened_zip(name, content) as archive:
        sheets = _measured(archive)
        extents = {each.name: each.extent for each in sheets}
        oversized = [each for each in sheets if each.extent.too_large]
        present = set(archive.namelist())
        if not oversized and present.issuperset(_STAND_INS):
            return content, extents
        members = {each: archive.read(each) if each in present else other for each, other in _STAND_INS.items()}
        cells = bytearray(archive.read(_CONTENT))
    for sheet in reversed(oversized):
        del cells[sheet.start : sheet.end]
    rebuilt = io.BytesIO()
    with zipfile.ZipFile(rebuilt, "w") as archive:
        for member, held in members.items():
            archive.writestr(member, held)
        archive.writestr(_CONTENT, cells)
    return rebuilt.getvalue(), extents


def _measured(archive: zipfile.ZipFile) -> list[_Sheet]:
    """Rows and cells state how often they repeat. Blank ones count only where a filled one follows."""
    sheets: list[_Sheet] = []
    row = column = depth = 0

    def enter(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, depth
        if depth and not sheets[-1].start:
            sheets[-1].start = parser.CurrentByteIndex
        if tag == "table:table":
            depth += 1
            if depth == 1:
                sheets.append(_Sheet(attributes.get("table:name", "")))
                row = 0
        elif tag == "table:table-row":
            row += int(attributes.get("table:number-rows-repeated", 1))
            column = 0
        elif depth and tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                extent = sheets[-1].extent
                extent.rows = row
                extent.columns = max(extent.columns, column)

    def leave(tag: str) -> None:
        nonlocal depth
        if tag == "table:table":
            depth -= 1
            sheets[-1].end = parser.CurrentByteIndex

    parser = expat.ParserCreate()
    parser.StartElementHandler = enter
    parser.EndElementHandler = leave
    with archive.open(_CONTENT) as stream:
        parser.ParseFile(stream)
    return sheets
