"""Residuals of the models that are fitted to single units: the working model and the nested-error model."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats, ratio
from saecore.base.concise import Concise
from saecore.base.errors import Unavailable
from saecore.data.population import Population
from saecore.estimators.fit import Fit
from saecore.estimators.registry import ESTIMATORS
from saecore.estimators.unit.best_predictors import UnitLevelEstimates
from saecore.models.working import CrossValidation, cross_validate
from saecore.review.diagnostics.area import why_missing
from saecore.review.diagnostics.normality import Normality, normality
from saecore.study.settings import Estimator

MOST_POINTS = 5000
MOST_BANDS = 10
FEWEST_IN_A_BAND = 20


@dataclass(frozen=True)
class Residuals(Concise):
    units: int
    rmse: float
    r_squared: float
    points: pd.DataFrame = field(repr=False)
    """domain, fitted and residual of at most 5,000 units, the extreme ones among them. Microdata: never in a file."""
    bands: pd.DataFrame
    """What a report may show: units, mean fitted, mean residual and its `sd`, in bands of at least 20 units."""


@dataclass(frozen=True)
class UnitDiagnostics:
    """On the scale of `transform`. `effects` are those of the sampled domains."""

    transform: str
    domain_variance: float
    unit_variance: float
    residuals: Residuals
    effects: Normality


def working_residuals(fit: Fit) -> Residuals:
    """y − ŷ on the overlap. Raises Unavailable."""
    model = fit.working_model
    if model is None or not isinstance(fit.data, Population):
        raise Unavailable("No working model was fitted: no estimator uses one, or the warnings say why it failed.")
    return _residuals(_codes(fit.data, model.rows), model.fitted, model.observed - model.fitted)


def working_cross_validation(fit: Fit) -> CrossValidation:
    """It refits the model once a fold. Only its measures may be exported. Raises Unavailable."""
    if not isinstance(fit.data, Population):
        raise Unavailable("Ready-made estimates have no working model.")
    return cross_validate(fit.data, fit.settings.working_model, fit.settings.seed)


def unit_models(fit: Fit) -> tuple[Estimator, ...]:
    """The estimators that have unit-level diagnostics."""
    return tuple(name for name, each in fit.estimates.items() if isinstance(each, UnitLevelEstimates))


def unit_diagnostics(fit: Fit, estimator: Estimator) -> UnitDiagnostics:
    """Raises Unavailable."""
    model = fit.get(estimator)
    data = fit.data
    if not isinstance(model, UnitLevelEstimates) or not isinstance(data, Population):
        label = ESTIMATORS[estimator].label
        raise Unavailable(f"{label} has no fitted unit-level model. {why_missing(fit, estimator)}".strip())
    return UnitDiagnostics(
        transform=model.transform,
        domain_variance=model.parameters["domain_variance"],
        unit_variance=model.parameters["unit_variance"],
        residuals=_residuals(_codes(data, model.rows), model.fitted, model.residuals),
        effects=normality(np.where(data.n_sample > 0, model.effects, np.nan), np.array(data.domains.codes, object)),
    )


def _codes(population: Population, rows: np.ndarray) -> np.ndarray:
    return np.array(population.domains.codes, dtype=object)[population.frame.domain[rows]]


def _residuals(domains: np.ndarray, fitted: Floats, residual: Floats) -> Residuals:
    table = pd.DataFrame({"domain": domains, "fitted": fitted, "residual": residual})
    table = table.sort_values("fitted", kind="stable", ignore_index=True)
    count = len(table)
    observed = fitted + residual
    bands = table.groupby(np.arange(count) * min(MOST_BANDS, count // FEWEST_IN_A_BAND) // count).agg(
        units=("fitted", "size"), fitted=("fitted", "mean"), residual=("residual", "mean"), sd=("residual", "std")
    )
    if count > MOST_POINTS:
        extreme = table["residual"].abs().nlargest(MOST_POINTS // 10).index
        table = table.loc[np.union1d(extreme, np.linspace(0, count - 1, MOST_POINTS - len(extreme)).astype(int))]
    square = float(np.mean(residual**2))
    varies = np.ptp(observed) > 1e-12 * np.abs(observed).max()
    return Residuals(
        units=count,
        rmse=square**0.5,
        r_squared=float(1 - ratio(square, observed.var() if varies else 0)),
        points=table.reset_index(drop=True),
        bands=bands[bands["units"] >= FEWEST_IN_A_BAND].reset_index(drop=True),
    )
