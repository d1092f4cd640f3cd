"""Recognising a file's format by its content, and reading it."""

import io
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import pandas as pd
import pyarrow as pa

from saecore.data.files import InputFile
from saecore.data.reading.table import Detected, ReadOptions, Table


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    return ReadOptions(**{each.name: given[each.name] for each in fields(ReadOptions) if given.get(each.name)})


def read_table(file: InputFile, options: Mapping[str, Any] | None = None) -> Table:
    data = pd.read_csv(io.BytesIO(file.content), dtype=str, keep_default_na=False, na_values=[""])
    cells = {name: pa.chunked_array([pa.array(data[name].tolist(), pa.string(), from_pandas=True)]) for name in data}
    return Table(
        file.name, cells, range(2, len(data) + 2), Detected("csv", "utf-8", ",", ".", 1), read_options(options or {})
    )
