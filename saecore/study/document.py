"""Between the tables of a study file and its dotted keys, whether or not those make a valid study."""

from collections.abc import Mapping
from typing import Any

from saecore.base.errors import InputError
from saecore.study.keys import UNSET, VARIABLES, Changes, dotted, nested
from saecore.study.variables import SCENARIOS, Scenarios, by_variable, check_name, joined, shared_keys


def keys_of_document(document: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """The keys of the base, with those of the variables among them, and of each scenario."""
    variables = {}
    for name, tables in _tables(document, VARIABLES, "variable", "turnover").items():
        check_name(name)
        keys, scenarios = _with_scenarios(tables)
        variables[name] = keys | ({SCENARIOS: scenarios} if scenarios else {})
    shared, scenarios = _with_scenarios({name: value for name, value in document.items() if name != VARIABLES})
    return joined(shared, variables), scenarios


def _with_scenarios(document: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    scenarios = {name: dotted(each) for name, each in _tables(document, SCENARIOS, "scenario", "hybrid").items()}
    return dotted({name: value for name, value in document.items() if name != SCENARIOS}), scenarios


def _tables(document: Mapping[str, Any], key: str, noun: str, example: str) -> dict[str, dict[str, Any]]:
    tables = document.get(key, {})
    if not isinstance(tables, dict) or not all(isinstance(each, dict) for each in tables.values()):
        raise InputError(f"Study file: write each {noun} as a table, such as [{key}.{example}].")
    return tables


def document_of(given: Changes, scenarios: Scenarios) -> dict[str, Any]:
    """The inverse of `keys_of_document`."""
    document = _written(shared_keys(given))
    for name, keys in by_variable(given).items():
        own_scenarios = keys.pop(SCENARIOS, {})
        document.setdefault(VARIABLES, {})[name] = document_of(keys, own_scenarios)
    if scenarios:
        document[SCENARIOS] = {name: _written(changes) for name, changes in scenarios.items()}
    return document


def _written(keys: Changes) -> dict[str, Any]:
    return nested({key: UNSET if value is None else value for key, value in keys.items()})
