"""A term's known totals against the frame, against each other, and against the sample."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from saecore.base.arrays import Bools, Floats, Ints, group_sums, ratio
from saecore.base.concise import Concise
from saecore.base.errors import InputError, counted, listed
from saecore.data.checks.sampling import FALSE_ALARMS, squared_psu_totals
from saecore.data.checks.sizes import far_from_weights
from saecore.data.checks.strata import ROUNDED, TOLERANCE, blocks_of
from saecore.data.matrices import domain_totals, transformed, unit_matrix
from saecore.data.population import Categories, Doubt, KnownTotals, Population, Sample
from saecore.data.tabled import tabled_columns
from saecore.study.terms import Term

_COUNT_ROUNDING = 1e-6
"""Counts must add up but for this share, since exact calibration fails on any larger gap."""
_PERCENT = 100
_FEWEST_UNITS = 10
"""With fewer freely sampled units in all, A cannot tell how much a variable varies."""


@dataclass(frozen=True)
class Mismatch(Concise):
    """A failed check. `found` follows the name of the table of totals in a warning, and holds no total of an amount."""

    code: str
    found: str
    doubt: Doubt


def mismatches(population: Population, term: str) -> list[Mismatch]:
    """What is wrong with the table's totals of a term, if it has any."""
    if population.totals is None or population.sample is None:
        return []
    table = _Table.of(population, population.sample, population.totals, term)
    column = Term.parse(term).column
    if column in population.frame.variables:
        return list(_against_frame(table))
    if not population.knows_sizes:
        return list(_against_weights(table))
    if isinstance(population.sample.variables[column], Categories):
        return list(_of_levels(table))
    return list(_of_amount(table))


@dataclass(frozen=True)
class _Table(Concise):
    """The table's rows, which are domains or regions, with what the frame and A hold of each."""

    population: Population
    sample: Sample
    known: KnownTotals
    term: str
    rows: Categories
    """Each domain's row."""

    @classmethod
    def of(cls, population: Population, sample: Sample, known: KnownTotals, term: str) -> "_Table":
        domains = population.domains
        by_domain = Categories(np.arange(len(domains)), domains.codes)
        rows = domains.region if known.level == "region" and domains.region else by_domain
        return cls(population, sample, known, term, rows)

    def given(self, name: str) -> Floats | None:
        """A column that no estimate needs, if the table has it complete."""
        with suppress(KeyError, InputError):
            column = self.known.values[name]
            return None if isinstance(column, Categories) else column
        return None

    def over_domains(self, values: Floats | Ints | Bools) -> Floats:
        return group_sums(self.rows.index, values, len(self.rows.levels))

    def over_sample(self, values: Floats | Bools) -> Floats:
        return group_sums(self.of_sample, values, len(self.rows.levels))

    @property
    def of_sample(self) -> Ints:
        return self.rows.index[self.population.frame.domain[self.sample.row]]

    @property
    def size(self) -> Floats:
        return self.over_domains(self.population.n_frame)

    @property
    def estimable(self) -> Bools:
        """The rows that A can speak for: no unit is cut off, and the weights are not in doubt themselves."""
        unfit = np.zeros(len(self.population.domains), dtype=bool)
        if self.population.framed:
            unsampled = blocks_of(self.population.frame, self.sample).of_frame < 0
            unfit = self.population.domain_sums(unsampled.astype(float)) > 0
        for doubt in self.sample.doubts:
            unfit |= doubt.domains
        return self.over_domains(unfit) == 0

    def described(self, which: Bools) -> str:
        names = sorted(self.rows.levels[each] for each in np.flatnonzero(which))
        return f"{counted(len(names), self.known.level)} ({listed(names)})"

    def mismatch(self, code: str, which: Bools, found: str) -> Mismatch:
        reason = f"The known totals of {self.term!r} fail a check."
        return Mismatch(code, found, Doubt("totals", which[self.rows.index], reason))


def _against_frame(table: _Table) -> Iterator[Mismatch]:
    """The frame's own totals are used where it has the column, so the table's serve as a check of them."""
    of_frame = domain_totals(table.population, [table.term], every_level=True)
    differs = np.zeros(len(table.rows.levels), dtype=bool)
    for name, totals in zip(of_frame.names, of_frame.values.T, strict=True):
        if (given := table.given(name)) is not None:
            differs |= ~np.isclose(given, table.over_domains(totals), rtol=ROUNDED)
    if differs.any():
        found = (
            f"the totals of {table.term!r} differ from the frame's own in {table.described(differs)}, and the frame's "
            "are used. Check that both have the same unit and reference date."
        )
        yield table.mismatch("totals-frame", differs, found)


def _against_weights(table: _Table) -> Iterator[Mismatch]:
    """With no sizes, only the weighted sums can be compared, and only those of a variable that is never negative."""
    units, totals = tabled_columns(table.sample, table.known, table.term, every_level=True)
    far = np.zeros(len(totals), dtype=bool)
    for values, known in zip(units.values.T, totals.T, strict=True):
        if (values >= 0).all():
            far |= far_from_weights(table.sample, values, table.of_sample, known, len(units.names))
    if far.any() and table.sample.counts_units:
        found = (
            f"the totals of {table.term!r} are further from the sample's own estimate than sampling explains, in "
            f"{table.described(far)}. Check the unit, and that they are totals and not means or shares."
        )
        yield table.mismatch("totals-sample", far, found)


def _of_levels(table: _Table) -> Iterator[Mismatch]:
    names = [name for name in table.known.values if name.startswith(f"{table.term}=")]
    counts = np.column_stack([table.known.values[name] for name in names])
    added = counts.sum(axis=1)
    size = table.size
    wrong = ~np.isclose(added, size, rtol=_COUNT_ROUNDING)
    if wrong.any():
        yield table.mismatch("totals-frame", wrong, _about_sum(table, added, wrong))

    units = unit_matrix(table.sample.variables, [table.term], np.arange(len(table.sample.row)), every_level=True)
    indicators = dict(zip(units.names, units.values.T, strict=True))
    nobody = np.zeros(len(table.sample.row))
    too_few = np.zeros_like(wrong)
    unlikely = np.zeros_like(wrong)
    estimable = table.estimable & ~wrong
    for name, known in zip(names, counts.T, strict=True):
        values = indicators.get(name, nobody)
        too_few |= ~wrong & (known < table.over_sample(values))
        unlikely |= _far_from_sample(table, values, known, estimable, len(names))
    advice = "Check that no columns or rows are swapped, and that both files code it alike."
    if too_few.any():
        found = (
            f"a level of {table.term!r} has fewer units than the sample alone holds of it, in "
            f"{table.described(too_few)}. {advice}"
        )
        yield table.mismatch("totals-sample", too_few, found)
    if (unlikely := unlikely & ~too_few).any():
        found = (
            f"the counts of {table.term!r} are further from the sample's own estimate than sampling explains, in "
            f"{table.described(unlikely)}. {advice}"
        )
        yield table.mismatch("totals-sample", unlikely, found)


def _about_sum(table: _Table, added: Floats, wrong: Bools) -> str:
    size = table.size
    first = min(np.flatnonzero(wrong), key=lambda each: table.rows.levels[each])
    whose = "the frame has" if table.population.framed else "totals.size gives"
    start = f"the levels of {table.term!r} add to {added[first]:,.10g}, but {whose} {size[first]:,.0f} units in"
    if np.ptp(added[wrong]) == 0 and np.ptp(size[wrong]) == 0:
        found = f"{start} {table.described(wrong)}."
    else:
        found = f"{start} {table.rows.levels[first]}. They differ in {table.described(wrong)}."
    if any(np.allclose(added, whole, rtol=ROUNDED) for whole in (1, _PERCENT)):
        return f"{found} They look like shares or percentages: give numbers of units."
    return f"{found} Give a count for every level, for the frame's own units and reference date."


def _of_amount(table: _Table) -> Iterator[Mismatch]:
    term = Term.parse(table.term)
    column = table.sample.variables[term.column]
    assert not isinstance(column, Categories)
    values = transformed(term, column)
    known = table.known.values[table.term]
    size = table.size
    if term.function and (plain := table.given(term.column)) is not None:
        # Every function of a term is concave, so its mean is at most the function of the mean (Jensen).
        mean = plain / size
        most = size * transformed(term, mean.clip(np.finfo(float).tiny))
        if (excessive := known - most > ROUNDED * np.abs(most)).any():
            found = (
                f"the totals of {table.term!r} are larger than those of {term.column!r} allow, in "
                f"{table.described(excessive)}. Check that both have the same unit."
            )
            yield table.mismatch("totals-each-other", excessive, found)

    seen = table.over_sample(values)
    differs = ~np.isclose(known, seen, rtol=ROUNDED)
    in_full = table.over_domains(table.population.n_sample) == size
    impossible = differs & (in_full | ((known < seen) & (values >= 0).all()))
    unlikely = _far_from_sample(table, values, known, table.estimable, 1) & ~impossible
    advice = "Check the unit, that they are totals and not means, and that each is in its own row."
    if impossible.any():
        found = (
            f"the totals of {table.term!r} are below the sum of the sampled units alone, or differ from it where all "
            f"units are sampled, in {table.described(impossible)}. {advice}"
        )
        yield table.mismatch("totals-sample", impossible, found)
    if unlikely.any():
        estimate = ratio(table.over_sample(table.sample.weight * values), table.over_sample(table.sample.weight)) * size
        times = ratio(known, estimate)[unlikely]
        typical = f" They are typically {np.nanmedian(times):.2g} times that." if np.isfinite(times).any() else ""
        found = (
            f"the totals of {table.term!r} are further from the sample's own estimate than sampling explains, in "
            f"{table.described(unlikely)}.{typical} {advice}"
        )
        yield table.mismatch("totals-sample", unlikely, found)


def _far_from_sample(table: _Table, values: Floats, known: Floats, estimable: Bools, columns: int) -> Bools:
    """The rows whose total A contradicts. If it contradicts the sum of the other rows too, that is all of them.

    Units taken with certainty are set aside, and the mean of the others is compared with its Hájek estimate.
    """
    certain = table.sample.certain
    rest = known - table.over_sample(values * certain)
    units = table.size - table.over_sample(certain)
    comparisons = columns * (int(estimable.sum()) + 1)
    weight = np.where(certain | ~estimable[table.of_sample], 0, table.sample.weight)
    if (weight > 0).sum() < _FEWEST_UNITS:
        return np.zeros_like(estimable)
    far = _contradicts(table.sample, weight, values, table.of_sample, ratio(rest, units), comparisons)
    others = estimable & ~far
    mean = ratio([rest[others].sum()], units[others].sum())
    everyone = np.zeros_like(table.of_sample)
    in_sum = _contradicts(table.sample, weight * others[table.of_sample], values, everyone, mean, columns)
    return np.ones_like(far) if in_sum[0] else far


def _contradicts(sample: Sample, weight: Floats, values: Floats, group: Ints, known: Floats, comparisons: int) -> Bools:
    """Whether each group's weighted mean is materially and significantly other than its `known` mean."""
    groups = len(known)
    used = weight > 0
    total_weight = group_sums(group, weight, groups)
    share = ratio(weight, total_weight[group], 0)
    mean = np.where(total_weight > 0, group_sums(group, share * values, groups), np.nan)
    effective_units = ratio(1, squared_psu_totals(sample, share, group, groups))
    material = np.abs(mean - known) > TOLERANCE * np.abs(known)
    if not used.any():
        return material
    if np.isin(values, (0, 1)).all() and not (known > 1).any():
        hits = mean.clip(0, 1) * effective_units
        misses = effective_units - hits
        as_many = special.betainc(hits, misses + 1, known.clip(0, 1))
        as_few = special.betainc(misses, hits + 1, 1 - known.clip(0, 1))
        return material & (np.minimum(as_many, as_few) < FALSE_ALARMS / 2 / comparisons)

    # A few units tell their own variance badly, so it is at least what the whole sample's spread implies.
    overall = np.average(values, weights=weight)
    pooled = np.average((values - overall) ** 2, weights=weight) / effective_units
    own = squared_psu_totals(sample, share * (values - np.nan_to_num(mean)[group]), group, groups)
    limit = -special.stdtrit(max(used.sum() - 1, 1), FALSE_ALARMS / 2 / comparisons)
    if (values < 0).any():
        return np.abs(mean - known) > TOLERANCE * np.abs(known) + limit * np.sqrt(np.maximum(own, pooled))
    # An amount is skewed, so it is compared on the log scale. A group with more zeros than usual tells less of it.
    usual_share = np.average(values > 0, weights=weight)
    scarcity = ratio(usual_share, group_sums(group, share * (values > 0), groups)).clip(1)
    relative_variance = np.maximum(ratio(own, mean**2), scarcity * ratio(pooled, overall**2))
    times = ratio(known, mean)
    gap = np.abs(np.log(np.where(times > 0, times, np.nan)))
    return gap > np.log(scarcity * (1 + TOLERANCE)) + limit * np.sqrt(np.log1p(relative_variance))
