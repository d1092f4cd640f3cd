"""A study file that may still be incomplete, as text and as dotted keys."""

import contextlib
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w

from saecore.base import limits
from saecore.base.errors import InputError
from saecore.study.defaults import Y_KINDS, defaults
from saecore.study.description import BASE, UNSET, Changes, Description
from saecore.study.document import document_of, keys_of_document
from saecore.study.keys import DENOMINATOR, difference, dotted
from saecore.study.ratios import denominator_of, may_differ
from saecore.study.settings import Settings, YKind
from saecore.study.variables import by_variable, is_shared, of_variable, own_key

_DEEPEST_KEY = 200
_FROM_THE_DATA = "chosen from the data"


def draft_toml(given: Changes, scenarios: Mapping[str, Changes] | None = None) -> str:
    """Write the keys chosen so far, whether or not they make a valid study yet."""
    present = {key: value for key, value in given.items() if value is not None}
    return tomli_w.dumps(document_of(present, scenarios or {}))


def read_draft(study: str) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """The dotted keys of the base and of each scenario, unchecked: the arguments of `Description`."""
    too_deep = any(line.partition("=")[0].count(".") > _DEEPEST_KEY for line in study.splitlines())
    if len(study) > limits.STUDY_FILE_BYTES or too_deep:
        raise InputError("The settings are too large, or nested too deeply, to be a study.")
    try:
        return keys_of_document(tomllib.loads(study))
    except (ValueError, RecursionError, AttributeError):
        raise InputError("The settings are not TOML with the tables of a study file.") from None


def settings_by_key(study: str, complete: bool, linked: Description | None = None) -> dict[str, Any]:
    """Every setting by name. If `complete`, with the defaults; a scenario lists only where it departs from the base.

    Some defaults depend on the kind of y, which no text tells. `linked` is a study of the same files whose kinds are
    known. Where it does not tell either, such a default is not guessed at, and equals no value.
    """
    base, scenarios = read_draft(study)
    if complete and (variables := by_variable(base)):
        return _of_variables({name: draft_toml(*of_variable(base, scenarios, name)) for name in variables}, linked)
    if complete:
        description = Description(base, scenarios)
        kinds = {name: kind for name, each in _of_each_y(description).items() if (kind := _kind(each, linked))}
        description = description.with_kinds(kinds)
        full = {name: _complete(description, name) for name in description.scenarios}
        base = full.pop(BASE)
        scenarios = {
            name: {key: each.get(key, UNSET) for key in base | each if each.get(key) != base.get(key)}
            for name, each in full.items()
        }
    named = {f"scenarios.{name}": "defined" for name in scenarios}
    own = {f"scenarios.{name}.{key}": value for name, changes in scenarios.items() for key, value in changes.items()}
    return {key: value for key, value in (base | named | own).items() if (key, value) != ("format", 1)}


def _of_variables(studies: Mapping[str, str], linked: Description | None) -> dict[str, Any]:
    """The complete settings of each variable under its name, and once, those that all share."""
    return {
        key if is_shared(key) else own_key(name, key): value
        for name, study in studies.items()
        for key, value in settings_by_key(study, True, linked).items()
    }


def comparable_settings(
    before: str, after: str, linked: Description | None = None, linked_after: Description | None = None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """With the defaults if both studies are valid, so that writing out a default is no change.

    `linked` is as for `settings_by_key`, and serves both studies unless the second has its own.
    """
    with contextlib.suppress(InputError):
        first = settings_by_key(before, True, linked)
        second = settings_by_key(after, True, linked_after or linked)
        return {"format": 1, **first}, {"format": 1, **second}
    return settings_by_key(before, False), settings_by_key(after, False)


def _of_each_y(description: Description) -> dict[str, Settings]:
    """The settings of the scenarios, and of the denominators of those that are ratios."""
    scenarios = description.scenarios
    return {**scenarios, **{denominator_of(name): each.terms[1] for name, each in scenarios.items() if each.terms}}


def _kind(settings: Settings, linked: Description | None) -> YKind | None:
    """That of a scenario which reads the same columns for the same parameter."""
    if linked is None:
        return None
    for variable in linked.variables.values() or [linked]:
        for name, other in _of_each_y(variable).items():
            same = (other.tables, other.estimation.parameter) == (settings.tables, settings.estimation.parameter)
            if same and name in variable.kinds:
                return variable.kinds[name]
    return None


def _complete(description: Description, name: str) -> dict[str, Any]:
    """A ratio's denominator lists only where it departs from the numerator."""
    keys = _own_keys(description, name)
    if not description.scenarios[name].terms:
        return keys
    departures = difference(keys, _own_keys(description.term(DENOMINATOR), name))
    own = {key: UNSET if value is None else value for key, value in departures.items() if may_differ(key)}
    return keys | {f"{DENOMINATOR}.{key}": value for key, value in own.items()}


def _own_keys(description: Description, name: str) -> dict[str, Any]:
    settings = description.scenarios[name]
    unsaid = {key for key in ("label", "unit") if not settings.value(key)}
    keys = dotted(settings.model_dump(mode="json", exclude_none=True, exclude=unsaid))
    if name in description.kinds:
        return keys
    given = description.only(name).given
    by_kind = [defaults(given, kind) for kind in Y_KINDS]
    depending = [key for key in keys if any(each.get(key) != by_kind[0].get(key) for each in by_kind)]
    return keys | {key: _FROM_THE_DATA for key in depending if key not in given}


def has_comment(study: str) -> bool:
    """A # that is no part of a key or a value starts a comment."""
    return study.count("#") > tomli_w.dumps(tomllib.loads(study)).count("#")
