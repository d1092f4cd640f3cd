"""Supplied replicate weights: finding their columns, and each sampled unit's row."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base.arrays import Bools, Floats, Ints, group_sums, ratio
from saecore.base.errors import InputError, Notice, Problem, counted, listed
from saecore.base.progress import check_stop
from saecore.data.checks.replicates import level_problem, spread_finding
from saecore.data.linking.columns import RoleTable, settled
from saecore.data.linking.matching import places
from saecore.data.linking.ordering import as_number, repeated
from saecore.data.linking.periods import Calendar
from saecore.data.population import Sample, SuppliedReplicates
from saecore.study.replicate_settings import ReplicateWeightsSettings

_NUMBERED = re.compile(r"(.*[^0-9])([0-9]{1,6})")
_FEWEST_REPLICATES = 2
_SAME_WEIGHT = 0.001
"""Two files may round one weight differently by this share."""


def numbered_series(columns: Iterable[str]) -> dict[str, list[tuple[int, str]]]:
    """The columns whose names end in a number, by what precedes it and in the numbers' order. The longest is first."""
    series = defaultdict(list)
    for column in columns:
        if found := _NUMBERED.fullmatch(column):
            series[found[1]].append((int(found[2]), column))
    longest_first = sorted(series.items(), key=lambda each: -len(each[1]))
    return {prefix: sorted(members) for prefix, members in longest_first if len(members) >= _FEWEST_REPLICATES}


def series_named(prefix: str, columns: Iterable[str]) -> list[tuple[int, str]]:
    """The series of that prefix, or else of one that differs from it only in case or in a separator at its end."""
    series = numbered_series(columns)
    plain = {each.casefold().rstrip("_. "): each for each in reversed(series)}
    return series.get(prefix) or series.get(plain.get(prefix.casefold().rstrip("_. "), ""), [])


class ReplicateFile:
    """The replicates' values for each row of A's file. `sample_ids` are that file's ids."""

    def __init__(
        self,
        file: RoleTable,
        settings: ReplicateWeightsSettings,
        sample_file: RoleTable,
        sample_ids: pa.ChunkedArray,
        calendar: Calendar,
    ) -> None:
        self.file = file
        self.settings = settings
        self.calendar = calendar
        in_sample = file.table is sample_file.table
        self.row = np.arange(len(file.table)) if in_sample else self._rows_of(sample_file, sample_ids)
        used = np.unique(self.row[(self.row >= 0) & (calendar.index(sample_file) >= 0)])
        self.columns = self._columns(sample_file.names.get("weight") if in_sample else None)
        self.values = self._values(used)

    def attached(self, sample: Sample, rows: Ints, period: int) -> Sample:
        """The sample of these `rows` of A's file, whose weights are still as given, with its replicates."""
        settings = self.settings
        values = self.values[self.row[rows]]
        columns = self.columns
        if self._is_full_sample(values[:, 0], sample.weight):
            message = f"{self.file.table.name}: {columns[0]!r} repeats the design weight, and is no replicate."
            self.file.findings.notices.append(Notice("replicate-left-out", message, file=self.file.table.name))
            values = values[:, 1:]
            columns = columns[1:]
        factors = self._factors(columns)
        if problem := level_problem(values, sample.weight, settings):
            raise self._refusal(f"{problem[0]}{self.calendar.during(period)}. {problem[1]}")
        if (empty := ~values.any(axis=0)).any():
            names = listed(repr(columns[each]) for each in np.flatnonzero(empty))
            raise self._refusal(f"every weight{self.calendar.during(period)} is 0 in {names}, which is no replicate.")
        multipliers = values if settings.multipliers else values / sample.weight[:, None]
        return replace(sample, replicates=SuppliedReplicates(multipliers, factors, settings.centre == "estimate"))

    def checked(self, sample: Sample, period: int, domains: int) -> Sample:
        """Warn, once the weights expand to the population, if the replicates do not vary as their type implies."""
        message, doubts = spread_finding(sample, self.settings, domains)
        if message:
            name = self.file.table.name
            label = self.calendar.labels[period]
            self.file.findings.notices.append(Notice("replicate-scale", f"{name}: {message}", period=label, file=name))
        return replace(sample, doubts=(*sample.doubts, *doubts))

    def _refusal(self, reason: str) -> InputError:
        name = self.file.table.name
        return InputError(Problem(f"{name}: {reason}", name))

    def _columns(self, main_weight: str | None) -> list[str]:
        prefix = self.settings.prefix
        series = numbered_series(self.file.table.columns)
        members = series_named(prefix, self.file.table.columns)
        columns = [name for _, name in members if name != main_weight]
        if len(columns) < _FEWEST_REPLICATES:
            hint = (
                f"Its numbered columns begin with {listed(map(repr, series))}." if series else "It has no such series."
            )
            raise self._refusal(
                f"replicate_weights.prefix is {prefix!r}, but there are no columns {prefix}1, {prefix}2, … {hint}"
            )
        numbers = np.array([number for number, _ in members])
        if twice := [repr(name) for number, name in members if (numbers == number).sum() > 1]:
            raise self._refusal(f"the columns {listed(twice)} share their numbers. Keep one column a replicate.")
        if len(absent := np.setdiff1d(np.arange(1, numbers.max()), numbers)):
            raise self._refusal(
                f"the replicates run up to {members[-1][1]!r}, but there is no column for {listed(absent)}. "
                "A variance needs them all."
            )
        return columns

    def _is_full_sample(self, first: Floats, weight: Floats) -> bool:
        """Some surveys number the design weight itself as replicate 0."""
        is_zeroth = not self.columns[0].rstrip("0")[-1].isdecimal() and len(self.columns) > _FEWEST_REPLICATES
        return is_zeroth and bool(np.allclose(first, 1 if self.settings.multipliers else weight, rtol=_SAME_WEIGHT))

    def _factors(self, columns: list[str]) -> Floats:
        rscales = self.settings.rscales or (1.0,) * len(columns)
        if len(rscales) != len(columns):
            raise self._refusal(
                f"replicate_weights.rscales has {counted(len(rscales), 'value')}, but there are {len(columns):,} "
                f"replicates, from {columns[0]!r} to {columns[-1]!r}. Give one value a replicate."
            )
        return self.settings.scale_for(len(columns)) * np.array(rscales)

    def _values(self, used: Ints) -> Floats:
        """Rows × replicates. Only the rows that are `used` must be complete."""
        table = self.file.table
        findings = self.file.findings
        values = np.empty((len(table), len(self.columns)))
        for place, column in enumerate(self.columns):
            check_stop()
            values[:, place] = settled(table, column, self.file.role, self.file.categorical, findings).values

        def first_with(cells: Bools) -> tuple[str, Ints, str]:
            columns = np.flatnonzero(cells.any(axis=0))
            others = f" So it is in {counted(len(columns) - 1, 'more column')}." if len(columns) > 1 else ""
            return self.columns[columns[0]], used[cells[:, columns[0]]], others

        if (lacking := np.isnan(values[used])).any():
            column, rows, others = first_with(lacking)
            advice = f"Write 0 where a replicate leaves a unit out.{others}"
            findings.problems.append(table.problem(column, rows, "the cell is empty or not a number", advice))
        if (negative := values[used] < 0).any():
            column, rows, others = first_with(negative)
            consequence = f"Few methods give one: check that it is no code for a missing value.{others}"
            findings.notices.append(table.notice("negative-replicate", column, rows, "a negative weight", consequence))
        return values

    def _rows_of(self, sample_file: RoleTable, sample_ids: pa.ChunkedArray) -> Ints:
        """For each row of A, that of the same unit and period here. A file with no period column serves them all."""
        file = self.file
        ids = file.text("id")
        period = self.calendar.index(file)
        by_period = "period" in file.names
        advice = "Keep one row a unit" + (" and period." if by_period else ", or set replicate_weights.period.")
        file.refuse("id", repeated(places(ids, ids), period), "ids occur more than once", advice, show=True)

        ids, sample_ids = self._spelled_alike(ids, sample_ids)
        sample_period = self.calendar.index(sample_file)
        periods = len(self.calendar.labels)
        unit = places(sample_ids, ids)
        wanted = np.where(unit >= 0, unit * periods + sample_period * by_period, -1)
        known = np.where(period >= 0, places(ids, ids) * periods + period, -2)
        row = places(pa.chunked_array([wanted]), pa.chunked_array([known]))

        found = f"ids that have no row in {file.table.name}" + (" for their period" if by_period else "")
        absent = np.flatnonzero((row < 0) & (sample_period >= 0))
        sample_file.refuse("id", absent, found, "Every sampled unit needs its replicate weights.", show=True)
        spare = np.setdiff1d(np.flatnonzero(period >= 0), row)
        file.warn("replicates-without-unit", "id", spare, f"ids that are not in {sample_file.table.name}", "Left out.")
        return row

    def _spelled_alike(self, ids: pa.ChunkedArray, wanted: pa.ChunkedArray) -> tuple[pa.ChunkedArray, pa.ChunkedArray]:
        """Both files' ids as numbers, if that matches more of them and keeps every two apart."""
        short = as_number(ids)
        short_wanted = as_number(wanted)
        gained = np.flatnonzero((places(ids, wanted) < 0) & (places(short, short_wanted) >= 0))
        pairs = ((ids, short), (wanted, short_wanted))
        if not len(gained) or any(pc.count_distinct(one) != pc.count_distinct(other) for one, other in pairs):
            return ids, wanted
        found = "ids match the sample's only as numbers, without leading zeros or decimals,"
        self.file.warn("leading-zeros", "id", gained, found, "The match is one-to-one, so they were linked.")
        return short, short_wanted


def of_respondents(sample: Sample, responded: Bools, group: Ints) -> SuppliedReplicates | None:
    """Reweight the respondents within each `group` anew in every replicate, so that the variance includes that step."""
    if sample.replicates is None:
        return None

    def raised_by(weights: Floats) -> Floats:
        groups = group.max() + 1
        of_all = group_sums(group, weights, groups)
        return ratio(of_all, group_sums(group, weights * responded[:, None], groups), 1)[group]

    weight = sample.weight[:, None]
    multipliers = sample.replicates.multipliers
    multipliers = multipliers * raised_by(weight * multipliers) / raised_by(weight)
    return replace(sample.replicates, multipliers=multipliers[responded])
