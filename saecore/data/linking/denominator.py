"""A ratio's data: the numerator's and the denominator's, each linked as that of a total, on the same respondents."""

from dataclasses import replace

import numpy as np

from saecore.base.arrays import Floats
from saecore.base.cache import fingerprint
from saecore.base.errors import Notice
from saecore.data.linking.columns import Findings, RoleTable
from saecore.data.population import PeriodData, Population
from saecore.data.reading.table import Table
from saecore.study.ratios import TERMS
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
