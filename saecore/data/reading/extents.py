"""Measuring a workbook's sheets before they are built: one far or repeated cell makes a small file a vast grid."""

import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO
from xml.parsers import expat

from saecore.base import limits
from saecore.base.errors import InputError
from saecore.data.reading.archives import PIECE_BYTES, opened_zip
from saecore.data.reading.grid import check_shape

_FILLED_CELL = re.compile(rb'<(?:\w{1,9}:)?c [^<>]{0,99}?\br="([A-Z]{1,7})(\d{1,10})"[^<>/]{0,99}>(?!</)')
# The numbers of xlsb's records.
_ROW = 0
_FILLED_CELLS = range(2, 12)
_DECLARED_SIZE = 148
_SHEET = 156


@dataclass
class Extent:
    """The last row and the last column of a sheet that hold anything, counted from 1."""

    rows: int = 0
    columns: int = 0

    def check(self, name: str) -> None:
        check_shape(name, self.rows - 1, self.columns, limits.SHEET_CELLS)

    @property
    def too_large(self) -> bool:
        try:
            self.check("")
        except InputError:
            return True
        return False


def excel_extents(name: str, content: bytes, kind: str) -> dict[str, Extent]:
    """By sheet, for xlsx or xlsb. Measuring stops at the limit, and at an xlsb sheet's declared size if that fits."""
    measure = _xlsx_extent if kind == "xlsx" else _xlsb_extent
    extents = {}
    with opened_zip(name, content) as archive:
        for sheet, member in _sheet_members(archive, kind).items():
            with archive.open(member) as stream:
                extents[sheet] = measure(stream)
    return extents


def _sheet_members(archive: zipfile.ZipFile, kind: str) -> dict[str, str]:
    """The member of the archive that holds each sheet."""
    members = {each.replace("\\", "/").lower(): each for each in archive.namelist()}
    index = "workbook.xml" if kind == "xlsx" else "workbook.bin"
    with archive.open(members[f"xl/_rels/{index}.rels"]) as stream:
        targets = {each["Id"]: each["Target"] for each in _elements(stream, "Relationship")}
    with archive.open(members[f"xl/{index}"]) as stream:
        if kind == "xlsx":
            links = {each["name"]: each.get("id", "") for each in _elements(stream, "sheet")}
        else:
            links = dict(_xlsb_sheet(body) for number, body in _records(stream) if number == _SHEET)
    # A target is relative to xl/, or else starts from the archive's root, with or without a slash.
    paths = {sheet: re.sub("^/?xl/", "", targets.get(link, "").lower()) for sheet, link in links.items()}
    paths = {sheet: posixpath.normpath(f"xl/{path}") for sheet, path in paths.items()}
    return {sheet: members[path] for sheet, path in paths.items() if path in members}


def _elements(stream: IO[bytes], wanted: str) -> list[dict[str, str]]:
    """The attributes of each XML element of one name. Prefixes are dropped, as writers choose their own."""
    found = []

    def enter(tag: str, attributes: dict[str, str]) -> None:
        if tag.rpartition(":")[2] == wanted:
            found.append({key.rpartition(":")[2]: value for key, value in attributes.items()})

    parser = expat.ParserCreate()
    parser.StartElementHandler = enter
    parser.ParseFile(stream)
    return found


def _xlsx_extent(stream: IO[bytes]) -> Extent:
    """The cells themselves are measured, as a sheet's declared size may be anything."""
    extent = Extent()
    tail = b""
    while not extent.too_large and (piece := stream.read(PIECE_BYTES)):
        found = _FILLED_CELL.findall(tail + piece)
        extent.rows = max(extent.rows, *(int(row) for _, row in found), 0)
        extent.columns = max(extent.columns, *map(_column_number, {letters for letters, _ in found}), 0)
        tail = piece[-256:]
    return extent


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))


def _xlsb_extent(stream: IO[bytes]) -> Extent:
    """A large declared size may be due to blank cells with a format, so the cells then decide."""
    extent = Extent()
    row = 0
    for number, body in _records(stream):
        if number == _DECLARED_SIZE:
            _, last_row, _, last_column = struct.unpack_from("<4I", body)
            declared = Extent(last_row + 1, last_column + 1)
            if not declared.too_large:
                return declared
        elif number == _ROW:
            if extent.too_large:
                break
            row = int.from_bytes(body[:4], "little") + 1
        elif number in _FILLED_CELLS:
            extent.rows = max(extent.rows, row)
            extent.columns = max(extent.columns, int.from_bytes(body[:4], "little") + 1)
    return extent


def _records(stream: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """An xlsb part is a run of records: a number, a length, and that many bytes."""
    while (number := _packed_number(stream)) is not None:
        yield number, stream.read(_packed_number(stream) or 0)


def _packed_number(stream: IO[bytes]) -> int | None:
    """Up to four bytes of seven bits, the lowest first. A byte's top bit says that another follows."""
    number = 0
    for place in range(4):
        if not (byte := stream.read(1)):
            return None
        number |= (byte[0] & 0x7F) << (7 * place)
        if byte[0] < 0x80:
            break
    return number


def _xlsb_sheet(body: bytes) -> tuple[str, str]:
    """A sheet's name and its link. They are stored link first, after two numbers, each with its length in front."""
    link_end = 12 + 2 * int.from_bytes(body[8:12], "little")
    name_end = link_end + 4 + 2 * int.from_bytes(body[link_end : link_end + 4], "little")
    return body[link_end + 4 : name_end].decode("utf-16-le", "replace"), body[12:link_end].decode(
        "utf-16-le", "replace"
    )
