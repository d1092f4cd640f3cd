"""Tables that come back exactly as they were written."""

import io

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from saecore.base.errors import InputError
from saecore.review.tables import typed
from saecore.review.variable_tables import VARIABLE

_ARROW = {"str": pa.string(), "float64": pa.float64(), "Int64": pa.int64(), "bool": pa.bool_()}
_NEEDS_MARK = r"\s*[=+\-@]|[\t\r']"


def table_text(table: pd.DataFrame, types: dict[str, str]) -> str:
    """CSV in full precision. Text that a spreadsheet would run, or that starts with `'`, gets a leading `'`."""
    types = _with_variable(types, VARIABLE in table)
    table = typed(table, types)
    for name in _texts(types):
        if (needs_mark := table[name].str.match(_NEEDS_MARK)).any():
            table[name] = table[name].mask(needs_mark, "'" + table[name])
    content = io.BytesIO()
    csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), content)
    return content.getvalue().decode()


def read_text(text: str, types: dict[str, str], name: str) -> pd.DataFrame:
    """The inverse of `table_text`."""
    types = _with_variable(types, text.partition("\n")[0].endswith(f',"{VARIABLE}"'))
    table = _cells(text, types, name, list(types))
    if VARIABLE in table and (table[VARIABLE] == "").any():
        raise InputError(f"{name} is damaged: a row has no variable.")
    for column in _texts(types) if "'" in text else ():
        table[column] = table[column].astype("str").str.removeprefix("'")
    return typed(table, types)


def says_only(text: str, table: pd.DataFrame, types: dict[str, str], name: str) -> bool:
    """Whether the text that gave `table` holds no more: no other column, none twice or moved, and the right marks."""
    written = table_text(table, types)
    # Another version of pyarrow may write the same number in other digits.
    return text == written or _cells(text, types, name, []).equals(_cells(written, types, name, []))


def _with_variable(types: dict[str, str], has_variables: bool) -> dict[str, str]:
    """The tables of a study with variables have one more column."""
    return {**types, VARIABLE: "str"} if has_variables else types


def _cells(text: str, types: dict[str, str], name: str, columns: list[str]) -> pd.DataFrame:
    """Those columns, or with none named all of them, as they stand."""
    kinds = {column: _ARROW[kind] for column, kind in types.items()}
    try:
        return csv.read_csv(
            pa.BufferReader(text.encode()),
            csv.ReadOptions(use_threads=False),
            csv.ParseOptions(newlines_in_values=True),
            csv.ConvertOptions(column_types=kinds, null_values=[""], include_columns=columns),
        ).to_pandas(use_threads=False)
    except (pa.ArrowException, ValueError):
        raise InputError(f"{name} is damaged: it is not a table with the columns {', '.join(types)}.") from None


def _texts(types: dict[str, str]) -> list[str]:
    return [name for name, kind in types.items() if kind == "str"]
