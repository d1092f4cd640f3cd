"""The parts of the data that hold no y. What is computed from them alone serves every variable that has the same."""

from dataclasses import replace

import numpy as np

from saecore.base.cache import array_fingerprint, fingerprint
from saecore.data.population import Population


def sampled_units(population: Population) -> Population:
    """The frame, and A's respondents with their design."""
    sample = population.sample
    if sample is None:
        return population
    in_file = sample.origin.positions if sample.origin else sample.row
    key = _key(population, "sample", sample.row, in_file, sample.weight)
    without_y = replace(sample, y=np.full(len(sample.row), np.nan), welfare=None, doubts=())
    return replace(_frame(population, key), sample=without_y)


def source_units(population: Population) -> Population:
    """The frame, and which of its units are in B."""
    source = population.source
    if source is None:
        return population
    key = _key(population, "source", source.row)
    return replace(_frame(population, key), source=replace(source, value=np.broadcast_to(np.nan, len(source.row))))


def _frame(population: Population, key: str) -> Population:
    return replace(population, key=key, sample=None, source=None, totals=None, truth=None)


def _key(population: Population, role: str, *arrays: np.ndarray) -> str:
    return fingerprint(population.units_key or population.key, role, array_fingerprint(*arrays))
