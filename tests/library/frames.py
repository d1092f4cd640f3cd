"""Three small synthetic DataFrames, whose ids and values are easy to spot in a text."""

from functools import cache

import numpy as np
import pandas as pd

import saecore
from saecore.estimators.registry import ESTIMATORS

QUICK = {"estimation.replicates": 20, "vifh.replicates": 10, "unit_model.replicates": 10}


def frames(size=900, periods=()):
    """Domains are 1 to 12, in no order. y is `turnover`."""
    rng = np.random.default_rng(4)
    ids = 73_100_000 + rng.permutation(size)
    employees = rng.lognormal(9, 0.6, size)
    y = 40 * employees * rng.lognormal(0, 0.2, size)
    frame = pd.DataFrame({"id": ids, "domain": rng.integers(1, 13, size), "employees": employees})
    sampled = rng.permutation(size)[: size // 5]
    sample = pd.DataFrame({"id": ids[sampled], "turnover": y[sampled], "weight": 5.0})
    covered = rng.random(size) < 0.6
    source = pd.DataFrame({"id": ids[covered], "vat": (y * rng.lognormal(0, 0.1, size))[covered]})
    if len(periods):
        sample = pd.concat([sample.assign(period=each) for each in periods], ignore_index=True)
        source = pd.concat([source.assign(period=each) for each in periods], ignore_index=True)
        sample["turnover"] *= rng.lognormal(0, 0.1, len(sample))
    return {"frame": frame, "sample": sample, "source": source}


@cache
def full_study():
    """With every estimator, two periods and a title that looks like markup."""
    settings = {**QUICK, "estimation.estimators": list(ESTIMATORS), "title": "<script>alert(1)</script>"}
    ring = pd.DataFrame({"domain": np.arange(24) % 12 + 1, "neighbour": np.r_[1:13, 11:23] % 12 + 1})
    return saecore.Study.from_frames(**frames(periods=("2024-Q1", "2024-Q2")), neighbours=ring, settings=settings)


@cache
def full_results():
    return saecore.run(full_study())


@cache
def two_variables():
    """A study of turnover and of wages, which a few units have not reported, and its results."""
    data = frames(size=400, periods=("2024", "2025"))
    sample = data["sample"]
    sample["wages"] = (sample["turnover"] ** 0.8).mask(sample.index % 40 == 3)
    settings = {
        **QUICK,
        "estimation.estimators": ["direct", "mc", "eblup", "vifh"],
        "variables.turnover.sample.y": "turnover",
        "variables.wages.sample.y": "wages",
        "variables.wages.sample.nonresponse": "reweight",
        "variables.wages.label": "Wages *paid*",
        "variables.wages.unit": "EUR",
    }
    study = saecore.Study.from_frames(**data, settings=settings)
    return study, saecore.run(study)
