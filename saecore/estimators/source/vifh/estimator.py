"""The diagnostics-guided variance-inflated Fay–Herriot estimator, VI-FH (Čiginas 2026, section 4 and Appendix B)."""

from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import IN_CACHE, Bools, Floats, chunks, ratio
from saecore.base.cache import StageCache
from saecore.base.errors import Notice, counted
from saecore.base.progress import Progress, part, silent
from saecore.base.words import joined, number
from saecore.data.estimates import SELECTION_MODEL, notes_for
from saecore.data.matrices import Matrix
from saecore.data.population import Population
from saecore.estimators import shared_methods, shared_stages
from saecore.estimators.context import Stages
from saecore.estimators.entry import Paragraphs
from saecore.estimators.source.ipw.estimator import IpwEstimates
from saecore.estimators.source.vifh.bootstrap import Replicates, bootstrap_replicates
from saecore.estimators.source.vifh.likelihood import fit_likelihood
from saecore.estimators.source.vifh.mixture import Mixture, MixtureFit, fit_moments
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
from saecore.precision.constants import STANDARD_ERRORS
from saecore.precision.guards import with_few_donors
from saecore.precision.size_effect import size_effect
from saecore.study.settings import Settings, VifhSettings

MODEL_NAME = "VI-FH model"
WEAK_R_SQUARED = 0.8
"""Covariates that explain less are warned of. The bar is high, since VI-FH takes what they miss for bias."""
WEAK_MISS = 1 / 3
"""So are those that miss the median domain by more, which is where an estimate is by default unreliable."""
FAR = STANDARD_ERRORS
"""An estimate further than this from IPW is warned of."""
_DRAWING_SHARE = 0.8
"""Of the progress bar: roughly the time that drawing the replicates takes, against refitting them."""
_LIKELIHOOD_TOLERANCE = 1e-11
"""The rise in log-likelihood at which the reported fit stops: near the rounding of that sum."""
_REPLICATE_LIKELIHOOD_TOLERANCE = 1e-5
"""The same for a replicate, whose fit is then within about a hundredth of a standard error."""
_MOMENTS_TOLERANCE = 1e-9
"""The relative change at which the reported iteration stops: far below the digits that are shown."""
_MOMENTS_STEPS = 1000
"""A damped iteration converges only linearly, so it needs many more steps than Newton's method."""
_REPLICATE_MOMENTS_TOLERANCE = 1e-3
"""The same change for a replicate: small beside the spread between replicates."""
_REPLICATE_MOMENTS_STEPS = 100
"""Keeps a few slow replicates from deciding the running time."""


@dataclass(frozen=True, kw_only=True)
class VifhEstimates(AreaEstimates):
    """`shrinkage` is p γ₁ + (1 − p) γ₀. Variances are on the model's scale."""

    prior: Floats
    """Of the ordinary component: the rescaled reliability score."""
    posterior: Floats
    """Of the ordinary component; NaN outside the fit."""
    inflation: float
    """τ."""
    bootstrap_mse: Floats
    """Equation 8, before the guard for domains with few donors."""


def estimate(stages: Stages, given: IpwEstimates) -> VifhEstimates:
    covariates = shared_stages.covariates(stages)
    return vifh(stages.population, given, covariates, stages.settings, stages.progress, stages.cache)


def vifh(
    population: Population,
    weighted: IpwEstimates,
    covariates: Matrix,
    settings: Settings,
    progress: Progress = silent,
    cache: StageCache | None = None,
) -> VifhEstimates:
    """Smooth the IPW estimates, most where their diagnostics are weak (equation 6)."""
    given = area_input(weighted.for_area_model(), settings.vifh.scale, settings.guards)
    covariates, notices = usable_covariates(covariates, given.used, MODEL_NAME, given.advice)
    fit = fit_mixture(Mixture.of(given.value, given.variance, covariates.values, weighted.score), settings.vifh)
    covariance = _covariance(covariates.values, fit.weight[0])
    drawing = part(progress, 0, _DRAWING_SHARE)
    replicates = bootstrap_replicates(population, weighted, covariates, settings, drawing, cache)
    bootstrap, around = _bootstrap_mse(replicates, given, settings, part(progress, _DRAWING_SHARE, 1))
    if np.isnan(around):  # No replicate had enough domains to be fitted.
        around = _residual_variance(fit)
    kappa = size_effect(population, weighted.selection.model, given.scale, settings.estimation.parameter)
    leverage = ((covariates.values @ covariance) * covariates.values).sum(axis=1)
    synthetic_mse = around + kappa + leverage
    if settings.guards.few_donors:
        degrees = weighted.weighting.degrees_of_freedom
        mse = with_few_donors(bootstrap, given, fit.shrinkage[0], weighted.anticipated_mse, synthetic_mse, degrees)
    else:
        mse = np.where(np.isnan(bootstrap), synthetic_mse, bootstrap)  # A domain with nothing in B has no replicate.
    estimate, total_mse, low, high = original_scale(given, fit.prediction[0], mse)
    own = np.nan_to_num(bootstrap)
    no_effects = bool(fit.model_variance[0] == 0)
    domains = len(mse)
    cases: list[tuple[Bools, str | tuple[str, ...]]] = [
        (np.ones(domains, dtype=bool), given.notes()),
        (given.used & no_effects, NO_EFFECTS_NOTE),
        (np.isnan(estimate), TOO_VAGUE),
    ]
    result = VifhEstimates(
        estimate=estimate,
        mse=total_mse,
        low=low,
        high=high,
        basis=SELECTION_MODEL,
        notes=notes_for(domains, cases),
        fallback=np.zeros(domains, dtype=bool),
        synthetic=given.synthetic | (given.used & no_effects),
        parts=original_parts(given, {"bootstrap": own, "few donors": mse - own}, total_mse),
        notices=(*notices, *_weak_covariate(fit, given), *_far_from_input(fit, given), *_warnings(fit)),
        parameters={
            "fit": settings.vifh.fit,
            "scale": given.scale,
            "coefficients": dict(zip(covariates.names, fit.coefficients[0].tolist(), strict=True)),
            "model_variance": float(fit.model_variance[0]),
            "inflation": float(fit.inflation[0]),
            "log_likelihood": float(fit.log_likelihood[0]),
            "domains_fitted": int(given.used.sum()),
            "converged": bool(fit.converged[0]),
        },
        input=given,
        covariates=covariates,
        coefficients=fit.coefficients[0],
        covariance=covariance,
        regression=fit.regression[0],
        prediction=fit.prediction[0],
        model_variance=np.full(domains, fit.model_variance[0]),
        shrinkage=np.where(given.exact, 1, fit.shrinkage[0]),
        converged=bool(fit.converged[0]),
        prior=fit.data.prior[0],
        posterior=np.where(given.used, fit.posterior[0], np.nan),
        inflation=float(fit.inflation[0]),
        bootstrap_mse=bootstrap,
    )
    return weighted.complete(result)


def fit_mixture(data: Mixture, settings: VifhSettings, precise: bool = True) -> MixtureFit:
    """Fit as the settings ask. A replicate need not be `precise`: its error is then far below the bootstrap's own."""
    if settings.fit == "ml":
        return fit_likelihood(data, _LIKELIHOOD_TOLERANCE if precise else _REPLICATE_LIKELIHOOD_TOLERANCE)
    if precise:
        return fit_moments(data, settings.damping, _MOMENTS_TOLERANCE, _MOMENTS_STEPS)
    return fit_moments(data, settings.damping, _REPLICATE_MOMENTS_TOLERANCE, _REPLICATE_MOMENTS_STEPS)


def _covariance(z: Floats, weight: Floats) -> Floats:
    root = np.linalg.inv(np.linalg.qr(z * np.sqrt(weight)[:, None], mode="r"))
    return root @ root.T


def _bootstrap_mse(drawn: Replicates, given: AreaInput, settings: Settings, progress: Progress) -> tuple[Floats, float]:
    """Equation 8 on the model's scale, and the mean square of the true values around the refitted regression."""
    truth = drawn.truth
    value = drawn.estimate
    variance = drawn.variance
    if given.scale == "log":
        variance = ratio(variance, value**2)
        variance = np.log1p(variance) if settings.estimation.leans_on_model else variance
        truth, value = (np.log(np.where(each > 0, each, np.nan)) for each in (truth, value))
    data = Mixture.of(value, np.where(variance > 0, variance, np.nan), drawn.covariates, drawn.score)
    fitted = np.flatnonzero(data.used.sum(axis=1) > data.z.shape[-1])
    errors = np.full((2, *truth.shape), np.nan)
    for chunk in chunks(len(fitted), 2 * IN_CACHE * data.z[0].size):
        progress(chunk.start / len(fitted), "Refitting the area model")
        again = fit_mixture(data.rows(fitted[chunk]), settings.vifh, precise=False)
        errors[:, fitted[chunk]] = np.array([again.prediction, again.regression]) - truth[fitted[chunk]]
    known = np.isfinite(errors)
    mse, around = ratio((errors**2).sum(axis=1, where=known), known.sum(axis=1))
    among = given.used & np.isfinite(around)
    return mse, float(ratio(around.sum(where=among), among.sum()))


def _residual_variance(fit: MixtureFit) -> float:
    return float((fit.residual**2).sum() / (fit.data.used.sum() - fit.coefficients.shape[1]))


def _weak_covariate(fit: MixtureFit, given: AreaInput) -> list[Notice]:
    value = given.value[given.used]
    residual = fit.residual[0, given.used]
    explained = max(0.0, float(1 - ratio(_residual_variance(fit), value.var(ddof=1), 0)))
    miss = float(np.median(np.abs(np.expm1(-residual) if given.scale == "log" else ratio(residual, value, 1))))
    if given.relative:  # The expectation has taken most of the variation out already, and counts as a covariate.
        estimates = given.source.estimate[given.used]
        missed = given.relative.unit[given.used] * residual
        explained = max(0.0, float(1 - ratio(np.mean(missed**2), estimates.var(), 0)))
        miss = float(np.median(np.abs(residual)))
    if explained >= WEAK_R_SQUARED and miss <= WEAK_MISS:
        return []
    message = (
        f"The area covariates are weak: they explain {explained:.0%} of the variation of the IPW estimates, and miss "
        f"the median domain by {miss:.0%}. VI-FH pulls towards this regression, and can then be much worse than IPW. "
        "Choose a stronger area_model.z, on the same scale as vifh.scale, or compare with IPW."
    )
    return [Notice("weak-area-covariate", message)]


def _far_from_input(fit: MixtureFit, given: AreaInput) -> list[Notice]:
    far = int((np.abs(fit.prediction[0] - given.value) > FAR * np.sqrt(given.variance)).sum())
    if not far:
        return []
    message = (
        f"The estimate lies more than {FAR} standard errors from IPW in {counted(far, 'domain')}, where the model "
        "takes the distance from the regression for selection bias. If those domains really differ, IPW is better."
    )
    return [Notice("far-from-ipw", message)]


def _warnings(fit: MixtureFit) -> list[Notice]:
    notices = []
    if fit.model_variance[0] == 0:
        message = f"The {MODEL_NAME}'s variance is estimated as 0, so every estimate is synthetic. Compare with IPW."
        notices.append(Notice("zero-model-variance", message))
    if not fit.converged[0]:
        notices.append(Notice("not-converged", f"The fit of the {MODEL_NAME} did not converge."))
    return notices


def methods(settings: Settings) -> Paragraphs:
    model = settings.vifh
    selection = settings.selection
    covariates = shared_methods.area_covariates(settings, model.scale)
    balance = f"the balance of {joined(*selection.balance_terms)}" if selection.balance_terms else "balance"
    fit = "maximum likelihood" if model.fit == "ml" else f"an iteration of moments, damped by {number(model.damping)}"
    raised = ", and is raised where few donors make it too small" if settings.guards.few_donors else ""
    return {
        "VI-FH": [
            f"The variance-inflated Fay–Herriot model smooths the IPW estimates {covariates}.",
            "Each estimate has either its own variance or an inflated one.",
            "The prior probability of the first is a score from B's coverage, the variation of the weights, and "
            f"{balance}.",
            f"A score needs at least {selection.min_frame:,} units, {selection.min_source:,} of them in B.",
            "A domain with fewer is in the fit all the same, and counts as having the inflated variance.",
            *shared_methods.area_input(settings, model.scale),
            f"The mixture is fitted by {fit}.",
            f"The MSE comes from a pseudo-population bootstrap with {model.replicates:,} replicates{raised}.",
        ]
    }
