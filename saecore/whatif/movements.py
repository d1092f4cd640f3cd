"""How far each estimate moved from the baseline, and whether its class changed."""

import numpy as np
import pandas as pd

from saecore.base.arrays import ratio
from saecore.review.quality import CLASSES

_KEYS = ["period", "domain", "estimator"]
_COMPARED = ["estimate", "rmse", "rrmse", "quality"]
_ROUNDING = 1e-9


def movements(baseline: pd.DataFrame, trial: pd.DataFrame) -> pd.DataFrame:
    """Pair two scenarios' rows of `Results.estimates`, for the periods, domains and estimators that both have.

    The columns `estimate`, `rmse`, `rrmse` and `quality` come twice, ending in `_baseline` and `_trial`.
    `change` is (trial − baseline)/|baseline|, and `standard_errors` is (trial − baseline)/RMSE of the baseline.
    The second is a yardstick and no test, since both estimates come from one sample. `verdict` says whether the class
    is `better`, `worse` or the `same`; an unavailable estimate is the worst. Other columns are the trial's.
    """
    own = trial.drop(columns=["scenario", "ci_low", "ci_high"])
    table = own.merge(baseline[[*_KEYS, *_COMPARED]], on=_KEYS, suffixes=("_trial", "_baseline"))
    before, after = table["estimate_baseline"].to_numpy(float), table["estimate_trial"].to_numpy(float)
    still = np.abs(after - before) <= _ROUNDING * np.abs(before)
    place = pd.Index(CLASSES).get_indexer
    step = place(pd.Index(table["quality_trial"])) - place(pd.Index(table["quality_baseline"]))
    return table.assign(
        change=np.where(still, 0, ratio(after - before, np.abs(before))),
        standard_errors=np.where(still, 0, ratio(after - before, table["rmse_baseline"])),
        verdict=np.select([step < 0, step > 0], ["better", "worse"], "same"),
    )
