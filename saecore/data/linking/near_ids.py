"""Ids that nearly match the frame's: linking them where that is safe, and saying how they differ where it is not."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base.words import joined
from saecore.data.linking.ordering import as_number
from saecore.data.reading.numbers import flags

Ids: TypeAlias = pa.ChunkedArray

_SIGNED_OR_FRACTION = r"^(?:-\d+|\d+[.,]\d{1,2})$"
"""Its punctuation has a meaning: 12.5 is not 125."""


def _one_form(ids: Ids) -> Ids:
    return ids if pc.all(pc.string_is_ascii(ids)).as_py() else pc.utf8_normalize(ids, "NFKC")


def _without_spaces(ids: Ids) -> Ids:
    return pc.replace_substring_regex(ids, r"[\s\pZ\p{Cf}\p{Cc}]", "")


def _without_punctuation(ids: Ids) -> Ids:
    bare = pc.replace_substring_regex(ids, r"[\pP=`]", "")
    return pc.if_else(pc.match_substring_regex(ids, _SIGNED_OR_FRACTION), ids, bare)


def _without_padding(ids: Ids) -> Ids:
    return pc.replace_substring_regex(ids, r"^(\pL*)0+(\d)", r"\1\2")


_SPELLINGS: dict[str, Callable[[Ids], Ids]] = {
    "the Unicode form of a character": _one_form,
    "upper and lower case": pc.utf8_lower,
    "spaces or invisible characters": _without_spaces,
    "punctuation": _without_punctuation,
    "leading zeros": _without_padding,
}
"""The differences that typing or another program brings, each with what removes it."""


def plain_ids(ids: Ids, keeping: str = "") -> Ids:
    """Ids without any difference of spelling but the one named in `keeping`."""
    ids = pc.replace_substring_regex(ids, r"^(\d+)[.,]0{1,2}$", r"\1")
    for name, without in _SPELLINGS.items():
        if name != keeping:
            ids = without(ids)
    return ids


def differences(ids: Ids, frame_ids: Ids) -> str:
    """In words, how ids differ from those of the frame that they nearly match, pair by pair."""
    found = [name for name in _SPELLINGS if flags(pc.not_equal(plain_ids(ids, name), plain_ids(frame_ids, name))).any()]
    return joined(*found) if found else "spelling"


def without_letters(plain: Ids) -> Ids:
    """The digits alone of a plain id with a prefix or suffix, such as a country's code."""
    return as_number(pc.replace_substring_regex(plain, r"^\D*(\d+)\D*$", r"\1"))


def form_of(ids: Ids) -> str:
    """`9 digits`, `7 to 8 characters`: what ids look like, without showing one."""
    length = pc.utf8_length(ids).to_numpy()
    shortest = int(np.min(length))
    longest = int(np.max(length))
    span = f"{shortest}" if shortest == longest else f"{shortest} to {longest}"
    return f"{span} {'digits' if pc.all(pc.ascii_is_decimal(ids)).as_py() else 'characters'}"
