"""Which cells make up each aggregate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from saecore.base.arrays import Bools, Floats, Ints
from saecore.base.concise import Concise
from saecore.data.population import reading_order
from saecore.review.deciding.decisions import place_name

GROUP = ["period", "level", "code"]


@dataclass(frozen=True)
class Groups(Concise):
    """`keys` has the period, level and code of each aggregate. `members` is aggregates × cells, of 0 and 1."""

    keys: pd.DataFrame
    members: sparse.csr_array

    @classmethod
    def of(cls, hierarchy: pd.DataFrame, cells: pd.DataFrame) -> "Groups":
        """For the rows of one scenario. The aggregates come in order of period, level and code."""
        places = cells[["period", "domain"]].assign(cell=np.arange(len(cells))).merge(hierarchy)
        keys = places[GROUP].drop_duplicates()
        code_rank = np.argsort(reading_order(keys["code"].tolist()))
        order = np.lexsort((code_rank, keys["level"].factorize()[0], keys["period"].factorize()[0]))
        keys = keys.iloc[order].reset_index(drop=True)
        group = pd.MultiIndex.from_frame(keys).get_indexer(pd.MultiIndex.from_frame(places[GROUP]))
        entries = (np.ones(len(places)), (group, places["cell"].to_numpy()))
        return cls(keys, sparse.csr_array(entries, shape=(len(keys), len(cells))))

    def __len__(self) -> int:
        return len(self.keys)

    def take(self, rows: Ints) -> "Groups":
        return Groups(self.keys.iloc[rows].reset_index(drop=True), self.members[rows])

    def find(self, rows: pd.DataFrame) -> Ints:
        """The position of each row's aggregate, or -1."""
        return pd.MultiIndex.from_frame(self.keys).get_indexer(pd.MultiIndex.from_frame(rows[GROUP]))

    def cells(self, row: int) -> Ints:
        return self.members.indices[self.members.indptr[row] : self.members.indptr[row + 1]]

    def name(self, row: int) -> str:
        period, level, code = self.keys.iloc[row]
        return place_name(level, code, period)

    @cached_property
    def size(self) -> Ints:
        return np.diff(self.members.indptr)

    def count(self, which: Bools | pd.Series) -> Ints:
        return (self.members @ np.asarray(which, dtype=float)).astype(np.intp)

    def shared(self, values: pd.Series) -> np.ndarray:
        """The text that all of an aggregate's cells have, or else the empty one."""
        index, distinct = values.factorize()
        first = index[self.members.indices[self.members.indptr[:-1]]]
        differs = index[self.members.indices] != np.repeat(first, self.size)
        mixed = np.bincount(np.repeat(np.arange(len(self)), self.size), differs, len(self)) > 0
        return np.where(mixed, "", np.array(distinct, dtype=object)[first])


def terms_of(cells: pd.DataFrame, column: str = "estimate") -> Floats:
    """What each cell adds to a sum: w θ, or its fill where it has no estimate."""
    return np.where(cells[column].isna(), cells["fill"], cells["weight"] * cells[column])
