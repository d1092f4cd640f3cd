"""Matching the ids or codes of one file to those of the frame."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base.arrays import Ints
from saecore.data.linking.columns import RoleTable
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

    Where a file has lost or gained leading zeros, 7 matches 007 with a warning, provided that this is one-to-one.
    """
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
