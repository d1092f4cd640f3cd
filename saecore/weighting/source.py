"""The calibrated inverse-propensity weights of B, and their multiplier bootstrap (Čiginas 2026, 2 and Appendix A)."""

from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Bools, Floats, Ints, chunks, random_stream, ratio, replicate_cells
from saecore.base.cache import StageCache
from saecore.base.concise import Concise
from saecore.base.draws import Draws
from saecore.base.progress import Progress
from saecore.data.population import Population
from saecore.models.participation import Participation
from saecore.study.settings import CalibrationSettings
from saecore.weighting.constraints import (
    Calibration,
    Constraints,
    auxiliary_margins,
    calibrate_domains,
    constraints_of,
    size_margin,
)
from saecore.weighting.distances import Distance
from saecore.weighting.recipe import Recipe


@dataclass(frozen=True)
class SourceWeights(Concise):
    """How the frame units `rows`, which make up B, are weighted. The recipe's fallback calibrates to N_m alone."""

    rows: Ints
    participation: Participation
    asked: Constraints
    calibration: Calibration
    recipe: Recipe
    whole: Bools
    """Domains that B covers whole, and whose units therefore have weight 1."""

    @property
    def weights(self) -> Floats:
        return self.recipe.weights

    @property
    def fallback(self) -> Bools:
        """Domains that are calibrated to N_m alone, because the constraints cannot be met."""
        present = self.recipe.sum(np.ones(len(self.rows))) > 0
        return (present & ~self.whole & ~self.calibration.solved) | self.calibration.without_shared

    @property
    def degrees_of_freedom(self) -> Floats:
        """ν: the effective number of units (Σ|w|)²/Σw², less the constraints that they meet."""
        effective = ratio(self.recipe.sum(np.abs(self.weights)) ** 2, self.recipe.sum(self.weights**2), 0)
        return (effective - self.recipe.constraints_used).clip(0)


def source_weights(
    population: Population, participation: Participation, settings: CalibrationSettings, exact_if_whole: bool
) -> SourceWeights:
    """Calibrate 1/π to each domain's size and to the calibration set (equation 2)."""
    rows = np.flatnonzero(population.in_source)
    domain = population.frame.domain[rows]
    domains = len(population.domains)
    whole = (population.n_source == population.n_frame) & exact_if_whole
    base = np.where(whole[domain], 1, 1 / participation.propensity[rows])
    auxiliary = auxiliary_margins(population, settings.x, rows)
    asked = constraints_of(population, rows, [size_margin(population, rows)], auxiliary, settings.level)
    # With N_m alone and no bounds, every distance gives the same weights, and the linear one needs no iteration.
    distance = Distance(settings.distance, settings.bounds) if auxiliary or settings.bounds else Distance()
    calibration = calibrate_domains(asked, base, distance, (population.n_source > 0) & ~whole)
    to_size = Recipe(domain, domains, base, rescale_to=population.n_frame.astype(float))
    recipe = Recipe(domain, domains, base, calibration, fallback=to_size)
    return SourceWeights(rows, participation, asked, calibration, recipe, whole)


def multiplier_totals(
    weighting: SourceWeights, y: Floats, replicates: int, seed: int, progress: Progress, cache: StageCache | None = None
) -> tuple[Floats, Ints]:
    """Refit and recalibrate under Exp(1) multipliers on the frame.

    Returns the totals (domains × replicates), and by domain how many replicates fell back to N_m alone.
    """
    participation = weighting.participation
    recipe = weighting.recipe
    rows = weighting.rows
    outside = np.delete(np.arange(len(participation.propensity)), rows)
    # With B first, its multipliers are a slice of the frame's.
    frame = participation.model.of(np.r_[rows, outside])
    source = participation.model.of(rows)
    if len(weighting.asked.names) == 1 and weighting.calibration.distance.closed_form and recipe.fallback:
        recipe = recipe.fallback  # The same weights, without a system to solve.
    draws = Draws(random_stream(seed, "multiplier bootstrap"), "standard_exponential", replicates * len(frame.x), cache)
    totals = np.empty((recipe.domains, replicates))
    fell_back = np.zeros(recipe.domains, dtype=np.intp)
    for chunk in replicate_chunks(replicates, len(frame.x), weighting):
        progress(chunk.start / replicates, "Multiplier bootstrap")
        multiplier = draws.take((chunk.stop - chunk.start, len(frame.x)))
        inside = multiplier[:, : len(rows)]
        drawn = seed, chunk.start, chunk.stop
        if drawn not in participation.refitted:
            participation.refitted[drawn] = participation.refit(frame, multiplier, inside @ source.x)
        base = source.odds_against(participation.refitted[drawn])
        base += 1
        base *= inside
        totals[:, chunk], failed = recipe.replicate_totals(base.T, y)
        fell_back += failed.sum(axis=1)
    return totals, fell_back


def replicate_chunks(replicates: int, units: int, weighting: SourceWeights) -> list[slice]:
    """Runs of replicates whose arrays, over units or over each domain's pairs of constraints, stay small."""
    width = max(len(weighting.asked.names), len(weighting.participation.coefficients)) + 1
    return list(chunks(replicates, max(replicate_cells(units), 2 * weighting.recipe.domains * width**2)))
