"""Small populations for the tests of unit-level models."""

from dataclasses import replace

import numpy as np
import pandas as pd

from saecore.data.population import Domains, Frame, Population, Sample, categories
from saecore.models import trees
from saecore.study.description import resolve
from tests.helpers import ROOT, TABLES

REFERENCE = ROOT / "tests" / "reference" / "mixed"


def population_of(y, domain=None, sampled=None, weight=None, **variables):
    """A frame with no source, from arrays over all units. By default it is one domain, and every unit is sampled."""
    y = np.asarray(y, dtype=float)
    domain = np.zeros(len(y), dtype=np.intp) if domain is None else np.asarray(domain)
    rows = np.arange(len(y)) if sampled is None else np.flatnonzero(sampled)
    weight = np.ones(len(y)) if weight is None else np.asarray(weight, dtype=float)
    codes = tuple(map(str, range(domain.max() + 1)))
    return Population(
        key="",
        period="",
        domains=Domains(codes, codes),
        frame=Frame(pd.RangeIndex(len(y)), domain, variables),
        sample=Sample(rows, y[rows], weight[rows], categories(["all"] * len(rows))),
        truth=y,
    )


def reference_population(y):
    """The population of reference.R, with one of its study variables."""
    units = pd.read_csv(REFERENCE / "units.csv")
    x, kind = units["x"].to_numpy(), categories(units["kind"])
    return population_of(units[y], units["domain"] - 1, units["sampled"], units["weight"], x=x, kind=kind)


def nested_population(seed, inverse=None, domains=15, domain_sd=0.25, unit_sd=0.4):
    """A draw from the nested-error model, on fixed x and sample. Domain 0 is unsampled, and domain 1 enumerated."""
    design, rng = np.random.default_rng(0), np.random.default_rng([seed, 1])
    domain = np.repeat(np.arange(domains), design.integers(15, 45, domains))
    x, weight = design.normal(size=len(domain)), design.choice([2.0, 6.0], len(domain))
    sampled = (domain == 1) | ((design.random(len(domain)) < 1 / weight) & (domain != 0))
    y = 4 + 0.5 * x + rng.normal(0, domain_sd, domains)[domain] + rng.normal(0, unit_sd, len(domain))
    return population_of(inverse(y) if inverse else y, domain, sampled, weight, x=x)


def curved_population(draw, proportion=False):
    """One fixed frame of 8,000 units in 40 domains, and its `draw`th sample of about 950, stratified by the size x.

    y depends on x and on four of the 15 variables z, through a wave, an interaction and a parabola.
    """
    rng = np.random.default_rng(5)
    size = 8000
    domain = np.sort(rng.choice(40, size, p=np.linspace(1, 5, 40) / 120))
    x = rng.lognormal(2, 1, size)
    z = rng.random((15, size))
    curve = np.sin(2 * np.pi * z[0]) + ((z[1] > 0.5) ^ (z[2] > 0.7)) + 3 * (z[3] - 0.5) ** 2
    curve += rng.normal(0, 0.1, 40)[domain]
    y = x * np.exp(0.8 * curve) * rng.gamma(10, 0.1, size)
    if proportion:
        y = rng.random(size) < 1 / (1 + np.exp(2 - 2.5 * curve))
    stratum = np.searchsorted([10, 40], x)
    sampled = np.zeros(size, dtype=bool)
    sampler = np.random.default_rng([draw, 2])
    for each, rate in enumerate((0.07, 0.15, 0.5)):
        units = np.flatnonzero(stratum == each)
        sampled[sampler.choice(units, round(rate * len(units)), replace=False)] = True
    weight = (np.bincount(stratum) / np.bincount(stratum[sampled]))[stratum]
    population = population_of(y, domain, sampled, weight, x=x, **{f"z{each}": z[each] for each in range(15)})
    return replace(population, sample=replace(population.sample, stratum=categories(stratum[sampled].astype(str))))


def curved_settings(changes):
    """Format 2's defaults for `curved_population`, with every variable in the working model."""
    tables = {key: value for key, value in TABLES.items() if not key.startswith("source.")}
    return resolve({**tables, "format": 2, "working_model.x": ["x", *(f"z{each}" for each in range(15))], **changes})


def use_few_trees(monkeypatch):
    """For tests of what holds with any number of trees. Their time goes by that number."""
    monkeypatch.setattr(trees, "FOREST_TREES", 3)
    monkeypatch.setattr(trees, "BOOSTING_TREES", 3)


def with_y(population, y):
    return replace(population, sample=replace(population.sample, y=np.asarray(y, dtype=float)))


def with_variables(population, **variables):
    return replace(population, frame=replace(population.frame, variables={**population.frame.variables, **variables}))


def codes_of(result):
    return [notice.code for notice in result.notices]
