"""Guessing which columns are replicate weights. Their type is never guessed: only the survey's documentation has it."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from saecore.data.linking.replicates import numbered_series, series_named
from saecore.data.reading.names import matching_name
from saecore.data.reading.table import Table
from saecore.study.description import Changes
from saecore.study.replicate_settings import TABLE

PREFIX = f"{TABLE}.prefix"
_USUAL_PREFIX = re.compile(r"^r?w[_.]?$|wt|wg|weight|rep|brr|jk|boot|bsw|mult|gewicht|poids|peso", re.IGNORECASE)
_LONG_SERIES = 8
"""Fewer numbered weights in A are more likely those of waves or of stages, one of which is the design weight."""


def likely_prefix(sample: Table) -> str | None:
    """That of the columns of A's file that look like replicate weights, if any do."""
    long = (prefix for prefix, members in numbered_series(sample.columns).items() if len(members) >= _LONG_SERIES)
    return next(filter(_USUAL_PREFIX.search, long), None)


def without_replicates(tables: Mapping[str, Table], chosen: Changes) -> dict[str, Table]:
    """The tables among whose columns the other roles are guessed. A replicate is neither y nor the design weight."""
    others = {role: table for role, table in tables.items() if role != TABLE}
    sample = tables.get("sample")
    if sample and isinstance(prefix := chosen.get(PREFIX) or likely_prefix(sample), str):
        named = {matching_name(each, sample.cells) for each in chosen.values() if isinstance(each, str)}
        hidden = {name for number, name in series_named(prefix, sample.columns) if number} - named
        others["sample"] = replace(sample, cells={name: c for name, c in sample.cells.items() if name not in hidden})
    return others


def replicate_guesses(tables: Mapping[str, Table], roles: Changes) -> dict[str, Any]:
    """The prefix, and in a file of their own the namesakes of A's id and period, which `roles` name."""
    table = tables.get(TABLE)
    if table is None:
        return {PREFIX: likely_prefix(tables["sample"])} if "sample" in tables and roles.get(f"{TABLE}.type") else {}
    prefix = next(iter(numbered_series(table.columns)), None)
    replicates = {name for _, name in series_named(prefix or "", table.columns)}
    unit, period = (matching_name(roles.get(f"sample.{key}") or "", table.cells) for key in ("id", "period"))
    rest = [name for name in table.columns if name not in replicates and name != period]
    return {
        f"{TABLE}.id": unit or (rest[0] if len(rest) == 1 else None),
        f"{TABLE}.period": period or None,
        PREFIX: prefix,
    }
