"""Matching the ids or codes of one file to those of the frame."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base.arrays import Ints
from saecore.data.linking.columns import RoleTable
from saecore.data.linking.near_ids import differences, form_of, plain_ids, without_letters
from saecore.data.linking.ordering import SCIENTIFIC, as_number, one_per_group
from saecore.data.reading.numbers import flags, matches

_RESPELLED = rf"^0\d|[.,]0+$|{SCIENTIFIC}"
_HASHED_AT_ONCE = 1_000_000
"""A hash table takes ten times the memory of its ids, so a register is searched in parts."""


def places(wanted: pa.ChunkedArray, known: pa.ChunkedArray) -> Ints:
    """The first place of each wanted text among the known ones, or -1."""
    place = np.full(len(wanted), -1, dtype=np.intp)
    if len(known) > _HASHED_AT_ONCE >= len(wanted):
        present = np.flatnonzero(flags(pc.is_in(known, wanted, skip_nulls=True)))
        return np.r_[present, -1][pc.fill_null(pc.index_in(wanted, known.take(present)), -1).to_numpy()]
    for start in reversed(range(0, len(known), _HASHED_AT_ONCE)):
        found = pc.fill_null(pc.index_in(wanted, known.slice(start, _HASHED_AT_ONCE), skip_nulls=True), -1).to_numpy()
        np.add(found, start, out=place, where=found >= 0)
    return place


def matched(file: RoleTable, key: str, text: pa.ChunkedArray, known: pa.ChunkedArray) -> Ints:
    """Each row's place among the frame's distinct codes, or -1.

    Codes that differ only in spelling, as 7 and 007 or ab-1 and AB1, match with a warning if that is one-to-one.
    """
    place = _matched_as_numbers(file, key, text, known)
    rows = np.flatnonzero((place < 0) & flags(pc.is_valid(text)))
    if not len(rows) or (_all_digits(known) and _all_digits(text.take(rows))):
        return place
    plain = plain_ids(known)
    near = places(plain_ids(text.take(rows)), plain)
    rows = rows[near >= 0]
    near = near[near >= 0]
    if not len(rows):
        return place
    alike = plain.filter(pc.is_in(plain, plain.take(near)))
    twins = alike.filter(pa.array(places(alike, alike) != np.arange(len(alike))))
    spelling = places(text.take(rows), text.take(rows))
    _, odd = one_per_group(near, spelling, len(known))
    clear = (places(plain.take(near), twins) < 0) & ~np.isin(near, place) & ~np.isin(near, near[odd])
    if clear.any():
        place[rows[clear]] = near[clear]
        found = f"codes differ from the frame's in {differences(text.take(rows[clear]), known.take(near[clear]))}"
        file.warn("respelled-codes", key, rows[clear], found, "The match is one-to-one, so they were linked.")
    return place


def how_they_differ(text: pa.ChunkedArray, rows: Ints, known: pa.ChunkedArray) -> str:
    """A sentence on how the ids of the unmatched `rows` differ from the frame's, if they are near. It shows no id."""
    wanted = text.take(rows).drop_null()
    if not len(wanted):
        return ""
    if not (_all_digits(known) and _all_digits(wanted)):
        plain_wanted = plain_ids(wanted)
        plain_known = plain_ids(known)
        near = places(plain_wanted, plain_known)
        if (close := np.flatnonzero(near >= 0)).size:
            how = differences(wanted.take(close), known.take(near[close]))
            return f"{len(close):,} of them differ from an id of the frame only in {how}, but not one-to-one."
        found = int((places(without_letters(plain_wanted), without_letters(plain_known)) >= 0).sum())
        if 2 * found > len(wanted):
            return f"{found:,} of them differ from an id of the frame only in a prefix or suffix: spell them alike."
    if 2 * len(wanted) > len(text) and form_of(wanted) != form_of(known):
        return f"They have {form_of(wanted)}, and the frame's have {form_of(known)}."
    return ""


def _all_digits(ids: pa.ChunkedArray) -> bool:
    return bool(pc.all(pc.ascii_is_decimal(ids)).as_py())


def _matched_as_numbers(file: RoleTable, key: str, text: pa.ChunkedArray, known: pa.ChunkedArray) -> Ints:
    """The places of equal codes, and of those that have lost or gained leading zeros."""
    place = places(text, known)
    unsure = (place < 0) | file.table.holds_numbers(file.names[key])
    rows = np.flatnonzero(unsure & flags(pc.is_valid(text)))
    if not len(rows):
        return place
    wanted = text.take(rows)
    if not (matches(known, _RESPELLED).any() or matches(wanted, _RESPELLED).any()):
        return place
    wanted = as_number(wanted)
    short = as_number(known)
    loose = places(wanted, short)
    shared = np.bincount(places(short, short), minlength=len(known)) > 1
    unclear = (loose >= 0) & shared[loose]
    respelled = rows[(loose >= 0) & (place[rows] < 0)]
    place[rows] = np.where(place[rows] < 0, loose, place[rows])
    if len(respelled):
        unclear_rows = np.union1d(rows[unclear], _spelled_twice(text, place, len(known)))
    else:
        unclear_rows = rows[unclear]
    found = "the match to the frame is not one-to-one, as some codes differ only in leading zeros"
    file.refuse(key, unclear_rows, found, "Store the column as text, spelled as in the frame.", show=True)
    found = "codes match the frame's only as numbers, without leading zeros or decimals,"
    file.warn("leading-zeros", key, respelled, found, "The match is one-to-one, so they were linked.")
    return place


def _spelled_twice(text: pa.ChunkedArray, place: Ints, size: int) -> Ints:
    """The rows that reach one place under different spellings."""
    rows = np.flatnonzero(place >= 0)
    length = pc.binary_length(text.take(rows)).to_numpy().astype(np.intp)
    _, odd = one_per_group(place[rows], length, size)
    return rows[np.isin(place[rows], place[rows[odd]])]
