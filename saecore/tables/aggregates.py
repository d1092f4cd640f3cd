"""The total and the aggregates of each coarser classification. docs/methods/aggregates.md has the reasons."""

from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.concise import Concise
from saecore.data.estimates import NEVER_GOOD, DomainEstimates, interval, notes_for
from saecore.data.population import Areas
from saecore.estimators.design.supplied import thinly_replicated
from saecore.estimators.fit import Fit
from saecore.study.settings import Estimator
from saecore.tables.errors import Errors
from saecore.tables.rows import Rows
from saecore.tables.summing import Summed

HELD_AGAINST_SAMPLE = (
    "The covariance of this estimator's errors is not known, so the RMSE is the design-based one with the gap added."
)
CONTRADICTS_SAMPLE = "It is further from the design-based figure than the model expects, and the RMSE allows for that."
UPPER_BOUND = "The covariance of this estimator's errors is not known, so the RMSE is the most that its domains' allow."
READY_MADE = "The table's estimates are taken to have independent errors."
NO_SIZES = "Means and proportions cannot be added without the domains' sizes: name areas.size."
NO_VARIANCE = "The variance cannot be estimated."
CUT_OFF = "Some of its units could not be sampled: bias is likely."
DOUBTED = f"It holds a domain whose RMSE cannot be trusted. {NEVER_GOOD}"
_THIN_SHARE = 0.05
"""Domains that hold less of an aggregate cannot move it by a good RRMSE, even if they are wholly wrong."""


@dataclass(frozen=True)
class Aggregates(Concise):
    """One estimator's figures for the aggregates, in the order of the tables: the total, and then level by level."""

    levels: tuple[str, ...]
    codes: tuple[str, ...]
    estimate: Floats
    mse: Floats
    low: Floats
    high: Floats
    notes: tuple[str, ...]


def aggregates_of(fit: Fit | Summed, estimator: Estimator) -> Aggregates:
    """Each is the sum of its domains' estimates, with any gap filled. A mean or a ratio is the quotient of two sums."""
    summed = Summed.of(fit)
    rows = summed.rows
    domains = summed.fit.estimates[estimator]
    errors = summed.errors(estimator)
    estimate = errors.estimate
    is_domain = rows.is_single & np.isfinite(rows.sum(domains.estimate))
    mse = errors.mse
    cases: list[tuple[Bools, str | tuple[str, ...]]] = [(is_domain, _notes_of_domains(rows, domains))]
    cases += _on_gaps(summed, estimator)
    is_summed = ~is_domain & np.isfinite(estimate)

    reference = None if errors.sampling else summed.reference
    against_sample = np.zeros(len(rows), dtype=bool)
    if reference:
        against_sample = is_summed & np.isnan(mse) & np.isfinite(reference.mse)
        held = held_against(estimate, mse, reference.estimate, reference.mse)
        cases += [(against_sample, HELD_AGAINST_SAMPLE), (is_summed & (held > mse), CONTRADICTS_SAMPLE)]
        mse = np.where(is_summed, held, mse)
    if not errors.sampling and not summed.terms:
        bound = _upper_bound(summed, domains)
        cases.append((is_summed & np.isnan(mse) & np.isfinite(bound), UPPER_BOUND))
        mse = np.where(is_summed & np.isnan(mse), bound, mse)

    low, high = skewed_interval(errors, mse)
    if reference:
        of_sample = skewed_interval(reference, reference.mse)
        low = np.where(against_sample, np.minimum(low, of_sample[0]), low)
        high = np.where(against_sample, np.maximum(high, of_sample[1]), high)
    cases += [
        (is_summed & isinstance(summed.fit.data, Areas) & np.isfinite(mse), READY_MADE),
        (is_summed & np.isnan(mse), NO_VARIANCE),
        (is_summed & (mse == 0), "Exact: observed in full."),
        (is_summed & summed.cut_off & (errors.of_sample is not None), CUT_OFF),
        (is_summed & _holds_doubt(summed, domains), DOUBTED),
    ]
    low = np.where(is_domain, rows.sum(domains.low), low)
    high = np.where(is_domain, rows.sum(domains.high), high)
    kept = slice(rows.domains, None)
    notes = notes_for(len(rows), cases)
    return Aggregates(
        rows.levels[kept], rows.codes[kept], estimate[kept], mse[kept], low[kept], high[kept], notes[kept]
    )


def held_against(estimate: Floats, mse: Floats, reference: Floats, reference_mse: Floats) -> Floats:
    """The MSE of a figure that is not design-based, in the light of the design-based `reference`.

    A model's own MSE is at least gap² − v, the part of the squared gap that the reference's error does not explain.
    A figure with no MSE of its own has gap² + v, which is its expected squared error given the reference alone.
    """
    squared_gap = (estimate - reference) ** 2
    return np.where(np.isnan(mse), squared_gap + reference_mse, np.fmax(mse, squared_gap - reference_mse))


def skewed_interval(errors: Errors, mse: Floats) -> tuple[Floats, Floats]:
    low, high = interval(errors.estimate, mse, errors.degrees)
    return low + errors.skewness.clip(max=0) * np.sqrt(mse), high + errors.skewness.clip(0) * np.sqrt(mse)


def doubted(estimates: DomainEstimates) -> Bools:
    return np.array([NEVER_GOOD in note for note in estimates.notes], dtype=bool)


def _holds_doubt(summed: Summed, estimates: DomainEstimates) -> Bools:
    """A domain of too few PSUs for the supplied replicates lacks only its own variance, so it counts by its size."""
    rows = summed.rows
    thin = thinly_replicated(estimates.notes)
    size = np.nan_to_num(np.abs(estimates.estimate * summed.size))
    return rows.any(doubted(estimates) & ~thin) | (rows.sum(size * thin) > _THIN_SHARE * rows.sum(size))


def _upper_bound(summed: Summed, estimates: DomainEstimates) -> Floats:
    """(Σ RMSE)², which is the MSE if the domains' errors move as one. A domain with no RMSE may be wholly wrong."""
    filled = summed.gaps(estimates)
    mse = np.where(np.isnan(estimates.mse), estimates.estimate**2, estimates.mse) * summed.size**2
    bound = summed.rows.sum(np.sqrt(np.where(filled.where, filled.mse, mse))) ** 2
    return ratio(bound, summed.rows.sum(summed.size) ** 2) if summed.are_means else bound


def _notes_of_domains(rows: Rows, estimates: DomainEstimates) -> tuple[str, ...]:
    return tuple(estimates.notes[each] for each in rows.members.indices[rows.members.indptr[:-1]])


def _on_gaps(summed: Summed, estimator: Estimator) -> list[tuple[Bools, str | tuple[str, ...]]]:
    """Which domains of each aggregate have no estimate, and what stands in for them."""
    rows = summed.rows
    side = summed.terms[0] if summed.terms else summed
    estimates = side.fit.estimates[estimator]
    missing = np.isnan(estimates.estimate)
    is_missing = np.isnan(summed.errors(estimator).estimate)
    if missing.all():
        return [(is_missing, estimates.notes[0])]
    if np.isnan(side.size).any():
        return [(is_missing, NO_SIZES)]
    how = side.gaps(estimates).how
    with_gap = rows.any(missing)
    with_gap[: rows.domains] = False
    notes = [""] * len(rows)
    for row in np.flatnonzero(with_gap):
        named = side.fit.data.domains.described(missing & (rows.members[[row]].toarray()[0] > 0))
        notes[row] = f"There is no estimate in {named}" + ("." if is_missing[row] else f". Each is counted as {how}.")
    return [(with_gap, tuple(notes)), (is_missing & ~with_gap & bool(summed.terms), "The denominator is 0.")]
