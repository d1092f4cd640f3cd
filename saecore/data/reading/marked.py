"""Numbers as offices print them: with a flag, a percent sign or a ± beside them, or a mark in their place."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base.arrays import Bools
from saecore.base.concise import Concise
from saecore.data.reading.numbers import flags, matches

_LETTERS = r"(?:[bcdefiprsuvz]{1,3}|n|[A-FPRU])"
"""The usual flags, such as p for provisional and u for unreliable. Never k, m or bn, which multiply the number."""
_SIGNS = r"(?:[*†‡#^!]{1,3}|[⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᵖʳᵘᴱ]+⁾?)"
_BRACKETS = rf"(?:\((?:{_LETTERS}|[aXx]|\d)\)|\[(?:{_LETTERS}|[awx]|(?i:note) ?\d+|\d)\])"
_FLAGS = rf"(?:\pZ*(?:{_SIGNS}|{_BRACKETS}))*"
_NUMBER = r"([+\-−]?[.,]?\d(?:[\d.,'’\pZ]*\d)?(?:[eE][+-]?\d+)?)"
_BEFORE = r"(?:±|\+/-|\*{1,2}|[#^])?\pZ*"
_MARKED = rf"^{_BEFORE}{_NUMBER}(?:\pZ*%)?(?:\pZ*{_LETTERS})?{_FLAGS}$"
_PLAIN = rf"^{_NUMBER}(?:\pZ*%)?$"
_ONLY_SIGNED = rf"^(?:±|\+/-)\pZ*{_NUMBER}(?:\pZ*%)?$"
_WITHHELD = rf"^(?:[:.]{{1,3}}\pZ*{_LETTERS}|[xXcuzFNSD]|n\.?p\.?|\*+|{_BRACKETS}|\([NSD]\)|\(NA\))$"
"""In place of a number that is confidential or too unreliable. A dash is not among them, since it often means 0."""
_WORDS = r"[^ -@]{4}|[^ -@].*\d"
"""A word or a code, as against a short mark such as n/a. The class leaves out digits, spaces and common signs."""
_FLAG_APART = r"^-?\d[\d.,]*(?:\pZ+[a-z]{1,3}|\pZ*[*(\[].*)$|^-?\d+[.,]\d+ ?[A-Za-z]$"
"""A flag that no code of a class, such as 10A, would be written with."""
_ANNOTATED = rf"^{_NUMBER}(?:\pZ*[(\[]|\pZ+)([A-Za-z]\D*)$"
_LIKE_A_CODE = r"^\d+[A-Za-z]{1,3}$"
_FEW_CODES = 10
"""Up to this many different cells such as 1a and 2b are taken for codes, where no flag is set apart from its number."""


@dataclass(frozen=True)
class Marked(Concise):
    """A column's `bare` numbers as text, and the cells that were `flagged`, `withheld` or in `percent`."""

    bare: pa.ChunkedArray
    flagged: Bools
    withheld: Bools
    percent: Bools


def marked_numbers(text: pa.ChunkedArray) -> Marked | None:
    """The column without its marks. None where it has no mark, or holds codes or words rather than numbers."""
    if not matches(text, r"[^\d.,-]").any():
        return None
    number = matches(text, _MARKED)
    withheld = matches(text, _WITHHELD)
    other = flags(pc.is_valid(text)) & ~number & ~withheld
    flagged = number & ~matches(text, _PLAIN) & ~matches(text, _ONLY_SIGNED)
    changed = withheld | (number & ~matches(text, rf"^{_NUMBER}$"))
    if not changed.any() or number.sum() <= (other & matches(text, _WORDS)).sum():
        return None
    is_mostly_letters = withheld.sum() > number.sum() and pc.count_distinct(text).as_py() <= _FEW_CODES
    if is_mostly_letters or _holds_codes(text, number, flagged):
        return None
    bare = pc.if_else(pa.array(withheld), None, pc.replace_substring_regex(text, _MARKED, r"\1"))
    return Marked(bare, flagged, withheld, number & matches(text, "%"))


def _holds_codes(text: pa.ChunkedArray, number: Bools, flagged: Bools) -> bool:
    """Classes such as 1a, 1b and 2 are few, and each is shared by several rows."""
    if not flagged.any() or not np.array_equal(flagged, matches(text, _LIKE_A_CODE) & number):
        return False
    distinct = pc.count_distinct(text).as_py()
    return distinct <= _FEW_CODES and 2 * distinct <= number.sum()


def annotated_numbers(text: pa.ChunkedArray) -> Bools:
    """In a column that would otherwise be codes, the numbers that have a flag or a word set apart beside them.

    The usual flags always count. Any other counts where many different numbers share a few, as `01 Farming` does not.
    """
    if matches(text, _FLAG_APART).any() and (marked := marked_numbers(text)) and marked.flagged.any():
        return marked.flagged
    annotated = matches(text, _ANNOTATED)
    cells = pc.unique(text.filter(pa.array(annotated)))
    numbers, words = (pc.unique(pc.replace_substring_regex(cells, _ANNOTATED, part)) for part in (r"\1", r"\2"))
    return annotated & (len(numbers) > _FEW_CODES and 2 * len(words) <= len(numbers))
