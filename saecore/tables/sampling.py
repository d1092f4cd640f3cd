"""The errors of the estimators that weight A, in every row of the table.

A row's MSE is built as a domain's is. It is the design variance of the row's own total, on the whole design. Where the
variance method leans on a model, that is blended with the sum of the errors that the model expects in the row's
domains, and the model's share fades as the row's sample grows.
"""

from dataclasses import dataclass, replace

import numpy as np

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.concise import Concise
from saecore.base.rounding import ROUNDING
from saecore.data.population import Population
from saecore.estimators.design.variance import Populations
from saecore.estimators.design.weighted import Evidence, WeightedEstimates
from saecore.estimators.design.winsorised import WinsorisedEstimates
from saecore.precision.conditional import EXPECTED_DEGREES
from saecore.precision.constants import PRIOR_DEGREES
from saecore.tables.composition import composition_scores, recomposed
from saecore.tables.gaps import Gaps
from saecore.tables.overlap import Drawn
from saecore.tables.rows import Rows
from saecore.tables.scores import Scores, linearised_variance, scores_of, single_unit_inflation
from saecore.weighting.design import Design
from saecore.weighting.variances import ReplicateTotals


@dataclass(frozen=True)
class Anticipation(Concise):
    """By sampled unit: what the weighting leaves of its y, the standard `deviation` expected of that, and w."""

    residual: Floats
    deviation: Floats
    weight: Floats


@dataclass(frozen=True)
class Sampling(Concise):
    """Each row's MSE in two parts: `own` comes from the row's sample, and the `rest` from a model.

    `linear` is the variance that the `scores` give. `replicates` has each row's estimate in each replicate.
    """

    drawn: Drawn
    rows: Rows
    estimate: Floats
    own: Floats
    rest: Floats
    bias: Floats
    """The part of the error that is known with its sign. Its square is in the `rest`."""
    degrees: Floats
    """Of the MSE, or infinite where intervals are normal."""
    skewness: Floats
    scores: Scores
    linear: Floats
    replicates: ReplicateTotals | None
    anticipation: Anticipation | None
    under_model: bool = False
    """The errors are those of populations drawn from a model: the `rest` is all, and `bias` is their mean."""

    @property
    def model_bias(self) -> Floats:
        """A quotient's error is relative to the true divisor. Under a cut-off that is the estimate less this bias."""
        return self.bias if self.under_model else np.zeros(len(self.bias))

    @property
    def noise(self) -> Floats:
        """The `rest` without the bias."""
        return (self.rest - self.bias**2).clip(0)

    def over(self, divisor: Floats) -> "Sampling":
        """For the rows' means, if the divisor is their size."""
        replicates = self.replicates
        units = self.anticipation
        of_units = divisor[self.drawn.design.domain]
        return replace(
            self,
            estimate=self.estimate / divisor,
            own=self.own / divisor**2,
            rest=self.rest / divisor**2,
            bias=self.bias / divisor,
            scores=self.scores.times(1 / divisor),
            linear=self.linear / divisor**2,
            replicates=replace(replicates, totals=replicates.totals / divisor[:, None]) if replicates else None,
            anticipation=Anticipation(units.residual / of_units, units.deviation / of_units, units.weight)
            if units
            else None,
        )


def sampling_of(
    population: Population, rows: Rows, estimates: WeightedEstimates, divisor: Floats, gaps: Gaps
) -> Sampling:
    """Of the rows' totals. `divisor` is what made each domain's total its estimate."""
    evidence = estimates.evidence
    assert evidence and population.sample
    design = evidence.design
    total = estimates.estimate * divisor
    mse = estimates.mse * divisor**2
    exact = mse == 0
    varying = rows.members.multiply(~exact).tocsr()
    estimate = rows.sum(np.where(gaps.where, gaps.total, total))
    scores = scores_of(evidence, varying)
    replicates = _replicates(evidence, rows, total, gaps, exact)
    if not population.knows_sizes and estimates.plan.recipe.rescale_to is not None:
        scores = scores.plus(composition_scores(evidence, rows, estimates.estimate, divisor))
        if evidence.spread.replicates and evidence.spread.replicate_sizes is not None:
            replicates = recomposed(evidence.spread.replicates, evidence.spread.replicate_sizes, rows, divisor)
    linear = linearised_variance(scores, design, len(rows))
    drawn = Drawn(population, population.sample, design)
    degrees = np.full(len(rows), np.inf)
    skewness = np.zeros(len(rows))
    if populations := evidence.spread.drawn:
        errors = _drawn_errors(populations, rows, gaps, exact)
        own = np.where(rows.any(np.isnan(mse) & ~gaps.where), np.nan, 0)
        bias = errors.mean(axis=1)
        rest = errors.var(axis=1) + bias**2
        by_unit = Anticipation(populations.residual * populations.deviation, populations.deviation, estimates.weights)
        return Sampling(drawn, rows, estimate, own, rest, bias, degrees, skewness, scores, linear, None, by_unit, True)
    if replicates:
        variance = replicate_variance(replicates, estimate, design, rows)
    else:
        variance = linear * single_unit_inflation(design, rows)

    bias = -rows.sum(_winsorised_off(estimates) * divisor)
    rest = bias**2
    if not gaps.in_design:
        rest = rest + rows.sum(gaps.mse)
    if evidence.spread.degrees_of_freedom is not None:
        blend = _blend(evidence, rows, variance, gaps, exact)
        variance = blend.share * np.nan_to_num(variance)
        rest = rest + (1 - blend.share) * blend.expected
        bias = bias + _imbalance(estimates, evidence, rows, exact)
        rest = np.fmax(rest, bias**2 - variance)
        degrees = blend.degrees + PRIOR_DEGREES
        if evidence.spread.skewness is not None:
            of_units = evidence.spread.skewness * np.sqrt(evidence.spread.degrees_of_freedom)
            skewness = np.nan_to_num(np.nanmean(of_units) / np.sqrt(degrees))

    is_seen = variance + rest > (ROUNDING * rows.sum(np.nan_to_num(np.abs(total)))) ** 2
    variance = np.where(is_seen | ~rows.any(~exact), variance, np.nan)  # Values that do not vary are not exact.
    # A row of one domain has that domain's MSE, with whatever a guard has added to it.
    whole = np.where(rows.is_single & ~rows.any(gaps.where), rows.sum(mse), variance + rest)
    own = np.minimum(variance, whole) if np.isfinite(degrees).any() else (whole - rest).clip(0)
    units = _anticipation(estimates, evidence)
    if replicates and evidence.spread.replicate_degrees is not None:
        degrees = replicates.degrees(rows.sum(design.free_psus.astype(float)))
    rest = whole - own
    bias = np.sign(bias) * np.sqrt(np.fmin(bias**2, rest))
    return Sampling(drawn, rows, estimate, own, rest, bias, degrees, skewness, scores, linear, replicates, units)


def replicate_variance(replicates: ReplicateTotals, estimate: Floats, design: Design, rows: Rows) -> Floats:
    """Supplied replicates describe the whole design, so the rule for single-unit strata is for drawn ones alone."""
    variance = (replicates.deviations(replicates.totals, estimate) ** 2).sum(axis=1)
    return variance if replicates.coordinated else variance * single_unit_inflation(design, rows)


def _drawn_errors(populations: Populations, rows: Rows, gaps: Gaps, exact: Bools) -> Floats:
    """Rows × replicates. What fills a gap stays as it is, and errs against each population's total."""
    estimates = np.where(gaps.where[:, None], gaps.total[:, None], populations.estimates)
    return rows.members @ np.where(exact[:, None], 0, estimates - populations.truths)


def _winsorised_off(estimates: WeightedEstimates) -> Floats:
    """Δ. Being a bias, it adds up over the domains before it is squared."""
    if not isinstance(estimates, WinsorisedEstimates):
        return np.zeros(len(estimates.estimate))
    return np.nan_to_num(estimates.reported.estimate - estimates.estimate)


def _imbalance(estimates: WeightedEstimates, evidence: Evidence, rows: Rows, exact: Bools) -> Floats:
    """The error that the weights make in Σμ. Hájek's small bias in each domain adds up, and no variance shows it."""
    recipe = estimates.plan.recipe
    if evidence.model is None or recipe.rescale_to is None:
        return np.zeros(len(rows))
    missed = np.nan_to_num(recipe.estimate(evidence.model.mean) - evidence.model.domain_mean)
    return rows.sum(np.where(exact, 0, missed))


def _replicates(evidence: Evidence, rows: Rows, total: Floats, gaps: Gaps, exact: Bools) -> ReplicateTotals | None:
    """A domain that is exact or filled keeps its value in every replicate, and so does one that a replicate lacks."""
    replicates = evidence.spread.replicates
    if replicates is None:
        return None
    fixed = np.where(gaps.where, gaps.total, total)[:, None]
    totals = np.where((exact | gaps.where)[:, None], fixed, replicates.totals)
    of_rows = rows.members @ np.where(np.isnan(totals), fixed, totals)
    return replace(replicates, totals=np.where(rows.is_single[:, None], rows.members @ totals, of_rows))


@dataclass(frozen=True)
class _Blend(Concise):
    """The MSE is `share` × the design variance + (1 − `share`) × the `expected` squared error."""

    share: Floats
    expected: Floats
    degrees: Floats


def _blend(evidence: Evidence, rows: Rows, variance: Floats, gaps: Gaps, exact: Bools) -> _Blend:
    """ν of a row follows from those of its domains by Satterthwaite's (1946) rule."""
    spread = evidence.spread
    assert spread.degrees_of_freedom is not None
    counts = ~exact & ~gaps.where
    own = np.nan_to_num(spread.parts["design variance"])
    share = np.nan_to_num(ratio(own, variance[: rows.domains], 0)).clip(0, 1)
    expected = np.where(counts, np.nan_to_num(ratio(spread.variance - own, 1 - share, 0)), 0)
    degrees = np.where(counts, spread.degrees_of_freedom - PRIOR_DEGREES, 0)
    if gaps.in_design:
        expected = expected + gaps.mse
    of_rows = ratio(rows.sum(expected) ** 2, rows.sum(expected**2 / degrees.clip(1)), 0)
    of_rows = rows.as_domains(np.minimum(of_rows, rows.sum(degrees)), degrees)
    prior = EXPECTED_DEGREES if evidence.method == "conditional" else PRIOR_DEGREES
    return _Blend(rows.as_domains(of_rows / (of_rows + prior), share), rows.sum(expected), of_rows)


def _anticipation(estimates: WeightedEstimates, evidence: Evidence) -> Anticipation | None:
    """Weights that do not balance μ leave some of it in the residuals, beside the model's own noise."""
    model = evidence.model
    if model is None or evidence.spread.degrees_of_freedom is None:
        return None
    recipe = estimates.plan.recipe
    is_balanced = recipe.assisting is not None and np.array_equal(recipe.assisting[0], model.mean)
    imbalance = np.zeros(len(model.mean)) if is_balanced else recipe.unit_residuals(model.mean)
    deviation = np.sqrt(model.variance + imbalance**2)
    return Anticipation(imbalance + evidence.y - model.mean, deviation, recipe.weights)
