"""Formats whose columns have types: Parquet, SPSS, Stata and SAS."""

import io
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base import limits
from saecore.data.files import refusal
from saecore.data.reading.arrow_types import Unreadable, period_frequency, period_text, plain
from saecore.data.reading.dates import as_dates
from saecore.data.reading.declared import AS_BYTES, actual_encoding, declared_encoding, is_utf8_name
from saecore.data.reading.grid import Detected, Grid, ReadOptions, check_shape, check_unpacked
from saecore.data.reading.numbers import as_text

_CELLS_AT_ONCE = 8_000_000
_PARQUET_ROWS_AT_ONCE = 8192
_PACKAGES = {"sav": "spss", "por": "spss", "dta": "stata", "sas7bdat": "sas", "xport": "sas"}


def read_parquet(name: str, content: bytes) -> Grid:
    table = _parquet_table(name, content)
    header = []
    columns = []
    left_out = defaultdict(list)
    for field, column in zip(table.schema, table.columns, strict=True):
        frequency = period_frequency(field, table.schema)
        try:
            columns.append(period_text(column, frequency) if frequency else plain(column))
            header.append(field.name)
        except Unreadable as kind:
            left_out[kind.args].append(field.name)
    notices = [
        (code, f"left out the columns of {kind}: {', '.join(names)}.") for (code, kind), names in left_out.items()
    ]
    if notices and not columns:
        raise refusal(name, f"no column is left. The reader {' It '.join(message for _, message in notices)}")
    return Grid(header, columns, Detected("parquet"), notices=notices)


def _parquet_table(name: str, content: bytes) -> pa.Table:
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
    return pa.Table.from_batches(batches, file.schema_arrow)


def _expanded_bytes(column: pa.Array) -> int:
    if pa.types.is_dictionary(column.type) and not pa.types.is_primitive(column.type.value_type):
        return int(pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0)
    return int(column.nbytes)


@dataclass(frozen=True, repr=False)
class _Statistical:
    """An SPSS, Stata or SAS file. `kind` is pyreadstat's name for its format."""

    name: str
    content: bytes
    kind: str

    def read(self, encoding: str | None, **arguments: Any) -> Any:
        """The cells by column, with dates as the numbers that are stored, and the metadata."""
        import pyreadstat

        if encoding:
            arguments["encoding"] = encoding
        reader = getattr(pyreadstat, f"read_{self.kind}")
        return reader(io.BytesIO(self.content), output_format="dict", disable_datetime_conversion=True, **arguments)

    def whole(self, encoding: str | None) -> tuple[pa.Table, Any]:
        """All the rows, read in parts so that the limits can stop it, and the metadata."""
        _, about = self.read(encoding, metadataonly=True)
        header = list(about.column_names)
        check_shape(self.name, about.number_rows or 0, len(header))
        step = min(_CELLS_AT_ONCE // len(header), limits.FRAME_ROWS + 1)
        pieces = list[pa.Table]()
        rows = 0
        while not pieces or (len(pieces[-1]) == step and rows != about.number_rows):
            cells, _ = self.read(encoding, row_offset=rows, row_limit=step)
            pieces.append(pa.table({column: pa.array(cells[column], from_pandas=True) for column in header}))
            rows += len(pieces[-1])
            check_shape(self.name, rows, len(header))
            check_unpacked(self.name, sum(piece.nbytes for piece in pieces))
        return pa.concat_tables(pieces, promote_options="permissive"), about


def read_statistical(name: str, content: bytes, kind: str, options: ReadOptions) -> Grid:
    """Codes stay codes, with their labels beside them. Declared missing values are empty."""
    file = _Statistical(name, content, kind)
    if kind == "por":  # It carries its own table of characters.
        table, about = file.whole(None)
        return _grid(kind, table, about, about.file_encoding)
    if options.encoding:
        return _in_encoding(file, options.encoding)
    return _in_detected_encoding(file)


def _decoding_errors() -> tuple[type[Exception], ...]:
    import pyreadstat

    return pyreadstat.ReadstatError, UnicodeDecodeError


def _in_detected_encoding(file: _Statistical) -> Grid:
    """A file that declares UTF-8 is believed if it can be read so. In any other, the bytes of the text decide."""
    reported = None
    with suppress(*_decoding_errors()):
        reported = file.read(None, metadataonly=True)[1].file_encoding
    declared = declared_encoding(file.content, file.kind, reported)
    if is_utf8_name(declared):
        with suppress(*_decoding_errors()):
            return _grid(file.kind, *file.whole(None), reported)
    table, about = file.whole(AS_BYTES)
    texts = [each.encode(AS_BYTES) for each in _texts(table, about) if not each.isascii()]
    if not texts:
        return _grid(file.kind, table, about, reported)
    del table  # It is read again, and two copies need not be held.
    encoding, notices = actual_encoding(texts, declared)
    grid = _in_encoding(file, encoding)
    return replace(grid, notices=[*notices, *grid.notices])


def _texts(table: pa.Table, about: Any) -> Iterator[str]:
    """The names, the labels, and the distinct cells that are not ASCII."""
    yield from table.column_names
    yield from filter(None, about.column_labels)
    for labels in about.variable_value_labels.values():
        yield from labels.values()
    for name, column in zip(table.column_names, table.columns, strict=True):
        # Stata's long strings have no width, and ReadStat takes them as UTF-8 whatever it is told.
        if pa.types.is_string(column.type) and about.variable_storage_width[name]:
            yield from pc.unique(column.filter(pc.invert(pc.string_is_ascii(column)))).to_pylist()


def _in_encoding(file: _Statistical, encoding: str) -> Grid:
    try:
        return _grid(file.kind, *file.whole(encoding), encoding)
    except _decoding_errors():
        file.whole(AS_BYTES)  # A file that fails here too is damaged, whatever its encoding.
        advice = "Set encoding to another, such as utf-8 or windows-1252."
        raise refusal(file.name, f"its text cannot be read as {encoding}. {advice}") from None


def _grid(kind: str, table: pa.Table, about: Any, encoding: str | None) -> Grid:
    package = _PACKAGES[kind]
    columns = []
    labels = {}
    not_dates = []
    for position, name in enumerate(table.column_names):
        try:
            column = _as_declared(table[name], name, about, package)
        except OverflowError:
            column = plain(table[name])
            not_dates.append(name)
        columns.append(column)
        if name in about.variable_value_labels:
            labels[position] = _labels(about.variable_value_labels[name], column.type)
    message = f"some columns have a date format but values that are no dates, and stay numbers: {', '.join(not_dates)}."
    notices = [("not-dates", message)] if not_dates else []
    return Grid(table.column_names, columns, Detected(package, encoding), labels, notices=notices)


def _as_declared(column: pa.ChunkedArray, name: str, about: Any, package: str) -> pa.ChunkedArray:
    """A display format may make dates of numbers, and Stata keeps many numbers in single precision."""
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        dates = as_dates(column, package, about.original_variable_types.get(name) or "")
        if dates is not None:
            return dates
    if about.readstat_variable_types.get(name) == "float" and pa.types.is_floating(column.type):
        return column.cast(pa.float32())
    return plain(column)


def _labels(given: dict[Any, str], kind: pa.DataType) -> dict[str, str]:
    """Value labels by the text of their codes."""
    if pa.types.is_string(kind):
        return {str(code).strip(): label for code, label in given.items()}
    numeric = {code: label for code, label in given.items() if not isinstance(code, str)}
    codes = np.array(list(numeric), dtype=np.float32 if kind == pa.float32() else float)
    return dict(zip(as_text(pa.chunked_array([codes])).to_pylist(), numeric.values(), strict=True))
