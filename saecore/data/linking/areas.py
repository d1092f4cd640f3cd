"""A table of ready-made direct estimates."""

import numpy as np

from saecore.base.arrays import Floats, Ints
from saecore.base.cache import fingerprint
from saecore.data.linking.columns import RoleTable
from saecore.data.linking.frame import DomainColumns
from saecore.data.linking.ordering import Selection, repeated
from saecore.data.linking.periods import Calendar
from saecore.data.linking.variables import AuxiliaryColumns, LazyVariables
from saecore.data.population import Areas

_VALUES = ("estimate", "variance", "noisy", "noisy_variance")


def link_areas(file: RoleTable, calendar: Calendar, key: str) -> tuple[Areas, ...]:
    domain_columns = DomainColumns(file)
    advice = "Keep one row a domain" + ("." if "period" in file.names else ", or set areas.period.")
    twice = repeated(domain_columns.domain.index, calendar.index(file))
    file.refuse("domain", twice, "domains occur more than once", advice, show=True)
    values = {name: _values(file, name) for name in _VALUES if name in file.names}
    file.findings.stop_if_any()
    auxiliary = AuxiliaryColumns(file, ("domain", "period", "estimate", "variance"), calendar.index(file) >= 0)
    order = _by_values(file, domain_columns, list(values.values()))
    periods = []
    for period, label in enumerate(calendar.labels):
        rows = order[np.isin(order, calendar.rows(file, period))]
        selection = Selection(rows, np.arange(len(rows)))
        _, domains = domain_columns.domains(selection)
        columns = {name: each[rows] for name, each in values.items()}
        periods.append(
            Areas(fingerprint(key, label), label, domains, variables=LazyVariables(auxiliary, selection), **columns)
        )
    return tuple(periods)


def _values(file: RoleTable, key: str) -> Floats:
    values = file.numbers(key)
    if key.endswith("variance"):
        file.refuse(key, np.flatnonzero(values < 0), "a negative variance", "Correct it, or leave it empty.")
    consequence = "These domains stay in the tables, and take no part in a fit that needs the value."
    file.warn("areas-empty", key, np.flatnonzero(np.isnan(values)), "no value", consequence)
    return values


def _by_values(file: RoleTable, domain_columns: DomainColumns, values: list[Floats]) -> Ints:
    """The rows in order of estimate, variance and every other number. Only rows equal in all go by their code."""
    others = sorted(set(file.table.columns) - file.categorical - set(file.names.values()))
    keys = [*values, *(file.table.numbers(name).values for name in others)]
    codes = domain_columns.domain
    return np.lexsort([np.argsort(np.argsort(np.array(codes.levels, dtype=object)))[codes.index], *reversed(keys)])
