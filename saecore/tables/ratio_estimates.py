"""One estimator's ratio in every domain, with all that a reviewer should know of its two totals."""

from dataclasses import dataclass, replace

import numpy as np

from saecore.base.arrays import Bools, Floats, is_binary, ratio
from saecore.base.errors import Notice
from saecore.base.rounding import ROUNDING
from saecore.data.estimates import (
    DESIGN,
    DESIGN_AND_MODEL,
    MODEL,
    SELECTION_MODEL,
    DomainEstimates,
    interval,
    notes_for,
)
from saecore.data.population import Population, Sample
from saecore.estimators.design.supplied import thin_for_ratio
from saecore.estimators.design.weighted import WeightedEstimates
from saecore.estimators.fit import Fit
from saecore.study.ratios import TERMS
from saecore.study.settings import Estimator
from saecore.tables.denominators import ABOVE_WHOLE, NEAR_ZERO, is_near_zero
from saecore.tables.errors import quotient
from saecore.tables.summing import errors_of

_BY_ASSUMPTIONS = (DESIGN, DESIGN_AND_MODEL, MODEL, SELECTION_MODEL)
"""From the basis that assumes least to the one that assumes most."""
_ZERO = "The denominator's total is estimated as 0, so there is no ratio."
_EITHER_SIGN = "The denominator is too near 0 to tell its sign, so the ratio's error has no bound."
_NO_ERROR = "The ratio's error cannot be estimated: the domain's sample has too few units, or their ratios do not vary."
_UPPER_BOUND = "The covariance of the two totals is not known, so the RMSE is the most that theirs allow."


@dataclass(frozen=True, kw_only=True)
class RatioEstimates(DomainEstimates):
    """`estimate` is the total of the `numerator` over that of the `denominator`."""

    numerator: Floats
    denominator: Floats


def ratio_estimates(numerator: Fit, denominator: Fit, name: Estimator) -> RatioEstimates:
    """From the fits of the two totals, which both hold the estimator."""
    above = numerator.computed[name]
    below = denominator.computed[name]
    population = denominator.data
    assert isinstance(population, Population) and population.sample
    assert isinstance(numerator.data, Population) and numerator.data.sample
    sample = population.sample

    is_zero = np.abs(below.estimate) <= ROUNDING * population.domain_sums(np.abs(sample.y), sample.row)
    estimate = np.where(is_zero, np.nan, ratio(above.estimate, below.estimate))
    present = np.isfinite(estimate)
    exact = present & (above.mse == 0) & (below.mse == 0)
    near_zero = present & is_near_zero(below.estimate, below.mse)
    unbounded = near_zero & bool((sample.y < 0).any())

    of_numerator = ratio(above.mse, below.estimate**2)
    of_denominator = ratio(estimate**2 * below.mse, below.estimate**2)
    errors = [errors_of(replace(each, estimates=each.computed), name) for each in (numerator, denominator)]
    found = quotient(*errors)
    lacks_covariance = any(each.of_sample is None for each in errors)
    mse = (np.sqrt(of_numerator) + np.sqrt(of_denominator)) ** 2 if lacks_covariance else found.mse
    supplied = above.evidence.spread.supplied if isinstance(above, WeightedEstimates) and above.evidence else None
    if supplied:
        mse = np.where(supplied.as_one, np.nan, mse)
    mse = np.where(exact, 0, np.where(present & ~unbounded, mse, np.nan))

    low, high = interval(estimate, mse, found.degrees)
    is_share = _is_share(numerator.data.sample, sample)
    if is_share or all(each.settings.estimation.y_kind != "signed" for each in (numerator, denominator)):
        low = low.clip(np.minimum(estimate, 0))
    if is_share:
        high = high.clip(max=np.maximum(estimate, 1))

    cases: list[tuple[Bools, str | tuple[str, ...]]] = [
        (np.ones_like(present), _notes_of_terms(above, below)),
        *((where & ~exact, note) for where, note in (thin_for_ratio(supplied) if supplied else ())),
        (is_zero, _ZERO),
        (unbounded, _EITHER_SIGN),
        (present & ~unbounded & np.isnan(mse) & np.isfinite(above.mse + below.mse), _NO_ERROR),
        (lacks_covariance & (mse > 0), _UPPER_BOUND),
        (near_zero & np.isfinite(mse), NEAR_ZERO),
        (is_share & (estimate > 1 + ROUNDING), ABOVE_WHOLE),
    ]
    return RatioEstimates(
        estimate=estimate,
        mse=mse,
        low=low,
        high=high,
        basis=max(above.basis, below.basis, key=_BY_ASSUMPTIONS.index),
        notes=notes_for(len(estimate), cases),
        fallback=above.fallback | below.fallback,
        synthetic=above.synthetic | below.synthetic,
        degrees_of_freedom=found.degrees if np.isfinite(found.degrees).any() else None,
        parts=_parts(mse, of_numerator, of_denominator),
        fed_by=above.fed_by,
        notices=_about_zero(population, is_zero | near_zero),
        numerator=above.estimate,
        denominator=below.estimate,
    )


def _is_share(above: Sample, below: Sample) -> bool:
    """Whether the numerator counts some of the units that the denominator counts, as in a rate of unemployment."""
    return is_binary(above.y) and is_binary(below.y) and bool((above.y <= below.y).all())


def _parts(mse: Floats, of_numerator: Floats, of_denominator: Floats) -> dict[str, Floats]:
    parts = {"numerator": np.nan_to_num(of_numerator), "denominator": np.nan_to_num(of_denominator)}
    return parts | {"covariance of the two": mse - sum(parts.values())}


def _notes_of_terms(above: DomainEstimates, below: DomainEstimates) -> tuple[str, ...]:
    """A note that both totals have stands once. Any other is headed by its term's name."""

    def joined(*notes: str) -> str:
        if len(set(notes)) == 1:
            return notes[0]
        return " ".join(f"{term.capitalize()}: {note}" for term, note in zip(TERMS, notes, strict=True) if note)

    return tuple(map(joined, above.notes, below.notes))


def _about_zero(population: Population, where: Bools) -> tuple[Notice, ...]:
    if not where.any():
        return ()
    message = (
        f"The denominator is 0, or within two RMSEs of it, in {population.domains.described(where)}. "
        "The ratio is missing there, or not classed good."
    )
    return (Notice("denominator-near-zero", message),)
