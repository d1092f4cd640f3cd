"""A study file that may still be incomplete, as text and as dotted keys."""

import contextlib
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w

from saecore.base import limits
from saecore.base.errors import InputError
from saecore.study.description import BASE, UNSET, Changes, Description

_DEEPEST_KEY = 200


def draft_toml(given: Changes, scenarios: Mapping[str, Changes] | None = None) -> str:
    """Write the keys chosen so far, whether or not they make a valid study yet."""
    document = _tables({key: value for key, value in given.items() if value is not None})
    if scenarios:
        document["scenarios"] = {name: _tables(changes) for name, changes in scenarios.items()}
    return tomli_w.dumps(document)


def read_draft(study: str) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """The dotted keys of the base and of each scenario, unchecked: the arguments of `Description`."""
    too_deep = any(line.partition("=")[0].count(".") > _DEEPEST_KEY for line in study.splitlines())
    if len(study) > limits.STUDY_FILE_BYTES or too_deep:
        raise InputError("The settings are too large, or nested too deeply, to be a study.")
    try:
        document = tomllib.loads(study)
        scenarios = document.pop("scenarios", {})
        return _keys(document), {name: _keys(changes) for name, changes in scenarios.items()}
    except (ValueError, RecursionError, AttributeError):
        raise InputError("The settings are not TOML with the tables of a study file.") from None


def settings_by_key(study: str, complete: bool) -> dict[str, Any]:
    """Every setting by name. If `complete`, with the defaults; a scenario lists only where it departs from the base."""
    base, scenarios = read_draft(study)
    if complete:
        settings = Description(base, scenarios).scenarios
        full = {name: _keys(each.model_dump(mode="json", exclude_none=True)) for name, each in settings.items()}
        base = full.pop(BASE)
        scenarios = {
            name: {key: each.get(key, UNSET) for key in base | each if each.get(key) != base.get(key)}
            for name, each in full.items()
        }
    named = {f"scenarios.{name}": "defined" for name in scenarios}
    own = {f"scenarios.{name}.{key}": value for name, changes in scenarios.items() for key, value in changes.items()}
    return {key: value for key, value in (base | named | own).items() if key != "format"}


def comparable_settings(before: str, after: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """With the defaults if both studies are valid, so that writing out a default is no change."""
    with contextlib.suppress(InputError):
        return settings_by_key(before, True), settings_by_key(after, True)
    return settings_by_key(before, False), settings_by_key(after, False)


def _tables(changes: Changes) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in changes.items():
        table, _, name = key.rpartition(".")
        (document.setdefault(table, {}) if table else document)[name] = UNSET if value is None else value
    return document


def _keys(document: Mapping[str, Any]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for name, value in document.items():
        keys |= {f"{name}.{key}": each for key, each in value.items()} if isinstance(value, dict) else {name: value}
    return keys
