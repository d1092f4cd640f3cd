"""SPSS, Stata and SAS files: what they declare about their text, and the encoding that it really has."""

import codecs
import re
import struct
from collections.abc import Iterable

from saecore.data.reading.encodings import code_page, guess_notice

AS_BYTES = "ISO-8859-1"
"""Gives each byte one character, so that text which is read in it can be turned back into its bytes."""
_SAS_ENCODING_AT = 70
"""The byte of a sas7bdat file that holds the number of its encoding, or 0."""
_SPSS_UNNAMED_PAGES = (2, 3)
"""SPSS's codes for "7-bit ASCII" and "8-bit ASCII", which it wrote whatever the code page was."""


def declared_encoding(content: bytes, kind: str, reported: str | None) -> str | None:
    """The encoding that a file states. `reported` is ReadStat's, which fills in windows-1252 where none is stated."""
    if kind == "dta":
        release = re.match(rb"<stata_dta><header><release>(\d+)", content)
        return "UTF-8" if release and int(release[1]) >= 118 else None
    if kind == "sas7bdat" and not content[_SAS_ENCODING_AT]:
        return None
    if kind == "sav" and reported == "WINDOWS-1252" and _spss_character_code(content) in _SPSS_UNNAMED_PAGES:
        return None
    return reported


def _spss_character_code(content: bytes) -> int | None:
    """The last of the eight integers in the record of type 7, subtype 3."""
    for order in "<>":
        start = content.find(struct.pack(f"{order}4i", 7, 3, 4, 8))
        if start >= 0:
            return int(struct.unpack_from(f"{order}12i", content, start)[-1])
    return None


def actual_encoding(texts: Iterable[bytes], declared: str | None) -> tuple[str, list[tuple[str, str]]]:
    """The encoding of a file's texts that are not ASCII, and a notice if it is a guess or contradicts the file."""
    texts = list(texts)
    if _are_utf8(texts):
        if declared is None or is_utf8_name(declared):
            return "utf-8", []
        message = f"the file declares {declared}, but its text is UTF-8 and was read as that."
        return "utf-8", [("encoding", f"{message} If names look wrong, set encoding.")]
    joined = b"\n".join(texts)
    if declared and _decodes(joined, declared):
        return declared, []
    guess = code_page(joined)
    return guess, [guess_notice(guess)]


def is_utf8_name(encoding: str | None) -> bool:
    return (encoding or "").upper() == "UTF-8"


def _are_utf8(texts: list[bytes]) -> bool:
    """A field of fixed width may end within a character. That alone is no evidence: it is also how Café ends."""
    try:
        whole = [codecs.utf_8_decode(each, "strict", False)[0] for each in texts]
    except UnicodeDecodeError:
        return False
    return not all(each.isascii() for each in whole)


def _decodes(text: bytes, encoding: str) -> bool:
    try:
        text.decode(encoding)
    except UnicodeDecodeError:
        return False
    except LookupError:
        pass  # ReadStat knows some encodings that Python does not.
    return True
