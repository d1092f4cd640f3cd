"""The area-level EBLUP: Fay–Herriot on another estimator's results (Šlevinskas et al. 2026, section 2.4)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from saecore.base.arrays import Floats, chunks, random_stream
from saecore.base.errors import Notice
from saecore.data.estimates import MODEL, DomainEstimates, notes_for
from saecore.data.matrices import Matrix
from saecore.estimators import shared_methods, shared_stages
from saecore.estimators.area.scales import prepared
from saecore.estimators.context import Stages
from saecore.estimators.entry import Paragraphs
from saecore.models.area import (
    NO_EFFECTS,
    NO_EFFECTS_NOTE,
    NOT_CONVERGED,
    TOO_VAGUE,
    AreaEstimates,
    AreaInput,
    area_input,
    back_transformed,
    original_parts,
    original_scale,
    usable_covariates,
)
from saecore.models.fay_herriot import FayHerriot, fit_fay_herriot
from saecore.precision.guards import with_outliers
from saecore.precision.posterior import TAIL_DEGREES, fit_posterior
from saecore.precision.size_effect import cautious_interval, fit_with_size_effect
from saecore.study.parameters import is_per_unit
from saecore.study.settings import DEFAULT_GUARDS, DEFAULT_REPLICATES, AreaModelSettings, GuardSettings, Settings

_FITS = {
    "reml": "REML",
    "ml": "maximum likelihood",
    "moments": "the method of moments",
    "posterior": "the posterior mean of its variance",
}
_WORKING_COPIES = 4
"""Room for the arrays as large as z that a replicate's fit holds at once."""


def estimate(stages: Stages, given: DomainEstimates) -> AreaEstimates:
    return smoothed(stages, given, MODEL)


def smoothed(stages: Stages, given: DomainEstimates, basis: str) -> AreaEstimates:
    """Any estimates under the study's area model."""
    settings = stages.settings
    model = settings.area_model
    guards = settings.guards
    kappa = shared_stages.size_effect_if_asked(stages, model.scale)
    covariates = shared_stages.covariates(stages)
    replicates = settings.estimation.replicates
    given, notices = prepared(stages, given)
    result = eblup(given, covariates, model, kappa, replicates, settings.seed, basis, guards)
    result = replace(result, notices=(*notices, *result.notices))
    return with_outliers(result, stages.data) if kappa is not None and guards.outlying_domain else result


def eblup(
    estimates: DomainEstimates,
    covariates: Matrix,
    settings: AreaModelSettings,
    size_effect: Floats | None = None,
    replicates: int = DEFAULT_REPLICATES,
    seed: int = 1,
    basis: str = MODEL,
    guards: GuardSettings = DEFAULT_GUARDS,
) -> AreaEstimates:
    """γ y + (1 − γ) z'β, with γ = (σᵤ² + κ)/(σᵤ² + κ + ψ). `size_effect` is κ; `replicates` serve the bootstrap."""
    given = area_input(estimates, settings.scale, guards)
    covariates, notices = usable_covariates(covariates, given.used, "area model", given.advice)
    if settings.method == "posterior":
        return _posterior_eblup(given, covariates, size_effect, basis, notices)
    z = covariates.values
    multiple = None
    if size_effect is None:
        fit = fit_fay_herriot(given.value, given.variance, z, settings.method)
    else:
        sized = fit_with_size_effect(given, z, settings.method, size_effect, guards)
        fit = sized.fit
        given = sized.input
        multiple = sized.multiple
    prediction = fit.prediction[0]
    mse = fit.mse()[0]
    relative = None
    if settings.mse == "bootstrap":
        mse, relative = _bootstrap_mse(fit, given, z, replicates, seed)
    elif size_effect is not None and guards.averaged_mse:
        mse = sized.averaged_mse
    estimate, total_mse, low, high = original_scale(given, prediction, mse)
    if relative is not None and settings.scale == "log":
        total_mse = np.where(given.exact, 0, estimate**2 * relative)
    if size_effect is not None and guards.cautious_interval:
        low, high = cautious_interval(given, fit, mse, estimate, total_mse)
    no_effects = bool((fit.model_variance == 0).all())
    everywhere = np.ones(len(estimate), dtype=bool)
    return AreaEstimates(
        estimate=estimate,
        mse=total_mse,
        low=low,
        high=high,
        basis=basis,
        notes=notes_for(
            len(estimate),
            [
                (everywhere, given.notes()),
                (given.used & no_effects, NO_EFFECTS_NOTE),
                (np.isnan(estimate), TOO_VAGUE),
            ],
        ),
        fallback=~everywhere,
        synthetic=given.synthetic | (given.used & no_effects),
        parts=original_parts(given, {"bootstrap": mse} if settings.mse == "bootstrap" else _parts(fit, mse), total_mse),
        notices=(*notices, *_warnings(fit, no_effects)),
        parameters={
            "method": settings.method,
            "scale": settings.scale,
            "coefficients": dict(zip(covariates.names, fit.coefficients[0].tolist(), strict=True)),
            "model_variance": float(fit.variance[0]),
            "size_effect_multiple": multiple,
            "log_likelihood": float(fit.log_likelihood[0]),
            "domains_fitted": int(given.used.sum()),
            "converged": bool(fit.converged[0]),
        },
        input=given,
        covariates=covariates,
        coefficients=fit.coefficients[0],
        covariance=fit.covariance[0],
        regression=fit.regression[0],
        prediction=prediction,
        model_variance=fit.model_variance[0],
        shrinkage=np.where(given.exact, 1, fit.shrinkage[0]),
        converged=bool(fit.converged[0]),
    )


def _parts(fit: FayHerriot, mse: Floats) -> dict[str, Floats]:
    """g₁, g₂, and what the analytic `mse` adds to them because σᵤ² is only estimated."""
    effect = (fit.model_variance * (1 - fit.shrinkage))[0]
    known = fit.known_variance_mse()[0]
    return {"domain effect": effect, "regression": known - effect, "model variance": mse - known}


def _posterior_eblup(
    given: AreaInput, covariates: Matrix, size_effect: Floats | None, basis: str, notices: tuple[Notice, ...]
) -> AreaEstimates:
    fit = fit_posterior(given.value, given.variance, given.steady, covariates.values, size_effect)
    mse = fit.effect_mse + fit.regression_mse
    estimate, total_mse, low, high = original_scale(given, fit.prediction, mse, np.full(len(mse), TAIL_DEGREES))
    return AreaEstimates(
        estimate=estimate,
        mse=total_mse,
        low=low,
        high=high,
        basis=basis,
        notes=notes_for(len(mse), [(np.ones(len(mse), dtype=bool), given.notes()), (np.isnan(estimate), TOO_VAGUE)]),
        fallback=np.zeros(len(mse), dtype=bool),
        synthetic=given.synthetic,
        parts=original_parts(given, {"domain effect": fit.effect_mse, "regression": fit.regression_mse}, total_mse),
        notices=notices,
        parameters={
            "method": "posterior",
            "scale": given.scale,
            "coefficients": dict(zip(covariates.names, fit.coefficients.tolist(), strict=True)),
            "model_variance": fit.variance,
            "domains_fitted": int(given.used.sum()),
            "converged": True,
        },
        input=given,
        covariates=covariates,
        coefficients=fit.coefficients,
        covariance=fit.covariance,
        regression=fit.regression,
        prediction=fit.prediction,
        model_variance=fit.model_variance,
        shrinkage=np.where(given.exact, 1, fit.shrinkage),
        converged=True,
    )


def _warnings(fit: FayHerriot, no_effects: bool) -> list[Notice]:
    notices = [NO_EFFECTS] if no_effects else []
    if not fit.converged[0]:
        notices.append(NOT_CONVERGED)
    return notices


def _bootstrap_mse(fit: FayHerriot, given: AreaInput, z: Floats, replicates: int, seed: int) -> tuple[Floats, Floats]:
    """The parametric-bootstrap MSE on the model's scale, and the relative MSE after back-transformation.

    The second is relative to the estimate, since a replicate's domain effect is not the one the domain really has.
    """
    stream = random_stream(seed, "area model")
    size_effect = fit.model_variance[0] - fit.variance[0]
    squares, relative = np.zeros((2, len(z)))
    for chunk in chunks(replicates, _WORKING_COPIES * z.size):
        effect, error = stream.standard_normal((chunk.stop - chunk.start, 2, len(z))).swapaxes(0, 1)
        truth = fit.regression + np.sqrt(fit.model_variance) * effect
        again = fit_fay_herriot(truth + np.sqrt(given.variance) * error, given.variance, z, fit.method, size_effect)
        squares += ((again.prediction - truth) ** 2).sum(axis=0)
        if given.scale == "log":
            truth_over_estimate = back_transformed(
                truth - again.prediction, -again.mse(), "log", given.correction_limit
            )
            relative += ((1 - truth_over_estimate) ** 2).sum(axis=0)
    return squares / replicates, relative / replicates


def methods(settings: Settings) -> Paragraphs:
    opening = f"Each domain's {input_words(settings)} is blended with a regression across domains."
    return {"EBLUP": [opening, *fay_herriot_sentences(settings)]}


def input_words(settings: Settings) -> str:
    return "ready-made estimate" if settings.areas else "MC estimate (the direct one, if MC is wholly unavailable)"


def fay_herriot_sentences(settings: Settings) -> Iterator[str]:
    model = settings.area_model
    sized = shared_methods.has_size_effect(settings)
    covariates = shared_methods.area_covariates(settings, model.scale)
    yield f"The Fay–Herriot model is fitted by {_FITS[model.method]} {covariates}."
    yield from covariate_sentences(settings)
    if model.method == "posterior":
        yield "The domain effects follow t with 4 degrees of freedom, so a domain that plainly departs is shrunk less."
        intervals = "" if settings.areas and model.scale == "relative" else ", and intervals use that t"
        yield f"The MSE adds what stays unknown of the domain's effect and of the regression{intervals}."
    elif model.mse == "bootstrap":
        yield f"The MSE comes from a parametric bootstrap with {settings.estimation.replicates:,} replicates."
    elif sized and settings.guards.averaged_mse:
        yield "The MSE is analytic, and averaged over the model variances that the restricted likelihood supports."
    else:
        yield "The MSE is the analytic second-order approximation."
    if model.scale == "log":
        yield "A prediction η is taken back as exp(η + MSE/2)."
    yield "A domain with no usable input gets the regression's synthetic estimate."


def covariate_sentences(settings: Settings) -> Iterator[str]:
    """The covariates, the size effect and the input."""
    model = settings.area_model
    sized = shared_methods.has_size_effect(settings)
    if model.z and settings.lacks_frame:
        yield "The covariates come from the table of totals."
    elif model.z and not settings.areas:
        summary = "mean" if is_per_unit(settings.estimation.parameter) else "total"
        yield f"A covariate is the domain's {summary} of the column, or a function of it."
    if sized:
        yield "A size effect lets a domain of few units stray further from the regression."
    if sized and settings.guards.outlying_domain:
        yield "Where a domain's input contradicts the model, its RMSE is the gap between the two."
    yield from shared_methods.area_input(settings, model.scale)
