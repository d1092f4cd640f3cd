"""The weighting recipes of the direct and the model-calibration estimators."""

from dataclasses import dataclass, replace

import numpy as np

from saecore.base.arrays import Bools, Floats
from saecore.base.errors import counted
from saecore.data.matrices import Matrix
from saecore.data.population import Population, Sample
from saecore.study.settings import CalibrationSettings, DirectSettings
from saecore.weighting.constraints import (
    Constraints,
    Margins,
    auxiliary_margins,
    calibrate_domains,
    constraints_of,
    size_margin,
)
from saecore.weighting.distances import Distance
from saecore.weighting.recipe import Recipe

UNITS_IN_SOURCE = 3


@dataclass(frozen=True)
class Plan:
    """A recipe, the constraints that were asked of it, and in words what stands in where it fails, and why."""

    recipe: Recipe
    asked: Constraints | None = None
    stand_in: str = ""
    reasons: tuple[str, ...] = ()


def horvitz_thompson(population: Population, sample: Sample) -> Recipe:
    """Σ d y."""
    return Recipe(population.frame.domain[sample.row], len(population.domains), sample.weight)


def direct_plan(population: Population, sample: Sample, settings: DirectSettings) -> Plan:
    """Horvitz–Thompson, Hájek, or GREG on (1, x) in each domain (LCAL) or over the whole frame (LCALN)."""
    plain = horvitz_thompson(population, sample)
    hajek = replace(plain, rescale_to=population.n_frame.astype(float))
    if settings.kind != "greg":
        return Plan(hajek if settings.kind == "hajek" else plain)
    margins = [size_margin(population, sample.row), *auxiliary_margins(population, settings.x, sample.row)]
    asked = constraints_of(population, sample.row, [], margins, settings.level)
    calibration = calibrate_domains(asked, sample.weight, Distance(), population.n_sample > 0)
    return Plan(replace(plain, calibration=calibration, fallback=hajek), asked, "Hájek", calibration.reasons)


def difference(population: Population, sample: Sample, mean: Floats) -> Recipe:
    """Σ_U μ + Σ_A d(y − μ)."""
    return replace(horvitz_thompson(population, sample), assisting=(mean[sample.row], population.domain_sums(mean)))


def calibration_plan(
    population: Population,
    sample: Sample,
    settings: CalibrationSettings,
    prediction: Floats | None,
    baseline: Recipe | None,
    fallback: Recipe,
) -> Plan:
    """Model calibration (Šlevinskas et al. 2026, equations 3 to 6) and its hybrids (Lehtonen and Veijanen, 4.2 to 4.5).

    With no `prediction` this is model-free calibration.
    """
    sized = settings.type == "ht"
    auxiliary = auxiliary_margins(population, settings.x, sample.row, every_level=sized)
    own = _size_margins(population, sample, prediction is not None) if sized else []
    eligible, shortages = population.n_sample > 0, ("",) * len(population.domains)
    if prediction is not None:
        predicted = np.nan_to_num(prediction)
        units = Matrix(predicted[sample.row, None], ("predicted y",))
        own.append(Margins(units, population.domain_sums(predicted)[:, None]))
        eligible, shortages = _enough_units(population)
    asked = constraints_of(population, sample.row, own, auxiliary, settings.level)
    base = baseline.weights if baseline else sample.weight
    calibration = calibrate_domains(asked, base, Distance(settings.distance, settings.bounds), eligible)
    recipe = replace(
        horvitz_thompson(population, sample),
        calibration=calibration,
        rescale_to=None if sized else population.n_frame.astype(float),
        baseline=baseline,
        fallback=fallback,
    )
    reasons = tuple(shortage or reason for shortage, reason in zip(shortages, calibration.reasons, strict=True))
    return Plan(recipe, asked, settings.fallback, reasons)


def _size_margins(population: Population, sample: Sample, split: bool) -> list[Margins]:
    if not (split and population.source):
        return [size_margin(population, sample.row)]
    inside = population.in_source[sample.row]
    units = Matrix(np.column_stack([~inside, inside]).astype(float), ("units outside B", "units in B"))
    totals = np.column_stack([population.n_frame - population.n_source, population.n_source])
    return [Margins(units, totals.astype(float))]


def _enough_units(population: Population) -> tuple[Bools, tuple[str, ...]]:
    """A domain needs min(3, N_B) sampled units in B, and one outside B if it has any there."""
    in_source, overlap = population.n_frame, population.n_sample
    if population.source:
        in_source, overlap = population.n_source, population.n_overlap
    needed = np.minimum(UNITS_IN_SOURCE, in_source)
    none_outside = (population.n_sample == overlap) & (population.n_frame > in_source)
    where = " in B" if population.source else ""
    shortages = tuple(
        f"calibrating on 'predicted y' needs {counted(need, 'sampled unit')}{where}, and there are {have}"
        if have < need
        else "the constraint on 'units outside B' needs a sampled unit outside B, and there is none" * bool(lacks)
        for have, need, lacks in zip(overlap.tolist(), needed.tolist(), none_outside, strict=True)
    )
    return (overlap >= needed) & ~none_outside, shortages
