"""How an area model fits, on the model's own scale."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.concise import Concise
from saecore.base.errors import Unavailable
from saecore.data.neighbours import neighbours_of
from saecore.estimators.fit import Fit
from saecore.estimators.registry import ESTIMATORS
from saecore.estimators.source.vifh.estimator import VifhEstimates
from saecore.models.area import AreaEstimates
from saecore.models.fay_herriot import fit_fay_herriot
from saecore.review.diagnostics.moran import Moran, moran
from saecore.review.diagnostics.normality import Normality, normality
from saecore.study.settings import Estimator

_POSTERIOR = ("posterior", "adjusted")


@dataclass(frozen=True)
class AreaDiagnostics(Concise):
    scale: str
    coefficients: pd.DataFrame
    """term, coefficient, standard_error, z and p_value."""
    model_variance: float
    converged: bool
    domains_fitted: int
    r_squared: float
    """1 − Σ w r²/Σ w (y − ȳ)², under the model's weights."""
    aic: float
    bic: float
    """Both from a plain Fay–Herriot fit of the same covariates by maximum likelihood."""
    domains: pd.DataFrame
    """Every domain: fitted, input, input_variance, regression, prediction, shrinkage, effect, residual (standardised),
    leverage and cooks_distance. The last four are NaN outside the fit. With Moran's I, there is also
    neighbours_residual."""
    residuals: Normality
    effects: Normality
    added_variance: float
    """The median of `added_variance` over the fitted domains, and NaN for a model that adds none."""
    inflation: float
    """VI-FH's τ, and NaN for the other models."""
    autocorrelation: float = np.nan
    """Rao–Yu's ρ, from one period to the next."""
    spatial_correlation: float = np.nan
    """The spatial model's ρ."""
    morans_i: float = np.nan
    """Of the residuals, where the study has neighbours and the model makes no use of them."""
    morans_p: float = np.nan


def area_models(fit: Fit) -> tuple[Estimator, ...]:
    """The estimators that have area-model diagnostics."""
    models = {name: each for name, each in fit.estimates.items() if isinstance(each, AreaEstimates)}
    return tuple(name for name, each in models.items() if each.input.used.any())


def area_model(fit: Fit, estimator: Estimator) -> AreaEstimates:
    """Raises Unavailable, with the reason, for an estimator that has no fitted area model."""
    if not isinstance(found := fit.get(estimator), AreaEstimates):
        raise Unavailable(
            f"{ESTIMATORS[estimator].label} has no fitted area model. {why_missing(fit, estimator)}".strip()
        )
    if not found.input.used.any():
        raise Unavailable(
            f"{ESTIMATORS[estimator].label} has no input in this period, and predicts it from the others."
        )
    return found


def why_missing(fit: Fit, estimator: Estimator) -> str:
    found = fit.get(estimator)
    return "It was not estimated." if found is None else found.notes[0] if np.isnan(found.estimate).all() else ""


def in_fit(model: AreaEstimates) -> Bools:
    """The domains behind the coefficients: not exact or unsampled ones, nor those that another model gave."""
    return model.input.used & ~model.fallback


def added_variance(model: AreaEstimates) -> Floats:
    """What the model adds to σᵤ² in each domain: the size effect κ, and Ybarra and Lohr's β²C."""
    if model.joint:
        return model.joint.added_variance
    return (model.model_variance - model.parameters["model_variance"]).clip(0)


def information_criteria(model: AreaEstimates, z: Floats) -> dict[str, float]:
    """AIC = −2ℓ + 2(p + 1) and BIC = −2ℓ + (p + 1) log M, for covariates `z` of the fitted domains."""
    used = in_fit(model)
    given = model.input
    fit = fit_fay_herriot(given.value[used], given.variance[used], z, "ml", added_variance(model)[used])
    deviance = -2 * float(fit.log_likelihood[0])
    parameters = z.shape[1] + 1
    return {
        "model_variance": float(fit.variance[0]),
        "aic": deviance + 2 * parameters,
        "bic": deviance + parameters * float(np.log(len(z))),
    }


def area_diagnostics(fit: Fit, estimator: Estimator) -> AreaDiagnostics:
    """The residual is r √(w/(1 − h)), with r = y − z'β and leverage h = w z'(Z'WZ)⁻¹z.

    Cook's distance is residual² h/(p (1 − h)), with the variances held fixed. Effects enter the Q-Q plot divided by
    their model standard deviation. Raises Unavailable.
    """
    model = area_model(fit, estimator)
    used = in_fit(model)
    given = model.input
    codes = np.array(fit.data.domains.codes, dtype=object)
    y = given.value[used]
    z = model.covariates.values[used]
    weight = _weight(model)[used]
    raw = y - model.regression[used]
    leverage = (np.linalg.qr(z * np.sqrt(weight)[:, None])[0] ** 2).sum(axis=1)
    # A domain with a category to itself is fitted exactly, and has no residual to judge.
    rest = np.where(leverage < 1 - 1e-9, 1 - leverage, np.nan)
    residual = raw * np.sqrt(weight / rest)
    effect = (model.prediction - model.regression)[used]
    cooks = residual**2 * leverage / (z.shape[1] * rest)
    within = {"effect": effect, "residual": residual, "leverage": leverage, "cooks_distance": cooks}
    alike = _moran(fit, estimator, raw * np.sqrt(weight), z * np.sqrt(weight)[:, None], used)
    if alike:
        within["neighbours_residual"] = alike.of_neighbours
    every = {"domain": codes, "fitted": used, "input": given.value, "input_variance": given.variance}
    every |= {"regression": model.regression, "prediction": model.prediction, "shrinkage": model.shrinkage}
    for name, values in within.items():
        every[name] = np.full(len(codes), np.nan)
        every[name][used] = values
    criteria = information_criteria(model, z)
    spread = weight @ (y - np.average(y, weights=weight)) ** 2
    added = added_variance(model)[used]
    # A posterior fit adds to the variance of the few domains that plainly depart, and so nothing to the median one's.
    adds_variance = np.median(added) > 0 if model.parameters.get("method") in _POSTERIOR else added.any()
    return AreaDiagnostics(
        scale=given.scale,
        coefficients=_coefficients(model),
        model_variance=model.parameters["model_variance"],
        converged=model.converged,
        domains_fitted=len(y),
        r_squared=float(1 - ratio(weight @ raw**2, spread if np.ptp(y) else 0)),
        aic=criteria["aic"],
        bic=criteria["bic"],
        domains=pd.DataFrame({name: values[fit.data.domains.reading_order] for name, values in every.items()}),
        residuals=normality(residual, codes[used]),
        effects=normality(ratio(effect, np.sqrt(model.model_variance[used])), codes[used]),
        added_variance=float(np.median(added)) if adds_variance else np.nan,
        inflation=model.inflation if isinstance(model, VifhEstimates) else np.nan,
        autocorrelation=_parameter(model, "autocorrelation"),
        spatial_correlation=_parameter(model, "spatial_correlation"),
        morans_i=alike.statistic if alike else np.nan,
        morans_p=alike.p_value if alike else np.nan,
    )


def _parameter(model: AreaEstimates, name: str) -> float:
    value = model.parameters.get(name)
    return np.nan if value is None else float(value)


def _moran(fit: Fit, estimator: Estimator, residual: Floats, z: Floats, used: Bools) -> Moran | None:
    """A spatial model expects its residuals to be alike, and its own ρ says how far they are."""
    if ESTIMATORS[estimator].uses_neighbours:
        return None
    try:
        weights = neighbours_of(fit.data).weights
    except Unavailable:
        return None
    return moran(residual, z, weights[used][:, used])


def _weight(model: AreaEstimates) -> Floats:
    variance = model.model_variance + model.input.variance
    if isinstance(model, VifhEstimates):
        return model.posterior / variance + (1 - model.posterior) / (variance + model.inflation)
    return 1 / variance


def _coefficients(model: AreaEstimates) -> pd.DataFrame:
    error = np.sqrt(np.diag(model.covariance).clip(0))
    z = ratio(model.coefficients, error)
    columns = {"term": model.covariates.names, "coefficient": model.coefficients, "standard_error": error}
    return pd.DataFrame({**columns, "z": z, "p_value": 2 * special.ndtr(-np.abs(z))})
