"""What area-level models share: their input on the model's scale, and their output back on the original one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.concise import Concise
from saecore.base.errors import Notice, Unavailable, counted
from saecore.data.estimates import DomainEstimates, Relative, interval, notes_for
from saecore.data.matrices import Matrix, independent_columns
from saecore.study.settings import DEFAULT_GUARDS, GuardSettings, Scale

TOO_VAGUE = "The prediction is too uncertain to take back from the log scale."
NO_EFFECTS_NOTE = "Synthetic: the model variance is estimated as 0."
NO_EFFECTS = Notice(
    "zero-model-variance",
    "The area model's variance is estimated as 0, so every estimate is synthetic and its RMSE is probably too small. "
    "Compare with the input estimates before relying on it.",
)
NOT_CONVERGED = Notice("not-converged", "The fit of the area model did not converge.")
_LARGEST_ESTIMATE = 1e150
"""The square of a larger estimate, which its MSE needs, would be near overflow."""


@dataclass(frozen=True)
class AreaInput(Concise):
    """Estimates and their variances ψ on the model's scale; both are NaN for a domain that cannot be `used`."""

    value: Floats
    variance: Floats
    scale: Scale
    source: DomainEstimates
    correction_limit: float = DEFAULT_GUARDS.log_correction_limit
    """The most that the correction exp(mse/2) may be, when a prediction is taken back from the log scale."""

    @property
    def relative(self) -> Relative | None:
        """What a value stands for, on the relative scale alone."""
        return self.source.relative if self.scale == "relative" else None

    @property
    def steady(self) -> tuple[Floats, Floats]:
        """The values and variances that the regression is fitted to, where the method tells them from the input."""
        if not self.relative:
            return self.value, self.variance
        return np.where(self.used, self.relative.steady_value, np.nan), self.relative.steady_variance

    def on_original_scale(self, values: Floats) -> Floats:
        """What values of the model's scale stand for, with no correction for their error."""
        if self.relative and self.relative.link:
            return self.relative.link.mean(values)
        if self.relative:
            return self.relative.offset + self.relative.unit * values
        return back_transformed(values, np.zeros(1), self.scale)

    @property
    def used(self) -> Bools:
        return np.isfinite(self.value)

    @property
    def exact(self) -> Bools:
        """Domains known without error. They keep their value, and stay out of the fit."""
        return self.source.mse == 0

    @property
    def synthetic(self) -> Bools:
        return ~self.used & ~self.exact

    @property
    def advice(self) -> str:
        """A sentence to add where too few domains can be used."""
        negative = self.scale == "log" and (self.source.estimate < 0).any()
        return ' A negative input has no logarithm: try scale = "identity".' if negative else ""

    def notes(self) -> tuple[str, ...]:
        """Why a domain is exact or synthetic, or that its input was a fallback."""
        estimate = self.source.estimate
        synthetic = self.synthetic
        not_positive = synthetic & (estimate <= 0) & (self.scale == "log")
        no_variance = synthetic & np.isfinite(estimate) & ~not_positive
        only_certain = np.isnan(self.relative.value) if self.relative else np.zeros_like(synthetic)
        return notes_for(
            len(estimate),
            [
                (self.exact, "Exact: the domain is observed in full."),
                (synthetic & np.isnan(estimate), "Synthetic: the domain has no input estimate."),
                (not_positive, "Synthetic: the input estimate is not positive, so it has no logarithm."),
                (no_variance & only_certain, "Synthetic: the domain's sampled units stand for no others."),
                (no_variance & ~only_certain, "Synthetic: the variance of the input estimate cannot be estimated."),
                (self.used & self.source.fallback, "The input estimate is a fallback."),
            ],
        )


@dataclass(frozen=True)
class JointErrors(Concise):
    """How the domains' errors move together, under a model whose effects are correlated. Each is scaled to variance 1.

    `loadings` are on the independent errors of the regression. The correlations are what there is beyond those.
    """

    added_variance: Floats
    """What each domain's effect has beyond G, on the model's scale: the size effect, and more if it departs."""
    sampled_share: Floats
    """Of each domain's MSE, the share that comes from sampling errors."""
    loadings: Floats
    between_domains: Floats | None
    between_periods: Mapping[str, Floats]
    """With the same domain's error in each period."""


@dataclass(frozen=True, kw_only=True)
class AreaEstimates(DomainEstimates):
    """An area model's estimates, with the fit on the model's scale for diagnostics."""

    input: AreaInput
    covariates: Matrix
    coefficients: Floats
    covariance: Floats
    """Of the coefficients."""
    regression: Floats
    """z'β."""
    prediction: Floats
    model_variance: Floats
    """Each domain's variance around the regression: σᵤ², plus whatever the model adds for that domain."""
    shrinkage: Floats
    """γ, the weight of the domain's own input: 0 if synthetic, 1 if exact."""
    converged: bool
    joint: JointErrors | None = None


def area_input(estimates: DomainEstimates, scale: Scale, guards: GuardSettings = DEFAULT_GUARDS) -> AreaInput:
    """Put estimates on the model's scale. ψ of a logarithm is the estimator's own, or else v/t²."""
    value = estimates.estimate
    variance = estimates.mse
    if scale == "relative":
        if estimates.relative is None:
            raise Unavailable("These estimates have no expectation for the relative scale to start from.")
        is_estimated = np.isfinite(value) & (variance != 0)
        value = np.where(is_estimated, estimates.relative.value, np.nan)
        variance = estimates.relative.variance
    elif scale == "log":
        variance = ratio(variance, value**2)
        if estimates.log_variance is not None:
            variance = np.where((variance > 0) & (estimates.log_variance > 0), estimates.log_variance, variance)
        value = np.log(np.where(value > 0, value, np.nan))
    used = np.isfinite(value) & np.isfinite(variance) & (variance > 0)
    value, variance = (np.where(used, each, np.nan) for each in (value, variance))
    limit = guards.log_correction_limit if guards.limited_log_correction else np.inf
    return AreaInput(value, variance, scale, estimates, limit)


def usable_covariates(covariates: Matrix, used: Bools, model: str, advice: str) -> tuple[Matrix, tuple[Notice, ...]]:
    """Drop the columns that are redundant over the fitted domains, and refuse a model with too few domains."""
    coefficients = len(independent_columns(covariates, model)[0])
    if used.sum() <= coefficients:
        raise Unavailable(
            f"The {model} has {counted(coefficients, 'coefficient')} but only {counted(int(used.sum()), 'domain')} "
            f"with a usable input. It needs more domains than coefficients.{advice}"
        )
    kept, notices = independent_columns(replace(covariates, values=covariates.values[used]), model)
    return covariates.columns(kept), notices


def largest_log_mse(correction_limit: float) -> float:
    """The MSE at which exp(mse/2) reaches its limit."""
    return float(2 * np.log(correction_limit))


def back_transformed(
    prediction: Floats, mse: Floats, scale: Scale, correction_limit: float = DEFAULT_GUARDS.log_correction_limit
) -> Floats:
    """exp(η + mse/2) on the log scale (Šlevinskas, Burakauskaitė and Čiginas 2026, equation 9)."""
    if scale != "log":
        return prediction
    with np.errstate(over="ignore"):
        estimate = np.exp(prediction + np.minimum(mse, largest_log_mse(correction_limit)) / 2)
    return np.where(estimate < _LARGEST_ESTIMATE, estimate, np.nan)


def original_scale(
    given: AreaInput, prediction: Floats, mse: Floats, degrees_of_freedom: Floats | None = None
) -> tuple[Floats, Floats, Floats, Floats]:
    """The estimate, its MSE and the ends of its interval. An exact domain keeps its input."""
    if given.relative and given.relative.link:
        low, high = map(given.on_original_scale, interval(prediction, mse))
        estimate, mse = given.relative.link.moments(prediction, mse)
        return _exact_kept(given, estimate, mse, low, high)
    if given.relative:
        prediction = given.on_original_scale(prediction)
        mse = given.relative.unit**2 * mse + given.relative.unseen
        # Where nothing varies, as when y is 0 throughout, the error cannot be estimated.
        mse = np.where(mse > 0, mse, np.nan)
    estimate = back_transformed(prediction, mse, given.scale, given.correction_limit)
    low, high = interval(prediction, mse, degrees_of_freedom)
    if given.scale == "log":
        mse = estimate**2 * mse
        low, high = (back_transformed(end, np.zeros(1), "log") for end in (low, high))
    return _exact_kept(given, estimate, mse, low, high)


def _exact_kept(
    given: AreaInput, estimate: Floats, mse: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    estimate, low, high = (np.where(given.exact, given.source.estimate, each) for each in (estimate, low, high))
    return estimate, np.where(given.exact, 0, mse), low, high


def original_parts(given: AreaInput, parts: Mapping[str, Floats], total_mse: Floats) -> dict[str, Floats]:
    """The `parts` of an MSE on the model's scale, as parts of the `total_mse` that `original_scale` made of it."""
    unseen = np.where(given.exact, 0, given.relative.unseen if given.relative else 0)
    stretch = ratio(total_mse - unseen, np.sum(list(parts.values()), axis=0))
    stretched = {name: np.where(given.exact, 0, stretch * each) for name, each in parts.items()}
    return {**stretched, "unsampled units": unseen} if given.relative else stretched
