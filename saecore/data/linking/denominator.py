"""A ratio's data: the numerator's and the denominator's, each linked as that of a total, on the same respondents."""

from dataclasses import replace
from typing import Any

import numpy as np

from saecore.base.arrays import Floats
from saecore.base.cache import fingerprint
from saecore.base.errors import Notice
from saecore.data.linking.columns import Findings, RoleTable
from saecore.data.population import PeriodData, Population
from saecore.data.reading.table import Table
from saecore.study.description import Description
from saecore.study.ratios import TERMS, may_differ, variables_of_terms
from saecore.study.settings import Settings

_FILL_IN = 'Fill in the {}, or set sample.nonresponse = "reweight" to reweight the respondents within strata.'


def terms_to_link(settings: Settings, table: Table) -> tuple[tuple[Settings, ...], tuple[Notice, ...]]:
    """Check both columns of A's `table`, and give the settings under which each term is linked, with any warning.

    Where the same units lack both values, these are the settings of two plain totals, whose stages a variable can
    share. Otherwise each names the other's column, so that `with_both_values` leaves them the same respondents.
    """
    sample = settings.sample
    assert sample and settings.terms
    findings = Findings()
    file = RoleTable("sample", table, sample, findings)
    findings.stop_if_any()
    must_be_complete = sample.nonresponse == "error"
    lacks_y = np.isnan(file.numbers("y", _FILL_IN.format("numerator") if must_be_complete else ""))
    lacks_other = np.isnan(file.numbers("denominator", _FILL_IN.format("denominator") if must_be_complete else ""))
    findings.stop_if_any()
    if np.array_equal(lacks_y, lacks_other):
        return settings.terms, ()

    consequence = (
        "A ratio needs both values, so these units are nonrespondents in the other too. Its two totals then differ "
        "from those that each variable has on its own."
    )
    found = "no value, although the ratio's other column has one"
    file.warn("half-a-ratio", "y", np.flatnonzero(lacks_y & ~lacks_other), found, consequence)
    file.warn("half-a-ratio", "denominator", np.flatnonzero(lacks_other & ~lacks_y), found, consequence)
    swapped = sample.model_copy(update={"y": sample.denominator, "denominator": sample.y})
    numerator, denominator = settings.terms
    terms = (numerator.model_copy(update={"sample": sample}), denominator.model_copy(update={"sample": swapped}))
    return terms, tuple(findings.notices)


def departures_from_variables(description: Description, name: str) -> tuple[Notice, ...]:
    """Warn where the variable `name` is a ratio that estimates a term otherwise than that column's own variable."""
    ratio = description.variables[name]
    if not ratio.base.terms:
        return ()
    names = variables_of_terms(ratio.given, {other: each.given for other, each in description.variables.items()})
    notices = []
    for term, settings, other in zip(TERMS, ratio.base.terms, names, strict=True):
        if other and _method(settings) != _method(description.variables[other].base):
            message = (
                f"The {term} is estimated with other settings than the variable {other!r}, so the ratio need not "
                "agree with that variable's figures. Give the ratio no models of its own."
            )
            notices.append(Notice("ratio-departs", message))
    return tuple(notices)


def _method(settings: Settings) -> dict[str, Any]:
    """The settings that can change an estimate, but for A's columns, whose gaps have a warning of their own."""
    keys = settings.model_dump()
    del keys["estimation"]["estimators"]
    return {name: table for name, table in keys.items() if name == "estimation" or may_differ(name)}


def with_both_values(file: RoleTable, y: Floats) -> Floats:
    """y, with no value where the other column of a ratio has none."""
    return np.where(np.isnan(file.numbers("denominator")), np.nan, y) if "denominator" in file.names else y


def ratio_data(numerator: PeriodData, denominator: PeriodData) -> Population:
    """One period's data for a ratio: the numerator's, with both in `terms`."""
    assert isinstance(numerator, Population) and isinstance(denominator, Population)
    return replace(numerator, key=fingerprint(numerator.key, denominator.key), terms=(numerator, denominator))


def term_of(data: PeriodData, term: str) -> PeriodData:
    """The data of a ratio's numerator or denominator. Any other data are their own."""
    return data.terms[TERMS.index(term)] if isinstance(data, Population) and data.terms else data
