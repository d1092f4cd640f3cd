"""Ready-made estimates on the relative scale, and the smoothing of their variances.

With no units to predict from, a domain's expectation μ is a regression on z: log μ = z'β, or logit μ = z'β for a
proportion. The model is fitted to η + (t − μ)/μ', where η = z'β and μ' is the slope of μ in η. That is linear in the
estimate t, so an estimate of 0 counts like any other, and an unbiased t gives an unbiased fit.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.errors import Unavailable, counted
from saecore.base.progress import check_stop
from saecore.data.estimates import DomainEstimates, Relative, interval
from saecore.models.fay_herriot import fit_fay_herriot
from saecore.models.ridge import gamma_regression

_STEPS = 50
"""A limit on the scoring steps. A fit that is still moving then is one whose μ tends to 0 or 1 in some category."""
_SETTLED = 1e-8
_LONGEST_STEP = 2
"""The most that η moves at once, since the first steps start far from the fit."""
_LARGEST_PREDICTOR = 25
"""η stays within this of its start: beyond it μ is 0 or 1 for every purpose, and its slope would underflow."""
_LEAST_SHARE = 0.1
"""A variance is never taken at a level below this share of μ's, so that no estimate counts as exact."""
_FEWEST_VARIANCES = 5
"""Fewer cannot show how the variance depends on anything."""


@dataclass(frozen=True)
class _Link:
    is_logit: bool

    def predictor(self, mean: Floats) -> Floats:
        return logit(mean) if self.is_logit else np.log(mean)

    def mean(self, predictor: Floats) -> Floats:
        return expit(predictor) if self.is_logit else np.exp(predictor)

    def slope(self, mean: Floats) -> Floats:
        """dμ/dη, which is also the size that a variance grows with."""
        return mean * (1 - mean) if self.is_logit else mean


def of_areas(given: DomainEstimates, z: Floats, is_proportion: bool) -> Relative:
    """The input of the area model at the regression that the model itself gives. Raises Unavailable."""
    link = _Link(is_proportion)
    used = np.isfinite(given.estimate) & (given.mse > 0)
    t = np.where(used, given.estimate, np.nan)
    start = predictor = _unweighted_predictor(given.estimate, z, link)
    power = _dependence(t, given.mse, link.mean(predictor), link)

    def variance_at(level: Floats) -> Floats:
        return given.mse * ratio(level, link.slope(t), 1) ** power

    for _ in range(_STEPS):
        check_stop()
        mean = link.mean(predictor)
        unit = link.slope(mean)
        value = predictor + (t - mean) / unit
        steady_variance = variance_at(unit) / unit**2
        fit = fit_fay_herriot(value, steady_variance, z)
        offset = mean - unit * predictor
        predictor, settled = _moved(predictor, fit.regression[0], start)
        if settled:
            break
    level = np.maximum(link.slope(offset + unit * fit.prediction[0]), _LEAST_SHARE * unit)
    # A precise estimate far from the regression keeps its own level, as its prediction is the estimate itself.
    return Relative(offset, unit, value, variance_at(level) / unit**2, value, steady_variance, np.zeros(len(t)))


def with_smoothed_variances(
    given: DomainEstimates, z: Floats, kind: str, sample_size: Floats | None, keep_given: bool
) -> DomainEstimates:
    """Variances from a generalised variance function: a Gamma regression of v on log μ' and on the log sample size.

    For estimates of both signs, z stands in for log μ'. With `keep_given`, only missing variances are filled in.
    """
    present = np.isfinite(given.estimate)
    known = present & (given.mse > 0)
    replaced = present & ~known if keep_given else present
    if not replaced.any() or (keep_given and known.sum() < _FEWEST_VARIANCES):
        return given
    if known.sum() < _FEWEST_VARIANCES:
        raise Unavailable(f"Smoothing needs {_FEWEST_VARIANCES} variances above 0, and the table has {known.sum()}.")
    if kind == "signed":
        mean = np.full(len(z), np.nan)
        predictors = ratio(z - z.mean(axis=0), z.std(axis=0), 0)
    else:
        link = _Link(kind == "proportion")
        mean = link.mean(_unweighted_predictor(given.estimate, z, link))
        predictors = np.log(link.slope(mean))[:, None]
    if sample_size is not None:
        predictors = np.column_stack([predictors, np.log(np.fmax(sample_size, 1))])
    predictors = predictors - predictors[known].mean(axis=0)
    level = given.mse[known].mean()
    intercept, slopes = gamma_regression(predictors[known], given.mse[known] / level, np.ones(known.sum()))
    mse = np.where(replaced, level * np.exp(intercept + predictors @ slopes), given.mse)
    low, high = interval(given.estimate, mse)
    return replace(
        given,
        mse=mse,
        low=low,
        high=high,
        log_variance=np.where(replaced, mse / mean**2, np.nan),
    )


def _unweighted_predictor(t: Floats, z: Floats, link: _Link) -> Floats:
    """η from the equations Σ z (t − μ) = 0, which need no variances and keep the sum of the estimates."""
    present = np.isfinite(t)
    if negative := int((t < 0).sum()):
        raise Unavailable(
            f"The relative scale needs estimates of 0 or more, but {counted(negative, 'is', 'are')} negative. "
            'Use area_model.scale = "identity".'
        )
    average = t[present].mean() if present.any() else 0
    if not link.slope(np.array(average)) > 0:
        raise Unavailable("No estimate differs from 0, or from 1, so there is nothing for the area model to fit.")
    start = predictor = np.full(len(t), link.predictor(np.array(average)))
    for _ in range(_STEPS):
        check_stop()
        mean = link.mean(predictor)
        unit = link.slope(mean)
        fit = fit_fay_herriot(predictor + (t - mean) / unit, 1 / unit, z, variance=np.zeros(1))
        predictor, settled = _moved(predictor, fit.regression[0], start)
        if settled:
            break
    return predictor


def _moved(predictor: Floats, target: Floats, start: Floats) -> tuple[Floats, bool]:
    step = (target - predictor).clip(-_LONGEST_STEP, _LONGEST_STEP)
    moved = (predictor + step).clip(start - _LARGEST_PREDICTOR, start + _LARGEST_PREDICTOR)
    return moved, bool(np.abs(moved - predictor).max() < _SETTLED)


def _dependence(t: Floats, variance: Floats, mean: Floats, link: _Link) -> float:
    """The power c in v ∝ t^c among domains of equal μ: 0 for smoothed variances, and 2 for a constant CV.

    Weights that depend on an estimate's own error bias the fit, so each variance is moved to its prediction's level.
    """
    size = link.slope(t)
    usable: Bools = size > 0
    if usable.sum() < _FEWEST_VARIANCES:
        return 0.0
    expected = np.log(link.slope(mean[usable]))
    columns = np.column_stack([np.ones(len(expected)), expected, np.log(size[usable]) - expected])
    return float(np.linalg.lstsq(columns, np.log(variance[usable]))[0][-1].clip(0, 2))
