"""The ratio working model: a regression in which a unit's variance is proportional to its size.

With one x and no intercept, β = Σ d y / Σ d x, the ratio estimator. Each unit then counts by its share of the total,
where under least squares a few huge ones decide the line for all.
"""

from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Bools, Floats, Ints, is_binary, ratio
from saecore.base.concise import Concise
from saecore.base.errors import Notice
from saecore.base.progress import check_stop
from saecore.data.matrices import Matrix, independent_columns
from saecore.models.regression import MODEL
from saecore.models.resistant import kept_share, limited
from saecore.models.training import FittedModel, Training, basis_of
from saecore.study.terms import Term

_ROUNDS = 3
"""The sizes and the limits on y follow from the coefficients. They hardly move after the second round."""
_SIZE_OFFSET = 0.01
"""Added to a size, whose mean is 1, so that a unit of size 0 has a finite weight."""


@dataclass(frozen=True)
class RatioColumns(Concise):
    """The model's columns: 1, the quantities, and each category's indicator times the unit's size.

    A category thus changes the ratio, and does not add the same amount to the smallest unit as to the largest.
    """

    is_needed: Bools
    """A column that repeats others becomes 0, and adds nothing to the size."""
    is_quantity: Bools
    typical: Floats

    @classmethod
    def of(cls, training: Training) -> "RatioColumns":
        x = training.x.values
        is_needed = np.isin(np.arange(x.shape[1]), independent_columns(training.x, MODEL)[0])
        is_quantity = is_needed & np.array([not is_binary(column) for column in x.T])
        typical = np.average(np.abs(x[:, is_quantity]), axis=0, weights=_steady_weight(training, is_quantity))
        return cls(is_needed, is_quantity, typical)

    def size(self, x: Floats) -> Floats:
        """The mean of the quantities, each over its own mean; 1 where there are none."""
        if not self.is_quantity.any():
            return np.ones(len(x))
        return (np.abs(x[:, self.is_quantity]) / self.typical).mean(axis=1)

    def __call__(self, x: Floats) -> Floats:
        columns = np.where(self.is_quantity, x, x * self.size(x)[:, None])
        columns[:, 0] = 1
        columns[:, ~self.is_needed] = 0
        return columns


@dataclass(frozen=True)
class RatioFit(Concise):
    """The last round's weighted least squares, of `y` on the `kept` columns."""

    columns: RatioColumns
    kept: Ints
    coefficients: Floats
    weight: Floats
    y: Floats
    notices: tuple[Notice, ...]


def fit_ratio(training: Training) -> FittedModel:
    """ŷ = x'β by least squares with weights d/size, where a unit's size is Σ|βx|. If y is never negative, nor is ŷ."""
    fit = ratio_fit(training)
    least = 0 if training.y.min() >= 0 else -np.inf

    def predict(x: Floats, domain: Ints) -> Floats:
        return (fit.columns(x)[:, fit.kept] @ fit.coefficients).clip(least)

    names = [training.x.names[each] for each in fit.kept]
    parameters = {
        "coefficients": dict(zip(names, fit.coefficients.tolist(), strict=True)),
        "limited_values": int((fit.y != training.y).sum()),
    }
    return FittedModel(predict, parameters, fit.notices)


def ratio_fit(training: Training) -> RatioFit:
    """Raises Unavailable unless the units outnumber the coefficients."""
    columns = RatioColumns.of(training)
    x = columns(training.x.values)
    basis = basis_of(Matrix(x, training.x.names), MODEL)
    kept = basis.kept
    d = _steady_weight(training, columns.is_quantity)
    y = training.y
    # A stray y must not decide the first fit either, since the later ones take their limit from its residuals.
    weight = d * kept_share(d * y) / (_SIZE_OFFSET + columns.size(training.x.values))
    coefficients = _least_squares(x[:, kept], y, weight)
    if len(kept) > 1 and _passes_through_origin(training, columns, coefficients[0]):
        kept = kept[1:]
        coefficients = _least_squares(x[:, kept], y, weight)
    x = x[:, kept]

    for _ in range(_ROUNDS - 1):
        check_stop()
        weighted_residual = d * (training.y - x @ coefficients)
        y = training.y - (weighted_residual - limited(weighted_residual, training.y)) / d
        size = np.abs(x) @ np.abs(coefficients)
        weight = d / (_SIZE_OFFSET + ratio(size, np.average(size, weights=d), 1))
        coefficients = _least_squares(x, y, weight)
    return RatioFit(columns, kept, coefficients, weight, y, basis.notices)


def _steady_weight(training: Training, is_quantity: Bools) -> Floats:
    """d, scaled down where d x is stray. A unit counts by its share of Σ d x, so that one would decide the slope."""
    weight = training.relative_weight
    shares = [kept_share(weight * column) for column in training.x.values[:, is_quantity].T]
    return weight * np.min(shares, axis=0, initial=1)


def _passes_through_origin(training: Training, columns: RatioColumns, intercept: float) -> bool:
    """An intercept against the sign of y would give the smallest units the wrong sign, so it is left out.

    That takes an origin with a meaning: quantities that are never negative, and are no logarithms.
    """
    names = np.array(training.x.names)[columns.is_quantity]
    are_sizes = len(names) > 0 and (training.x.values[:, columns.is_quantity] >= 0).all()
    are_logged = any(Term.parse(name).function.startswith("log") for name in names)
    return bool(are_sizes and not are_logged and intercept * (training.relative_weight @ training.y) < 0)


def _least_squares(x: Floats, y: Floats, weight: Floats) -> Floats:
    root = np.sqrt(weight)
    weighted = x * root[:, None]
    length = np.linalg.norm(weighted, axis=0)
    return np.linalg.lstsq(weighted / length, y * root)[0] / length
