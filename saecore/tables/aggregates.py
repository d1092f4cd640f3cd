"""The total and the aggregates of each coarser classification. docs/methods/aggregates.md has the reasons."""

from dataclasses import dataclass, replace

import numpy as np

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.concise import Concise
from saecore.data.estimates import NEVER_GOOD, DomainEstimates, notes_for
from saecore.data.population import Areas
from saecore.estimators.design.supplied import thinly_replicated
from saecore.estimators.fit import Fit
from saecore.estimators.registry import origin
from saecore.study.parameters import adds_up
from saecore.study.settings import Estimator
from saecore.tables.checking import CONTRADICTS_SAMPLE, HELD_AGAINST_SAMPLE, Figure, held_against
from saecore.tables.denominators import NEAR_ZERO, doubts_for_sums, is_near_zero
from saecore.tables.rows import Rows
from saecore.tables.summing import Summed

UPPER_BOUND = "The covariance of this estimator's errors is not known, so the RMSE is the most that its domains' allow."
READY_MADE = "The table's estimates are taken to have independent errors."
NO_SIZES = "Means and proportions cannot be added without the domains' sizes: name areas.size."
NO_VARIANCE = "The variance cannot be estimated."
CUT_OFF = f"Some of its units could not be sampled, and their bias adds up over the domains. {NEVER_GOOD}"
CUT_OFF_MODELLED = (
    "Some of its units could not be sampled. The RMSE holds the bias that the unit-level model expects, but that "
    f"model's own error adds up over the domains. {NEVER_GOOD}"
)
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
    bases: tuple[str, ...] = ()
    """What each one's precision rests on, where that need not be the estimator's own basis."""


def aggregates_of(fit: Fit | Summed, estimator: Estimator) -> Aggregates:
    """Each is the sum of its domains' estimates, with any gap filled. A mean or a ratio is the quotient of two sums."""
    summed = Summed.of(fit)
    rows = summed.rows
    kept = slice(rows.domains, None)
    if not adds_up(summed.fit.settings.estimation.parameter):
        figures = vars(summed.of_distribution(estimator))
        return Aggregates(rows.levels[kept], rows.codes[kept], **{name: each[kept] for name, each in figures.items()})
    domains = summed.fit.estimates[estimator]
    errors = summed.errors(estimator)
    estimate = errors.estimate
    is_domain = rows.is_single & np.isfinite(rows.sum(domains.estimate))
    mse = errors.mse
    cases: list[tuple[Bools, str | tuple[str, ...]]] = [(is_domain, _notes_of_domains(rows, domains))]
    cases += _on_gaps(summed, estimator)
    is_summed = ~is_domain & np.isfinite(estimate)

    figure = Figure(estimate, mse, errors.degrees, errors.skewness)
    if not errors.sampling and (reference := summed.reference):
        figure = held_against(figure, Figure.of(reference), summed.bias_shares(estimator), rows)
        cases += [
            (is_summed & np.isnan(mse) & np.isfinite(figure.mse), HELD_AGAINST_SAMPLE),
            (is_summed & figure.contradicted, CONTRADICTS_SAMPLE),
        ]
        mse = np.where(is_summed, figure.mse, mse)
    if not errors.sampling and not summed.terms:
        bound = _upper_bound(summed, domains)
        cases.append((is_summed & np.isnan(mse) & np.isfinite(bound), UPPER_BOUND))
        mse = np.where(is_summed & np.isnan(mse), bound, mse)

    mse = np.where((mse == 0) & rows.any(domains.mse != 0), np.nan, mse)  # Only exact domains give an exact sum.
    is_from_weights = origin(estimator).family == "design"
    is_under_model = bool(errors.sampling and errors.sampling.under_model)
    low, high = replace(figure, mse=mse).interval
    cases += [
        (is_summed & isinstance(summed.fit.data, Areas) & np.isfinite(mse), READY_MADE),
        (is_summed & np.isnan(mse), NO_VARIANCE),
        (is_summed & (mse == 0), "Exact: observed in full."),
        (is_summed & holds_doubt(summed, domains), DOUBTED),
        (is_summed & summed.cut_off & is_from_weights, CUT_OFF_MODELLED if is_under_model else CUT_OFF),
    ]
    if summed.terms:
        below = summed.terms[1].errors(estimator)
        cases.append((is_summed & is_near_zero(below.estimate, below.mse), NEAR_ZERO))
    low = np.where(is_domain, rows.sum(domains.low), low)
    high = np.where(is_domain, rows.sum(domains.high), high)
    notes = notes_for(len(rows), cases)
    return Aggregates(
        rows.levels[kept], rows.codes[kept], estimate[kept], mse[kept], low[kept], high[kept], notes[kept]
    )


def doubted(estimates: DomainEstimates) -> Bools:
    return np.array([NEVER_GOOD in note for note in estimates.notes], dtype=bool)


def holds_doubt(summed: Summed, estimates: DomainEstimates) -> Bools:
    """A domain of too few PSUs for the supplied replicates lacks only its own variance, so it counts by its size."""
    rows = summed.rows
    thin = thinly_replicated(estimates.notes)
    size = np.nan_to_num(np.abs(estimates.estimate * summed.size))
    of_domains = rows.any(doubts_for_sums(estimates.notes) & ~thin)
    of_domains |= rows.is_single & rows.any(doubted(estimates) & ~thin)
    return of_domains | (rows.sum(size * thin) > _THIN_SHARE * rows.sum(size))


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
    if any(np.isnan(each.fit.estimates[estimator].estimate).all() for each in summed.terms or (summed,)):
        return [(is_missing, summed.fit.estimates[estimator].notes[0])]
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
