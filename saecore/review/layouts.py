"""The columns of the tables that a review keeps beside the domains' estimates, to publish sums and changes from."""

from dataclasses import dataclass

import pandas as pd

FIGURES = ["estimate", "rmse", "rrmse", "ci_low", "ci_high"]
CHANGE_FIGURES = ["difference", "difference_rmse", "growth", "growth_rmse", "growth_low", "growth_high"]
DIRECTIONS = ("up", "down", "unclear")


@dataclass(frozen=True)
class Layout:
    """A table's columns in order: the `keys` that tell its rows apart, its `numbers`, and its other `texts`."""

    keys: list[str]
    numbers: list[str]
    texts: list[str]

    @property
    def types(self) -> dict[str, str]:
        return {name: "float64" if name in self.numbers else "str" for name in (*self.keys, *self.numbers, *self.texts)}

    def typed(self, table: pd.DataFrame) -> pd.DataFrame:
        return typed(table, self.types)

    def empty(self) -> pd.DataFrame:
        return pd.DataFrame({name: pd.Series([], dtype=kind) for name, kind in self.types.items()})


DERIVED = {
    "aggregates": Layout(["scenario", "period", "level", "code", "estimator"], FIGURES, ["quality", "basis", "note"]),
    "changes": Layout(
        ["scenario", "period", "against", "level", "code", "estimator"], CHANGE_FIGURES, ["direction", "note"]
    ),
    "hierarchy": Layout(["scenario", "period", "domain", "level"], [], ["code"]),
    "terms": Layout(["scenario", "period", "domain", "estimator"], ["weight", "fill"], []),
}


def typed(table: pd.DataFrame, types: dict[str, str]) -> pd.DataFrame:
    """The named columns, in that order and of those types."""
    table = table[list(types)].reset_index(drop=True)
    for name, kind in zip(types, table.dtypes, strict=True):
        if str(kind) != types[name]:
            table[name] = table[name].astype(pd.api.types.pandas_dtype(types[name]))
    return table
