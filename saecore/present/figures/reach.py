"""An axis that one wild interval cannot flatten."""

import numpy as np
import pandas as pd

WILD = 3
"""An interval over this many times as wide as the median one does not set the axis."""
_REACH = 0.5
"""The axis follows a wild interval this far beyond the others, as a share of their span."""
_MARGIN = 0.05


def steady_range(rows: pd.DataFrame, drawn: pd.Series | None = None) -> tuple[float, float] | None:
    """The ends of an axis for rows with an `estimate`, `ci_low` and `ci_high`; None where all of them fit.

    `drawn` marks the rows whose intervals are drawn, by default all. Of the others, only the estimate needs room.
    """
    width = rows["ci_high"] - rows["ci_low"]
    if not (width > 0).any():
        return None
    is_wild = width > WILD * width[width > 0].quantile(0.5, interpolation="lower")
    ends = rows[["ci_low", "ci_high"]] if drawn is None else rows.loc[drawn, ["ci_low", "ci_high"]]
    extent = pd.concat([rows["estimate"], ends], axis="columns")
    tame = extent[~is_wild].to_numpy()
    least, most = np.nanmin(tame), np.nanmax(tame)
    reach = _REACH * (most - least)
    lowest, highest = np.nanmin(extent), np.nanmax(extent)
    if not reach or (lowest >= least - reach and highest <= most + reach):
        return None
    low, high = max(lowest, least - reach), min(highest, most + reach)
    margin = _MARGIN * (high - low)
    return float(low - margin), float(high + margin)
