"""Ready-made estimates on the relative scale: log θ, or logit θ for a proportion, is z'β + u, and t is unbiased for θ.

The logarithm of t is never taken. It is biased, and an estimate of 0 has none. Instead t is replaced by a working
value on the scale of η = z'β + u, as in a generalised linear mixed model, and any area model can be fitted to that.
"""

from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Floats
from saecore.base.concise import Concise
from saecore.base.errors import Unavailable, counted
from saecore.base.progress import check_stop
from saecore.data.estimates import Relative
from saecore.data.links import LARGEST_SPREAD, Link, average
from saecore.models.fay_herriot import fit_fay_herriot
from saecore.precision.posterior import fit_posterior
from saecore.precision.variance_function import VarianceFunction

_STEPS = 40
"""A limit on the scoring steps, of which about ten are usual."""
_SETTLED = 1e-3
"""The steps end when no η moves by more than this share of its error. The area model's own fit is one step more."""
_LONGEST_STEP = 1.0
"""The most that η moves at once, since the first steps start far from the fit."""
_LARGEST_PREDICTOR = 25
"""η stays within this of its start: beyond it θ is 0 or the whole for every purpose, and its slope would underflow."""


@dataclass(frozen=True)
class Working(Concise):
    """The area model's input, with each domain's predicted `level` of θ and the sampling `variance` at that level."""

    relative: Relative
    level: Floats
    variance: Floats


def of_areas(estimate: Floats, function: VarianceFunction, z: Floats, expected: Floats) -> Working:
    """The working values and their variances, at the predictions that they themselves lead to."""
    link = function.link
    used = np.isfinite(estimate + function.factor)
    predictor = link.predictor(np.where(link.slope(estimate) > 0, estimate, expected))
    mse = np.zeros(len(estimate))
    value, variance = _working_values(estimate, function, predictor, mse)
    for _ in range(_STEPS if used.sum() > z.shape[1] else 0):
        check_stop()
        fit = fit_posterior(value, variance, (value, variance), z)
        mse = fit.effect_mse + fit.regression_mse
        step = (fit.prediction - predictor).clip(-_LONGEST_STEP, _LONGEST_STEP)
        # Where every estimate of a category is 0, η would fall for ever. It stops once next to nothing is known of it.
        step = np.where(used & (mse < LARGEST_SPREAD), step, 0)
        predictor = predictor + step
        value, variance = _working_values(estimate, function, predictor, mse)
        if (np.abs(step) <= _SETTLED * np.sqrt(mse)).all():
            break
    mean = link.mean(predictor)
    unit = link.slope(mean)
    relative = Relative(mean - unit * predictor, unit, value, variance, value, variance, np.zeros(len(mean)), link)
    return Working(relative, mean, function.at(mean))


def _working_values(
    estimate: Floats, function: VarianceFunction, predictor: Floats, mse: Floats
) -> tuple[Floats, Floats]:
    """η + U/I and its variance 1/I, from the quasi-score U = (t − θ) s/V and the information I = s²/V.

    Both are averaged over what is unknown of η. Taken at η alone, they would bias the estimates of small samples.
    """
    link = function.link
    mean = link.at_nodes(predictor, mse)
    slope = link.slope(mean)
    weight = slope / function.at(mean)
    score = average((estimate - mean) * weight)
    information = average(slope * weight)
    return predictor + score / information, 1 / information


def expected_from_covariates(estimate: Floats, z: Floats, link: Link) -> Floats:
    """μ from the equations Σ z (t − μ) = 0, which need no variances and keep the sum. Raises Unavailable."""
    present = np.isfinite(estimate)
    if negative := int((estimate < 0).sum()):
        raise Unavailable(
            f"The relative scale needs estimates of 0 or more, but {counted(negative, 'is', 'are')} negative. "
            'Use area_model.scale = "identity".'
        )
    if not present.any():
        raise Unavailable("No domain has an estimate, so there is nothing for the area model to fit.")
    overall = np.full(len(estimate), estimate[present].mean())
    if not (link.slope(overall) > 0).all():
        raise Unavailable("No estimate differs from 0, or from 1, so there is nothing for the area model to fit.")
    start = link.predictor(overall)
    predictor = start
    for _ in range(_STEPS):
        check_stop()
        mean = link.mean(predictor)
        slope = link.slope(mean)
        fit = fit_fay_herriot(predictor + (estimate - mean) / slope, 1 / slope, z, variance=np.zeros(1))
        step = (fit.regression[0] - predictor).clip(-_LONGEST_STEP, _LONGEST_STEP)
        predictor = (predictor + step).clip(start - _LARGEST_PREDICTOR, start + _LARGEST_PREDICTOR)
        if np.abs(step).max() < _SETTLED:
            break
    return link.mean(predictor)
