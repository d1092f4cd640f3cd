"""A small synthetic panel with a known truth, which may rotate and may have births, deaths and movers."""

from functools import cache

import numpy as np
import pandas as pd

import saecore

UNITS = 600
TAKEN = 40
"""In each of the three strata."""
SETTINGS = {
    **{f"{role}.{key}": key for role in ("frame", "sample") for key in ("id", "period")},
    **{"frame.domain": "activity", "frame.region": "region", "frame.stratum": "stratum", "frame.truth": "actual"},
    **{"sample.y": "y", "sample.stratum": "stratum", "working_model.x": ["size"]},
    **{"working_model.kind": "linear", "selection.x": ["size"], "area_model.z": []},
    **{"estimation.estimators": ["direct"], "estimation.variance": "linearised", "estimation.preset": "published"},
}


def panel_tables(periods=("2023", "2024"), rotation=0, churn=0.0):
    """Each period, `rotation` units leave each stratum's sample, and a share `churn` is born, dies and moves."""
    rng = np.random.default_rng(3)
    pool = 2 * UNITS
    size = rng.gamma(4, 5, pool)
    units = pd.DataFrame({"id": np.arange(pool), "activity": np.array(list("abcdef"))[np.arange(pool) % 6]})
    units = units.assign(region=np.where(units["activity"] < "d", "north", "south"), size=size)
    units = units.assign(stratum=rng.choice(list("xyz"), pool), number=rng.random(pool))
    level = size * rng.lognormal(0, 0.3, pool)
    alive = np.arange(pool) < UNITS
    frames, samples = [], []
    for step, period in enumerate(periods):
        frame = units.assign(period=period, actual=level * 1.03**step * rng.lognormal(0, 0.03, pool))[alive]
        rank = frame.groupby("stratum")["number"].rank()
        frames.append(frame.drop(columns="number"))
        samples.append(frame[rank <= TAKEN].rename(columns={"actual": "y"})[["id", "period", "stratum", "y"]])
        units.loc[rank.index[rank <= rotation], "number"] += 1
        alive = alive ^ (rng.random(pool) < churn)
        units["stratum"] = units["stratum"].mask(rng.random(pool) < churn, rng.choice(list("xyz"), pool))
    return {"frame": pd.concat(frames, ignore_index=True), "sample": pd.concat(samples, ignore_index=True)}


@cache
def panel_study(periods=("2023", "2024"), rotation=0, churn=0.0):
    return saecore.Study.from_frames(**panel_tables(periods, rotation, churn), settings=SETTINGS)
