"""Errors whose correlation between periods is stated: by a model of all periods, or by a table of covariances."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Floats, Ints, ratio
from saecore.base.concise import Concise
from saecore.data.estimates import DomainEstimates
from saecore.data.population import Areas, PeriodData
from saecore.models.area import AreaEstimates
from saecore.tables.rows import Rows


@dataclass(frozen=True)
class OverPeriods(Concise):
    """By domain, for its total: the standard `deviation` of its error, and apart from it that of its `unseen` units.

    The first has `loadings` on the errors of a regression that all domains and periods share. Beyond that, it has
    `correlations` with the same domain's in each other period.
    """

    period: str
    deviation: Floats
    unseen: Floats
    loadings: Floats
    correlations: Mapping[str, Floats]

    def shared(self, rows: Rows) -> Floats:
        return rows.members @ (self.deviation[:, None] * self.loadings)

    def variance(self, rows: Rows) -> Floats:
        own = self.deviation**2 * (1 - (self.loadings**2).sum(axis=1)) + self.unseen**2
        return rows.sum(own) + (self.shared(rows) ** 2).sum(axis=1)


def any_size(size: Floats) -> Floats:
    """Means that come without sizes have no aggregates, and any size then serves their own rows."""
    return np.nan_to_num(size, nan=1)


def over_periods_of(estimates: DomainEstimates, data: PeriodData, size: Floats) -> OverPeriods | None:
    """For a model of all periods, or for ready-made estimates with a table of covariances."""
    size = any_size(size)
    mse = np.nan_to_num(estimates.mse)
    if isinstance(estimates, AreaEstimates) and estimates.joint and estimates.joint.between_periods:
        relative = estimates.input.relative
        unseen = np.minimum(np.nan_to_num(relative.unseen) if relative else 0, mse)
        joint = estimates.joint
        deviation = size * np.sqrt(mse - unseen)
        return OverPeriods(data.period, deviation, size * np.sqrt(unseen), joint.loadings, joint.between_periods)
    is_input = not estimates.fed_by and np.isfinite(estimates.estimate).any()  # An unavailable model has no feeder.
    if isinstance(data, Areas) and data.correlations and is_input:
        nothing = np.zeros(len(mse))
        return OverPeriods(data.period, size * np.sqrt(mse), nothing, np.empty((len(mse), 0)), data.correlations)
    return None


def correlation_of_rows(
    first: OverPeriods, second: OverPeriods, rows: tuple[Rows, Rows], places: Ints, of_units: float
) -> Floats:
    """Of each row of the second with the first's at `places`. NaN where a domain's correlation is not stated."""
    of_domains = places[: rows[1].domains]
    deviations = np.where(of_domains >= 0, first.deviation[of_domains] * second.deviation, 0)
    own = np.where(deviations > 0, deviations * second.correlations[first.period], 0)
    unseen = np.where(of_domains >= 0, of_units * first.unseen[of_domains] * second.unseen, 0)
    shared = (first.shared(rows[0])[places] * second.shared(rows[1])).sum(axis=1)
    variances = first.variance(rows[0])[places] * second.variance(rows[1])
    return ratio(rows[1].sum(own + unseen) + shared, np.sqrt(variances), 0).clip(-1, 1)
