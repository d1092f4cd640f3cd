"""Gzip and zip files, measured before they are unpacked."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from saecore.base.errors import InputError, listed
from saecore.data.files import base_name, refusal
from saecore.data.reading.grid import check_unpacked

GZIP = b"\x1f\x8b"
ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_WORKBOOKS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
_MOST_MEMBERS = 10_000
PIECE_BYTES = 8 * 1024**2


def unpacked(name: str, content: bytes) -> bytes:
    """The one file inside a gzip or zip file. Anything else, a workbook included, is returned as it is."""
    if content.startswith(GZIP):
        with _sound(name), gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            size = 0
            while piece := stream.read(PIECE_BYTES):
                size += len(piece)
                check_unpacked(name, size)
            stream.seek(0)
            return stream.read(size)
    if content.startswith(ZIP) and not workbook_format(name, content):
        with opened_zip(name, content) as archive:
            member = _only_member(name, archive)
            with archive.open(member) as packed:
                return packed.read(member.file_size + 1)
    return content


def workbook_format(name: str, content: bytes) -> str | None:
    """Which kind of workbook a zip file is, if any."""
    with opened_zip(name, content) as archive:
        names = {each.replace("\\", "/").lower() for each in archive.namelist()}
    return next((kind for part, kind in _WORKBOOKS.items() if part in names), None)


@contextmanager
def opened_zip(name: str, content: bytes) -> Iterator[zipfile.ZipFile]:
    """A zip file whose declared sizes are within the limit. Reading a member stops at its declared size."""
    if content.count(b"PK\x01\x02") > _MOST_MEMBERS:
        raise refusal(name, f"the archive holds more than {_MOST_MEMBERS:,} files. Zip the data file alone.")
    with _sound(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        check_unpacked(name, sum(each.file_size for each in members))
        if any(each.flag_bits & 1 for each in members):
            raise refusal(name, "the archive is protected by a password. Unpack it first.")
        if any(each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in members):
            raise refusal(name, "the archive uses a compression other than deflate. Unpack it first.")
        yield archive


def _only_member(name: str, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    members = [each for each in archive.infolist() if base_name(each.filename)[:1] not in ("", ".")]
    if len(members) != 1:
        names = f" ({listed(each.filename for each in members)})" if members else ""
        raise refusal(name, f"the archive holds {len(members)} files{names}. Zip each data file on its own.")
    return members[0]


@contextmanager
def _sound(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, OverflowError, RuntimeError):
        raise refusal(name, "the compressed file is damaged or incomplete. Save or copy it again.") from None
