"""The zip file of an archive: its texts, and anything else in it that another program might show to a reader."""

import io
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence

from saecore.base.errors import InputError
from saecore.review.record.differences import Difference

NOT_A_REVIEW = "This is not a saecore review, or it is damaged"
_MOST_MEMBERS = 100
# The zip format's own marks, and sizes in bytes.
_DIRECTORY_MARK = b"PK\x01\x02"
_END_MARK = b"PK\x05\x06"
_END_BYTES = 22
_HEADER_BYTES = 30
_HAS_DESCRIPTOR = 0x08
_LONGEST_DESCRIPTOR = 24
_SECOND_NAME = 0x7075


def unpacked(
    content: bytes, known: Collection[str], check_sizes: Callable[[list[zipfile.ZipInfo]], None]
) -> tuple[dict[str, str], list[Difference]]:
    """The `known` members as text, and what else the file holds. Another program may have packed it anew."""
    # Counted before the directory is parsed, which takes memory for each member. Compressed data seldom hold this mark.
    if content.count(_DIRECTORY_MARK) > _MOST_MEMBERS:
        raise InputError(f"{NOT_A_REVIEW}: it holds more than {_MOST_MEMBERS} files.")
    texts = {}
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [each for each in archive.infolist() if each.filename in known]
            check_sizes(members)
            for member in members:
                if member.filename in texts or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError(f"{NOT_A_REVIEW}: {member.filename} is there twice, or is not deflated.")
                with archive.open(member) as file:
                    texts[member.filename] = file.read(member.file_size + 1).decode()
            extras = [Difference("archive", what, "absent", "present") for what in _extras(archive, content, known)]
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, ValueError, RuntimeError, EOFError, OSError, OverflowError):
        raise InputError(f"{NOT_A_REVIEW}: it cannot be read as a zip file of text.") from None
    return texts, extras


def _extras(archive: zipfile.ZipFile, content: bytes, known: Collection[str]) -> Iterator[str]:
    members = archive.infolist()
    for member in members:
        if member.orig_filename not in known:
            yield f"a file named {member.orig_filename[:100]!r}"
        elif member.comment or _SECOND_NAME in _field_kinds(member.extra):
            yield f"a comment or a second name on {member.filename}"
    ends_plainly = content[-_END_BYTES:].startswith(_END_MARK)
    if not (ends_plainly and _are_adjacent(members, content, archive.start_dir)):
        yield "content outside its files"


def _are_adjacent(members: Sequence[zipfile.ZipInfo], content: bytes, directory_start: int) -> bool:
    """A gap could hold a file that the directory does not list, and that a program reading from the start finds."""
    ordered = sorted(members, key=lambda each: each.header_offset)
    starts = [*(each.header_offset for each in ordered), directory_start]
    for member, following in zip(ordered, starts[1:], strict=True):
        header_end = member.header_offset + _HEADER_BYTES
        name_bytes = _number(content, header_end - 4)
        extra_bytes = _number(content, header_end - 2)
        gap = following - (header_end + name_bytes + extra_bytes + member.compress_size)
        if not 0 <= gap <= (_LONGEST_DESCRIPTOR if member.flag_bits & _HAS_DESCRIPTOR else 0):
            return False
    return starts[0] == 0


def _field_kinds(extra: bytes) -> Iterator[int]:
    """Each extra field is its kind and its length, of two bytes each, and then its content."""
    position = 0
    while position < len(extra):
        yield _number(extra, position)
        position += 4 + _number(extra, position + 2)


def _number(content: bytes, position: int) -> int:
    return int.from_bytes(content[position : position + 2], "little")
