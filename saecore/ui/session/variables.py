"""A draft with variables: each as a draft of its own, for the pages to show and to change."""

from collections.abc import Mapping
from dataclasses import replace

from saecore.base.cache import StageCache
from saecore.base.errors import InputError
from saecore.data.guessing import SUGGESTED
from saecore.data.study import Study
from saecore.study.description import UNSET, Changes
from saecore.study.keys import VARIABLES, changed
from saecore.study.policy_settings import POLICY_KEYS
from saecore.study.variables import (
    OF_PROXY,
    by_variable,
    check_variables,
    for_each,
    is_shared,
    joined,
    of_variable,
    own_key,
    shared_keys,
    with_variable,
)
from saecore.ui.session.draft import Draft, every_key, keys_of, table_name
from saecore.ui.session.preparation import Prepared, prepare

_OF_ONE_Y = {"label", "unit", "frame.truth", "sample.y", "sample.denominator", "estimation.y_kind", *OF_PROXY}
"""What a study says of its y, and another variable must not inherit."""


def part_of(whole: Draft, name: str) -> Draft:
    """One variable's draft."""
    given, overrides = of_variable(whole.given, whole.overrides, name)
    own = own_key(name, "")
    chosen = {key.removeprefix(own) for key in whole.chosen if key.startswith(own) or is_shared(key)}
    return replace(whole, given=given, overrides=overrides, chosen=frozenset(chosen))


def with_part(whole: Draft, name: str, part: Draft) -> Draft:
    """The draft in which one variable's has changed. A file stays while another variable names it."""
    common = _common_keys(whole, name, part)
    given, overrides = with_variable(whole.given, whole.overrides, name, part.given, part.overrides, common)
    others = {key for key in whole.chosen if table_name(key) == VARIABLES and not key.startswith(own_key(name, ""))}
    chosen = others | {key if is_shared(key) else own_key(name, key) for key in part.chosen}
    draft = replace(part, given=given, overrides=overrides, chosen=frozenset(chosen))
    named = replace(draft, files={**whole.files, **part.files}).held.values()
    return replace(draft, files={**{key: file for key, file in whole.files.items() if file in named}, **part.files})


def _common_keys(whole: Draft, name: str, part: Draft) -> set[str]:
    """The policy, and the files that variables have in common, change for all, unless this one has its own."""
    own = by_variable(whole.given)[name]
    keys = set(POLICY_KEYS)
    for role in ("source", "totals"):
        file = f"{role}.file"
        if file in whole.given and file in part.given and not {role, file} & own.keys():
            keys.update(keys_of(role))
    return keys.difference(own, OF_PROXY)


def with_added(whole: Draft, name: str, keys: Changes, first_name: str) -> Draft:
    """Add a variable, whose models are then guessed. The y of a study without variables becomes `first_name`."""
    variables = by_variable(whole.given)
    shared = shared_keys(whole.given)
    chosen = set(whole.chosen)
    if not variables:
        moved = [key for key in shared if key in _OF_ONE_Y or (table_name(key) == "areas" and not is_shared(key))]
        variables[first_name] = {key: shared.pop(key) for key in moved}
        chosen = {key if is_shared(key) else own_key(first_name, key) for key in chosen}
    if name in variables:
        raise InputError(f"There is already a variable named {name!r}.")
    variables[name] = {key: UNSET for key in shared if key in _OF_ONE_Y} | dict(keys)
    check_variables(variables)
    chosen.update(own_key(name, key) for key in every_key() - SUGGESTED)
    return replace(whole, given=joined(shared, variables), chosen=frozenset(chosen))


def without(whole: Draft, name: str) -> Draft:
    """Remove a variable. The last one keeps its name, under which its decisions were made."""
    if len(whole.variables) < 2:
        raise InputError("A study needs a variable. Add another before you remove this one.")
    chosen = frozenset(key for key in whole.chosen if not key.startswith(own_key(name, "")))
    return replace(whole, given=changed(whole.given, {f"{VARIABLES}.{name}": None}), chosen=chosen)


def prepare_variables(
    whole: Draft, earlier: Prepared, earlier_parts: Mapping[str, Prepared], cache: StageCache
) -> tuple[Prepared, dict[str, Prepared]]:
    """The whole study, and each variable. All have the problems of all, since they are run and signed together."""
    parts: dict[str, Prepared] = {}
    for name in whole.variables:
        before = earlier_parts.get(name) or replace(next(iter(parts.values()), earlier), suggested_for=None)
        draft = part_of(whole, name)
        parts[name] = prepare(draft, before, cache)
        if (parts[name].draft.given, parts[name].draft.chosen) != (draft.given, draft.chosen):
            whole = with_part(whole, name, parts[name].draft)

    def checked(name: str) -> Study | None:
        if parts[name].problems:
            raise InputError(*parts[name].problems)
        return parts[name].study

    first = next(iter(parts.values()))
    lacking = next((each.lacking for each in parts.values() if each.lacking), "")
    prepared = replace(first, draft=whole, study=None, lacking=lacking)
    try:
        if all(for_each(parts, checked).values()) and first.study:
            start = earlier.study if earlier.study and earlier.draft.files == whole.files else first.study
            prepared = replace(prepared, study=start.with_description(whole.description()))
    except InputError as error:
        prepared = replace(prepared, problems=error.problems)
    study = prepared.study
    return prepared, {
        name: replace(each, study=study and study.variable(name), problems=prepared.problems, lacking=lacking)
        for name, each in parts.items()
    }
