"""Fay–Herriot with a size effect: a domain of few units strays further from the regression, by a variance κ."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from saecore.base.arrays import Floats, ratio
from saecore.base.concise import Concise
from saecore.data.estimates import interval
from saecore.data.population import Population
from saecore.models.area import AreaInput, original_scale
from saecore.models.fay_herriot import FayHerriot, fit_fay_herriot
from saecore.precision.anticipated import Anticipated
from saecore.study.settings import DEFAULT_GUARDS, GuardSettings, Parameter, Scale

MULTIPLES = np.array([1.0, 3.0, 9.0, 27.0])
"""κ assumes independent units. Neighbours resemble each other, so the fit may take one of these multiples of it."""
_NODES = (np.arange(12) + 0.5) / 12


@dataclass(frozen=True)
class SizedFit(Concise):
    """The fit at the likeliest multiple of κ, the input with the ψ that it used, and an MSE that allows for doubt."""

    fit: FayHerriot
    input: AreaInput
    multiple: float
    averaged_mse: Floats


def size_effect(population: Population, anticipated: Anticipated, scale: Scale, parameter: Parameter) -> Floats:
    """κ: how far a domain of so few units strays from its expectation. On the log scale, log(1 + Σσ²/(Σμ)²)."""
    variance = population.domain_sums(anticipated.variance)
    if scale == "identity":
        return variance / population.divisor(parameter) ** 2
    return np.log1p(ratio(variance, population.domain_sums(np.abs(anticipated.mean)) ** 2, 0))


def fit_with_size_effect(
    given: AreaInput, z: Floats, method: str, size_effect: Floats, guards: GuardSettings = DEFAULT_GUARDS
) -> SizedFit:
    """Fit with model variance A + κ.

    A stabilised variance does not fall with its estimate, so log(1 + v/t²) would distrust the low estimates and trust
    the high ones, and bias the regression upwards. ψ therefore takes the prediction in place of t, but none more than
    two standard errors below t: a low prediction must not make the input count for nothing.
    """
    fit = fit_fay_herriot(given.value, given.variance, z, method, size_effect)
    if guards.smoothed_log_variance and given.scale == "log" and given.source.degrees_of_freedom is not None:
        lowest = given.value - 2 * np.sqrt(given.variance)
        for _ in range(2):
            psi = np.log1p(given.source.mse * np.exp(-2 * np.maximum(fit.prediction[0], lowest)))
            given = replace(given, variance=psi)
            fit = fit_fay_herriot(given.value, psi, z, method, size_effect, start=fit.variance)
    kappas = (
        np.log1p(np.outer(MULTIPLES, np.expm1(size_effect)))
        if given.scale == "log"
        else np.outer(MULTIPLES, size_effect)
    )
    rivals = fit_fay_herriot(given.value, given.variance, z, method, kappas)
    best = int(np.argmax(rivals.restricted_log_likelihood))
    fit = fit_fay_herriot(given.value, given.variance, z, method, kappas[best], start=rivals.variance[[best]])
    return SizedFit(fit, given, float(MULTIPLES[best]), _averaged_mse(given, z, kappas, rivals, fit.prediction[0]))


def _averaged_mse(given: AreaInput, z: Floats, kappas: Floats, rivals: FayHerriot, prediction: Floats) -> Floats:
    """E[g₁ + g₂ + (θ(A, κ) − θ̂)²] under the restricted likelihood, with flat priors.

    The usual approximation trusts Â, and is far too small when Â is near 0. The nodes are evenly spaced in √A, over
    the range that the likelihood supports.
    """
    spread = 6 * np.sqrt(rivals.variance_of_variance[:, None])
    lowest = np.sqrt((rivals.variance[:, None] - spread / 2).clip(0))
    highest = np.sqrt(rivals.variance[:, None] + spread + np.minimum(rivals.variance[:, None], spread / 2))
    roots = lowest + (highest - lowest) * _NODES
    log_weights, errors = [], []
    for root in roots.T:
        fit = fit_fay_herriot(given.value, given.variance, z, "reml", kappas, variance=root**2)
        log_weights.append(fit.restricted_log_likelihood + np.log(root * (highest - lowest)[:, 0]))
        errors.append(fit.known_variance_mse() + (fit.prediction - prediction) ** 2)
    return softmax(np.concatenate(log_weights)) @ np.concatenate(errors)


def cautious_interval(
    given: AreaInput, fit: FayHerriot, mse: Floats, estimate: Floats, total_mse: Floats
) -> tuple[Floats, Floats]:
    """The interval on the model's scale, widened to hold the symmetric one on the original scale.

    A total of few units is not log-normal at its lower end, and may well be 0. The degrees of freedom are the input's,
    raised as far as the estimate rests on the model (Satterthwaite 1946).
    """
    degrees = given.source.degrees_of_freedom
    if degrees is not None:
        degrees = ratio(degrees, fit.shrinkage[0] ** 2, np.inf).clip(max=1e6)
    *_, low, high = original_scale(given, fit.prediction[0], mse, degrees)
    if given.scale == "identity":
        return low, high
    plain_low, plain_high = interval(estimate, total_mse, degrees)
    none_seen = given.synthetic & (given.source.estimate <= 0)
    return np.where(none_seen, 0, np.minimum(low, plain_low.clip(0))), np.maximum(high, plain_high)
