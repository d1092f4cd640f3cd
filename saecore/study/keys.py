"""Settings as values by dotted key: changing them, and turning them into a study file's tables and back."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from saecore.study.settings import Settings, table_of

UNSET = ""
"""In a scenario or a variable, `key = ""` takes away the base's value, since TOML has no null."""
VARIABLES = "variables"
DENOMINATOR = "denominator"
"""What a ratio's denominator has otherwise than its numerator. The value of this one key is a table of dotted keys."""

Changes = Mapping[str, Any]
"""Values by dotted key, such as `{"calibration.x": ["employees"]}`. None restores the default, or removes a table."""


def dotted(document: Mapping[str, Any]) -> dict[str, Any]:
    given = {}
    for name, value in document.items():
        if name == DENOMINATOR and isinstance(value, dict):
            given[name] = dotted(value)
        elif isinstance(value, dict) and (value or not table_of(name)):
            given.update({f"{name}.{key}": each for key, each in value.items()} or {name: value})
        elif value != {}:
            given[name] = value
    return given


def nested(given: Changes) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in given.items():
        table, dot, name = key.partition(".")
        if not dot:
            document[key] = value
        elif isinstance(document.setdefault(table, {}), dict):
            document[table][name] = value
    return document


def changed(given: Changes, changes: Changes) -> dict[str, Any]:
    result = dict(given)
    for key, value in changes.items():
        table, dot, inner = key.partition(".")
        if table == DENOMINATOR and dot and isinstance(held := result.get(table, {}), Mapping):
            keys = {**held, inner: list(value) if isinstance(value, tuple) else value}
            result[table] = {other: each for other, each in keys.items() if each is not None}
        elif _removes(key, value):
            result = {other: each for other, each in result.items() if not f"{other}.".startswith(f"{key}.")}
        else:
            result[key] = list(value) if isinstance(value, tuple) else value
    return result


def _removes(key: str, value: Any) -> bool:
    """A misspelt key removes nothing: it stays, to be refused. A variable's `key = ""` stays too, as a value."""
    table, *rest = key.split(".", 2)
    if table == VARIABLES:
        return value is None and (len(rest) < 2 or rest[1] in (*all_keys(), "scenarios"))
    return (value is None or value == UNSET) and key in all_keys()


def difference(start: Changes, end: Changes) -> dict[str, Any]:
    return {key: end.get(key) for key in {**start, **end} if start.get(key) != end.get(key)}


@cache
def all_keys() -> tuple[str, ...]:
    tables = {name: table_of(name) for name in Settings.model_fields}
    inner = (f"{name}.{key}" for name, table in tables.items() if table for key in table.model_fields)
    return (*tables, DENOMINATOR, *inner)
