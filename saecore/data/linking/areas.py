"""A table of ready-made direct estimates."""

from copy import copy
from typing import Any

import numpy as np

from saecore.base.arrays import Floats, Ints
from saecore.base.cache import fingerprint
from saecore.base.errors import InputError
from saecore.data.linking import measures
from saecore.data.linking.columns import RoleTable
from saecore.data.linking.domains import DomainColumns
from saecore.data.linking.ordering import Selection, repeated
from saecore.data.linking.other_rows import rows_of_areas
from saecore.data.linking.periods import Calendar
from saecore.data.linking.published import AreaColumns, PublishedTable
from saecore.data.linking.variables import LazyVariables
from saecore.data.population import Areas
from saecore.study.file_settings import MEASURES, AreasSettings

_NEVER_NEGATIVE = {**MEASURES, "noisy_variance": "variance", "n": "sample size", "size": "size"}


def published_areas(file: RoleTable, settings: AreasSettings) -> RoleTable:
    """The table's rows that are areas, with numbers that are read without their flags and codes."""
    table = file.table
    file = copy(file)
    file.table = PublishedTable.of(table, np.arange(len(table)), settings.as_given)
    rows = rows_of_areas(file, settings)
    if not len(rows):
        raise InputError(f"{table.name} has no row left that is an area. Check areas.exclude.")
    file.table = PublishedTable.of(table, rows, settings.as_given)
    return file


def link_areas(
    file: RoleTable, calendar: Calendar, key: str, settings: AreasSettings | None = None
) -> tuple[Areas, ...]:
    """`file` is what `published_areas` gives. Without `settings`, it is any table with a column of variances."""
    if settings is None:
        settings = AreasSettings.model_validate({"file": file.table.name, **file.names})
        file = copy(file)
        file.table = PublishedTable.of(file.table, np.arange(len(file.table)), as_given=True)
    domain_columns = DomainColumns(file)
    advice = "Keep one row a domain" + ("." if "period" in file.names else ", or set areas.period.")
    twice = repeated(domain_columns.domain.index, calendar.index(file))
    file.refuse("domain", twice, "domains occur more than once", advice, show=True)
    values, about = _estimates(file, settings)
    values |= {name: _values(file, name) for name in ("noisy", "noisy_variance", "n", "size") if name in file.names}
    if "n" in values:
        _without_unsampled(file, values)
    file.findings.stop_if_any()
    auxiliary = AreaColumns(file, ("domain", "period", "estimate", settings.measure), calendar.index(file) >= 0)
    order = _by_values(file, domain_columns, list(values.values()))
    periods = []
    for period, label in enumerate(calendar.labels):
        rows = order[np.isin(order, calendar.rows(file, period))]
        selection = Selection(rows, np.arange(len(rows)))
        _, domains = domain_columns.domains(selection)
        columns = {name: each[rows] for name, each in values.items()}
        variables = LazyVariables(auxiliary, selection)
        periods.append(Areas(fingerprint(key, label), label, domains, variables=variables, **columns, **about))
    return tuple(periods)


def _estimates(file: RoleTable, settings: AreasSettings) -> tuple[dict[str, Any], dict[str, Any]]:
    """The estimates with their variances, and whether they are proportions."""
    estimate = _values(file, "estimate")
    precision = _values(file, settings.measure)
    measures.check_names(file, settings)
    in_percent = bool(settings.cv) and measures.is_cv_in_percent(file, settings, precision, estimate)
    variance = measures.variance_of(settings, precision, estimate, in_percent)
    share, whole = measures.share_of(file, settings, estimate)
    measures.check_units(file, settings, variance, share, whole)
    return {"estimate": estimate, "variance": variance}, {"share": share, "whole": whole}


def _without_unsampled(file: RoleTable, values: dict[str, Floats]) -> None:
    """Some tables print 0, or a model's figure, where nothing was sampled."""
    rows = np.flatnonzero((values["n"] == 0) & np.isfinite(values["estimate"]))
    consequence = "That is no direct estimate, so it was read as missing."
    file.warn("estimate-without-sample", "n", rows, "an estimate from a sample of 0", consequence)
    values["estimate"][rows] = np.nan
    values["variance"][rows] = np.nan


def _values(file: RoleTable, key: str) -> Floats:
    assert isinstance(file.table, PublishedTable)
    values = file.numbers(key)
    file.table.report(file.names[key], file.findings)
    if key in _NEVER_NEGATIVE:
        negative = values < 0
        if key == "cv":  # Some tables give a negative estimate a negative CV.
            negative &= ~(file.table.numbers(file.names["estimate"]).values < 0)
        advice = "Correct it, leave it empty, or list it in areas.missing if it is a code."
        file.refuse(key, np.flatnonzero(negative), f"a negative {_NEVER_NEGATIVE[key]}", advice)
        values = np.abs(values)
    consequence = "These domains stay in the tables, and take no part in a fit that needs the value."
    if key == "n":
        consequence = "The variance function takes a typical sample size there."
    if key == "size":
        consequence = "An aggregate of means that holds such a domain has no estimate."
    file.warn("areas-empty", key, np.flatnonzero(np.isnan(values)), "no value", consequence)
    return values


def _by_values(file: RoleTable, domain_columns: DomainColumns, values: list[Floats]) -> Ints:
    """The rows in order of estimate, variance and every other number. Only rows equal in all go by their code."""
    others = sorted(set(file.table.columns) - file.categorical - set(file.names.values()))
    keys = [*values, *(file.table.numbers(name).values for name in others)]
    codes = domain_columns.domain
    return np.lexsort([np.argsort(np.argsort(np.array(codes.levels, dtype=object)))[codes.index], *reversed(keys)])
