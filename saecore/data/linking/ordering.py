"""The canonical order, which depends on the units' ids alone: not on the order of rows, nor on names."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base.arrays import Ints
from saecore.base.concise import Concise
from saecore.data.population import Categories
from saecore.data.reading.numbers import flags, matches

SCIENTIFIC = r"^[1-9](?:[.,]\d+)?e\+(?:0[5-9]|10)$"
"""How R writes a round number, without loss."""
_WHOLE_NUMBER = r"^0*(\d+?)(?:[.,]0+)?$"


@dataclass(frozen=True)
class Selection(Concise):
    """Some rows of a table in canonical order, and the positions among them that put them in order of id."""

    rows: Ints
    by_id: Ints

    def numbered(self, codes: Categories) -> Categories:
        """The codes of these rows, with the levels that occur numbered by their first unit id."""
        index = codes.index[self.rows]
        present = pd.unique(index[self.by_id])
        number = np.zeros(len(codes.levels), dtype=np.intp)
        number[present] = np.arange(len(present))
        return Categories(number[index], tuple(codes.levels[each] for each in present))


def as_number(ids: pa.ChunkedArray) -> pa.ChunkedArray:
    """Ids as a number cell would keep them: 007 and 7.0 become 7, 1e+05 is 100000, and any other text stays."""
    if pc.all(pc.ascii_is_decimal(ids)).as_py():
        digits = pc.ascii_ltrim(ids, "0")
        return pc.if_else(pc.equal(digits, ""), "0", digits)
    if (short := matches(ids, SCIENTIFIC)).any():
        written = pa.array([f"{float(each.replace(',', '.')):.15g}" for each in ids.filter(short).to_pylist()])
        ids = pa.chunked_array([pc.replace_with_mask(ids.combine_chunks(), pa.array(short), written.cast(ids.type))])
    return pc.replace_substring_regex(ids, _WHOLE_NUMBER, r"\1")


def ranked(ids: pa.ChunkedArray) -> tuple[pa.ChunkedArray, Ints]:
    """The distinct ids in order, whole numbers first and by value, and each row's place among them."""
    order = _order(ids)
    ordered = ids.take(order)
    first = np.r_[True, flags(pc.not_equal(ordered[1:], ordered[:-1]))]
    rank = np.empty(len(ids), dtype=np.intp)
    rank[order] = np.cumsum(first) - 1
    return ordered if first.all() else ordered.filter(pa.array(first)), rank


def _order(ids: pa.ChunkedArray) -> Ints:
    length = pc.binary_length(ids)
    if pc.all(pc.ascii_is_decimal(ids)).as_py() and pc.max(length).as_py() <= 18:
        return np.lexsort((length.to_numpy(), pc.cast(ids, pa.int64()).to_numpy()))
    keys = {"id": ids.combine_chunks()}
    if matches(ids, _WHOLE_NUMBER).any():
        short = as_number(ids)
        digits = pc.if_else(pc.ascii_is_decimal(short), pc.binary_length(short), np.iinfo(np.int32).max)
        keys = {"digits": digits.combine_chunks(), "short": short.combine_chunks(), **keys}
    return pc.sort_indices(pa.table(keys), [(name, "ascending") for name in keys]).to_numpy().astype(np.intp)


def repeated(unit: Ints, period: Ints) -> Ints:
    """The rows that share their unit and period with another. A negative number marks a row to pass over."""
    rows = np.flatnonzero((unit >= 0) & (period >= 0))
    key = unit[rows] * (period.max() + 1) + period[rows]
    ordered = np.sort(key)
    return rows[np.isin(key, ordered[1:][ordered[1:] == ordered[:-1]])]


def one_per_group(group: Ints, value: Ints, groups: int) -> tuple[Ints, Ints]:
    """The commonest value of each group, and the positions that hold another."""
    chosen = np.zeros(groups, dtype=np.intp)
    chosen[group] = value
    if (chosen[group] != value).any():
        width = value.max() + 1
        pairs, counts = np.unique(group * width + value, return_counts=True)
        pairs = pairs[np.lexsort((-counts, pairs // width))]
        present, first = np.unique(pairs // width, return_index=True)
        chosen[present] = pairs[first] % width
    return chosen, np.flatnonzero(chosen[group] != value)
