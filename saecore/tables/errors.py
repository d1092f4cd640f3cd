"""An estimator's figures in every row of the table, with what the covariance of two sets of them is derived from."""

from dataclasses import dataclass, replace

import numpy as np

from saecore.base.arrays import Floats, ratio
from saecore.base.concise import Concise
from saecore.base.rounding import CANCELLATION
from saecore.tables.correlation import Pairing
from saecore.tables.over_periods import OverPeriods, correlation_of_rows
from saecore.tables.rows import Rows
from saecore.tables.sampling import Anticipation, Sampling, replicate_variance
from saecore.tables.scores import linearised_variance
from saecore.tables.smoothed import Smoothed, part_correlations, smoothed_contrast


@dataclass(frozen=True)
class Errors(Concise):
    """Each row's `estimate` and `mse`, NaN where missing. `degrees` are infinite for a normal interval.

    There is `sampling` for an estimator that weights A, `smoothed` for an area model of one, and otherwise neither.
    There is `over_periods` where a model or a table states how the errors of two periods are correlated.
    """

    rows: Rows
    estimate: Floats
    mse: Floats
    degrees: Floats
    skewness: Floats
    sampling: Sampling | None = None
    smoothed: Smoothed | None = None
    over_periods: OverPeriods | None = None

    @classmethod
    def plain(cls, rows: Rows, estimate: Floats, mse: Floats) -> "Errors":
        return cls(rows, estimate, mse, np.full(len(rows), np.inf), np.zeros(len(rows)))

    @classmethod
    def of_sampling(cls, found: Sampling) -> "Errors":
        return cls(found.rows, found.estimate, found.own + found.rest, found.degrees, found.skewness, found)

    @property
    def of_sample(self) -> Sampling | None:
        """Its own sampling errors, or those of its input."""
        return self.smoothed.input if self.smoothed else self.sampling

    def over(self, divisor: Floats) -> "Errors":
        """For the rows' means, if the divisor is their size."""
        if self.sampling:
            return Errors.of_sampling(self.sampling.over(divisor))
        return replace(self, estimate=self.estimate / divisor, mse=self.mse / divisor**2)


def covariance(first: Errors, second: Errors, pairing: Pairing) -> Floats:
    """Of each row of the second with its like in the first; NaN where it cannot be had."""
    places = pairing.places
    ours, theirs = first.of_sample, second.of_sample
    if first.over_periods and second.over_periods and first.over_periods.period != second.over_periods.period:
        of_units = pairing.correlations(ours, theirs).units if ours and theirs else 0
        stated = correlation_of_rows(
            first.over_periods, second.over_periods, (first.rows, second.rows), places, of_units
        )
        return np.where(places >= 0, stated * np.sqrt(first.mse[places] * second.mse), np.nan)
    is_stated = all(each.smoothed and each.smoothed.stated for each in (first, second))
    if not ((ours and theirs) or is_stated) or (first.smoothed is None) != (second.smoothed is None):
        return np.full(len(places), np.nan)
    if not (first.smoothed and second.smoothed):
        assert ours and theirs
        return np.where(places >= 0, pairing.covariance(ours, theirs), np.nan)

    found = part_correlations(first.smoothed, second.smoothed, pairing)
    together = second.rows.sum(found.covariances(first.smoothed, second.smoothed, places[: second.rows.domains]))
    of_first = first.rows.sum(np.nan_to_num(first.smoothed.mse))[places]
    of_second = second.rows.sum(np.nan_to_num(second.smoothed.mse))
    correlation = ratio(together, np.sqrt(of_first * of_second), 0).clip(-1, 1)
    return np.where(places >= 0, correlation * np.sqrt(first.mse[places] * second.mse), np.nan)


def contrast_mse(first: Floats, second: Floats, between: Floats, multiple: Floats | float) -> Floats:
    """Of (second − `multiple` × first), given their MSEs and the covariance `between` them.

    It is missing where the errors cancel to the last digit, as when one sampled unit stands for a domain on both sides.
    """
    apart = second + multiple**2 * first
    mse = apart - 2 * multiple * np.where(first * second == 0, 0, between)
    return np.where((mse > CANCELLATION * apart) | (apart == 0), mse, np.nan)


def quotient(numerator: Errors, denominator: Errors) -> Errors:
    """R = Y/T in each row, for two fits of one sample. Its error is (Y's − R × T's)/T, to first order."""
    rows = numerator.rows
    size = np.where(denominator.estimate == 0, np.nan, denominator.estimate)
    estimate = numerator.estimate / size
    degrees = np.minimum(numerator.degrees, denominator.degrees)
    pairing = Pairing(np.arange(len(rows)))
    if numerator.sampling and denominator.sampling:
        sampled = Errors.of_sampling(_sampled_quotient(numerator.sampling, denominator.sampling, pairing))
        return replace(sampled, estimate=estimate, mse=np.where(np.isnan(estimate), np.nan, sampled.mse))
    mse = contrast_mse(denominator.mse, numerator.mse, covariance(denominator, numerator, pairing), estimate) / size**2
    top, bottom = numerator.smoothed, denominator.smoothed
    smoothed = None
    if top and bottom and top.input and bottom.input:
        found = part_correlations(bottom, top, pairing)
        of_input = _sampled_quotient(top.input, bottom.input, pairing)
        smoothed = smoothed_contrast(top, bottom, found, estimate[: rows.domains], of_input)
    return Errors(rows, estimate, mse, degrees, np.zeros(len(rows)), smoothed=smoothed)


def _sampled_quotient(top: Sampling, bottom: Sampling, pairing: Pairing) -> Sampling:
    rows = top.rows
    estimate = top.estimate / np.where(bottom.estimate == 0, np.nan, bottom.estimate)
    size = bottom.estimate - bottom.model_bias
    size = np.where(size == 0, np.nan, size)
    degrees = np.minimum(top.degrees, bottom.degrees)
    found = pairing.correlations(bottom, top)

    def part(of_bottom: Floats, of_top: Floats, correlation: Floats) -> Floats:
        between = correlation * np.sqrt(of_bottom * of_top)
        mse = contrast_mse(of_bottom, of_top, between, estimate)
        return np.where(np.isnan(mse) & np.isfinite(between + estimate), 0, mse) / size**2

    own = part(bottom.own, top.own, found.own)
    bias = (top.bias - estimate * bottom.bias) / size
    rest = part(bottom.noise, top.noise, found.rest) + bias**2
    replicates = None
    if top.replicates and bottom.replicates:
        replicates = replace(top.replicates, totals=ratio(top.replicates.totals, bottom.replicates.totals))
        # A plain replicate variance is that of the replicates' own ratios.
        if replicates.coordinated or np.isinf(degrees).all():
            own = np.where(own > 0, replicate_variance(replicates, estimate, top.drawn.design, rows), own)
    is_exact = top.own + top.rest + bottom.own + bottom.rest == 0
    own = np.where((own + rest > 0) | is_exact, own, np.nan)
    scores = top.scores.plus(bottom.scores.times(-estimate)).times(1 / size)
    linear = linearised_variance(scores, top.drawn.design, len(rows))
    units = None
    if top.anticipation and bottom.anticipation:
        domain = top.drawn.design.domain
        units = _units_of_quotient(top.anticipation, bottom.anticipation, estimate[domain], size[domain], found.units)
    skewness = np.zeros(len(rows))
    under_model = top.under_model or bottom.under_model
    return Sampling(
        top.drawn, rows, estimate, own, rest, bias, degrees, skewness, scores, linear, replicates, units, under_model
    )


def _units_of_quotient(
    top: Anticipation, bottom: Anticipation, estimate: Floats, size: Floats, correlation: float
) -> Anticipation:
    scaled = estimate * bottom.deviation
    variance = top.deviation**2 + scaled**2 - 2 * correlation * top.deviation * scaled
    residual = (top.residual - estimate * bottom.residual) / size
    return Anticipation(residual, np.sqrt(variance.clip(0)) / np.abs(size), top.weight)
