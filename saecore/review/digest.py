"""Hashes that are saved, and so must come out the same in every release."""

import hashlib
import json
from typing import Any

import pandas as pd


def digest(*values: Any) -> str:
    """The SHA-256 of plain values and tables, which depends on their content alone."""
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=_plain).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return {name: _cells(column) for name, column in value.items()}
    return str(value)


def _cells(column: pd.Series) -> list[Any]:
    return [None if missing else cell for cell, missing in zip(column.tolist(), column.isna().tolist(), strict=True)]
