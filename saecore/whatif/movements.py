"""How far each estimate moved from the baseline, and whether its class changed."""

import numpy as np
import pandas as pd

from saecore.base.arrays import ratio
from saecore.review.quality import CLASSES

_KEYS = ["period", "against", "domain", "level", "code", "estimator", "variable"]
"""Those that a table has identify its rows."""
_COMPARED = ["estimate", "rmse", "rrmse", "quality"]
_OF_CHANGE = ["difference", "difference_rmse", "growth", "growth_rmse", "direction"]
_ROUNDING = 1e-9


def _paired(baseline: pd.DataFrame, trial: pd.DataFrame, compared: list[str]) -> pd.DataFrame:
    keys = [name for name in _KEYS if name in trial]
    return trial.drop(columns="scenario").merge(baseline[[*keys, *compared]], on=keys, suffixes=("_trial", "_baseline"))


def change_movements(baseline: pd.DataFrame, trial: pd.DataFrame) -> pd.DataFrame:
    """Pair two scenarios' rows of `Results.changes`. The difference, the growth, their RMSEs and the direction come
    twice, as in `movements`.
    """
    return _paired(baseline, trial.drop(columns=["growth_low", "growth_high"]), _OF_CHANGE)


def movements(baseline: pd.DataFrame, trial: pd.DataFrame) -> pd.DataFrame:
    """Pair two scenarios' rows of `Results.estimates` or `Results.aggregates`, as far as both have them.

    The columns `estimate`, `rmse`, `rrmse` and `quality` come twice, ending in `_baseline` and `_trial`.
    `change` is (trial − baseline)/|baseline|, and `standard_errors` is (trial − baseline)/RMSE of the baseline.
    The second is a yardstick and no test, since both estimates come from one sample. `verdict` says whether the class
    is `better`, `worse` or the `same`; an unavailable estimate is the worst. Other columns are the trial's.
    """
    table = _paired(baseline, trial.drop(columns=["ci_low", "ci_high"]), _COMPARED)
    before, after = table["estimate_baseline"].to_numpy(float), table["estimate_trial"].to_numpy(float)
    still = np.abs(after - before) <= _ROUNDING * np.abs(before)
    place = pd.Index(CLASSES).get_indexer
    step = place(pd.Index(table["quality_trial"])) - place(pd.Index(table["quality_baseline"]))
    return table.assign(
        change=np.where(still, 0, ratio(after - before, np.abs(before))),
        standard_errors=np.where(still, 0, ratio(after - before, table["rmse_baseline"])),
        verdict=np.select([step < 0, step > 0], ["better", "worse"], "same"),
    )
