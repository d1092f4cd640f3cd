"""The errors of an area model's estimates in sums, and their correlation with those of another fit.

A prediction errs by γ e − (1 − γ) u + (1 − γ) z'(β̂ − β), with the input's sampling error e and the domain's effect u.
The effects are independent. β̂ is common to all domains, and the sampling errors are as correlated as the design says.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from saecore.base.arrays import Floats, Ints, ratio
from saecore.base.concise import Concise
from saecore.estimators.design.weighted import WeightedEstimates
from saecore.models.area import AreaEstimates
from saecore.tables.rows import Rows
from saecore.tables.sampling import Sampling
from saecore.tables.scores import linearised_variance, scores_of

_CORRELATIONS = np.cos(np.pi * (np.arange(64) + 1 / 2) / 64)
"""Where the effects' correlation is tried: evenly in its angle, since values near 1 matter most for a change."""


@dataclass(frozen=True)
class Smoothed(Concise):
    """By domain: the `mse` of its total, and the shares of it that are `sampled` error and `unseen` units' noise.

    The remainder is due to the effects. `input` has the errors of what was smoothed, if that weights A.
    """

    estimates: AreaEstimates
    mse: Floats
    sampled: Floats
    unseen: Floats
    input: Sampling | None

    @property
    def effects(self) -> Floats:
        return (self.mse - self.sampled - self.unseen).clip(0)


def smoothed_of(estimates: AreaEstimates, divisor: Floats, of_input: Sampling | None) -> Smoothed:
    given = estimates.input
    mse = estimates.mse * divisor**2
    sampled = np.nan_to_num((_slope(estimates) * divisor * estimates.shrinkage) ** 2 * given.variance)
    unseen = np.where(given.exact, 0, given.relative.unseen * divisor**2 if given.relative else 0)
    return Smoothed(estimates, mse, np.minimum(sampled, (mse - unseen).clip(0)), unseen, of_input)


def _slope(estimates: AreaEstimates) -> Floats:
    """How far the estimate moves with the prediction on the model's scale."""
    relative = estimates.input.relative
    if relative:
        return relative.link.slope(estimates.estimate) if relative.link else relative.unit
    return estimates.estimate if estimates.input.scale == "log" else np.ones(len(estimates.estimate))


def summed_mse(smoothed: Smoothed, rows: Rows, divisor: Floats) -> Floats:
    """The domains' MSEs, plus the covariances that the regression and the sampling design put between them."""
    estimates = smoothed.estimates
    reach = np.nan_to_num(_slope(estimates) * divisor * (1 - estimates.shrinkage))
    of_domains = reach[:, None] * estimates.covariates.values
    of_rows = rows.members @ of_domains

    def regression_variance(z: Floats) -> Floats:
        return ((z @ estimates.covariance) * z).sum(axis=1)

    between = regression_variance(of_rows) - rows.sum(regression_variance(of_domains))
    present = np.isfinite(estimates.estimate)
    sampled = rows.sum(np.where(present, smoothed.sampled, 0))
    return rows.sum(np.where(present, smoothed.mse, 0)) + between + (_design_effect(smoothed, rows) - 1) * sampled


def _design_effect(smoothed: Smoothed, rows: Rows) -> Floats:
    """The design variance of each row's sum of γ e, over what it would be if the domains were sampled independently."""
    source = smoothed.estimates.input.source
    if not (smoothed.input and isinstance(source, WeightedEstimates) and source.evidence):
        return np.ones(len(rows))
    domains = slice(rows.domains)
    carried = np.nan_to_num(np.sqrt(ratio(smoothed.sampled, (smoothed.input.own + smoothed.input.rest)[domains], 0)))
    members = rows.members.multiply(carried).tocsr()
    if replicates := smoothed.input.replicates:
        deviations = replicates.deviations(replicates.totals, smoothed.input.estimate)[domains]
        deviations = np.nan_to_num(deviations)
        return ratio(((members @ deviations) ** 2).sum(axis=1), rows.sum(carried**2 * (deviations**2).sum(axis=1)), 1)
    design = source.evidence.design
    together = linearised_variance(scores_of(source.plan.recipe, design, source.evidence.y, members), design, len(rows))
    return ratio(together, rows.sum(carried**2 * smoothed.input.linear[domains]), 1)


def domain_covariances(first: Smoothed, second: Smoothed, places: Ints, sampled: Floats, units: float) -> Floats:
    """For each domain of the second fit, with the first's at `places`, or 0 where that is -1.

    `sampled` is the correlation of each domain's two inputs' errors, and `units` that of a unit's two residuals.
    """
    effects = _effect_correlation(first.estimates, second.estimates, places, sampled)
    covariance = (
        sampled * np.sqrt(first.sampled[places] * second.sampled)
        + effects * np.sqrt(first.effects[places] * second.effects)
        + units * np.sqrt(first.unseen[places] * second.unseen)
    )
    return np.where(places >= 0, np.nan_to_num(covariance), 0)


def _effect_correlation(first: AreaEstimates, second: AreaEstimates, places: Ints, sampled: Floats) -> float:
    """The posterior mean of the correlation of a domain's two effects, from the inputs' departures from the regression.

    Those are bivariate normal, with the two fits' variances. With no domain to tell, the flat prior gives 0.
    """
    used = (places >= 0) & first.input.used[places] & second.input.used
    residual, effect, error = (
        (of(first)[places[used]], of(second)[used])
        for of in (
            lambda each: each.input.value - each.regression,
            lambda each: each.model_variance,
            lambda each: each.input.variance,
        )
    )
    deviation = [np.sqrt(effect[side] + error[side]) for side in (0, 1)]
    one, other = (residual[side] / deviation[side] for side in (0, 1))
    covariance = _CORRELATIONS[:, None] * np.sqrt(effect[0] * effect[1]) + sampled[used] * np.sqrt(error[0] * error[1])
    correlation = covariance / (deviation[0] * deviation[1])
    free = (1 - correlation**2).clip(np.finfo(float).eps)
    log_likelihood = -(np.log(free) + (one**2 - 2 * correlation * one * other + other**2) / free).sum(axis=1) / 2
    log_prior = np.log(1 - _CORRELATIONS**2) / 2  # Flat in the correlation, on nodes that are even in its angle.
    return float(softmax(log_likelihood + log_prior) @ _CORRELATIONS)
