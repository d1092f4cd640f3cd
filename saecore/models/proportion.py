"""The logistic working model, for a y between 0 and 1."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from saecore.base.arrays import Floats, Ints, is_binary
from saecore.base.concise import Concise
from saecore.base.errors import Notice, Unavailable, counted
from saecore.data.matrices import Matrix
from saecore.models.regression import MODEL, constant
from saecore.models.ridge import logit_regression
from saecore.models.training import FittedModel, Training, basis_of

_SKEWED = 1.1
"""A quantity whose mean is this many times its median has a long tail, which would decide a straight logit."""
_LINEAR_BELOW = 0.02
"""asinh(x/c) is a logarithm above c, and passes through 0. c is this share of the median positive value."""


@dataclass(frozen=True)
class LogitColumns(Concise):
    """x, with asinh(x/c) in place of each skewed quantity. `knee` is c, and NaN for a column that stays as it is."""

    knee: Floats

    @classmethod
    def of(cls, training: Training) -> "LogitColumns":
        def knee(x: Floats) -> float:
            is_skewed = not is_binary(x) and x.min() >= 0 and x.mean() > _SKEWED * np.median(x)
            return _LINEAR_BELOW * float(np.median(x[x > 0])) if is_skewed else np.nan

        return cls(np.array([knee(column) for column in training.x.values.T]))

    def __call__(self, x: Floats) -> Floats:
        return np.where(np.isnan(self.knee), x, np.arcsinh(x / self.knee))

    def matrix(self, x: Matrix) -> Matrix:
        pairs = zip(x.names, self.knee, strict=True)
        return Matrix(self(x.values), tuple(name if np.isnan(c) else f"asinh({name} / {c:.6g})" for name, c in pairs))


def fit_logistic(training: Training) -> FittedModel:
    """ŷ = logit⁻¹(x'β). A light ridge on the standardised columns keeps β finite under separation."""
    if outside := int(((training.y < 0) | (training.y > 1)).sum()):
        raise Unavailable(
            f"The logistic model needs y between 0 and 1, but y is not for {counted(outside, 'sampled unit')}. "
            "Recode y, or use the ratio model."
        )
    if np.ptp(training.y) == 0:
        notice = Notice("constant-outcome", "y never varies, so the logistic model predicts a constant.")
        return constant(float(training.y[0]), notice)
    columns = LogitColumns.of(training)
    basis = basis_of(columns.matrix(training.x), MODEL)
    sloped = basis.kept[1:]
    x = columns(training.x.values)[:, sloped]
    centre = x.mean(axis=0)
    spread = x.std(axis=0)
    intercept, slopes = logit_regression((x - centre) / spread, training.y, training.relative_weight)
    beta = np.zeros(len(basis.names))
    beta[sloped] = slopes / spread
    beta[0] = intercept - centre @ beta[sloped]

    def predict(x: Floats, domain: Ints) -> Floats:
        return expit(columns(x) @ beta)

    return FittedModel(predict, {"coefficients": basis.named(beta)}, basis.notices)
