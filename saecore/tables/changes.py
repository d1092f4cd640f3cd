"""Differences and growth between two periods. docs/methods/aggregates.md has the reasons."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.concise import Concise
from saecore.data.estimates import notes_for
from saecore.data.linking.spellings import spans_of
from saecore.data.population import Areas
from saecore.estimators.fit import Fit
from saecore.study.settings import Estimator
from saecore.tables.aggregates import NO_VARIANCE, holds_doubt
from saecore.tables.checking import CONTRADICTS_SAMPLE, HELD_AGAINST_SAMPLE, Figure, held_against
from saecore.tables.correlation import Pairing
from saecore.tables.errors import Errors, contrast_mse, covariance
from saecore.tables.summing import Summed

NO_COVARIANCE = "The covariance between the two periods is not known, so no error is given."
NO_GROWTH = "Growth is undefined, since the earlier estimate is not above 0."
SUPPLIED = "Each supplied replicate is taken to continue the one of the same number in the other period."
ONE_SIDED = "One period's variance cannot be estimated, so the RMSE is too small and no direction is given."
DOUBTED = "It rests on an estimate whose RMSE cannot be trusted, so no direction is given."


@dataclass(frozen=True)
class Changes(Concise):
    """One estimator's changes in the later period's rows: its domains, the total, and then level by level."""

    levels: tuple[str, ...]
    codes: tuple[str, ...]
    difference: Floats
    difference_mse: Floats
    growth: Floats
    growth_mse: Floats
    growth_low: Floats
    growth_high: Floats
    direction: tuple[str, ...]
    notes: tuple[str, ...]


def comparisons(periods: Sequence[str]) -> Iterator[tuple[int, int]]:
    """The places of an earlier and a later period: each with the previous one, and with the same one a year before."""
    spans = [spans_of([period])[0] for period in periods] if len(periods) > 1 else []
    dates = [(span.start.year, span.start.month, span.start.day, span.months) for span in spans]
    place = {date: position for position, date in enumerate(dates) if date[-1]}
    for later, (year, month, day, months) in enumerate(dates[1:], 1):
        yield later - 1, later
        year_before = place.get((year - 1, month, day, months))
        if year_before is not None and year_before != later - 1:
            yield year_before, later


def compared_with(periods: Sequence[str], period: str) -> list[str]:
    """The earlier periods that one is compared with, the previous one first."""
    return [periods[earlier] for earlier, later in comparisons(periods) if periods[later] == period]


class Comparison:
    """Two periods of one scenario. Their samples are matched once, for all estimators."""

    def __init__(self, earlier: Fit | Summed, later: Fit | Summed) -> None:
        self.earlier = Summed.of(earlier)
        self.later = Summed.of(later)
        self._places = self.later.rows.places_in(self.earlier.rows)
        self._pairing = Pairing(self._places)

    def changes(self, estimator: Estimator) -> Changes:
        rows = self.later.rows
        first = self.earlier.errors(estimator)
        second = self.later.errors(estimator)
        difference, growth = own = self._moves(first, second)
        is_estimated = np.isfinite(difference.value)
        cases: list[tuple[Bools, str | tuple[str, ...]]] = [
            (self._places < 0, "It does not exist in the earlier period."),
            ((self._places >= 0) & ~is_estimated, "One of the two periods has no estimate."),
            (is_estimated & np.isnan(growth.value), NO_GROWTH),
        ]
        if not second.sampling and self._reference:
            shares = self.later.bias_shares(estimator)
            base = first.estimate[self._places]
            difference = held_against(difference, self._reference[0], shares, rows)
            growth = held_against(growth, self._reference[1], shares * ratio(base[rows.total], base), rows)
            cases += [
                (np.isnan(own[0].mse) & np.isfinite(difference.mse), HELD_AGAINST_SAMPLE),
                (is_estimated & (difference.contradicted | growth.contradicted), CONTRADICTS_SAMPLE),
            ]
        has_covariance = bool(first.of_sample and second.of_sample)
        replicates = second.of_sample.replicates if second.of_sample else None
        doubts = [holds_doubt(each, each.fit.estimates[estimator]) for each in (self.earlier, self.later)]
        is_doubted = doubts[0][self._places] | doubts[1]
        one_sided = self._one_sided(first, second)
        cases += [
            (is_estimated & np.isnan(difference.mse), NO_VARIANCE if has_covariance else NO_COVARIANCE),
            (is_estimated & (difference.mse > 0) & bool(replicates and replicates.coordinated), SUPPLIED),
            (is_estimated & is_doubted, DOUBTED),
            (is_estimated & one_sided, ONE_SIDED),
        ]
        low, high = growth.interval
        has_growth = np.isfinite(low)
        least = np.where(has_growth, low, difference.interval[0])
        most = np.where(has_growth, high, difference.interval[1])
        direction = np.select([is_doubted | one_sided, least > 0, most < 0], ["unclear", "up", "down"], "unclear")
        if self.later.fit.settings.estimation.y_kind != "signed":
            low = low.clip(np.minimum(-1, growth.value))
        return Changes(
            rows.levels,
            rows.codes,
            difference.value,
            difference.mse,
            growth.value,
            growth.mse,
            low,
            high,
            tuple(direction.tolist()),
            notes_for(len(rows), cases),
        )

    @cached_property
    def _reference(self) -> tuple[Figure, Figure] | None:
        if isinstance(self.later.fit.data, Areas):
            return None
        first = self.earlier.reference
        second = self.later.reference
        return self._moves(first, second) if first and second else None

    def _moves(self, first: Errors, second: Errors) -> tuple[Figure, Figure]:
        """g'Vg, with g = (−1, 1) for the difference and (−T₂/T₁², 1/T₁) for growth."""
        places = self._places
        between = covariance(first, second, self._pairing)
        before = np.where(places >= 0, first.estimate[places], np.nan)
        base = np.where(before > 0, before, np.nan)
        factor = second.estimate / base
        degrees = np.minimum(first.degrees[places], second.degrees)
        difference = second.estimate - before
        one_sided = self._one_sided(first, second)
        mses = [np.where(one_sided, np.nan_to_num(each), each) for each in (first.mse[places], second.mse)]
        difference_mse = contrast_mse(mses[0], mses[1], between, 1.0)
        true_base = base - first.sampling.model_bias[places] if first.sampling else base
        growth_mse = contrast_mse(mses[0], mses[1], between, factor) / np.where(true_base > 0, true_base, np.nan) ** 2
        return (
            Figure(difference, np.where(np.isnan(difference), np.nan, difference_mse), degrees),
            Figure(factor - 1, growth_mse, degrees),
        )

    def _one_sided(self, first: Errors, second: Errors) -> Bools:
        """The design variance is 0 in one period, as when only certain units were sampled, and above 0 in the other."""
        if not (first.sampling and second.sampling):
            return np.zeros(len(self._places), dtype=bool)
        earlier = first.mse[self._places]
        lacks_earlier = np.isnan(earlier) & (first.sampling.linear[self._places] == 0) & (second.mse > 0)
        return lacks_earlier | (np.isnan(second.mse) & (second.sampling.linear == 0) & (earlier > 0))
