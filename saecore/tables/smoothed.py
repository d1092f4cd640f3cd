"""The errors of an area model's estimates in sums, and their correlation with those of another fit.

A prediction errs by γ e − (1 − γ) u + (1 − γ) z'(β̂ − β), with the input's sampling error e and the domain's effect u.
The effects are independent. β̂ is common to all domains, and the sampling errors are as correlated as the design says.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from saecore.base.arrays import Floats, Ints, ratio
from saecore.base.concise import Concise
from saecore.data.estimates import DomainEstimates
from saecore.estimators.design.weighted import WeightedEstimates
from saecore.models.area import AreaEstimates, JointErrors
from saecore.tables.correlation import Pairing
from saecore.tables.over_periods import OverPeriods
from saecore.tables.rows import Rows
from saecore.tables.sampling import Sampling
from saecore.tables.scores import linearised_variance, scores_of

_CORRELATIONS = np.cos(np.pi * (np.arange(64) + 1 / 2) / 64)
"""Where the effects' correlation is tried: evenly in its angle, since values near 1 matter most for a change."""


@dataclass(frozen=True)
class Smoothed(Concise):
    """By domain, for its total: three parts of the MSE, and what tells how the domain's effect persists.

    The input's `residual` from the regression is NaN outside the fit. Its variance is `of_effect` + `of_input`.
    `input` has the errors of what was smoothed, if that weights A. Ready-made estimates may have `stated` ones instead.
    """

    sampled: Floats
    effects: Floats
    unseen: Floats
    residual: Floats
    of_effect: Floats
    of_input: Floats
    input: Sampling | None
    stated: OverPeriods | None = None

    @property
    def mse(self) -> Floats:
        return self.sampled + self.effects + self.unseen


def smoothed_of(estimates: AreaEstimates, divisor: Floats, errors_of_input: Sampling | None) -> Smoothed:
    given = estimates.input
    slope = _slope(estimates) * divisor
    mse = estimates.mse * divisor**2
    unseen = np.minimum(given.relative.unseen * divisor**2 if given.relative else 0, mse)
    sampled = np.minimum(np.nan_to_num((slope * estimates.shrinkage) ** 2 * given.variance), mse - unseen)
    if estimates.joint:
        sampled = estimates.joint.sampled_share * (mse - unseen)
    stands_in = estimates.fallback & ~given.used  # The domain's own input, where it lacks a covariate.
    sampled = np.where(stands_in, mse - unseen, sampled)
    return Smoothed(
        sampled=sampled,
        effects=(mse - unseen - sampled).clip(0),
        unseen=unseen,
        residual=slope * (given.value - estimates.regression),
        of_effect=slope**2 * estimates.model_variance,
        of_input=np.where(stands_in, mse, slope**2 * given.variance),
        input=errors_of_input,
    )


def _slope(estimates: AreaEstimates) -> Floats:
    """How far the estimate moves with the prediction on the model's scale."""
    relative = estimates.input.relative
    if relative:
        return relative.link.slope(estimates.estimate) if relative.link else relative.unit
    return estimates.estimate if estimates.input.scale == "log" else np.ones(len(estimates.estimate))


def summed_mse(estimates: AreaEstimates, smoothed: Smoothed, rows: Rows, divisor: Floats) -> Floats:
    """The domains' MSEs, plus the covariances that the model and the sampling design put between them."""
    present = np.isfinite(estimates.estimate)
    if estimates.joint:
        deviation = np.sqrt(np.nan_to_num(np.where(present, smoothed.sampled + smoothed.effects, 0)))
        between = _between_correlated(estimates.joint, deviation, rows)
    else:
        between = _through_regression(estimates, rows, divisor)
    sampled = rows.sum(np.where(present, smoothed.sampled, 0))
    of_design = (_design_effect(estimates.input.source, smoothed, rows) - 1) * sampled
    return rows.sum(np.where(present, smoothed.mse, 0)) + between + of_design


def _between_correlated(joint: JointErrors, deviation: Floats, rows: Rows) -> Floats:
    """Each row's sum of the covariances between its different domains."""
    members = rows.members.multiply(deviation).tocsr()
    between = ((members @ joint.loadings) ** 2).sum(axis=1) - rows.sum(deviation**2 * (joint.loadings**2).sum(axis=1))
    if joint.between_domains is not None:
        between += members.multiply(members @ joint.between_domains).sum(axis=1)
        between -= rows.sum(deviation**2 * joint.between_domains.diagonal())
    return between


def _through_regression(estimates: AreaEstimates, rows: Rows, divisor: Floats) -> Floats:
    """The same where the effects are independent."""
    reach = np.nan_to_num(_slope(estimates) * divisor * (1 - estimates.shrinkage))
    of_domains = reach[:, None] * estimates.covariates.values
    of_rows = rows.members @ of_domains

    def regression_variance(z: Floats) -> Floats:
        return ((z @ estimates.covariance) * z).sum(axis=1)

    return regression_variance(of_rows) - rows.sum(regression_variance(of_domains))


def _design_effect(source: DomainEstimates, smoothed: Smoothed, rows: Rows) -> Floats:
    """The design variance of each row's sum of γ e, over what it would be if the domains were sampled independently."""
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
    together = linearised_variance(scores_of(source.evidence, members), design, len(rows))
    return ratio(together, rows.sum(carried**2 * smoothed.input.linear[domains]), 1)


@dataclass(frozen=True)
class PartCorrelations(Concise):
    """Between two fits: of each domain's `sampled` errors, of the domains' `effects`, and of the `unseen` units."""

    sampled: Floats
    effects: float
    unseen: float

    def covariances(self, first: Smoothed, second: Smoothed, places: Ints) -> Floats:
        """For each domain of the second fit, with the first's at `places`, or 0 where that is -1."""
        covariance = (
            self.sampled * np.sqrt(first.sampled[places] * second.sampled)
            + self.effects * np.sqrt(first.effects[places] * second.effects)
            + self.unseen * np.sqrt(first.unseen[places] * second.unseen)
        )
        is_unknown = np.isnan(self.sampled) & (first.sampled[places] * second.sampled > 0)
        return np.where(places >= 0, np.where(is_unknown, np.nan, np.nan_to_num(covariance)), 0)


def part_correlations(first: Smoothed, second: Smoothed, pairing: Pairing) -> PartCorrelations:
    if first.stated and second.stated:
        sampled = second.stated.correlations[first.stated.period]
        places = pairing.places[: len(sampled)]
        sampled = np.where(np.isnan(first.of_input[places] + second.of_input), 0, sampled)
        return PartCorrelations(sampled, _effect_correlation(first, second, places, sampled), 0)
    ours, theirs = first.input, second.input
    assert ours and theirs
    domains = slice(theirs.rows.domains)
    variances = (ours.own + ours.rest)[pairing.places] * (theirs.own + theirs.rest)
    sampled = np.nan_to_num(ratio(pairing.covariance(ours, theirs), np.sqrt(variances), 0))[domains].clip(-1, 1)
    effects = _effect_correlation(first, second, pairing.places[domains], sampled)
    return PartCorrelations(sampled, effects, pairing.correlations(ours, theirs).units)


def _effect_correlation(first: Smoothed, second: Smoothed, places: Ints, sampled: Floats) -> float:
    """The posterior mean of the correlation of a domain's two effects, from its inputs' residuals.

    Those are bivariate normal, with the two fits' variances. With no domain to tell, the flat prior gives 0.
    """
    ours = (first.of_effect + first.of_input)[places]
    theirs = second.of_effect + second.of_input
    used = (places >= 0) & np.isfinite(first.residual[places] + second.residual + sampled) & (ours > 0) & (theirs > 0)
    one = first.residual[places][used] / np.sqrt(ours[used])
    other = second.residual[used] / np.sqrt(theirs[used])
    of_effects = np.sqrt(first.of_effect[places] * second.of_effect)[used]
    of_inputs = (sampled * np.sqrt(first.of_input[places] * second.of_input))[used]
    correlation = (_CORRELATIONS[:, None] * of_effects + of_inputs) / np.sqrt(ours * theirs)[used]
    free = (1 - correlation**2).clip(np.finfo(float).eps)
    log_likelihood = -(np.log(free) + (one**2 - 2 * correlation * one * other + other**2) / free).sum(axis=1) / 2
    log_prior = np.log(1 - _CORRELATIONS**2) / 2  # Flat in the correlation, on nodes that are even in its angle.
    return float(softmax(log_likelihood + log_prior) @ _CORRELATIONS)


def smoothed_contrast(
    top: Smoothed, bottom: Smoothed, found: PartCorrelations, multiple: Floats, errors_of_input: Sampling
) -> Smoothed:
    """Of Y − R T in each domain, whose error is that of the ratio R, times T."""

    def variance(of_top: Floats, of_bottom: Floats, correlation: Floats | float) -> Floats:
        between = correlation * np.sqrt(of_top * of_bottom)
        return (of_top + multiple**2 * of_bottom - 2 * multiple * between).clip(0)

    return Smoothed(
        sampled=variance(top.sampled, bottom.sampled, found.sampled),
        effects=variance(top.effects, bottom.effects, found.effects),
        unseen=variance(top.unseen, bottom.unseen, found.unseen),
        residual=top.residual - multiple * bottom.residual,
        of_effect=variance(top.of_effect, bottom.of_effect, found.effects),
        of_input=variance(top.of_input, bottom.of_input, found.sampled),
        input=errors_of_input,
    )
