"""Quality classes, and the two tables that sum them up (Šlevinskas et al. 2026, tables 2 to 5)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from saecore.base.arrays import Floats, ratio
from saecore.data.estimates import NEVER_GOOD
from saecore.study.settings import QualitySettings

CLASSES = ("good", "sufficient", "unreliable", "unavailable")
QUANTILES = {"median": 0.5, "p75": 0.75, "p90": 0.9}


def relative_error(estimate: Floats, rmse: Floats) -> Floats:
    """RRMSE = rmse/|estimate|. It is 0 for an exact value, and undefined for any other estimate of 0."""
    return np.where(rmse == 0, 0, ratio(rmse, np.abs(estimate)))


def classify(rrmse: ArrayLike, thresholds: QualitySettings, notes: Iterable[str] | None = None) -> np.ndarray:
    """Good below the first threshold, sufficient up to the second, and unavailable where there is no RRMSE.

    An estimate whose note says that it is not classed good is sufficient at best.
    """
    rrmse = np.asarray(rrmse, dtype=float)
    may_be_good = True if notes is None else np.array([NEVER_GOOD not in note for note in notes], dtype=bool)
    tests = [(rrmse < thresholds.good) & may_be_good, rrmse <= thresholds.sufficient, rrmse > thresholds.sufficient]
    return np.select(tests, CLASSES[:3], CLASSES[3])


def reliability_table(estimates: pd.DataFrame) -> pd.DataFrame:
    """The number of domains in each class, by scenario and estimator, averaged over the periods."""
    marked = estimates.assign(**{name: estimates["quality"] == name for name in CLASSES})
    by_period = marked.groupby(["scenario", "estimator", "period"], sort=False)[list(CLASSES)].sum()
    return by_period.groupby(["scenario", "estimator"], sort=False).mean().reset_index()


def quantile_table(estimates: pd.DataFrame) -> pd.DataFrame:
    """Quantiles of the RRMSE over the `domains` that have one, by scenario and estimator, averaged over the periods."""
    rrmse = estimates.groupby(["scenario", "estimator", "period"], sort=False)["rrmse"]
    by_period = pd.DataFrame({name: rrmse.quantile(level) for name, level in QUANTILES.items()})
    return by_period.assign(domains=rrmse.count()).groupby(["scenario", "estimator"], sort=False).mean().reset_index()
