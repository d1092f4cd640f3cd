"""Means of domains whose sizes are not known: an aggregate weights them by Σ d, which errs too.

With those sizes N̂, a row's mean is θ = Σ N̂_m θ_m / Σ N̂_m. Beside the errors of its domains' θ_m it has, to first
order, Σ (θ_m − θ)(N̂_m − N_m) / N̂. For the direct estimator the two together are the linearisation of Σ d y / Σ d.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from saecore.base.arrays import Floats, ratio
from saecore.estimators.design.weighted import Evidence
from saecore.tables.rows import Rows
from saecore.tables.scores import Scores, linearised_variance, scores_of
from saecore.weighting.recipe import Recipe
from saecore.weighting.variances import ReplicateTotals


def _departures(rows: Rows, means: Floats, size: Floats) -> sparse.csr_array:
    """Rows × domains: θ_m − θ."""
    means = np.nan_to_num(means)
    of_rows = ratio(rows.sum(means * size), rows.sum(size), 0)
    return (rows.members.multiply(means) - rows.members.multiply(of_rows[:, None])).tocsr()


def composition_scores(evidence: Evidence, rows: Rows, means: Floats, size: Floats) -> Scores:
    """On the scale of the rows' totals N̂ θ."""
    design = evidence.design
    plain = Recipe(design.domain, rows.domains, design.weight)
    of_sizes = replace(evidence, recipe=plain, y=np.ones(len(design.domain)))
    return scores_of(of_sizes, _departures(rows, means, size))


def composition_variance(evidence: Evidence, rows: Rows, means: Floats, size: Floats) -> Floats:
    """On the same scale."""
    replicates = evidence.spread.replicates
    if replicates is None or evidence.spread.replicate_sizes is None:
        return linearised_variance(composition_scores(evidence, rows, means, size), evidence.design, len(rows))
    moves = _departures(rows, means, size) @ evidence.spread.replicate_sizes
    return (replicates.deviations(moves, np.zeros(len(rows))) ** 2).sum(axis=1)


def recomposed(replicates: ReplicateTotals, sizes: Floats, rows: Rows, size: Floats) -> ReplicateTotals:
    """N̂ × each row's mean in each replicate, from the domains' `replicates` and their `sizes` in them."""
    means = ratio(replicates.totals, size[:, None])
    sizes = np.where(np.isnan(means), 0, sizes)
    of_rows = ratio(rows.members @ (sizes * np.nan_to_num(means)), rows.members @ sizes)
    return replace(replicates, totals=of_rows * rows.sum(size)[:, None])
