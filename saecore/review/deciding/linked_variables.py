"""Disclosure between a study's variables: a ratio with its denominator gives its numerator away, and the reverse.

A ratio that is published only where both its totals are tells nothing that they do not. The same holds of a mean and a
total of one y. Each total then needs only its own audit.
"""

from collections.abc import Mapping

import pandas as pd

from saecore.review.deciding.audit import PLACE, figures_of, suppressions
from saecore.review.deciding.decisions import Ruling
from saecore.review.deciding.grounds import COMPLEMENTARY, CONFIDENTIAL
from saecore.review.deciding.publication import Publication
from saecore.study.parameters import OF_DISTRIBUTION, POVERTY
from saecore.study.settings import Settings


def linked_suppressions(published: Mapping[str, Publication]) -> dict[str, list[Ruling]]:
    """By variable, the figures that must be suppressed for another variable's sake."""
    settings = {
        name: each.tables.description.scenarios[each.scenario] for name, each in published.items() if each.tables
    }
    rulings: dict[str, list[Ruling]] = {name: [] for name in published}
    if not any(each.decisions.rulings for each in published.values()):
        return rulings
    figures = {name: figures_of(each).dropna(subset="estimate") for name, each in published.items()}
    for name in settings:
        numerators, denominators = totals_of(name, settings)
        for other in (*numerators, *denominators):
            rulings[name] += suppressions(_telling(figures[name], figures[other]), COMPLEMENTARY)
        if denominators:
            for other in numerators:
                rulings[other] += _for_ratio(figures[name], figures[other])
    return rulings


def totals_of(name: str, settings: Mapping[str, Settings]) -> tuple[list[str], list[str]]:
    """The other variables that are a total or a mean of this one's y, and those that are one of its denominator.

    The poverty measures of one y stand in that way for each other, and so do two estimates of its median or its Gini.
    """
    own = settings[name].estimation.parameter
    telling = ("total", "mean", *(POVERTY if own in POVERTY else [own] if own in OF_DISTRIBUTION else []))
    totals = {other: _column(each) for other, each in settings.items() if each.estimation.parameter in telling}
    numerators, denominators = (
        [other for other, its in totals.items() if its and its == column and other != name]
        for column in (_column(settings[name]), settings[name].value("sample.denominator"))
    )
    return numerators, denominators


def _column(settings: Settings) -> str | None:
    return settings.value("sample.y") or settings.value("source.value")


def _telling(derived: pd.DataFrame, total: pd.DataFrame) -> pd.DataFrame:
    """The published figures whose `total` is hidden, in the periods in which that has a confidential figure."""
    periods = total.loc[total["grounds"] == CONFIDENTIAL, "period"]
    hidden = total[(total["status"] == "suppress") & total["period"].isin(periods)]
    return derived[derived["status"] != "suppress"].merge(hidden[PLACE])


def _for_ratio(ratio: pd.DataFrame, numerator: pd.DataFrame) -> list[Ruling]:
    """A confidential ratio makes its numerator confidential, since the denominator is published."""
    confidential = ratio.loc[ratio["grounds"] == CONFIDENTIAL, PLACE]
    return suppressions(numerator[numerator["grounds"] != CONFIDENTIAL].merge(confidential), CONFIDENTIAL)
