"""The auxiliary columns that a study can use, each with its valid terms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from saecore.base.errors import InputError
from saecore.data.linking.terms import TermChecker, Use, variables_of
from saecore.data.population import Areas, Categories, Column, PeriodData, Population
from saecore.data.profiles import hint
from saecore.data.study import Study
from saecore.study.description import BASE
from saecore.study.settings import Settings
from saecore.study.terms import DOMAIN_SIZE, FUNCTIONS, Term


@dataclass(frozen=True)
class AuxiliaryColumn:
    """A column and its valid terms: for unit-level models and calibration, and for `area_model.z`.

    A column of the `sample` has its totals in the totals table, and serves `calibration.x` and `direct.x` alone.
    """

    name: str
    kind: Literal["numeric", "categorical"]
    terms: tuple[str, ...]
    area_terms: tuple[str, ...]
    origin: Literal["frame", "areas", "sample"] = "frame"


def auxiliary_columns(study: Study, scenario: str = BASE) -> tuple[AuxiliaryColumn, ...]:
    """The usable columns in the order of the file. Incomplete ones, and those named as a truth, are not offered.

    `n_frame` comes last, with area terms only.
    """
    periods = study.inputs[scenario].periods
    settings = study.description.scenarios[scenario]
    checker = study.term_checker(scenario)
    first = periods[0]
    if isinstance(first, Population) and not first.framed:
        return tuple(_without_frame(first, checker, settings))
    origin: Literal["frame", "areas"] = "areas" if isinstance(first, Areas) else "frame"
    found = []
    for name, column in usable_columns(periods):
        area_terms = valid_terms(checker, "area_model.z", name, settings)
        terms = () if origin == "areas" else valid_terms(checker, "working_model.x", name, settings)
        found.append(AuxiliaryColumn(name, _kind(column), terms, area_terms, origin))
    if isinstance(first, Population):
        for name in first.sample.variables if first.sample and first.totals else ():
            own = name not in first.frame.variables
            if first.sample and own and (terms := valid_terms(checker, "calibration.x", name, settings)):
                found.append(AuxiliaryColumn(name, _kind(first.sample.variables[name]), terms, (), "sample"))
        if DOMAIN_SIZE not in first.frame.variables:
            found.append(
                AuxiliaryColumn(DOMAIN_SIZE, "numeric", (), valid_terms(checker, "area_model.z", DOMAIN_SIZE, settings))
            )
    return tuple(found)


def _without_frame(data: Population, checker: TermChecker, settings: Settings) -> Iterator[AuxiliaryColumn]:
    """A's variables that have totals, and as area covariates also the table's other columns and the coarser levels."""
    of_sample = data.sample.variables if data.sample and data.totals else {}
    of_table = [name for name in data.totals.values if "=" not in name] if data.totals else []
    for name in dict.fromkeys([*of_sample, *of_table, *data.domains.coarser, DOMAIN_SIZE]):
        if hint(name, "truth") or Term.parse(name) != Term(name):
            continue
        terms = valid_terms(checker, "calibration.x", name, settings) if name in of_sample else ()
        area_terms = valid_terms(checker, "area_model.z", name, settings)
        kind = _kind(of_sample[name]) if terms else "categorical" if name in data.domains.coarser else "numeric"
        if terms or area_terms:
            yield AuxiliaryColumn(name, kind, terms, area_terms)


def _kind(column: Column) -> Literal["numeric", "categorical"]:
    return "categorical" if isinstance(column, Categories) else "numeric"


def usable_columns(periods: Sequence[PeriodData]) -> Iterator[tuple[str, Column]]:
    variables = variables_of(periods[0])
    for name in variables:
        if not hint(name, "truth") and Term.parse(name) == Term(name):
            try:
                yield name, variables[name]
            except InputError:
                continue


def valid_terms(checker: TermChecker, key: str, name: str, settings: Settings) -> tuple[str, ...]:
    terms = []
    for function in ("", *FUNCTIONS):
        try:
            checker.check(Use(key, str(Term(name, function)), settings.estimation.parameter))
        except InputError:
            continue
        terms.append(str(Term(name, function)))
    return tuple(terms)
