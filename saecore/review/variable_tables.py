"""The tables of several variables as one, whose last column names each row's variable."""

from collections.abc import Mapping

import pandas as pd

VARIABLE = "variable"


def by_name(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One variable after another."""
    named = [table.assign(**{VARIABLE: name}) for name, table in tables.items()]
    stacked = pd.concat([table for table in named if len(table)] or named[:1], ignore_index=True)
    return stacked.astype({VARIABLE: "str"})
