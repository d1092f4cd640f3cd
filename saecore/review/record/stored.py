"""Results as named texts, which is how both the workspace and the archive hold them."""

import json
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any, Self, TypeVar

from pydantic import Field, NonNegativeInt, model_validator

from saecore.base.errors import InputError, Notice
from saecore.estimators.registry import ESTIMATORS
from saecore.review.deciding.decisions import Saved
from saecore.review.layouts import DERIVED, DIRECTIONS
from saecore.review.quality import CLASSES
from saecore.review.record.exact import read_text, table_text
from saecore.review.tables import DOMAIN_TYPES, ESTIMATE_TYPES, KEYS, Tables
from saecore.review.variable_tables import VARIABLE
from saecore.study.defaults import Y_KINDS
from saecore.study.description import Description

RESULT_FILES = ("estimated.toml", "estimates.csv", "domains.csv", "run.json")
DERIVED_FILES = {f"{name}.csv": name for name in DERIVED}
"""Results of format 1 have none of these, and any others have them all."""
REPLACED = "replaced.json"
S = TypeVar("S", bound=Saved)


class _Warning(Saved):
    code: str
    scenario: str
    period: str
    message: str


class _Failure(Saved):
    name: str
    kind: str
    scenario: str
    period: str


class _Fitted(Saved, extra="allow"):
    scenario: str
    period: str
    __pydantic_extra__: dict[str, dict[str, Any]]


class _Choice(Saved, extra="ignore"):
    key: str
    value: Any

    @model_validator(mode="after")
    def _known_kind(self) -> Self:
        if self.key == "estimation.y_kind" and self.value not in list(Y_KINDS):
            raise ValueError("the kind of y is unknown")
        return self


class _Run(Saved, extra="ignore"):
    inputs: dict[str, dict[str, str]]
    settings: dict[str, dict[str, Any]]
    fitted: tuple[_Fitted, ...] = ()
    failures: tuple[_Failure, ...] = ()
    warnings: list[_Warning]
    choices: dict[str, list[_Choice]] = Field(default_factory=dict)


class _WarningOfVariable(_Warning):
    variable: str


class _RunOfVariables(Saved, extra="ignore"):
    inputs: dict[str, dict[str, str]]
    variables: dict[str, _Run] = Field(min_length=1)
    warnings: list[_WarningOfVariable]


class _Replaced(Saved):
    results: dict[NonNegativeInt, dict[str, str]]


class _Heading(Saved, extra="allow"):
    """Any JSON object."""


def json_text(value: Any) -> str:
    return json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def parsed(kind: type[S], text: str, name: str) -> S:
    try:
        return kind(**json.loads(text))
    except (ValueError, TypeError, RecursionError) as error:
        detail = f" {str(error)[:300]}" if isinstance(error, InputError) else ""
        raise InputError(f"{name} is damaged: it does not hold what saecore wrote there.{detail}") from None


def repeated_keys(text: str) -> list[str]:
    """A program takes the last of a key's values, and a person reads the first."""
    found: list[str] = []

    def note(pairs: list[tuple[str, Any]]) -> None:
        found.extend(key for key, count in Counter(key for key, _ in pairs).items() if count > 1)

    json.loads(text, object_pairs_hook=note)
    return found


def result_texts(tables: Tables) -> dict[str, str]:
    estimates, domains = table_text(tables.estimates, ESTIMATE_TYPES), table_text(tables.domains, DOMAIN_TYPES)
    texts = dict(zip(RESULT_FILES, (tables.study, estimates, domains, json_text(tables.record)), strict=True))
    return texts | {f"{name}.csv": table_text(table, DERIVED[name].types) for name, table in tables.derived.items()}


def read_results(texts: Mapping[str, str]) -> Tables | None:
    """The inverse of `result_texts`, checked so that no later step can fail on it."""
    derived = DERIVED_FILES if any(name in texts for name in DERIVED_FILES) else {}
    needed = [*RESULT_FILES, *derived]
    if not any(name in texts for name in needed):
        return None
    if not all(name in texts for name in needed):
        raise InputError(f"The results are incomplete: they need all of {', '.join(needed)}.")
    has_variables = "variables" in dict(parsed(_Heading, texts["run.json"], "run.json"))
    run = (
        parsed(_RunOfVariables, texts["run.json"], "run.json")
        if has_variables
        else parsed(_Run, texts["run.json"], "run.json")
    )
    tables = Tables(
        texts["estimated.toml"],
        {name: each.get("sha256", "") for name, each in run.inputs.items()},
        read_text(texts["estimates.csv"], ESTIMATE_TYPES, "estimates.csv"),
        read_text(texts["domains.csv"], DOMAIN_TYPES, "domains.csv"),
        json.loads(texts["run.json"]),
        {name: read_text(texts[file], DERIVED[name].types, file) for file, name in derived.items()},
    )
    if found := [fault for fault, applies in _faults(tables).items() if applies]:
        raise InputError(f"The results are damaged: {', and '.join(found)}.")
    return tables


def replaced_text(replaced: Mapping[int, Tables]) -> str:
    """Signed results that were replaced since, each as its `result_texts`."""
    return json_text({"results": {position: result_texts(tables) for position, tables in replaced.items()}})


def read_replaced(texts: Mapping[str, str]) -> dict[int, Tables]:
    """The inverse of `replaced_text`, from the texts that may hold it."""
    saved = parsed(_Replaced, texts[REPLACED], REPLACED).results if REPLACED in texts else {}
    return {position: tables for position, each in saved.items() if (tables := read_results(each))}


def _faults(tables: Tables) -> dict[str, bool]:
    every = (tables.estimates, tables.domains, *tables.derived.values())
    named = {name for table in every if VARIABLE in table for name in table[VARIABLE].unique()}
    in_study = Description.from_toml(tables.study).variables
    disagree = any((VARIABLE in table) != bool(in_study) for table in every) or bool(in_study) != bool(tables.variables)
    if disagree or named != set(tables.variables) or not named <= set(in_study):
        return {"the tables, the record and the study disagree on the variables": True}
    if not tables.variables:
        return _faults_of_one(tables)
    found = {
        fault: True for name in named for fault, applies in _faults_of_one(tables.variable(name)).items() if applies
    }
    warnings = [Notice(**each) for each in tables.record["warnings"]]
    return found | {"the warnings are not those of the variables": warnings != list(tables.notices)}


def _lacks_levels(tables: Tables) -> bool:
    levels = tables.hierarchy.groupby(KEYS).size().rename("levels").reset_index()
    domains = tables.domains.merge(levels, how="left")
    return bool((domains["levels"].fillna(0) < 1 + (domains["region"] != "")).any())


def _faults_of_one(tables: Tables) -> dict[str, bool]:
    keyed = [(tables.estimates, [*KEYS, "estimator"]), (tables.domains, KEYS)]
    keyed += [(table, DERIVED[name].keys) for name, table in tables.derived.items()]

    def has_unknown(column: str, known: Collection[str]) -> bool:
        return not all(table[column].isin(list(known)).all() for table, _ in keyed if column in table)

    return {
        "a domain lacks its total or its region": _lacks_levels(tables),
        "a row appears twice": any(table.duplicated(keys).any() for table, keys in keyed),
        "an estimator is unknown": has_unknown("estimator", ESTIMATORS),
        "a class is unknown": has_unknown("quality", CLASSES),
        "a direction is unknown": has_unknown("direction", DIRECTIONS),
        "a scenario is not in the study": has_unknown("scenario", tables.description.scenarios),
    }
