"""From a column of any Arrow type to whole numbers, floats or text."""

import json
import re
from datetime import datetime, tzinfo
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc

from saecore.data.reading.dates import moment_text
from saecore.data.reading.numbers import matches

_BINARY = (pa.types.is_binary, pa.types.is_large_binary, pa.types.is_fixed_size_binary, pa.types.is_binary_view)
_BINARY_COLUMNS = ("binary-columns", "binary data or UUIDs")
_CONTROL_CHARACTERS = r"[\x00-\x08\x0e-\x1f]"
_EARLIER_FREQUENCIES = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}
"""Files keep the names that pandas gave its frequencies when they were written."""


class Unreadable(Exception):
    """A column's type has no plain form. The arguments are the code of the warning, and what such columns hold."""


def plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """A column as whole numbers, floats or text. A date is written as 2024-01-31."""
    kind = column.type
    if isinstance(kind, pa.BaseExtensionType):
        if kind.extension_name == "arrow.uuid":
            raise Unreadable(*_BINARY_COLUMNS)
        return plain(_storage(column))
    if pa.types.is_dictionary(kind):
        return plain(column.cast(kind.value_type))
    if pa.types.is_nested(kind):
        raise Unreadable("nested-columns", "lists or records")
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
        return moment_text(_local_times(column) if kind.tz else column)
    if any(is_binary(kind) for is_binary in _BINARY):
        return _binary_text(column)
    return column.cast(pa.string())


def period_frequency(field: pa.Field, schema: pa.Schema) -> str | None:
    """The frequency of a column of pandas periods, wherever the file's writer noted it."""
    if getattr(field.type, "extension_name", "") == "pandas.period":
        return str(field.type.freq)
    notes = field.metadata or {}
    if notes.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(notes[b"ARROW:extension:metadata"])["freq"])
    for each in (schema.pandas_metadata or {}).get("columns", ()):
        found = re.fullmatch(r"period\[(.+)\]", str(each.get("numpy_type")))
        if found and each.get("field_name") == field.name and pa.types.is_integer(field.type):
            return found[1]
    return None


def period_text(column: pa.ChunkedArray, frequency: str) -> pa.ChunkedArray:
    """Periods, which pandas stores as counts from 1970, as pandas prints them."""
    import pandas as pd  # It is slow to load, and the decoding process seldom needs it.

    counts = _storage(column) if isinstance(column.type, pa.BaseExtensionType) else column
    distinct = pc.unique(counts).drop_null()
    frequency = re.sub(r"[A-Za-z]+", lambda unit: _EARLIER_FREQUENCIES.get(unit[0], unit[0]), frequency, count=1)
    try:
        periods = pd.PeriodIndex.from_ordinals(distinct.to_numpy(), freq=frequency)
    except ValueError:
        raise Unreadable("unreadable-columns", "periods of an unknown frequency") from None
    spelled = pa.array([None if pd.isna(each) else str(each) for each in periods], pa.string())
    return pc.take(spelled, pc.index_in(counts, distinct))


def _storage(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return pa.chunked_array([chunk.storage for chunk in column.chunks], column.type.storage_type)


def _binary_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Some writers do not mark their text as text, so bytes that are UTF-8 text are read as that."""
    try:
        text = column.cast(pa.string())
    except pa.ArrowInvalid:
        raise Unreadable(*_BINARY_COLUMNS) from None
    if matches(text, _CONTROL_CHARACTERS).any():
        raise Unreadable(*_BINARY_COLUMNS)
    return text


def _local_times(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """What the clock showed in the column's zone.

    Arrow would look the zone up in the system's database, which Windows lacks. Python falls back on the tzdata package.
    """
    without_zone = pa.timestamp(column.type.unit)
    universal = column.cast(without_zone).to_pandas().dt.tz_localize("UTC")
    local = universal.dt.tz_convert(_zone(column.type.tz)).dt.tz_localize(None)
    return pa.chunked_array([pa.array(local, without_zone)])


def _zone(name: str) -> tzinfo | None:
    try:
        return datetime.strptime(name, "%z").tzinfo if name.startswith(("+", "-")) else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise Unreadable("unreadable-columns", "times in an unknown time zone") from None
