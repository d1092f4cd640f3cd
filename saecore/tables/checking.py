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
_BIAS_REACH = 2
"""The standard deviation of a total's bias before the gap is seen, in the model's own RMSEs.

On a skewed real population, the bias was about that large.
"""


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
    - An aggregate of a model bears its share of the total's bias. Its MSE is also at least g² − v, the part of its own
      gap that the reference's error does not explain. One domain's sample cannot tell.

    Either way the interval has the reference's shape, since a sample that misses the long tail misleads both.
    """
    gap = own.value - reference.value
    is_checked = np.isfinite(gap + reference.mse)
    lacks_mse = np.isnan(own.mse)
    is_aggregate = is_checked & ~rows.is_single & (own.mse > 0)
    total = rows.total
    squared_bias = _squared_bias(gap[total], own.mse[total], reference.mse[total]) if is_aggregate[total] else 0
    of_model = np.maximum(own.mse + np.nan_to_num(shares) ** 2 * squared_bias, gap**2 - reference.mse)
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


def _squared_bias(gap: float, mse: float, reference_mse: float) -> float:
    """E(b² | g) for the total, whose gap g is the bias b plus chance.

    That chance has the variance by which the reference is the less precise of the two.
    """
    of_chance = max(reference_mse - mse, 0)
    of_bias = _BIAS_REACH**2 * mse
    share = of_bias / (of_bias + of_chance)
    return (share * gap) ** 2 + share * of_chance
