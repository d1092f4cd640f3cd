"""What tests share: the optional public cases, and a small synthetic population."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from saecore.base.cache import fingerprint
from saecore.data.population import Categories, Domains, Frame, Population, Sample, Source
from saecore.estimators.fit import fit_period
from saecore.estimators.registry import ESTIMATORS
from saecore.study.description import resolve

ROOT = Path(__file__).parent.parent
CASES = ROOT.parent / "shared" / "cases"
needs_cases = pytest.mark.skipif(not CASES.is_dir(), reason="the public reference cases are not beside the checkout")

BORROWING = {"sample.period": "year", "map.file": "map.geojson"}
"""What the settings need for the estimators that borrow over time and space. `fit_all` gives the data."""
TABLES = {
    "frame.file": "frame.csv",
    "frame.id": "id",
    "frame.domain": "domain",
    "frame.region": "region",
    "frame.stratum": "stratum",
    "sample.file": "sample.csv",
    "sample.id": "id",
    "sample.y": "y",
    "sample.weight": "weight",
    "sample.stratum": "stratum",
    "source.file": "source.csv",
    "source.id": "id",
    "source.value": "value",
}


def make_settings(changes=None):
    """Complete settings for `make_population`, with dotted keys changed."""
    return resolve({**TABLES, **(changes or {})})


def make_population(seed=1, size=3000, domains=12, measures="proxy", rates=(0.1, 0.3, 1.0)):
    """Skewed units with `x`, `employees` and `sector`; three size strata sampled at `rates`; B favours large units."""
    rng = np.random.default_rng(seed)
    share = np.linspace(1, 5, domains)
    domain = np.sort(np.r_[np.arange(domains), rng.choice(domains, size - domains, p=share / share.sum())])
    x = rng.lognormal(3, 0.9, size)
    y = 2 * x * rng.lognormal(0, 0.15, domains)[domain] * rng.lognormal(0, 0.3, size)
    stratum = np.searchsorted(np.quantile(x, [0.6, 0.97]), x)
    members = [np.flatnonzero(stratum == h) for h in range(3)]
    drawn = [
        rng.choice(each, round(rate * len(each)), replace=False) for each, rate in zip(members, rates, strict=True)
    ]
    rows = np.sort(np.concatenate(drawn))
    weight = np.bincount(stratum)[stratum[rows]] / np.bincount(stratum[rows])[stratum[rows]]
    in_source = np.flatnonzero(rng.random(size) < 1 / (1 + np.exp(2.5 - np.log(x))))
    value = y if measures == "y" else 0.9 * y * rng.lognormal(0, 0.1, size)
    codes, strata = tuple(f"D{each:02}" for each in range(domains)), ("small", "medium", "large")
    variables = {
        "x": x,
        "employees": rng.poisson(x / 5) + 1.0,
        "sector": Categories(rng.integers(0, 3, size), ("trade", "services", "industry")),
    }
    return Population(
        key=fingerprint(seed, size, domains, measures, rates),
        period="",
        domains=Domains(codes, codes, Categories(np.arange(domains) % 3, ("R1", "R2", "R3"))),
        frame=Frame(pd.Index([f"{each:06}" for each in range(size)]), domain, variables, Categories(stratum, strata)),
        sample=Sample(rows, y[rows], weight, Categories(stratum[rows], strata)),
        source=Source(in_source, value[in_source], measures),
        truth=y,
    )


def fit_all(population, settings):
    """Every estimator, with the domains in a chain, and after a period in which y was a little different."""
    count = len(population.domains)
    chain = sparse.csr_array(np.eye(count, k=1) + np.eye(count, k=-1))
    latest = replace(population, period="2024", neighbours=chain)
    y = np.where(np.arange(len(latest.sample.y)) % 5, latest.sample.y, np.roll(latest.sample.y, 1))
    earlier = replace(latest, key=f"{latest.key} before", period="2023", sample=replace(latest.sample, y=y))
    return fit_period(latest, settings, estimators=list(ESTIMATORS), series=[earlier, latest])
