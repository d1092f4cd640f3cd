"""The diagnostics that may go into a file: nothing of a single unit, and no point of a withheld cell."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from saecore.base.errors import Unavailable
from saecore.data.population import Population
from saecore.estimators.fit import Fit
from saecore.present.panels.models import Diagnostics, Period, validation_measures
from saecore.present.report.withholding import Withheld
from saecore.review.diagnostics.agreement import Agreement, agreement
from saecore.review.diagnostics.area import AreaDiagnostics, area_diagnostics, area_models
from saecore.review.diagnostics.kinds import compared_estimators, default_reference
from saecore.review.diagnostics.normality import Normality
from saecore.review.diagnostics.ranking import covariate_ranking
from saecore.review.diagnostics.selection import balance_table, propensity_histogram
from saecore.review.diagnostics.terms import TermTable, participation_terms, working_terms
from saecore.review.diagnostics.unit_models import (
    Residuals,
    UnitDiagnostics,
    unit_diagnostics,
    unit_models,
    working_cross_validation,
    working_residuals,
)
from saecore.study.settings import Estimator, Settings

T = TypeVar("T")


def diagnose(fits: Sequence[Fit], withheld: Withheld) -> Diagnostics:
    """The fits are one scenario's, in order of time."""
    latest = fits[-1]
    validation = _attempt(working_cross_validation, latest) if latest.working_model else None
    return Diagnostics(
        periods=[_period(fit, withheld) for fit in fits],
        validation=validation_measures(validation) if validation else {},
        histogram=_attempt(propensity_histogram, latest),
        balance=_attempt(balance_table, latest),
        rankings=_each(area_models(latest), lambda name: covariate_ranking(latest, name)),
        working_terms=_terms(working_terms, latest) if latest.working_model else None,
        participation_terms=_terms(participation_terms, latest) if latest.participation else None,
    )


def _terms(table_of: Callable[[Population, Settings], TermTable], fit: Fit) -> TermTable | None:
    """A study of format 1 keeps its report, which has no such table."""
    data = fit.data
    if fit.settings.format == 1 or not isinstance(data, Population):
        return None
    return _attempt(lambda each: table_of(data, each.settings).for_a_file(), fit)


def _period(fit: Fit, withheld: Withheld) -> Period:
    cells = pd.DataFrame({"scenario": fit.scenario, "period": fit.period, "domain": fit.data.domains.codes})
    covered = withheld.covers(cells)
    hidden = set(cells["domain"][covered])

    def shown(rows: pd.DataFrame) -> pd.DataFrame:
        is_shown = np.array([code not in hidden for code in rows["domain"].tolist()], dtype=bool)
        return rows if is_shown.all() else rows.take(np.flatnonzero(is_shown))

    def points(normality: Normality) -> Normality:
        return replace(normality, points=shown(normality.points))

    def area(name: Estimator) -> AreaDiagnostics:
        model = area_diagnostics(fit, name)
        return replace(
            model, domains=shown(model.domains), residuals=points(model.residuals), effects=points(model.effects)
        )

    def unit(name: Estimator) -> UnitDiagnostics:
        model = unit_diagnostics(fit, name)
        return replace(model, residuals=_banded(model.residuals), effects=points(model.effects))

    def agreeing(name: Estimator) -> Agreement:
        against = default_reference(fit, name)
        whole = agreement(fit, name, against)
        model = fit.estimates[name]
        sums = whole.region_sums
        if hidden:
            rest = replace(model, estimate=np.where(covered, np.nan, model.estimate))
            found = _attempt(
                lambda each: agreement(each, name, against), replace(fit, estimates={**fit.estimates, name: rest})
            )
            sums = found.region_sums if found else sums[:0]
        return replace(whole, domains=shown(whole.domains), region_sums=sums)

    working = _attempt(working_residuals, fit)
    return Period(
        name=fit.period,
        hidden=len(hidden),
        working=_banded(working) if working else None,
        areas=_each(area_models(fit), area),
        units=_each(unit_models(fit), unit),
        agreements=_each((*area_models(fit), *unit_models(fit), *compared_estimators(fit)), agreeing),
    )


def _banded(residuals: Residuals) -> Residuals:
    return replace(residuals, points=residuals.points[:0])


def _attempt(diagnostic: Callable[[Fit], T], fit: Fit) -> T | None:
    """None for a model that was not fitted. The report's warnings say why."""
    with suppress(Unavailable):
        return diagnostic(fit)
    return None


def _each(estimators: Sequence[Estimator], diagnostic: Callable[[Estimator], T]) -> dict[Estimator, T]:
    found = {}
    for name in estimators:
        with suppress(Unavailable):
            found[name] = diagnostic(name)
    return found
