"""The diagnostics of one scenario's models, period by period, and the tables that stack them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from saecore.models.working import CrossValidation
from saecore.present.figures.area import set_name
from saecore.review.diagnostics.agreement import Agreement
from saecore.review.diagnostics.area import AreaDiagnostics
from saecore.review.diagnostics.terms import TermTable
from saecore.review.diagnostics.unit_models import Residuals, UnitDiagnostics
from saecore.study.settings import Estimator

OPTIONAL_MEASURES = ("added_variance", "inflation")
"""Those that only some area models have."""
_OF_CORRELATION = ("autocorrelation", "spatial_correlation", "morans_i", "morans_p")
"""Those that only some studies have. The table has no column for one that is missing throughout."""
_W = ("against", "browns_w", "degrees_of_freedom", "p_value", "overlap", "narrowed_overlap", "slope")


@dataclass(frozen=True)
class Period:
    """One period's models. `hidden` counts the domains that are left out of the points and of the regions' sums."""

    name: str
    hidden: int = 0
    working: Residuals | None = None
    areas: dict[Estimator, AreaDiagnostics] = field(default_factory=dict)
    units: dict[Estimator, UnitDiagnostics] = field(default_factory=dict)
    agreements: dict[Estimator, Agreement] = field(default_factory=dict)


@dataclass(frozen=True)
class Diagnostics:
    """What needs further fits, or the whole frame, is of the latest period alone. `absent` says why there are none."""

    absent: str = ""
    periods: Sequence[Period] = ()
    validation: dict[str, float] = field(default_factory=dict)
    histogram: pd.DataFrame | None = None
    balance: pd.DataFrame | None = None
    rankings: dict[Estimator, pd.DataFrame] = field(default_factory=dict)
    working_terms: TermTable | None = None
    participation_terms: TermTable | None = None

    def working_fit(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"period": each.name, **_fit(each.working), **(self.validation if each is self.periods[-1] else {})}
            for each in self.periods
            if each.working
        )

    def area_fit(self) -> pd.DataFrame:
        measures = ("domains_fitted", "model_variance", *OPTIONAL_MEASURES, "converged", "r_squared", "aic", "bic")
        table = pd.DataFrame(
            {"period": each.name, "estimator": name, **{measure: getattr(model, measure) for measure in measures}}
            | {"residuals_p": model.residuals.p_value, "effects_p": model.effects.p_value}
            | {measure: getattr(model, measure) for measure in _OF_CORRELATION}
            for each in self.periods
            for name, model in each.areas.items()
        )
        return table.drop(columns=[name for name in _OF_CORRELATION if name in table and table[name].isna().all()])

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
        parts = {
            (each.name, name): table for each in self.periods for name, table in tables(each).items() if len(table)
        }
        if not parts:
            return pd.DataFrame()
        keys = ["period", "estimator"]
        return pd.concat(parts, names=keys).reset_index(keys).reset_index(drop=True)


def _fit(residuals: Residuals) -> dict[str, float]:
    return {"units": residuals.units, "r_squared": residuals.r_squared, "fit_rmse": residuals.rmse}


def validation_measures(validation: CrossValidation) -> dict[str, float]:
    """What a file may show of a cross-validation."""
    return {"cv_r_squared": validation.r_squared, "cv_rmse": validation.rmse, "cv_mae": validation.mae}
