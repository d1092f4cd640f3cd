"""Several study variables in one study file, as keys. Nothing here needs the keys to make a valid study.

A variable's own keys are held among the study's, as `variables.NAME.KEY`. Laid over the shared keys, they give an
ordinary study of one variable. Its own scenarios are the value of `variables.NAME.scenarios`.
"""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from saecore.base import limits
from saecore.base.errors import InputError, Notice, Problem, listed
from saecore.study.keys import DENOMINATOR, UNSET, VARIABLES, Changes, changed, difference
from saecore.study.policy_settings import SDMX_KEYS
from saecore.study.ratios import is_ratio, variables_of_terms, with_terms

T = TypeVar("T")
Scenarios = Mapping[str, Changes]

SCENARIOS = "scenarios"
_NAME = re.compile(r"\w[\w-]{0,59}")
_SHARED_TABLES = ("format", "title", "seed", "frame", "sample", "map", "neighbours", "replicate_weights")
OF_Y = ("frame.truth", "sample.y", "sample.denominator", "sample.nonresponse", "sample.missing")
"""The keys of the shared tables that concern y alone."""
OF_PROXY = ("source.value", "source.measures")
"""What differs between variables that have their proxies in one file."""
STUDY_VARIABLE = ("sample.y", "source.value", "areas.estimate")
"""The column that tells one variable from another: the first of these whose file the study has."""
_OF_AREAS = ("file", "encoding", "separator", "decimal", "header_row", "sheet", "domain", "region", "period", "label")
_SHARED_KEYS = ("areas", *(f"areas.{name}" for name in (*_OF_AREAS, "aggregates", "exclude")), *SDMX_KEYS)


def is_shared(key: str) -> bool:
    """Whether the key is the same for every variable: it fixes the study's frame, domains, periods or design."""
    return key in _SHARED_KEYS or (key.partition(".")[0] in _SHARED_TABLES and key not in OF_Y)


def own_key(name: str, key: str) -> str:
    return f"{VARIABLES}.{name}.{key}"


def by_variable(given: Changes) -> dict[str, dict[str, Any]]:
    """Each variable's own keys, in the order in which the variables were first named."""
    found: dict[str, dict[str, Any]] = {}
    for key, value in given.items():
        table, _, rest = key.partition(".")
        if table == VARIABLES:
            name, _, own = rest.partition(".")
            found.setdefault(name, {})[own] = value
    return found


def labels(given: Changes) -> dict[str, str]:
    """What to call each variable. A label that two share is followed by the name."""
    found = {name: str(keys.get("label") or name) for name, keys in by_variable(given).items()}
    taken = list(found.values())
    return {name: label if taken.count(label) == 1 else f"{label} ({name})" for name, label in found.items()}


def shared_keys(given: Changes) -> dict[str, Any]:
    return {key: value for key, value in given.items() if key.partition(".")[0] != VARIABLES}


def joined(shared: Changes, variables: Mapping[str, Changes]) -> dict[str, Any]:
    """The inverse of `shared_keys` and `by_variable`. A variable with no key of its own is held by its label."""
    own = {name: keys or {"label": name} for name, keys in variables.items()}
    return {**shared, **{own_key(name, key): value for name, keys in own.items() for key, value in keys.items()}}


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{name[:80]!r} cannot name a variable. Use up to 60 letters, digits, _ and -, and give it any label."
        )


def name_for(column: str, taken: Collection[str]) -> str:
    """A name for the variable of a column, numbered if another has it."""
    stem = re.sub(r"\W+", "_", column).strip("_")[:50] or "y"
    numbered = (f"{stem}_{number}" for number in range(2, len(taken) + 2))
    return next(name for name in (stem, *numbered) if name not in taken)


def check_variables(variables: Mapping[str, Changes]) -> None:
    if len(variables) > limits.VARIABLES:
        raise InputError(f"The study has {len(variables):,} variables; the limit is {limits.VARIABLES}.")
    for name, keys in variables.items():
        check_name(name)
        scenarios = keys.get(SCENARIOS, {})
        if "" in keys or not isinstance(scenarios, dict) or not all(isinstance(s, dict) for s in scenarios.values()):
            raise InputError(f"Variable {name!r}: give it keys one by one, such as {own_key(name, 'sample.y')}.")
        if refused := [key for key in keys if is_shared(key) or key.partition(".")[0] == VARIABLES]:
            raise InputError(
                f"Variable {name!r} cannot set {listed(refused)}: variables share the frame, the domains, the periods "
                "and the design. Set it for the whole study, or make a study of its own."
            )


def of_variable(given: Changes, scenarios: Scenarios, name: str) -> tuple[dict[str, Any], dict[str, Changes]]:
    """The keys and the scenarios of one variable as a study of its own. Its label is by default its name."""
    keys, all_scenarios = _as_written(given, scenarios, name)
    return _of_ratio(given, scenarios, name) if is_ratio(keys) else (keys, all_scenarios)


def _own(given: Changes, name: str) -> tuple[dict[str, Any], Scenarios]:
    own = by_variable(given)[name]
    own_scenarios = own.pop(SCENARIOS, {})
    return {**own, "label": own.get("label") or name}, own_scenarios


def _as_written(given: Changes, scenarios: Scenarios, name: str) -> tuple[dict[str, Any], dict[str, Changes]]:
    own, own_scenarios = _own(given, name)
    keys = changed(shared_keys(given), own)
    has_own_estimates = keys.get("areas.estimate") != given.get("areas.estimate", keys.get("areas.estimate"))
    if has_own_estimates and "covariances.covariance" in keys and not any(key.startswith("covariances") for key in own):
        raise InputError(
            "It has estimates of its own, to which the study's covariances do not belong. Give it its own "
            'covariances.covariance, or set covariances = "".'
        )
    return keys, {**scenarios, **own_scenarios}


def _of_ratio(given: Changes, scenarios: Scenarios, name: str) -> tuple[dict[str, Any], dict[str, Changes]]:
    """Each term is estimated as the variable of its column is, in the base and in every shared scenario."""
    written = {each: _as_written(given, scenarios, each) for each in by_variable(given)}
    names = variables_of_terms(written[name][0], {each: keys for each, (keys, _) in written.items()})
    terms = [written[each] if each else None for each in names]
    own, own_scenarios = _own(given, name)
    base = with_terms(shared_keys(given), own, *(term[0] if term else None for term in terms))
    shared_scenarios = {}
    for scenario, changes in scenarios.items():
        of_terms = (changed(term[0], term[1][scenario]) if term else None for term in terms)
        not_overridden = {key: value for key, value in own.items() if key not in changes}
        keys = with_terms(changed(shared_keys(given), changes), not_overridden, *of_terms)
        shared_scenarios[scenario] = changes if keys == changed(base, changes) else difference(base, keys)
    return base, {**shared_scenarios, **own_scenarios}


def with_variable(
    given: Changes,
    scenarios: Scenarios,
    name: str,
    new_given: Changes,
    new_scenarios: Scenarios,
    common: Collection[str] = (),
) -> tuple[dict[str, Any], dict[str, Changes]]:
    """The whole study, in which `of_variable` now gives the new keys and scenarios.

    The other variables stay as they were, but for the keys that all share and those that are `common`.
    """
    before, scenarios_before = of_variable(given, scenarios, name)
    changes = difference(before, new_given)
    for_all = {key: value for key, value in changes.items() if is_shared(key) or key in common}
    shared = changed(shared_keys(given), for_all)
    variables = by_variable(given)
    own = variables[name]
    for key, value in changes.items():
        if key == DENOMINATOR and value is not None:  # The rest of the table still follows the denominator's variable.
            altered = difference(before.get(key, {}), value)
            own[key] = {**own.get(key, {}), **{each: UNSET if new is None else new for each, new in altered.items()}}
        elif key not in for_all:
            own[key] = UNSET if value is None else value
            if value == shared.get(key) and not is_ratio(new_given):  # A ratio would take its numerator's.
                del own[key]
    kept = {each: keys for each, keys in scenarios.items() if each in new_scenarios}
    for other, keys in variables.items():
        had = keys.get(SCENARIOS, {})
        if other == name:
            is_own = {each: each in had or new != scenarios_before.get(each) for each, new in new_scenarios.items()}
            keys[SCENARIOS] = {each: dict(new) for each, new in new_scenarios.items() if is_own[each]}
        else:
            dropped = {each: new for each, new in of_variable(given, scenarios, other)[1].items() if each not in kept}
            keys[SCENARIOS] = dropped | had
        if not keys[SCENARIOS]:
            del keys[SCENARIOS]
    return joined(shared, variables), kept


def for_each(names: Iterable[str], make: Callable[[str], T]) -> dict[str, T]:
    """`make` for each variable. Every problem is raised together, and names its variable unless all have it."""
    names = list(names)
    made = {}
    concerned: dict[Problem, list[str]] = {}
    for name in names:
        try:
            made[name] = make(name)
        except InputError as error:
            for problem in dict.fromkeys(error.problems):
                concerned.setdefault(problem, []).append(name)
    if concerned:
        raise InputError(*(each if own == names else _naming(each, own) for each, own in concerned.items()))
    return made


def _naming(problem: Problem, names: list[str]) -> Problem:
    start = f"{'Variable' if len(names) == 1 else 'Variables'} {listed(map(repr, names))}"
    return replace(problem, message=f"{start}: {problem.message.removeprefix('Study file: ')}")


def merged_notices(by_name: Mapping[str, Iterable[Notice]]) -> tuple[Notice, ...]:
    """The warnings that every variable has, once; and then each variable's own, under its name."""
    notices = {name: dict.fromkeys(each) for name, each in by_name.items()}
    common = {each: None for each in next(iter(notices.values())) if all(each in own for own in notices.values())}
    own = [replace(each, variable=name) for name in notices for each in notices[name] if each not in common]
    return (*common, *own)


def unknown_variable(name: object, names: Iterable[str]) -> InputError:
    known = listed(map(repr, names), 20)
    return InputError(f"The study has no variable {repr(name)[:80]}. It has {known or 'no [variables]'}.")
