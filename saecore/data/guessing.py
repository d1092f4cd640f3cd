"""Completing a study by guesses, in the same steps for the Data page and for `Study.from_frames`.

The columns' roles are guessed first. The files are then linked, and the models are suggested from the linked data.
"""

from collections.abc import Collection, Mapping
from importlib import import_module
from typing import Any

from saecore.base.cache import StageCache
from saecore.data.profiles import profiles
from saecore.data.reading.headers import Look
from saecore.data.reading.names import matching_name
from saecore.data.reading.table import Table
from saecore.data.replicate_guesses import PREFIX, replicate_guesses, without_replicates
from saecore.data.roles import guess_roles, role_reasons
from saecore.data.study import Study
from saecore.data.suggestions import AREA_TERMS, Guess, suggestions
from saecore.study.description import Changes, Description
from saecore.study.fields import columns_of
from saecore.study.file_settings import MEASURES, FileSettings
from saecore.study.replicate_settings import TABLE
from saecore.study.settings import TABLE_ROLES as TABLE_ROLES
from saecore.study.settings import choices, table_of

SUGGESTED = {"working_model.kind", "working_model.x", "selection.x", "area_model.z"}
"""The keys that `suggest_model` may fill."""
_RANKING = "saecore.review.diagnostics.area_choice"
"""Ranking area covariates takes estimates, which lie in a later layer. That is named here, and loaded on first use."""
_USUAL_NAMES = ("id", "domain", "region", "stratum", "period", "weight", "y", "value", "estimate", "variance")
"""The roles whose usual names, such as `canton` for a domain, show that a row is a header."""
_AREAS_OPTIONS = ("confidence", "cv_in_percent", "proportion", "percent", "exclude", "as_given")
"""The keys of `[areas]` that name no column."""
_REPLICATE_OPTIONS = ("prefix", "rho", "scale", "rscales", "multipliers")
"""The same for `[replicate_weights]`."""


def _column_fields(role: str) -> dict[str, Any]:
    table = table_of(role)
    other = {*FileSettings.model_fields, "categorical", "aggregates", *_AREAS_OPTIONS, *_REPLICATE_OPTIONS}
    fields = (
        {f"{role}.{name}": field for name, field in table.model_fields.items() if name not in other} if table else {}
    )
    return {key: field for key, field in fields.items() if not choices(key)}


def column_keys(role: str) -> list[str]:
    """The keys that name one column of a file. That of the domain may name several."""
    return list(_column_fields(role))


def unset_keys(role: str, given: Changes) -> list[str]:
    """The columns that a file in this role must have, and that nobody has named."""
    if role == "replicate_weights":  # Its id is by default named as A's.
        return []
    unset = [key for key, field in _column_fields(role).items() if field.is_required() and key not in given]
    if role == "sample" and "frame.file" not in given:
        unset += [key for key in ("sample.domain", "sample.weight") if key not in given]
    if role == "areas" and not any(f"areas.{key}" in given for key in MEASURES):
        unset.append("areas.variance")
    return unset


def names_columns(role: str, table: Table, chosen: Changes) -> bool:
    """Whether a person has named columns of the table, and so confirmed its header."""
    named = [name for key in column_keys(role) for name in columns_of(chosen.get(key))]
    return bool(named) and all(matching_name(name, table.cells) for name in named)


def header_may_be_data(table: Table) -> bool:
    """Whether the header of a text file or a sheet could be a unit's row. A guess would record its cells as names."""
    if not table.detected.header_row:
        return False
    if table.header_look is Look.UNKNOWN:
        return not any(column.named_outright(role) for column in profiles(table) for role in _USUAL_NAMES)
    return table.header_look is not Look.NAMES


def role_guesses(tables: Mapping[str, Table], chosen: Changes) -> dict[str, Any]:
    """A guess for each column key that was not `chosen`, with None where no column fits."""
    keys = [key for role in tables for key in column_keys(role)]
    named = {key: chosen[key] for key in keys if key in chosen}
    levels = [f"{role}.aggregates" for role in tables if role in ("frame", "sample", "areas")]
    guesses = dict.fromkeys([*keys, *levels]) | guess_roles(without_replicates(tables, chosen), named)
    guesses |= replicate_guesses(tables, {**guesses, **chosen})
    if "areas" in tables:
        guesses.setdefault("areas.confidence", None)
    return {key: value for key, value in guesses.items() if key not in chosen and not key.endswith(".file")}


def reasons_for_roles(tables: Mapping[str, Table], given: Changes) -> dict[str, str]:
    """What speaks for each role that is `given`, by dotted key."""
    named = {key: given[key] for role in tables for key in column_keys(role) if key in given}
    reasons = role_reasons(without_replicates(tables, given), named)
    reasons |= {f"{TABLE}.{name}": "It is named as in A." for name in ("id", "period")}
    return reasons | {
        PREFIX: "These columns are numbered in a series.",
        "areas.confidence": "The margin's name says so.",
    }


def model_guesses(linked: Study, chosen: Collection[str], cache: StageCache | None = None) -> dict[str, Guess]:
    """The models that were not `chosen`. The area covariates follow the ranking of Diagnostics, where that is quick."""
    guesses = suggestions(linked)
    start = {key: each.value for key, each in guesses.items()}
    if AREA_TERMS not in chosen and (ranked := import_module(_RANKING).best_covariates(linked, start, cache)):
        guesses[AREA_TERMS] = ranked
    return {key: each for key, each in guesses.items() if key not in chosen}


def under_default_models(given: Changes, parameter: str) -> Description:
    """The files and roles alone, which can be linked before any model is chosen. Of a ratio, its numerator's."""
    kept = {key: value for key, value in given.items() if key.partition(".")[0] in (*TABLE_ROLES, "format")}
    kept.pop("sample.denominator", None)
    kept |= {key: value for key, value in given.items() if key.startswith("estimation.poverty_")}
    return Description({**kept, "estimation.parameter": "total" if parameter == "ratio" else parameter})
