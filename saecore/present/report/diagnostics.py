"""The diagnostics that may go into a file: nothing of a single unit, and no point of a withheld cell."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from saecore.base.errors import Unavailable
from saecore.estimators.fit import Fit
from saecore.models.working import CrossValidation
from saecore.present.figures.area import set_name
from saecore.present.report.withholding import Withheld
from saecore.review.diagnostics.agreement import Agreement, agreement
from saecore.review.diagnostics.area import AreaDiagnostics, area_diagnostics, area_models
from saecore.review.diagnostics.normality import Normality
from saecore.review.diagnostics.ranking import covariate_ranking
from saecore.review.diagnostics.selection import balance_table, propensity_histogram
from saecore.review.diagnostics.unit_models import (
    Residuals,
    UnitDiagnostics,
    unit_diagnostics,
    unit_models,
    working_cross_validation,
    working_residuals,
)
from saecore.study.settings import Estimator

T = TypeVar("T")
OPTIONAL_MEASURES = ("added_variance", "inflation")
"""Those that only some area models have."""
_W = ("against", "browns_w", "degrees_of_freedom", "p_value", "overlap", "narrowed_overlap", "slope")


@dataclass(frozen=True)
class Period:
    """One period's models. `hidden` counts the domains that are left out of the points and of the regions' sums."""

    name: str
    hidden: int
    working: Residuals | None
    areas: dict[Estimator, AreaDiagnostics]
    units: dict[Estimator, UnitDiagnostics]
    agreements: dict[Estimator, Agreement]


@dataclass(frozen=True)
class Diagnostics:
    """What needs further fits, or the whole frame, is of the latest period alone. `absent` says why there are none."""

    absent: str = ""
    periods: Sequence[Period] = ()
    validation: dict[str, float] = field(default_factory=dict)
    histogram: pd.DataFrame | None = None
    balance: pd.DataFrame | None = None
    rankings: dict[Estimator, pd.DataFrame] = field(default_factory=dict)

    def working_fit(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"period": each.name, **_fit(each.working), **(self.validation if each is self.periods[-1] else {})}
            for each in self.periods
            if each.working
        )

    def area_fit(self) -> pd.DataFrame:
        measures = ("domains_fitted", "model_variance", *OPTIONAL_MEASURES, "converged", "r_squared", "aic", "bic")
        return pd.DataFrame(
            {"period": each.name, "estimator": name, **{measure: getattr(model, measure) for measure in measures}}
            | {"residuals_p": model.residuals.p_value, "effects_p": model.effects.p_value}
            for each in self.periods
            for name, model in each.areas.items()
        )

    def unit_fit(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"period": each.name, "estimator": name, "transform": model.transform, **_fit(model.residuals)}
            | {"domain_variance": model.domain_variance, "unit_variance": model.unit_variance}
            | {"effects_p": model.effects.p_value}
            for each in self.periods
            for name, model in each.units.items()
        )

    def agreement(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"period": each.name, "estimator": name, **{measure: getattr(found, measure) for measure in _W}}
            for each in self.periods
            for name, found in each.agreements.items()
        )

    def coefficients(self) -> pd.DataFrame:
        return self._stacked(lambda each: {name: model.coefficients for name, model in each.areas.items()})

    def region_sums(self) -> pd.DataFrame:
        return self._stacked(lambda each: {name: found.region_sums for name, found in each.agreements.items()})

    def area_domains(self) -> pd.DataFrame:
        shown = ["domain", "shrinkage", "residual", "leverage", "cooks_distance"]
        table = self._stacked(lambda each: {name: model.domains[shown] for name, model in each.areas.items()})
        return table.rename(columns={"residual": "standardised_residual"})

    def ranking(self) -> pd.DataFrame:
        table = self._stacked(lambda each: self.rankings if each is self.periods[-1] else {})
        return table.assign(terms=table["terms"].map(set_name)) if len(table) else table

    def _stacked(self, tables: Callable[[Period], dict[Estimator, pd.DataFrame]]) -> pd.DataFrame:
        parts = [
            table.assign(period=each.name, estimator=name)[["period", "estimator", *table]]
            for each in self.periods
            for name, table in tables(each).items()
            if len(table)
        ]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def diagnose(fits: Sequence[Fit], withheld: Withheld) -> Diagnostics:
    """The fits are one scenario's, in order of time."""
    latest = fits[-1]
    validation = _attempt(working_cross_validation, latest) if latest.working_model else None
    return Diagnostics(
        periods=[_period(fit, withheld) for fit in fits],
        validation=_measures(validation) if validation else {},
        histogram=_attempt(propensity_histogram, latest),
        balance=_attempt(balance_table, latest),
        rankings=_each(area_models(latest), lambda name: covariate_ranking(latest, name)),
    )


def _period(fit: Fit, withheld: Withheld) -> Period:
    cells = pd.DataFrame({"scenario": fit.scenario, "period": fit.period, "domain": fit.data.domains.codes})
    covered = withheld.covers(cells)
    hidden = set(cells["domain"][covered])

    def shown(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[~rows["domain"].isin(hidden)]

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
        whole = agreement(fit, name)
        model = fit.estimates[name]
        sums = whole.region_sums
        if hidden:
            rest = replace(model, estimate=np.where(covered, np.nan, model.estimate))
            found = _attempt(lambda each: agreement(each, name), replace(fit, estimates={**fit.estimates, name: rest}))
            sums = found.region_sums if found else sums[:0]
        return replace(whole, domains=shown(whole.domains), region_sums=sums)

    working = _attempt(working_residuals, fit)
    return Period(
        name=fit.period,
        hidden=len(hidden),
        working=_banded(working) if working else None,
        areas=_each(area_models(fit), area),
        units=_each(unit_models(fit), unit),
        agreements=_each((*area_models(fit), *unit_models(fit)), agreeing),
    )


def _banded(residuals: Residuals) -> Residuals:
    return replace(residuals, points=residuals.points[:0])


def _fit(residuals: Residuals) -> dict[str, float]:
    return {"units": residuals.units, "r_squared": residuals.r_squared, "fit_rmse": residuals.rmse}


def _measures(validation: CrossValidation) -> dict[str, float]:
    return {"cv_r_squared": validation.r_squared, "cv_rmse": validation.rmse, "cv_mae": validation.mae}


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
