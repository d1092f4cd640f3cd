"""The conditional MSE of an estimator that weights A: its design variance, blended with the error that this very sample
leads one to expect.

A design variance is an average over samples. An estimate that chance has pushed up has the same variance and a smaller
RRMSE, so the estimates classed good would be those that are most wrong. The expected error given the sample sees that.
"""

import numpy as np

from saecore.base.arrays import Bools, Floats, is_binary, ratio
from saecore.data.estimates import Relative
from saecore.data.population import Sample
from saecore.models.resistant import limited
from saecore.precision.anticipated import Anticipated
from saecore.precision.posterior import fit_posterior

EXPECTED_DEGREES = 10
"""The expected error counts as this many sampled units: with fewer, a skewed y's variance is mostly chance."""
_FEWEST_DOMAINS = 4
"""Fewer cannot tell how much domains differ, so each then stands alone."""
_UNKNOWN_EFFECT = 1.0
"""The variance of a departure of which nothing is known: as large as the expectation itself."""


def expected_squared_error(estimate: Floats, relative: Relative) -> dict[str, Floats]:
    """(t − θ̂)² + MSE(θ̂) in its two parts, where θ̂ is the domain's value under the area model with no covariate."""
    used = np.isfinite(relative.value) & (relative.variance > 0) & (relative.steady_variance > 0) & (relative.unit > 0)
    value = np.where(used, relative.value, np.nan)
    if used.sum() >= _FEWEST_DOMAINS:
        steady = (np.where(used, relative.steady_value, np.nan), relative.steady_variance)
        fit = fit_posterior(value, relative.variance, steady, np.ones((len(estimate), 1)))
        departure = fit.prediction
        variance = fit.effect_mse + fit.regression_mse
    else:
        departure = np.nan_to_num(relative.value)
        variance = np.where(np.isfinite(relative.value), relative.variance, _UNKNOWN_EFFECT)
    return {
        "gap to the model": (estimate - relative.offset - relative.unit * departure) ** 2,
        "error of the model": relative.unit**2 * variance + relative.unseen,
    }


def conditional_mse(
    design_variance: Floats,
    degrees: Floats,
    expected: dict[str, Floats],
    cut_off: Bools,
    even_odds_variance: Floats | None = None,
) -> dict[str, Floats]:
    """The parts of (ν v + 10 vₑ)/(ν + 10), where vₑ is the sum of the `expected` parts and ν the `degrees` of v.

    As the domain's sample grows, so does ν, and the MSE tends to the design variance v. Under a `cut_off` it is at
    least vₑ, since v does not show the bias. For a y of 0 and 1 it is blended once more in the same shares, with the
    `even_odds_variance` if that is larger: a few equal values must not make a proportion look certain.
    """
    own_share = degrees / (degrees + EXPECTED_DEGREES)
    parts = {"design variance": own_share * np.nan_to_num(design_variance)}
    parts |= {name: (1 - own_share) * each for name, each in expected.items()}
    if even_odds_variance is not None:
        parts["few 0s and 1s"] = (1 - own_share) * (even_odds_variance - sum(parts.values())).clip(0)
    if cut_off.any():
        parts["cut-off"] = np.where(cut_off, np.maximum(sum(expected.values()) - sum(parts.values()), 0), 0)
    return parts


def residual_skewness(sample: Sample, model: Anticipated) -> float:
    """Of (y − μ)/σ over the whole sample's units of weight above 1, with a stray one limited. 0 for a y of 0 and 1.

    A sample that misses the long tail has a low estimate and a low variance at once, so its interval falls short on
    that side. The skewness of a domain's estimate is about this one over the root of its units.
    """
    free = (sample.weight > 1) & (model.variance[sample.row] > 0)
    if is_binary(sample.y) or not free.any():
        return 0.0
    rows = sample.row[free]
    y = sample.y[free]
    residuals = limited((y - model.mean[rows]) / np.sqrt(model.variance[rows]), y)
    residuals = residuals - residuals.mean()
    return float(ratio(np.mean(residuals**3), np.mean(residuals**2) ** 1.5, 0))
