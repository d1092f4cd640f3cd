"""Checking, before anything is estimated, every term that a scenario names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice, listed
from saecore.data.checks.totals import mismatches
from saecore.data.linking.columns import Findings, RoleTable
from saecore.data.linking.ordering import Selection
from saecore.data.linking.published import AreaColumns, PublishedTable
from saecore.data.linking.variables import AuxiliaryColumns, LazyVariables
from saecore.data.matrices import area_covariates, column_of
from saecore.data.population import Areas, Categories, PeriodData, Population
from saecore.data.reading.names import matching_name
from saecore.data.tabled import covariates_of
from saecore.study.settings import Parameter, Settings
from saecore.study.terms import Term

_UNIT_KEYS = ("direct.x", "working_model.x", "calibration.x", "selection.x", "selection.balance", "unit_model.x")
_CALIBRATION_KEYS = ("calibration.x", "direct.x")
_TABLED_KEYS = (*_CALIBRATION_KEYS, "working_model.x")
"""Those that a study with no frame can use."""
_WHY_HIDDEN = {
    "truth": "the truth, which serves validation alone",
    "id": "the id",
    "period": "the period, and each period is estimated on its own",
}


@dataclass(frozen=True)
class Use:
    """A term under its key, with the settings on which its validity depends."""

    key: str
    term: str
    parameter: Parameter = "total"
    needs_domain_totals: bool = False


def uses(settings: Settings) -> Iterator[Use]:
    for term in settings.area_model.z:
        yield Use("area_model.z", term, settings.estimation.parameter)
    for key in () if settings.areas else _TABLED_KEYS if settings.lacks_frame else _UNIT_KEYS:
        by_domain = settings.value(f"{key.partition('.')[0]}.level") == "domain"
        for term in settings.value(key) or ():
            yield Use(key, term, needs_domain_totals=by_domain)


@dataclass(frozen=True)
class TermChecker(Concise):
    """Checks terms against the linked data of every period, and remembers those that passed."""

    periods: Sequence[PeriodData]
    _passed: dict[Use, tuple[Notice, ...]] = field(default_factory=dict)

    def check(self, use: Use) -> tuple[Notice, ...]:
        """The warnings about the term's column, or an InputError."""
        if use not in self._passed:
            frameless = [each for each in self.periods if isinstance(each, Population) and not each.framed]
            term = Term.parse(use.term)
            notices = _check_without_frame(use, term, frameless) if frameless else self._check(use, term)
            if use.key in (_TABLED_KEYS if frameless else _CALIBRATION_KEYS):
                notices += tuple(_about_totals(use.term, self.periods))
            self._passed[use] = notices
        return self._passed[use]

    def _check(self, use: Use, term: Term) -> tuple[Notice, ...]:
        distinct = {id(variables_of(data)): data for data in self.periods}.values()
        variables = [variables_of(data) for data in distinct]
        columns = variables[0].columns
        if term.column not in variables[0]:
            if hidden := matching_name(term.column, columns.hidden):
                why = _WHY_HIDDEN.get(columns.hidden[hidden], f"the {columns.hidden[hidden].replace('_', ' ')}")
                raise InputError(f"The term {str(term)!r} cannot be used: the column {hidden!r} is {why}.")
            populations = [data for data in self.periods if isinstance(data, Population)]
            if populations and populations[0].sample and term.column in populations[0].sample.variables:
                return _check_known_totals(use, term, populations)
        if use.key != "area_model.z" or isinstance(self.periods[0], Areas):
            return _check_units(term, variables)
        for data in distinct:
            area_covariates(data, [use.term], use.parameter)
        return columns.notices.get(variables[0].header(term.column) or "", ())


def _check_without_frame(use: Use, term: Term, periods: Sequence[Population]) -> tuple[Notice, ...]:
    first = periods[0]
    if use.key == "area_model.z":
        for data in periods:
            covariates_of(data, [use.term], use.parameter)
        known = _lazy(first.totals.values) if first.totals else None
        return known.columns.notices.get(known.header(term.column) or "", ()) if known else ()
    if not first.totals:
        raise InputError(f"Without a frame, the term {str(term)!r} needs its totals in a [totals] table.")
    if use.key == "working_model.x" and not first.knows_sizes:
        raise InputError(
            f"Without a frame, a working model on {str(term)!r} needs totals.size. calibration.x can do without it."
        )
    return _check_known_totals(
        replace(use, key="calibration.x") if use.key == "working_model.x" else use, term, periods
    )


def check_unlinked(settings: Settings, file: RoleTable) -> None:
    """Where linking failed, add the faults of the terms' columns, so that one round of corrections is enough."""
    rows = np.arange(len(file.table))
    columns = AreaColumns if isinstance(file.table, PublishedTable) else AuxiliaryColumns
    variables = LazyVariables(columns(file, ("id", "truth", "period"), rows >= 0), Selection(rows, rows))
    for use in uses(settings):
        term = Term.parse(use.term)
        if term.column in variables and variables.header(term.column) not in file.names.values():
            with file.findings.gathering():
                _check_units(Term(term.column) if use.key == "area_model.z" else term, [variables])


def variables_of(data: PeriodData) -> LazyVariables:
    """The auxiliary columns of data that were linked from files."""
    return _lazy(data.variables if isinstance(data, Areas) else data.frame.variables)


def _lazy(variables: Any) -> LazyVariables:
    assert isinstance(variables, LazyVariables)
    return variables


def _check_units(term: Term, periods: Sequence[LazyVariables]) -> tuple[Notice, ...]:
    """The column must be complete, and the function defined for every unit."""
    undefined = [np.empty(0, dtype=np.intp)]
    negative = False
    for variables in periods:
        values = column_of(variables, term)
        if term.function and not isinstance(values, Categories):
            outside = values < 0 if term.function == "sqrt" else values <= (0 if term.function == "log" else -1)
            undefined.append(variables.selection.rows[outside])
            negative |= bool((values < 0).any())
    columns = periods[0].columns
    header = periods[0].header(term.column) or ""
    if len(rows := np.concatenate(undefined)):
        advice = f"Use {f'{term.column} as it is' if negative else f'log1p({term.column})'}, or correct the values."
        found = f"{term} is undefined for the {'zero or negative values' if negative else 'zeros'}"
        raise InputError(columns.table.problem(header, rows, found, advice))
    return columns.notices.get(header, ())


def _check_known_totals(use: Use, term: Term, periods: Sequence[Population]) -> tuple[Notice, ...]:
    """A variable that only A holds can be calibrated on, given its totals."""
    pairs = [(_lazy(each.sample.variables), each.totals) for each in periods if each.sample and each.totals]
    if use.key not in _CALIBRATION_KEYS or not pairs:
        raise InputError(
            f"The term {str(term)!r} names a column of the sample, not of the frame. Add it to the frame; "
            "calibration.x and direct.x can also take its totals from a [totals] table."
        )
    if use.needs_domain_totals and pairs[0][1].level == "region":
        needed = 'calibration.level = "region"' if use.key == "calibration.x" else 'direct.level = "population"'
        raise InputError(f"The totals of {str(term)!r} are known only by region. Set {needed}.")
    findings = Findings(notices=list(_check_units(term, [variables for variables, _ in pairs])))
    for variables, totals in pairs:
        column = variables[term.column]
        known = _lazy(totals.values)
        names = _level_columns(term, column, known) if isinstance(column, Categories) else [str(term)]
        # Levels are codes, so their columns must match exactly.
        offered = list(known) if isinstance(column, Categories) else known
        if absent := [name for name in names if name not in offered]:
            raise InputError(
                f"The term {str(term)!r} is not in the frame, and {known.columns.table.name} lacks its totals. "
                f"Add to it: {listed(map(repr, absent))}."
            )
        for name in names:
            with findings.gathering():
                findings.notices += _check_units(Term(name), [known])
    findings.stop_if_any()
    return tuple(dict.fromkeys(findings.notices))


def _about_totals(term: str, periods: Sequence[PeriodData]) -> Iterator[Notice]:
    """The warnings of the cross-checks of a term's known totals."""
    for data in periods:
        if isinstance(data, Population) and data.totals:
            name = _lazy(data.totals.values).columns.table.name
            for each in mismatches(data, term):
                message = f"{name}: {each.found} Estimates calibrated to these totals are not classed good there."
                yield Notice(each.code, message, period=data.period, file=name)


def _level_columns(term: Term, column: Categories, known: LazyVariables) -> list[str]:
    """`name=level` for each level in the sample, and for each further level that has a total."""
    pairs = [header.partition("=") for header in known if "=" in header]
    tabled = [level for name, _, level in pairs if matching_name(term.column, [name])]
    return [f"{term.column}={level}" for level in dict.fromkeys([*column.levels, *tabled])]
