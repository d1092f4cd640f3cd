"""Benchmarking at one level, by ratio or by MSE; and what an adjustment of any kind does to precision."""

import numpy as np
import pandas as pd

from saecore.base.arrays import Bools, Floats
from saecore.base.errors import Unavailable
from saecore.data.estimates import NORMAL_95
from saecore.data.population import TOTAL
from saecore.review.deciding.decisions import Benchmark
from saecore.review.deciding.groups import Groups
from saecore.review.deciding.sums import SUM_COLUMNS, sum_table
from saecore.review.quality import judged_again, relative_error
from saecore.study.settings import Settings

__all__ = ["MSE_EFFECT", "SUM_COLUMNS", "adjust", "benchmarked", "moved_to", "with_adjustments"]

MSE_EFFECT = (
    "Benchmarking adds the square of each adjustment to the MSE and widens the interval to match. The class is judged "
    "again, and never improves."
)


def benchmarked(
    cells: pd.DataFrame, target: Floats, benchmark: Benchmark, settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells after adjustment, and the sums of each period and region.

    Both sides of a sum run over the `domains` that have an estimate and a `target` estimate. The others are `left_out`
    and keep their values: a total that does not cover them says nothing about them. Means are weighed by N_m.
    """
    averaged = settings.estimation.parameter != "total"
    size = cells.get("weight", cells["n_frame"]).to_numpy(dtype=float) if averaged else np.ones(len(cells))
    estimate = cells["estimate"].to_numpy()
    mse = cells["rmse"].to_numpy() ** 2
    covered = np.isfinite(estimate) & np.isfinite(target)
    never_negative = not (estimate < 0).any()
    level = "region" if benchmark.level == "region" else TOTAL
    hierarchy = cells[["period", "domain"]].assign(level=level, code=TOTAL if level == TOTAL else cells["region"])
    groups = Groups.of(hierarchy, cells)
    adjusted = estimate.copy()
    goals = np.zeros(len(groups))
    notes = [""] * len(groups)
    for group in range(len(groups)):
        rows = groups.cells(group)
        rows = rows[covered[rows]]
        goals[group] = size[rows] @ target[rows]
        try:
            adjusted[rows] = adjust(
                estimate[rows], mse[rows], size[rows], goals[group], benchmark.method, never_negative
            )
        except Unavailable as error:
            notes[group] = f"Not benchmarked: {error}"
    cells = with_adjustments(cells.assign(unadjusted=estimate, target=target), adjusted, settings)
    weighed = cells.assign(weight=size, fill=np.nan)
    sums = sum_table(weighed, groups, covered, goals, size * target, averaged)
    return cells, sums.assign(region="" if level == TOTAL else sums["code"], note=notes)


def adjust(estimate: Floats, mse: Floats, size: Floats, total: float, method: str, never_negative: bool) -> Floats:
    """θ + q D/Σ a q, where a is `size` and D = total − Σ a θ; q = θ for `ratio`, and a × MSE for `mse`.

    An exact value keeps q = 0. If `never_negative`, an estimate that would fall below 0 stops there, and the others
    make up for it. Raises Unavailable where the total cannot be met.
    """
    if not len(estimate):
        raise Unavailable("no domain has both an estimate and an estimate to benchmark to.")
    if abs(total - size @ estimate) <= 1e-13 * (size @ np.abs(estimate)):
        return estimate
    share = np.where(mse == 0, 0, estimate) if method == "ratio" else np.nan_to_num(size * mse)
    if share.min() < 0 < share.max():
        raise Unavailable("a ratio cannot adjust estimates of both signs. Use the MSE-weighted method.")
    if not share.any():
        raise Unavailable("no estimate can move, since each is exact or has no share in the adjustment.")
    stopped: Bools = np.zeros(len(estimate), dtype=bool)
    while (free := np.where(stopped, 0, share)).any():
        start = np.where(stopped, 0, estimate)
        adjusted = start + free * (total - size @ start) / (size @ free)
        crossed = adjusted * estimate < 0 if method == "ratio" else (adjusted < 0) & never_negative
        if not crossed.any():
            return adjusted
        stopped |= crossed
    raise Unavailable("the total could be met only by changing the sign of estimates.")


def with_adjustments(cells: pd.DataFrame, adjusted: Floats, settings: Settings) -> pd.DataFrame:
    adjustment = adjusted - cells["estimate"].to_numpy()
    stopped = (adjusted == 0) & (np.abs(adjustment) > 0)
    cells = moved_to(cells, adjusted, settings)
    notes = cells["note"].mask(stopped, (cells["note"] + " Benchmarking took it to 0.").str.lstrip())
    return cells.assign(adjustment=adjustment, note=notes)


def moved_to(cells: pd.DataFrame, adjusted: Floats, settings: Settings) -> pd.DataFrame:
    """MSE + adjustment² (You, Rao and Dick 2004). Each arm of the interval grows in the same way."""
    estimate = cells["estimate"].to_numpy()
    adjustment = adjusted - estimate
    moved = np.abs(adjustment) > 0
    if not moved.any():
        return cells.copy()
    rmse = np.hypot(cells["rmse"].to_numpy(), adjustment)
    rrmse = relative_error(adjusted, rmse)
    low = adjusted - np.hypot(estimate - cells["ci_low"], NORMAL_95 * adjustment)
    after = {
        "estimate": adjusted,
        "rmse": rmse,
        "rrmse": rrmse,
        "ci_low": np.where((cells["ci_low"] >= 0) & (adjusted >= 0), np.maximum(low, 0), low),
        "ci_high": adjusted + np.hypot(cells["ci_high"] - estimate, NORMAL_95 * adjustment),
        **judged_again(cells.assign(rmse=rmse, rrmse=rrmse), settings),
    }
    return cells.assign(**{name: cells[name].mask(moved, values) for name, values in after.items()})
