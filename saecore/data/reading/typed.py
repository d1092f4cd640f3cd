"""Formats whose columns have types: Parquet, SPSS, Stata and SAS."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base import limits
from saecore.data.reading.grid import Detected, Grid, ReadOptions, check_shape, check_unpacked
from saecore.data.reading.numbers import as_text

_CELLS_AT_ONCE = 8_000_000
_PARQUET_ROWS_AT_ONCE = 8192
_STATA_PERIODS = {"%tm": (12, "{}-{:02}"), "%tq": (4, "{}-Q{}"), "%th": (2, "{}-H{}")}


def read_parquet(name: str, content: bytes) -> Grid:
    from pyarrow import parquet

    file = parquet.ParquetFile(pa.BufferReader(content))
    groups = [file.metadata.row_group(each) for each in range(file.metadata.num_row_groups)]
    check_shape(name, max(file.metadata.num_rows, sum(each.num_rows for each in groups)), file.metadata.num_columns)
    check_unpacked(name, sum(each.total_byte_size for each in groups))
    # The stated size counts a repeated text once, so the rows are measured too as they come.
    batches = []
    size = 0
    for batch in file.iter_batches(_PARQUET_ROWS_AT_ONCE, use_threads=False):
        size += sum(map(_expanded_bytes, batch.columns))
        check_unpacked(name, size)
        batches.append(batch)
    table = pa.Table.from_batches(batches, file.schema_arrow)
    nested = [each.name for each in table.schema if pa.types.is_nested(each.type)]
    table = table.drop_columns(nested)
    notices = [("nested-columns", f"left out the columns of lists or records: {', '.join(nested)}.")] if nested else []
    return Grid(table.column_names, [_plain(each) for each in table.columns], Detected("parquet"), notices=notices)


def _expanded_bytes(column: pa.Array) -> int:
    if pa.types.is_dictionary(column.type) and not pa.types.is_primitive(column.type.value_type):
        return int(pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0)
    return int(column.nbytes)


def read_statistical(name: str, content: bytes, kind: str, options: ReadOptions) -> Grid:
    """Codes stay codes, with their labels beside them. Declared missing values are empty."""
    import pyreadstat

    reader: Callable[..., Any] = getattr(pyreadstat, f"read_{kind}")

    def read(**arguments: Any) -> Any:
        encoding = {"encoding": options.encoding} if options.encoding else {}
        return reader(io.BytesIO(content), output_format="dict", **encoding, **arguments)

    _, about = read(metadataonly=True)
    header = list(about.column_names)
    check_shape(name, about.number_rows or 0, len(header))
    step = min(_CELLS_AT_ONCE // len(header), limits.FRAME_ROWS + 1)
    pieces = list[pa.Table]()
    rows = 0
    while not pieces or (len(pieces[-1]) == step and rows != about.number_rows):
        cells, _ = read(row_offset=rows, row_limit=step)
        pieces.append(pa.table({column: pa.array(cells[column], from_pandas=True) for column in header}))
        rows += len(pieces[-1])
        check_shape(name, rows, len(header))
        check_unpacked(name, sum(piece.nbytes for piece in pieces))
    table = pa.concat_tables(pieces, promote_options="permissive")
    columns = [_as_declared(table[column], column, about) for column in header]
    labels = {
        position: _labels(about.variable_value_labels[column], columns[position].type)
        for position, column in enumerate(header)
        if column in about.variable_value_labels
    }
    package = {"sav": "spss", "por": "spss", "dta": "stata"}.get(kind, "sas")
    return Grid(header, columns, Detected(package, options.encoding or about.file_encoding), labels)


def _as_declared(column: pa.ChunkedArray, name: str, about: Any) -> pa.ChunkedArray:
    """Stata counts months and quarters from 1960, and keeps many numbers in single precision."""
    display = about.original_variable_types.get(name) or ""
    if (period := _STATA_PERIODS.get(display.replace("-", "")[:3])) and pa.types.is_primitive(column.type):
        parts, spelling = period
        counts = pc.unique(column).drop_null()
        labels = [spelling.format(1960 + int(each) // parts, int(each) % parts + 1) for each in counts.to_pylist()]
        return pc.take(pa.array(labels, pa.string()), pc.index_in(column, counts))
    if about.readstat_variable_types.get(name) == "float" and pa.types.is_floating(column.type):
        return column.cast(pa.float32())
    return _plain(column)


def _labels(given: dict[Any, str], kind: pa.DataType) -> dict[str, str]:
    """Value labels by the text of their codes."""
    if pa.types.is_string(kind):
        return {str(code).strip(): label for code, label in given.items()}
    numeric = {code: label for code, label in given.items() if not isinstance(code, str)}
    codes = np.array(list(numeric), dtype=np.float32 if kind == pa.float32() else float)
    return dict(zip(as_text(pa.chunked_array([codes])).to_pylist(), numeric.values(), strict=True))


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """A column as whole numbers, floats or text. A date is written as 2024-01-31."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _plain(column.cast(kind.value_type))
    if pa.types.is_integer(kind):
        return column
    if pa.types.is_floating(kind):
        column = column.cast(pa.float32()) if kind == pa.float16() else column
        return pc.if_else(pc.is_nan(column), None, column)
    if pa.types.is_boolean(kind):
        return column.cast(pa.int8())
    if pa.types.is_decimal(kind):
        return column.cast(pa.float64()) if kind.scale > 0 else column.cast(pa.string())
    if pa.types.is_timestamp(kind):
        local = pc.local_timestamp(column) if kind.tz else column
        return pc.replace_substring_regex(local.cast(pa.string()), r" 00:00:00(\.0+)?$", "")
    return column.cast(pa.string())
