"""The keys of a ratio's two terms. Each is estimated as a total of its own, on the same sample and design.

A ratio's keys are its numerator's. The denominator takes them too, but for those in the table `[denominator]`.
"""

from collections.abc import Mapping
from typing import Any

from saecore.study.keys import DENOMINATOR, UNSET, Changes, changed, difference
from saecore.study.settings import Settings, table_of

TERMS = ("numerator", DENOMINATOR)

_OWN_KEYS = ("frame.truth", "estimation.y_kind", "estimation.winsorise")
_SHARED_FILES = ("frame", "sample", "areas", "replicate_weights", "covariances", "neighbours", "map")
_SHARED_TABLES = (*_SHARED_FILES, "estimation", "quality", "publication")
_OWN_TABLES = tuple(name for name in Settings.model_fields if table_of(name) and name not in _SHARED_TABLES)
_OF_RATIO = (DENOMINATOR, "sample.denominator", "estimation.parameter", "label", "unit")
_OF_NUMERATOR = ("frame.truth", "estimation.y_kind", "source.measures")
"""What says nothing of the denominator. B's value is at best a proxy of it."""


def is_ratio(given: Changes) -> bool:
    return given.get("estimation.parameter") == "ratio" and "sample.denominator" in given


def may_differ(key: str) -> bool:
    """Whether the two terms may differ in a key. Their covariance needs one sample, design and variance method."""
    return key in _OWN_KEYS or key.partition(".")[0] in _OWN_TABLES


def has_own_keys(table: str) -> bool:
    """Whether the two terms may differ in any key of a table."""
    return table in _OWN_TABLES or any(key.startswith(f"{table}.") for key in _OWN_KEYS)


def keys_of_term(given: Changes, term: str) -> dict[str, Any]:
    """The keys under which the numerator or the denominator of a ratio is a plain total."""
    keys = {key: value for key, value in given.items() if key not in _OF_RATIO}
    if term != DENOMINATOR:
        return keys
    keys = {key: value for key, value in keys.items() if key not in _OF_NUMERATOR}
    return changed(keys | {"sample.y": given["sample.denominator"]}, given.get(DENOMINATOR, {}))


def denominator_of(scenario: str) -> str:
    """The name under which a scenario's denominator stands beside the scenarios, in their kinds and their choices."""
    return f"{scenario} [{DENOMINATOR}]"


def variables_of_terms(ratio: Changes, variables: Mapping[str, Changes]) -> tuple[str | None, ...]:
    """For the numerator and the denominator, the first of the `variables` that estimates its column, if any does."""
    plain = {name: keys.get("sample.y") for name, keys in variables.items() if not is_ratio(keys)}
    columns = (ratio.get("sample.y"), ratio["sample.denominator"])
    return tuple(next((name for name in plain if plain[name] == column), None) for column in columns)


def with_terms(shared: Changes, own: Changes, numerator: Changes | None, denominator: Changes | None) -> dict[str, Any]:
    """The keys of a ratio whose terms are variables, with all their keys given, or are not, with None.

    It takes the source, the truth and the models of each. Its `own` keys are laid over those.
    """
    start = dict(shared)
    if numerator is not None:
        start = {key: value for key, value in shared.items() if not _is_taken(key)}
        start |= {key: value for key, value in numerator.items() if _is_taken(key)}
    start |= _about_gaps([each for each in (numerator, denominator) if each])
    keys = changed(start, own)
    own_table = keys.get(DENOMINATOR, {})
    if denominator is None or not is_ratio(keys) or not isinstance(own_table, Mapping):
        return keys
    held_against = keys if numerator is None else start | {"sample.denominator": keys["sample.denominator"]}
    inherited = keys_of_term(held_against | {DENOMINATOR: {}}, DENOMINATOR)
    departures = {key: value for key, value in difference(inherited, denominator).items() if may_differ(key)}
    table = {key: UNSET if value is None else value for key, value in sorted(departures.items())} | dict(own_table)
    return keys | {DENOMINATOR: table} if table else keys


def _is_taken(key: str) -> bool:
    is_of_method = key.partition(".")[0] == "estimation" and key != "estimation.parameter"
    return may_differ(key) or is_of_method


def _about_gaps(terms: list[Changes]) -> dict[str, Any]:
    """What either variable says of missing values holds for the ratio, which reads both columns."""
    found: dict[str, Any] = {}
    if any(keys.get("sample.nonresponse") == "reweight" for keys in terms):
        found["sample.nonresponse"] = "reweight"
    if lists := [codes for keys in terms if isinstance(codes := keys.get("sample.missing"), list)]:
        every = [code for codes in lists for code in codes]
        found["sample.missing"] = [code for place, code in enumerate(every) if code not in every[:place]]
    return found
