"""A synthetic household population, and two-stage samples of it, for studies with no frame."""

import numpy as np
import pandas as pd

import saecore

ROLES = {
    "sample.id": "id",
    "sample.weight": "weight",
    "sample.stratum": "stratum",
    "sample.psu": "village",
    "sample.period": None,
}
NO_MODELS = {"working_model.x": [], "calibration.x": [], "selection.x": [], "area_model.z": []}


def population(seed=1, districts=8, villages=12, households=10):
    """Districts differ in size and in level. Income is lognormal, and correlated within a village."""
    rng = np.random.default_rng(seed)
    district = np.repeat(np.arange(districts), np.ceil(villages * rng.lognormal(0, 0.6, districts)).astype(int))
    village = np.repeat(np.arange(len(district)), households)
    district = district[village]
    jobless = rng.normal(size=districts)
    members = 1 + rng.poisson(np.exp(0.3 + 0.2 * rng.normal(size=districts))[district])
    level = (rng.normal(0, 0.12, districts) - 0.2 * jobless)[district] + rng.normal(0, 0.2, village.max() + 1)[village]
    income = 1000 * members**0.7 * rng.lognormal(level, 0.8)
    return pd.DataFrame(
        {
            "id": np.arange(len(village)) + 1,
            "district": [f"{each + 1:02}" for each in district],
            "region": np.where(district % 2, "North", "South"),
            "stratum": np.where(village % 3, "rural", "urban"),
            "village": village,
            "members": members,
            "jobless": jobless[district],
            "income": income,
            "poor": (income / members < 450).astype(int),
        }
    )


def drawn(units, seed=1, share=0.4, take=4):
    """Villages by stratum, the urban ones more often, and then `take` households in each."""
    rng = np.random.default_rng(seed)
    parts = []
    for name, stratum in units.groupby("stratum"):
        villages = stratum["village"].unique()
        chosen = rng.choice(villages, round(len(villages) * share * (1.5 if name == "urban" else 0.75)), replace=False)
        kept = stratum[stratum["village"].isin(chosen)].groupby("village").sample(take, random_state=rng)
        parts.append(kept.assign(weight=len(stratum) / len(kept)))
    return pd.concat(parts).drop(columns="jobless")


def totals_of(units):
    about = {"region": ("region", "first"), "size": ("id", "size"), "jobless": ("jobless", "first")}
    return units.groupby("district").agg(members=("members", "sum"), **about).reset_index()


def study_of(sample, totals=None, frame=None, **settings):
    """`direct_kind="ht"` stands for `direct.kind`."""
    role = "sample" if frame is None else "frame"
    given = {**ROLES, **NO_MODELS, "sample.y": "income", f"{role}.domain": "district", f"{role}.region": "region"}
    if frame is not None:
        frame = frame[["id", "district", "region", "members"]]
    tables = ("working_model", "area_model", "replicate_weights")
    for name, value in settings.items():
        table = next((each for each in tables if name.startswith(each)), name.partition("_")[0])
        given[f"{table}.{name[len(table) + 1 :]}"] = value
    return saecore.Study.from_frames(frame=frame, sample=sample, totals=totals, settings=given)
