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
from saecore.precision.constants import STANDARD_ERRORS
from saecore.precision.expected import unit_sizes
from saecore.study.settings import DEFAULT_GUARDS, GuardSettings, Parameter, Scale

MULTIPLES = np.array([1.0, 3.0, 9.0, 27.0])
"""κ assumes independent units. Neighbours resemble each other, so the fit may take one of these multiples of it.

Steps of three span a wide range in few fits.
"""
_SMOOTHING_ROUNDS = 2
"""ψ and the prediction depend on each other. A second round takes ψ at a prediction freed of the first fit's bias."""
_LOWEST_PREDICTION = 2
"""In standard errors below the input: about the end of its interval, so that ψ stays one that the input supports."""
_NODE_COUNT = 12
"""The values of σᵤ² that the MSE is averaged over. Each costs a fit, and the likelihood is smooth between them."""
_NODES = (np.arange(_NODE_COUNT) + 1 / 2) / _NODE_COUNT
"""The midpoints of equal parts of [0, 1]."""
_MOST_DEGREES = 1e6
"""Stands for infinitely many degrees of freedom: t is then the normal distribution to five decimals."""


@dataclass(frozen=True)
class SizedFit(Concise):
    """The fit at the likeliest multiple of κ, the input with the ψ that it used, and an MSE that allows for doubt."""

    fit: FayHerriot
    input: AreaInput
    multiple: float
    averaged_mse: Floats


def size_effect(population: Population, anticipated: Anticipated, scale: Scale, parameter: Parameter) -> Floats:
    """κ: how far a domain of so few units strays from its expectation. Σσ², or log(1 + Σσ²/(Σ|μ|)²) for logarithms."""
    variance = population.domain_sums(anticipated.variance)
    if scale == "identity":
        return variance / population.divisor(parameter) ** 2
    if scale == "relative":
        return variance / population.domain_sums(unit_sizes(anticipated)) ** 2
    size = population.domain_sums(np.abs(anticipated.mean))
    return np.log1p(ratio(variance, size**2, 0))


def fit_with_size_effect(
    given: AreaInput, z: Floats, method: str, size_effect: Floats, guards: GuardSettings = DEFAULT_GUARDS
) -> SizedFit:
    """Fit with the model variance σᵤ² + κ, at the multiple of κ that has the highest restricted likelihood."""
    is_stabilised = given.source.degrees_of_freedom is not None
    if guards.smoothed_log_variance and given.scale == "log" and is_stabilised:
        given = _with_smoothed_variance(given, z, method, size_effect)
    multiples = MULTIPLES if guards.likeliest_multiple else np.ones(1)
    kappas = _multiplied(size_effect, multiples, given.scale)
    rivals = fit_fay_herriot(given.value, given.variance, z, method, kappas)
    best = int(np.argmax(rivals.restricted_log_likelihood))
    fit = fit_fay_herriot(given.value, given.variance, z, method, kappas[best], start=rivals.variance[[best]])
    return SizedFit(fit, given, float(multiples[best]), _averaged_mse(given, z, kappas, rivals, fit.prediction[0]))


def _with_smoothed_variance(given: AreaInput, z: Floats, method: str, size_effect: Floats) -> AreaInput:
    """ψ = log(1 + v/t²), with the prediction in place of the input t.

    A stabilised variance v does not fall with its estimate, so ψ at t would distrust the low estimates and trust the
    high ones, and bias the regression upwards. No prediction counts as more than two standard errors below t: a low
    prediction must not make the input count for nothing.
    """
    lowest = given.value - _LOWEST_PREDICTION * np.sqrt(given.variance)
    psi = given.variance
    start = None
    for _ in range(_SMOOTHING_ROUNDS):
        fit = fit_fay_herriot(given.value, psi, z, method, size_effect, start=start)
        log_level = np.maximum(fit.prediction[0], lowest)
        psi = np.log1p(given.source.mse * np.exp(-2 * log_level))
        start = fit.variance
    return replace(given, variance=psi)


def _multiplied(size_effect: Floats, multiples: Floats, scale: Scale) -> Floats:
    """κ with each multiple c of Σσ², as multiples × domains. On the log scale that is log(1 + c (exp κ − 1))."""
    if scale == "log":
        return np.log1p(np.outer(multiples, np.expm1(size_effect)))
    return np.outer(multiples, size_effect)


def _averaged_mse(given: AreaInput, z: Floats, kappas: Floats, rivals: FayHerriot, prediction: Floats) -> Floats:
    """E[g₁ + g₂ + (θ(σᵤ², κ) − θ̂)²] under the restricted likelihood, with flat priors.

    The usual approximation trusts the estimate of σᵤ², and is far too small when that is near 0. The nodes are evenly
    spaced in σᵤ, so the stretch of σᵤ² that one stands for is proportional to σᵤ and to the length of their range.
    """
    lowest, highest = _supported_range(rivals)
    length = highest - lowest
    log_weights = []
    errors = []
    for node in _NODES:
        deviation = lowest + length * node
        fit = fit_fay_herriot(given.value, given.variance, z, "reml", kappas, variance=deviation**2)
        log_weights.append(fit.restricted_log_likelihood + np.log(deviation * length))
        errors.append(fit.known_variance_mse() + (fit.prediction - prediction) ** 2)
    return softmax(np.concatenate(log_weights)) @ np.concatenate(errors)


def _supported_range(fits: FayHerriot) -> tuple[Floats, Floats]:
    """The ends of σᵤ for each fit. The likelihood of a variance has a long upper tail, so they reach further up.

    With the estimate a of σᵤ² and its standard error s, they are √max(0, a − 3s) and √(a + 6s + min(a, 3s)).
    """
    reach = STANDARD_ERRORS * np.sqrt(fits.variance_of_variance)
    lowest = (fits.variance - reach).clip(0)
    highest = fits.variance + 2 * reach + np.minimum(fits.variance, reach)
    return np.sqrt(lowest), np.sqrt(highest)


def cautious_interval(
    given: AreaInput, fit: FayHerriot, mse: Floats, estimate: Floats, total_mse: Floats
) -> tuple[Floats, Floats]:
    """`widened_interval` for a Fay–Herriot fit."""
    return widened_interval(given, fit.prediction[0], fit.shrinkage[0], mse, estimate, total_mse)


def widened_interval(
    given: AreaInput, prediction: Floats, shrinkage: Floats, mse: Floats, estimate: Floats, total_mse: Floats
) -> tuple[Floats, Floats]:
    """The interval on the model's scale, widened to hold the symmetric one on the original scale.

    A total of few units is not log-normal at its lower end, and may well be 0. The degrees of freedom are the input's,
    divided by γ², so raised as far as the estimate rests on the model (Satterthwaite 1946).
    """
    degrees = given.source.degrees_of_freedom
    if degrees is not None:
        degrees = ratio(degrees, shrinkage**2, np.inf).clip(max=_MOST_DEGREES)
    *_, low, high = original_scale(given, prediction, mse, degrees)
    if given.scale != "log":
        return low, high
    plain_low, plain_high = interval(estimate, total_mse, degrees)
    none_seen = given.synthetic & (given.source.estimate <= 0)
    low = np.where(none_seen, 0, np.minimum(low, plain_low.clip(0)))
    high = np.maximum(high, plain_high)
    return low, high
