"""Classifications that cross several columns, such as activity × size class."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from saecore.data.population import BETWEEN_CODES, Categories


def as_part(text: str) -> str:
    """A code or a label without spaces around its own slashes, so that a crossed one splits in only one way."""
    return re.sub(r"\s*/\s*", "/", text)


def crossed_code(parts: Sequence[str]) -> str:
    """`10 / small`."""
    return BETWEEN_CODES.join(map(as_part, parts))


def crossed(columns: Sequence[Categories]) -> Categories:
    """The combinations that occur, in the order of the rows, with -1 where any column is empty."""
    rows = np.flatnonzero(np.logical_and.reduce([each.index >= 0 for each in columns]))
    combination = np.zeros(len(rows), dtype=np.intp)
    for each in columns:
        combination = pd.factorize(combination * len(each.levels) + each.index[rows])[0]
    example = np.zeros(combination.max(initial=-1) + 1, dtype=np.intp)
    example[combination] = rows
    parts = [np.array(list(map(as_part, each.levels)), dtype=object)[each.index[example]] for each in columns]
    index = np.full(len(columns[0].index), -1, dtype=np.intp)
    index[rows] = combination
    return Categories(index, tuple(map(BETWEEN_CODES.join, zip(*parts, strict=True))))


def as_cells(codes: Categories) -> pa.ChunkedArray:
    """The codes as a column of text, with null for -1."""
    return pa.chunked_array([pa.array([*codes.levels, None], pa.string()).take(codes.index % (len(codes.levels) + 1))])
