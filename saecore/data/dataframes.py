"""A DataFrame as an input file, so that it is read, checked, hashed and verified like any other."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from saecore.base.errors import InputError, listed
from saecore.data.files import InputFile

_KEPT_TYPES = (
    pa.types.is_integer,
    pa.types.is_floating,
    pa.types.is_boolean,
    pa.types.is_decimal,
    pa.types.is_string,
    pa.types.is_large_string,
    pa.types.is_timestamp,
    pa.types.is_date,
)
"""The types that the Parquet reader understands. A column of any other is written as text."""


@dataclass(frozen=True)
class Converted:
    """The Parquet `file`, and what the DataFrame's types said that the file cannot."""

    file: InputFile
    categorical: tuple[str, ...]
    """The categorical columns, which hold codes even if those look like numbers."""
    decimals_as_text: bool
    """A column mixes text with fractions, and those were written with a decimal point."""


def column_name(label: object) -> str:
    """The name by which settings know a column: `2024` as "2024", and `("turnover", "sum")` as "turnover_sum"."""
    if isinstance(label, tuple):
        return "_".join(str(part) for part in label if part != "")
    return str(label)


def converted(role: str, table: object) -> Converted:
    """The same DataFrame always gives the same bytes, under one version of pyarrow."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"{role} should be a pandas DataFrame, but is of type {type(table).__name__}. "
            "Convert it, or name a file in a study file and use load_study."
        )
    columns = _columns(role, table)
    if not columns or not len(table):
        raise InputError(f"{role} is an empty DataFrame. Give one with rows and columns, or leave it out.")
    cells = {name: _cells(column) for name, column in columns.items()}
    content = pa.BufferOutputStream()
    parquet.write_table(pa.table(cells), content)
    categorical = tuple(name for name, column in columns.items() if isinstance(column.dtype, pd.CategoricalDtype))
    as_text = [column for name, column in columns.items() if pa.types.is_string(cells[name].type)]
    file = InputFile(f"{role}.parquet", content.getvalue().to_pybytes(), written_here=True)
    return Converted(file, categorical, any(map(_holds_fractions, as_text)))


def _columns(role: str, table: pd.DataFrame) -> dict[str, pd.Series]:
    """The named levels of the index, and then the columns. An index without a name only numbers the rows."""
    own = [(column_name(label), table.iloc[:, at].reset_index(drop=True)) for at, label in enumerate(table.columns)]
    levels = []
    for at, label in enumerate(table.index.names):
        if label is not None:
            level = pd.Series(table.index.get_level_values(at))
            is_copy = any(name == column_name(label) and column.equals(level) for name, column in own)
            if not is_copy:
                levels.append((column_name(label), level))
    counts = Counter(name for name, _ in (*levels, *own))
    if twice := [repr(name) for name, count in counts.items() if count > 1]:
        raise InputError(f"{role} has several columns or index levels named {listed(twice)}. Rename or drop one.")
    return dict(levels + own)


def _cells(column: pd.Series) -> pa.Array:
    if isinstance(column.dtype, pd.PeriodDtype):
        places, periods = pd.factorize(column)  # Each period is spelled once, and not once a row.
        return _as_text(pd.Series(periods)).take(pa.array(places, mask=places < 0))
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        return _cells(pd.Series(column.cat.categories.to_numpy())).take(pa.array(codes, mask=codes < 0))
    if isinstance(column.dtype, pd.SparseDtype):
        column = pd.Series(column.to_numpy())
    try:
        cells = pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return _as_text(column)
    return cells if any(is_kept(cells.type) for is_kept in _KEPT_TYPES) else _as_text(column)


def _as_text(column: pd.Series) -> pa.Array:
    spelled = [None if missing else _spelled(cell) for cell, missing in zip(column, column.isna(), strict=True)]
    return pa.array(spelled, pa.string())


def _spelled(cell: Any) -> str:
    """As the readers have it: true is 1, and a whole number has no decimals, so that the number 7.0 is the code 7."""
    if isinstance(cell, bool | np.bool_):
        return str(int(cell))
    if isinstance(cell, float | np.floating):
        return str(cell).removesuffix(".0")
    return str(cell)


def _holds_fractions(column: pd.Series) -> bool:
    if not pd.api.types.is_object_dtype(column):
        return False
    numbers = (cell for cell in column.dropna() if pd.api.types.is_number(cell))
    return any("." in _spelled(number) for number in numbers)
