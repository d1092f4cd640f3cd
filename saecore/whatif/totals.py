"""Target against achieved totals, each at the level at which it was asked for."""

import numpy as np
import pandas as pd

from saecore.base.arrays import Bools, Floats, group_sums, ratio
from saecore.base.errors import counted
from saecore.weighting.constraints import Calibration, Constraints
from saecore.weighting.solver import TOLERANCE
from saecore.whatif.weight_diagnostics import Weighting

COLUMNS = ["level", "area", "constraint", "target", "achieved", "gap", "met", "why", "start", "start_gap"]
NEAR = 0.05
"""A gap that is small beside the sampling error of a good estimate."""
_NO_UNIT = "There is no unit to weight."
_SOFT = "Soft calibration comes as near as the domain's sample can bear."
_RESCALED = "Met before the weights were rescaled to the domain's size, as the Hájek type does."


def totals(weighting: Weighting) -> pd.DataFrame:
    """A row for each constraint and its `area`, a domain or a region. Those that read 0 = 0 are left out.

    `achieved` is Σ w x with the final weights, `gap` is (achieved − target)/|target|, and `why` explains a miss.
    A region's target is its whole total, also where some of its domains could not take part. `start` and
    `start_gap` are the same as `achieved` and `gap`, with the design weights.
    """
    asked = weighting.asked
    calibration = weighting.recipe.calibration
    if asked is None or not (calibration or weighting.recipe.soft):
        return pd.DataFrame(columns=COLUMNS)
    domains, local = weighting.fit.data.domains, asked.system.local
    terms = weighting.weights[:, None] * asked.system.columns
    at_start = weighting.recipe.design_weight[:, None] * asked.system.columns
    sums = np.stack([asked.totals, *map(weighting.recipe.sum, (terms, np.abs(terms), at_start))])
    order = domains.reading_order
    missed = np.where(calibration.solved, _RESCALED, "The domain fell back.") if calibration else _SOFT
    why = np.where(weighting.units == 0, _NO_UNIT, missed)
    own = _rows("domain", np.array(domains.codes)[order], asked.names[:local], sums[:, order, :local], why[order])
    if not (calibration and asked.has_shared):
        return own
    areas = domains.region.levels if asked.level == "region" and domains.region else ("Whole frame",)
    shared = np.stack([group_sums(asked.system.group, each, len(areas)) for each in sums[:, :, local:]])
    why = _why_shared(weighting, asked, calibration, len(areas))
    wider = _rows(asked.level, np.array(areas), asked.names[local:], shared, why).sort_values("area", kind="stable")
    return pd.concat([wider, own], ignore_index=True)


def with_units(found: pd.DataFrame) -> pd.DataFrame:
    """The rows of `totals` whose area has a unit to weight."""
    return found[found["why"] != _NO_UNIT]


def nearness(found: pd.DataFrame) -> pd.DataFrame:
    """For each constraint of `totals`, over the domains that have a unit to weight and a target other than 0.

    The median of the gaps' sizes, before and after calibration, and the number of domains that are `NEAR` their total.
    """
    rows = with_units(found[found["target"] != 0])
    gaps = rows[["start_gap", "gap"]].abs()
    medians = gaps.groupby(rows["constraint"], sort=False).median()
    near = (gaps <= NEAR).groupby(rows["constraint"], sort=False)
    counts = near.sum().rename(columns={"start_gap": "start_near", "gap": "near"})
    return pd.concat([medians, counts], axis=1).assign(domains=near.size()).reset_index()


def _why_shared(weighting: Weighting, asked: Constraints, calibration: Calibration, areas: int) -> np.ndarray:
    def count(which: Bools) -> list[int]:
        return np.bincount(asked.system.group[which], minlength=areas).tolist()

    def why(jointly: int, left_out: int) -> str:
        if not jointly:
            return "It could not be met."
        rescaled = _RESCALED if weighting.recipe.rescale_to is not None else ""
        without = f"Met without {counted(left_out, 'domain')} that could not be calibrated." if left_out else ""
        return f"{without} {rescaled}".strip()

    return np.array(list(map(why, count(calibration.solved & ~calibration.without_shared), count(~calibration.solved))))


def _rows(level: str, areas: np.ndarray, names: tuple[str, ...], sums: Floats, why: np.ndarray) -> pd.DataFrame:
    target, achieved, size, start = (each.ravel() for each in sums)
    met = np.abs(achieved - target) <= 10 * TOLERANCE * (size + np.abs(target))
    values = (
        level,
        np.repeat(areas, len(names)),
        np.tile(np.array(names, dtype=str), len(areas)),
        target,
        achieved,
        np.where(met, 0, ratio(achieved - target, np.abs(target))),
        met,
        np.where(met, "", np.repeat(why, len(names))),
        start,
        ratio(start - target, np.abs(target)),
    )
    return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))[size + np.abs(target) > 0].reset_index(drop=True)
