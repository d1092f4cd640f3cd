"""What a simulation measures of the figures that derive from the domains': the aggregates, and change."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats, ratio
from saecore.base.concise import Concise
from saecore.data.estimates import interval
from saecore.data.population import DOMAIN, reading_order
from saecore.tables.changes import Changes

ROUNDING = 1e-9
"""A relative error this small is none."""
Figure = Literal["estimate", "difference", "growth"]
CHANGES: tuple[Figure, ...] = ("difference", "growth")

_COUNTS = ("population", "truth", "samples", "estimated", "with_interval")
BIAS_COLUMNS = ("bias_ratio", "squared_bias_share", "mse_relative_bias")
AGGREGATE_COLUMNS = (
    *("scenario", "period", "level", "code", "estimator", *_COUNTS),
    *("relative_bias", "true_rrmse", "claimed_rrmse", "claimed_to_true", "coverage", "good", "false_good"),
    *BIAS_COLUMNS,
)
CHANGE_COLUMNS = (
    *("scenario", "period", "against", "level", "code", "estimator", "figure", *_COUNTS),
    *("bias", "true_rmse", "claimed_rmse", "claimed_to_true", "coverage", "directed", "wrong_direction"),
    *BIAS_COLUMNS,
)


def bias_measures(bias: Floats, true_mse: Floats, claimed_mse: Floats, size: Floats) -> dict[str, Floats]:
    """The `BIAS_COLUMNS`, which are missing where the error is mere rounding of a figure of that `size`.

    They are bias/RMSE (Lehtonen and Veijanen, table 11), its square (Guadarrama, Molina and Tillé 2020, table 8.1),
    and the relative bias of the claimed MSE (Lehtonen and Veijanen, equation 43).
    """
    true_mse = np.where(true_mse > (ROUNDING * size) ** 2, true_mse, np.nan)
    bias_ratio = bias / np.sqrt(true_mse)
    return dict(zip(BIAS_COLUMNS, (bias_ratio, bias_ratio**2, claimed_mse / true_mse - 1), strict=True))


def true_change(before: Floats, after: Floats, as_growth: bool) -> Floats:
    """As for the estimates, growth is undefined unless the earlier figure is above 0."""
    return ratio(after - before, np.where(before > 0, before, np.nan)) if as_growth else after - before


def measure_change(changes: Changes, figure: Figure, truth: Floats) -> Floats:
    """One sample's terms, as those of `measure`. A stated direction takes the place of the class good."""
    if figure == "growth":
        value = changes.growth
        mse = changes.growth_mse
        low = changes.growth_low
        high = changes.growth_high
    else:
        value = changes.difference
        mse = changes.difference_mse
        low, high = interval(value, mse)
    error = value - truth
    claimed = np.isfinite(error) & np.isfinite(mse)
    slack = ROUNDING * np.maximum(np.abs(truth), 1)
    covered = claimed & (low - slack <= truth) & (truth <= high + slack)
    direction = np.array(changes.direction)
    directed = claimed & (direction != "unclear")
    wrong = directed & np.where(direction == "up", truth <= 0, truth >= 0)
    terms = [np.isfinite(error), error, error**2, claimed, mse * claimed, covered, directed, wrong]
    return np.nan_to_num(np.array(terms, dtype=float))


@dataclass(frozen=True)
class DerivedTally(Concise):
    """The sums over samples for one figure of each row, as in a `Tally`. A change is `against` a period."""

    scenario: str
    period: str
    against: str
    estimator: str
    figure: Figure
    levels: tuple[str, ...]
    codes: tuple[str, ...]
    truth: Floats
    sums: Floats
    groups: Floats

    @property
    def is_change(self) -> bool:
        return self.figure in CHANGES

    def rows(self, samples: int) -> pd.DataFrame:
        """With the columns of both tables. A change near 0 has no meaningful relative error, so its table has none."""
        estimated, error, squares, claimed, mse, covered, asserted, false = self.sums
        size = np.abs(self.truth)
        bias = ratio(error, estimated)
        true_rmse = np.sqrt(ratio(squares, estimated))
        claimed_rmse = np.sqrt(ratio(mse, claimed))
        scale = np.maximum(size, self.is_change)
        varies = true_rmse > ROUNDING * scale
        names = ("scenario", "period", "against", "estimator", "figure", "truth")
        columns = {
            **{name: getattr(self, name) for name in names},
            "level": self.levels,
            "code": self.codes,
            "samples": samples,
            "estimated": estimated.astype(int),
            "with_interval": claimed.astype(int),
            "bias": bias,
            "true_rmse": true_rmse,
            "claimed_rmse": claimed_rmse,
            "relative_bias": ratio(bias, size),
            "true_rrmse": ratio(true_rmse, size),
            "claimed_rrmse": ratio(claimed_rmse, size),
            "claimed_to_true": np.where(varies, ratio(claimed_rmse, true_rmse), np.nan),
            "coverage": ratio(covered, claimed),
            **dict.fromkeys(("good", "directed"), asserted / samples),
            **dict.fromkeys(("false_good", "wrong_direction"), ratio(false, asserted)),
            **bias_measures(bias, true_rmse**2, claimed_rmse**2, scale),
        }
        domains = self.levels.count(DOMAIN)
        order = np.r_[reading_order(self.codes[:domains]), domains : len(self.codes)]
        return pd.DataFrame(columns).take(order)
