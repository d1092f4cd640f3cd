"""Holding the figures of an estimator that is not design-based against the design-based ones.

Shrinkage that does each domain good can leave their sum biased, and the model's own MSE does not know of it. The sample
is large enough to show it there.
"""

from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Bools, Floats
from saecore.base.concise import Concise
from saecore.data.estimates import interval
from saecore.tables.errors import Errors
from saecore.tables.rows import Rows

HELD_AGAINST_SAMPLE = (
    "The covariance of this estimator's errors is not known, so the RMSE is the design-based one with the gap added."
)
CONTRADICTS_SAMPLE = "It lies outside the design-based interval, and the RMSE allows for the gap."


@dataclass(frozen=True)
class Figure(Concise):
    """A level or a change in each row. The interval reaches further to the side of its `skewness`."""

    value: Floats
    mse: Floats
    degrees: Floats
    skewness: Floats | float = 0.0
    contradicted: Bools | bool = False

    @classmethod
    def of(cls, errors: Errors) -> "Figure":
        return cls(errors.estimate, errors.mse, errors.degrees, errors.skewness)

    @property
    def interval(self) -> tuple[Floats, Floats]:
        low, high = interval(self.value, self.mse, self.degrees)
        shift = self.skewness * np.sqrt(self.mse)
        return low + shift.clip(max=0), high + shift.clip(0)


def held_against(own: Figure, reference: Figure, shares: Floats, rows: Rows) -> Figure:
    """With g the gap to the `reference`, and v the reference's MSE:

    - A figure with no MSE of its own has g² + v, which is its expected squared error given the reference alone.
    - An aggregate of a model takes the total's gap as a bias, of which it bears its share. Its MSE is also at least
      g² − v, the part of its own gap that the reference's error does not explain. One domain's sample cannot tell.

    Either way the interval has the reference's shape, since a sample that misses the long tail misleads both.
    """
    gap = own.value - reference.value
    is_checked = np.isfinite(gap + reference.mse)
    lacks_mse = np.isnan(own.mse)
    is_aggregate = is_checked & ~rows.is_single & (own.mse > 0)
    bias = np.nan_to_num(shares * gap[rows.total]) if is_checked[rows.total] else 0
    of_model = np.maximum(own.mse + bias**2, gap**2 - reference.mse)
    mse = np.select([lacks_mse, is_aggregate], [gap**2 + reference.mse, of_model], own.mse)
    follows = is_checked & (lacks_mse | is_aggregate)
    low, high = reference.interval
    return Figure(
        own.value,
        mse,
        np.where(follows, reference.degrees, own.degrees),
        np.where(follows, reference.skewness, own.skewness),
        is_aggregate & (reference.mse > 0) & ((own.value < low) | (own.value > high)),
    )
