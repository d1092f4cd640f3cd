"""Small populations for the tests of unit-level models."""

from dataclasses import replace

import numpy as np
import pandas as pd

from saecore.data.population import Domains, Frame, Population, Sample, categories
from tests.helpers import ROOT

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


def with_y(population, y):
    return replace(population, sample=replace(population.sample, y=np.asarray(y, dtype=float)))


def with_variables(population, **variables):
    return replace(population, frame=replace(population.frame, variables={**population.frame.variables, **variables}))


def codes_of(result):
    return [notice.code for notice in result.notices]
