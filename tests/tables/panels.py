"""Small synthetic panels, as DataFrames and as studies."""

import numpy as np
import pandas as pd

import saecore

PLAIN = {
    "frame.id": "id",
    "frame.domain": "domain",
    "frame.region": "region",
    "frame.stratum": "stratum",
    "frame.period": "period",
    "sample.id": "id",
    "sample.y": "y",
    "sample.weight": "weight",
    "sample.stratum": "stratum",
    "sample.period": "period",
    "estimation.preset": "published",
    "estimation.variance": "linearised",
    "estimation.estimators": ["direct"],
    "direct.kind": "ht",
    "working_model.x": ["x"],
    "area_model.z": ["log(x)"],
}
RECOMMENDED = {
    "estimation.preset": "recommended",
    "estimation.variance": None,
    "direct.kind": None,
    "estimation.estimators": ["direct", "mc", "eblup"],
}


def two_years(size=900, domains=9, churn=0.0, seed=1):
    """With `churn`, that share of the units dies, as many are born, and sizes drift across the strata's bounds."""
    rng = np.random.default_rng(seed)
    x = rng.lognormal(3, 0.7, size)
    domain = rng.integers(domains, size=size)
    y = x * rng.lognormal(0, 0.1, domains)[domain] * rng.lognormal(0, 0.3, size)
    first = pd.DataFrame(
        {"id": np.arange(size), "domain": domain, "region": domain % 3, "x": x, "y": y, "period": 2023}
    )
    drift = rng.lognormal(0, 3 * churn, size)
    second = first.assign(x=x * drift, y=y * drift * rng.lognormal(0.05, 0.08, size), period=2024)
    fate = rng.random(size)
    frame = pd.concat([first[fate >= churn], second[(fate < churn) | (fate >= 2 * churn)]], ignore_index=True)
    return frame.assign(stratum=np.searchsorted([25, 70], frame["x"]))


def first_in_queue(stratum, number, rotation, rates=(0.15, 0.4, 1.0)):
    """The rows and weights of a sample by permanent random numbers, starting a share of the sample further on."""
    weight = np.zeros(len(stratum))
    for each, rate in enumerate(rates):
        units = np.flatnonzero(stratum == each)
        size = round(rate * len(units))
        weight[units[np.argsort((number[units] - rotation * rate) % 1)[:size]]] = len(units) / size
    return np.flatnonzero(weight), weight[weight > 0]


def drawn(frame, rotation=0.0, seed=1):
    number = np.random.default_rng([7, seed]).random(frame["id"].max() + 1)
    parts = []
    for period, units in frame.groupby("period"):
        row, weight = first_in_queue(units["stratum"].to_numpy(), number[units["id"]], (period - 2023) * rotation)
        parts.append(units.iloc[row].assign(weight=weight))
    return pd.concat(parts, ignore_index=True)


def study_of(frame, sample, changes=None):
    columns = ["id", "period", "stratum", "weight", "y", *sample.columns.intersection(["psu"])]
    settings = {**PLAIN, **(changes or {})}
    return saecore.Study.from_frames(
        frame.drop(columns=["y", "psu"], errors="ignore"), sample[columns], settings=settings
    )


def results_of(frame, sample, changes=None):
    return saecore.run(study_of(frame, sample, changes))


def stratified_variance(sample, scores):
    """Σ (1 − f) n s² of weighted scores, one a row of the sample."""
    by_stratum = sample.assign(score=scores).groupby("stratum")
    return ((1 - 1 / by_stratum["weight"].first()) * by_stratum.size() * by_stratum["score"].var()).sum()
