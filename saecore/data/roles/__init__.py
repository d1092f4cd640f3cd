"""Guessing the role of each column from the data's structure, with names as hints. The user has the last word."""

from collections.abc import Mapping, Sequence
from typing import Any

from saecore.data.linking.measures import confidence_named
from saecore.data.profiles import combinations_of, profiles
from saecore.data.reading.names import matching_name
from saecore.data.reading.table import Table
from saecore.data.roles.cast import casts_of
from saecore.data.roles.design import guess_design, guess_frame_stratum
from saecore.data.roles.domains import guess_domains, margins_of
from saecore.data.roles.keys import guess_ids, guess_periods
from saecore.data.roles.pairs import guess_covariances, guess_neighbours
from saecore.data.roles.reasons import reasons_of
from saecore.data.roles.tables import guess_areas, guess_size, guess_totals
from saecore.data.roles.values import guess_source_value, guess_truth, guess_y
from saecore.data.suggestions import AuxiliaryColumn, auxiliary_columns, suggest_model

__all__ = [
    "AuxiliaryColumn",
    "auxiliary_columns",
    "fits_domains",
    "guess_roles",
    "margins_of",
    "role_reasons",
    "suggest_model",
]


def guess_roles(tables: Mapping[str, Table], chosen: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Dotted keys for the tables, which are given under their names in the study file. Any of them may lack.

    A role for which no column fits has no key. `chosen` has the columns that a person named, by dotted key, and None
    for a role that is to stay empty. The other guesses build on those.
    """
    casts = casts_of(tables, chosen or {})
    frame, sample, source, areas, totals = map(casts.get, ("frame", "sample", "source", "areas", "totals"))
    guess_ids([each for each in (frame, sample, source) if each])
    guess_periods(casts)
    if sample:
        guess_design(sample, frame)
        guess_y(sample, frame, source)
    keys: dict[str, Any] = {"source.measures": guess_source_value(source, frame, sample)} if source else {}
    if frame:
        guess_truth(frame, sample or source, "y" if sample else "value")
        guess_frame_stratum(frame, sample)
        guess_domains(frame, sample or source)
    elif sample and not source:
        guess_domains(sample, sample)
    if areas:
        guess_areas(areas)
        margin = areas.roles.get("margin")
        if margin and (level := confidence_named(margin.name)):
            keys["areas.confidence"] = level
    if totals:
        guess_totals(totals, frame or sample)
        if not frame and "domain" in totals.roles:
            guess_size(totals, sample)
    if "neighbours" in casts:
        guess_neighbours(casts["neighbours"], frame or areas or sample)
    if "covariances" in casts:
        guess_covariances(casts["covariances"], areas)
    for role, cast in casts.items():
        keys |= {f"{role}.file": cast.table.name, **{f"{role}.{key}": each.name for key, each in cast.roles.items()}}
        levels = [each.name for each in cast.aggregates]
        if len(cast.crossing) > 1:
            keys[f"{role}.domain"] = [each.name for each in cast.crossing]
            levels = margins_of(keys[f"{role}.domain"], keys.get(f"{role}.region"))
        if levels and cast is not totals:
            keys[f"{role}.aggregates"] = levels
    return keys


def role_reasons(tables: Mapping[str, Table], roles: Mapping[str, Any]) -> dict[str, str]:
    """What in the data, or else in its name, speaks for the column that each dotted key of `roles` names."""
    return reasons_of(casts_of(tables, roles))


def fits_domains(table: Table, domain: Sequence[str], columns: Sequence[str], as_label: bool = False) -> bool:
    """Whether `columns` hold whole domains and are coarser; or `as_label`, name the domains or one of their parts."""
    by_name = {each.name: each for each in profiles(table)}
    names = [matching_name(each, by_name) or "" for each in (*domain, *columns)]
    if not (domain and all(names)):
        return False
    found = [by_name[name] for name in names]
    parts = found[: len(domain)]
    own = found[len(domain) :]
    domains = combinations_of(*parts)
    if combinations_of(*found) > domains:
        return False
    if as_label:
        return combinations_of(*own) == domains or any(each.mirrors(own[0]) for each in parts)
    return combinations_of(*own) < domains
