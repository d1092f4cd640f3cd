"""The tables of several variables as one, whose last column names each row's variable."""

from collections.abc import Mapping, Sequence

import pandas as pd

VARIABLE = "variable"


def by_name(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One variable after another."""
    named = [table.assign(**{VARIABLE: name}) for name, table in tables.items()]
    stacked = pd.concat([table for table in named if len(table)] or named[:1], ignore_index=True)
    columns = [*stacked.columns.drop(VARIABLE), VARIABLE]  # A ratio has columns that the others lack.
    return stacked[columns].astype({VARIABLE: "str"})


def rows_of(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """One variable's table, as it would be alone."""
    return table[table[VARIABLE] == name].drop(columns=VARIABLE).reset_index(drop=True)


def with_variable_key(keys: Sequence[str], *tables: pd.DataFrame) -> list[str]:
    """The columns that tell rows apart, after `variable` if any of the tables has it."""
    return [VARIABLE, *keys] if any(VARIABLE in table for table in tables) else list(keys)
