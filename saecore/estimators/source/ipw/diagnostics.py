"""Coverage, weight variability, balance and the reliability score (Čiginas 2026, section 3).

Every function is batched: its arrays are replicates × domains.
"""

from collections.abc import Sequence

import numpy as np

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.rounding import CANCELLATION
from saecore.data.matrices import unit_matrix
from saecore.data.population import Population
from saecore.study.settings import SelectionSettings

RANK_DECIMALS = 9
"""Values are rounded to this before ranking: a calibrated variable's balance is 0 but for rounding, and must tie."""
_MIDDLE = 0.5
"""The score or probability where nothing tells the domains apart: neither the best nor the worst."""


def balance_columns(population: Population, terms: Sequence[str]) -> Floats:
    """The balance variables of every frame unit, with mean 0 and variance 1 (divisor N). A constant becomes 0."""
    values = unit_matrix(population.frame.variables, terms, np.arange(len(population.frame)), every_level=True).values
    return ratio(values - values.mean(axis=0), values.std(axis=0) * (np.ptp(values, axis=0) > 0), 0)


def weight_cv(count: Floats, total: Floats, squares: Floats) -> Floats:
    """Equation 4, from n, Σw and Σw². What is left by rounding of equal weights counts as 0."""
    relative_variance = ratio(count * squares, total**2) - 1
    return np.sqrt(np.where(relative_variance < CANCELLATION, 0, relative_variance))


def eligible(n_frame: Floats, n_source: Floats, usable: Bools, selection: SelectionSettings) -> Bools:
    """The domains with enough information for a score. `usable` marks those with a variance."""
    return usable & (n_frame >= selection.min_frame) & (n_source >= selection.min_source)


def reliability_score(coverage: Floats, cv: Floats, balance: Floats, among: Bools) -> Floats:
    """Q, the mean of the three mid-ranks scaled to [0, 1]; NaN outside `among`, and 1/2 for a lone domain."""
    diagnostics = (coverage, -cv, -balance)
    ranks = sum(_mid_ranks(np.where(among, np.round(each, RANK_DECIMALS), np.inf)) for each in diagnostics)
    highest = len(diagnostics) * (among.sum(axis=-1, keepdims=True) - 1)
    return np.where(among, ratio(ranks, highest, _MIDDLE), np.nan)


def prior_probability(score: Floats) -> Floats:
    """The chance of the ordinary component: the score rescaled to [0, 1], and 0 where there is none (section 4)."""
    scored = np.isfinite(score)
    lowest = np.min(score, axis=-1, keepdims=True, where=scored, initial=1)
    highest = np.max(score, axis=-1, keepdims=True, where=scored, initial=0)
    return np.where(scored, ratio(score - lowest, highest - lowest, _MIDDLE), 0)


def _mid_ranks(values: Floats) -> Floats:
    """Ranks from 0 along the last axis; ties share their mean."""
    first = np.argsort(np.argsort(values, axis=-1, kind="stable"), axis=-1)
    last = values.shape[-1] - 1 - np.argsort(np.argsort(-values, axis=-1, kind="stable"), axis=-1)
    return (first + last) / 2
