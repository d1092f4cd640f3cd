"""Fay–Herriot with one covariate that is itself estimated (Ybarra and Lohr 2008; Šlevinskas et al. 2026, 2.5.2)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from saecore.base.arrays import IN_CACHE, Bools, Floats, chunks, ratio
from saecore.base.errors import Notice, Unavailable, counted
from saecore.base.progress import Progress, silent
from saecore.data.estimates import MODEL, SELECTION_MODEL, DomainEstimates, notes_for
from saecore.data.matrices import Matrix, joined
from saecore.data.population import Areas
from saecore.estimators import shared_methods, shared_stages
from saecore.estimators.area.eblup import eblup
from saecore.estimators.area.scales import prepared
from saecore.estimators.context import Stages, stage
from saecore.estimators.entry import Paragraphs
from saecore.estimators.source.ipw.estimator import exact_if_whole
from saecore.estimators.source.proxy_total import ProxyTotal, proxy_total
from saecore.models.area import (
    NO_EFFECTS_NOTE,
    TOO_VAGUE,
    AreaEstimates,
    AreaInput,
    area_input,
    original_parts,
    original_scale,
    usable_covariates,
)
from saecore.models.measurement_error import MeasurementError, MeasurementErrorFits
from saecore.study.parameters import is_mean
from saecore.study.settings import DEFAULT_GUARDS, AreaModelSettings, GuardSettings, Scale, Settings

MODEL_NAME = "Ybarra–Lohr model"
_UNCORRECTED = (
    "The estimated covariate varies between domains by no more than its own error, so its coefficient cannot be "
    "corrected for that error and is set to 0."
)
_NO_EFFECTS = (
    "The Ybarra–Lohr model's variance is estimated as 0, so the estimates lean on the regression and their RMSE is "
    "probably too small. Compare with the direct estimates before relying on them."
)
_WORKING_COPIES = 4
"""Room for the arrays over domains that each fit of the jackknife holds at once."""


@dataclass(frozen=True, kw_only=True)
class YbarraLohrEstimates(AreaEstimates):
    """The last covariate is the estimated one. `fallback` marks the domains that plain Fay–Herriot gave."""


def estimate(stages: Stages, given: DomainEstimates) -> YbarraLohrEstimates:
    settings = stages.settings
    if isinstance(stages.data, Areas):
        assert settings.areas
        noisy = noisy_covariate(stages.data, settings.areas.noisy or "")
        basis = MODEL
    else:
        noisy = _proxy_total(stages)
        basis = SELECTION_MODEL
    model = settings.area_model
    kappa = shared_stages.size_effect_if_asked(stages, model.scale)
    covariates = shared_stages.covariates(stages)
    given, notices = prepared(stages, given, _on_scale(noisy, model.scale)[0])
    result = ybarra_lohr(given, covariates, noisy, model, kappa, basis, stages.progress, settings.guards)
    return replace(result, notices=(*notices, *result.notices))


@stage("proxy total")
def _proxy_total(stages: Stages) -> ProxyTotal:
    settings = stages.settings
    return proxy_total(
        stages.population,
        shared_stages.participation(stages),
        settings.estimation.parameter,
        settings.estimation.replicates,
        settings.seed,
        exact_if_whole(settings),
        stages.progress,
    )


def noisy_covariate(areas: Areas, name: str = "noisy") -> ProxyTotal:
    """The estimated covariate of a table of ready-made estimates. C of its logarithm is v/t²."""
    if areas.noisy is None or areas.noisy_variance is None:
        raise Unavailable("Ybarra–Lohr needs an estimated covariate and its variance (areas.noisy).")
    return ProxyTotal(areas.noisy, areas.noisy_variance, ratio(areas.noisy_variance, areas.noisy**2), name)


def ybarra_lohr(
    direct: DomainEstimates,
    covariates: Matrix,
    noisy: ProxyTotal,
    settings: AreaModelSettings,
    size_effect: Floats | None = None,
    basis: str = SELECTION_MODEL,
    progress: Progress = silent,
    guards: GuardSettings = DEFAULT_GUARDS,
) -> YbarraLohrEstimates:
    """γy + (1 − γ)z'β with γ = (σᵤ² + β²C)/(σᵤ² + β²C + ψ), and the jackknife MSE.

    `size_effect` is κ, which adds to σᵤ² as it does in Fay–Herriot. A domain without the covariate gets plain
    Fay–Herriot, by `settings.method`. Under `posterior`, the moments that give σᵤ² here are weighted.
    """
    plain_settings = settings.model_copy(update={"mse": "analytic"})
    given = area_input(direct, settings.scale, guards)
    column, error = _on_scale(noisy, settings.scale)
    covered = np.isfinite(column.values[:, 0]) & np.isfinite(error)
    used = given.used & covered
    full, notices = _covariates(covariates, column, covered, used, given.advice)
    change = np.linalg.inv(np.linalg.qr(full.values[used], mode="r")) * np.sqrt(used.sum())
    model = MeasurementError(
        np.where(used, given.value, 0),
        np.where(used, given.variance, np.inf),
        full.values @ change,
        np.where(covered, error, 0) * change[-1, -1] ** 2,
        np.zeros(len(used)) if size_effect is None else size_effect,
        weighted=settings.method == "posterior",
    )
    fit = model.only(used).fit(np.ones(used.sum()))
    prediction, leading, shrinkage = (each[0] for each in model.predict(fit))
    mse, bias_dropped, covariance = _jackknife(model, used, fit, progress)
    estimate, total_mse, low, high = original_scale(given, prediction, mse)
    coefficients = change @ fit.coefficients[0]
    plain = ~covered & ~given.exact
    no_effects = used & (shrinkage == 0)
    cases: list[tuple[Bools, str | tuple[str, ...]]] = [
        (covered | given.exact, given.notes()),
        (no_effects, NO_EFFECTS_NOTE),
        (bias_dropped & covered & ~given.exact, "The jackknife MSE is not positive, so its bias term is left out."),
        (np.isnan(estimate) & covered, TOO_VAGUE),
    ]
    result = YbarraLohrEstimates(
        estimate=estimate,
        mse=total_mse,
        low=low,
        high=high,
        basis=basis,
        notes=notes_for(len(used), cases),
        fallback=plain,
        synthetic=given.synthetic | no_effects,
        parts=original_parts(given, {"domain effect": leading, "jackknife": mse - leading}, total_mse),
        notices=(*noisy.notices, *notices, *_warnings(fit, size_effect is not None)),
        parameters={
            "scale": settings.scale,
            "coefficients": dict(zip(full.names, coefficients.tolist(), strict=True)),
            "model_variance": float(fit.variance[0]),
            "domains_fitted": int(used.sum()),
            "converged": bool(fit.converged[0]),
        },
        input=given,
        covariates=full,
        coefficients=coefficients,
        covariance=change @ covariance @ change.T,
        regression=full.values @ coefficients,
        prediction=prediction,
        model_variance=model.model_variance(fit.coefficients, fit.variance)[0],
        shrinkage=np.where(given.exact, 1, shrinkage),
        converged=bool(fit.converged[0]),
    )
    if not plain.any():
        return result
    instead = eblup(direct, covariates, plain_settings, size_effect, guards=guards)
    return _with_plain_model(result, instead, _why_plain(noisy, given))


def _on_scale(noisy: ProxyTotal, scale: Scale) -> tuple[Matrix, Floats]:
    if scale == "identity":
        return Matrix(noisy.estimate[:, None], (f"estimated {noisy.name}",)), noisy.variance
    logged = np.log(np.where(noisy.estimate > 0, noisy.estimate, np.nan))
    return Matrix(logged[:, None], (f"log(estimated {noisy.name})",)), noisy.log_variance


def _covariates(
    known: Matrix, column: Matrix, covered: Bools, used: Bools, advice: str
) -> tuple[Matrix, tuple[Notice, ...]]:
    """The known covariates and then the estimated one, which is set to its mean where it is missing."""
    filled = np.where(covered[:, None], column.values, column.values[covered].sum() / max(covered.sum(), 1))
    if not covered.any():
        raise Unavailable("No domain has a usable estimated covariate with a variance, so Ybarra–Lohr has no input.")
    full, notices = usable_covariates(
        joined([known, replace(column, values=filled)], len(used)), used, MODEL_NAME, advice
    )
    if full.names[-1] != column.names[0]:
        raise Unavailable("The estimated covariate is constant, or a combination of the area model's covariates.")
    if used.sum() < len(full.names) + 2:
        raise Unavailable(
            f"The {MODEL_NAME} has {counted(len(full.names), 'coefficient')} and {counted(int(used.sum()), 'domain')} "
            "with a usable input. Its jackknife needs at least two more domains than coefficients."
        )
    return full, notices


def _jackknife(
    model: MeasurementError, used: Bools, fit: MeasurementErrorFits, progress: Progress
) -> tuple[Floats, Bools, Floats]:
    """g + (M − 1)/M Σ_j [(θ₋ⱼ − θ)² − (g₋ⱼ − g)] (Jiang, Lahiri and Wan 2002), where g stood alone, and Var β."""
    fitted = model.only(used)
    count = int(used.sum())
    start = 1 / (fitted.model_variance(fit.coefficients, fit.variance)[0] + fitted.psi)
    prediction, leading, _ = model.predict(fit)
    squares, bias = np.zeros((2, len(used)))
    width = model.z.shape[1]
    covariance = np.zeros((width, width))
    for chunk in chunks(count, _WORKING_COPIES * IN_CACHE * len(used)):
        progress(chunk.start / count, "Jackknife of Ybarra–Lohr")
        again = fitted.fit(start, np.arange(chunk.start, chunk.stop))
        prediction_without, leading_without, _ = model.predict(again)
        squares += ((prediction_without - prediction) ** 2).sum(axis=0)
        bias += (leading_without - leading).sum(axis=0)
        shift = again.coefficients - fit.coefficients
        covariance += shift.T @ shift
    share = (count - 1) / count
    uncorrected = leading[0] + share * squares
    dropped = uncorrected <= share * bias
    mse = np.where(dropped, uncorrected, uncorrected - share * bias)
    return np.where(mse > 0, mse, np.nan), dropped, share * covariance


def _why_plain(noisy: ProxyTotal, given: AreaInput) -> tuple[str, ...]:
    missing = np.isnan(noisy.estimate)
    not_positive = (noisy.estimate <= 0) & (given.scale == "log")
    cases = [
        (missing, "Plain Fay–Herriot: the domain has no estimated covariate, as when nothing of it is in B."),
        (not_positive, "Plain Fay–Herriot: the estimated covariate is not positive, so it has no logarithm."),
        (~missing & ~not_positive, "Plain Fay–Herriot: the variance of the estimated covariate cannot be estimated."),
    ]
    return notes_for(len(missing), cases)


def _with_plain_model(result: YbarraLohrEstimates, plain: AreaEstimates, why: tuple[str, ...]) -> YbarraLohrEstimates:
    where = result.fallback
    names = ("estimate", "mse", "low", "high", "synthetic", "regression", "prediction", "model_variance", "shrinkage")
    taken = {name: np.where(where, getattr(plain, name), getattr(result, name)) for name in names}
    notes = notes_for(len(where), [(~where, result.notes), (where, why), (where, plain.notes)])
    parts = {
        name: np.where(where, plain.parts.get(name, 0), result.parts.get(name, 0))
        for name in {**result.parts, **plain.parts}
    }
    return replace(result, notes=notes, parts=parts, **taken)


def _warnings(fit: MeasurementErrorFits, sized: bool) -> list[Notice]:
    found = [
        (not fit.corrected[0], Notice("noisy-covariate", _UNCORRECTED)),
        (fit.variance[0] == 0 and not sized, Notice("zero-model-variance", _NO_EFFECTS)),
        (not fit.converged[0], Notice("not-converged", f"The fit of the {MODEL_NAME} did not converge.")),
    ]
    return [notice for applies, notice in found if applies]


def methods(settings: Settings) -> Paragraphs:
    if settings.areas:
        return {"YL": _sentences(settings, settings.areas.noisy or "", "is given")}
    noisy = f"B's {'mean' if is_mean(settings.estimation.parameter) else 'total'} weighted by 1/π"
    variance = f"comes from {settings.estimation.replicates:,} samples of a pseudo-population"
    return {**shared_methods.participation(settings), "YL": _sentences(settings, noisy, variance)}


def _sentences(settings: Settings, noisy: str, variance: str) -> Iterator[str]:
    covariates = shared_methods.area_covariates(settings, settings.area_model.scale, noisy)
    yield f"The Ybarra–Lohr model smooths the direct estimates {covariates}."
    yield f"It allows for the sampling error of that last covariate, whose variance {variance}."
    if shared_methods.has_size_effect(settings):
        yield "It has a size effect."
    yield from shared_methods.area_input(settings, settings.area_model.scale)
    if settings.area_model.method == "posterior":
        yield "Its variance comes from moments that are weighted by the domains' precision."
    yield "The MSE is a delete-one-domain jackknife. A domain without the covariate gets plain Fay–Herriot."
