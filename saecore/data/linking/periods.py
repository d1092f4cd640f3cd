"""Periods: one spelling for each, their order in time, and which of them a study estimates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from saecore.base import limits
from saecore.base.arrays import Ints
from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice, Problem, counted, listed
from saecore.data.linking.columns import Findings, RoleTable
from saecore.data.linking.spellings import Span, common_spans, spans_of


@dataclass(frozen=True)
class Calendar(Concise):
    """The periods to estimate in order of time, and by role each row's period, or -1 for a row that is left out.

    A file with no period column has no entry in `of_rows`, and serves every period.
    """

    labels: tuple[str, ...]
    of_rows: Mapping[str, Ints]

    def index(self, file: RoleTable) -> Ints:
        """Each row's period, with 0 throughout for a file that has none."""
        return self.of_rows.get(file.role, np.zeros(len(file.table), dtype=np.intp))

    def rows(self, file: RoleTable, period: int) -> Ints:
        if file.role not in self.of_rows:
            return np.arange(len(file.table))
        return np.flatnonzero(self.of_rows[file.role] == period)

    def during(self, period: int) -> str:
        """` in 2024-01`, for messages."""
        return f" in {self.labels[period]}" if self.labels[period] else ""


def read_calendar(files: Mapping[str, RoleTable], findings: Findings) -> Calendar:
    """The periods are those of A; without A, those of B or of the table of areas."""
    codes = {role: file.codes("period") for role, file in files.items() if "period" in file.names}
    if not codes:
        return Calendar(("",), {})
    for role, column in codes.items():
        if len(column.levels) > limits.PERIODS:
            where = f"{files[role].table.name}, column {files[role].names['period']!r}"
            message = f"{where}: there are {len(column.levels):,} periods; the limit is {limits.PERIODS}."
            raise InputError(Problem(message, files[role].table.name, files[role].names["period"]))
    spans = common_spans({role: spans_in(files[role], "period", codes[role].levels) for role in codes})
    lead = next(role for role in ("sample", "source", "areas") if role in files)
    periods = sorted(set(spans[lead]) if lead in spans else {span for each in spans.values() for span in each})
    if lead not in spans and len(periods) > 1:
        raise InputError(
            f"{files[next(iter(spans))].table.name} has several periods, but {files[lead].table.name} names no period "
            f"column, so it is not known which one its values belong to. Set {lead}.period."
        )
    number = {span: position for position, span in enumerate(periods)}
    of_rows = {}
    for role, column in codes.items():
        of_rows[role] = np.array([*(number.get(span, -1) for span in spans[role]), -1], dtype=np.intp)[column.index]
        _compare(files[role], spans[role], periods, np.flatnonzero((of_rows[role] < 0) & (column.index >= 0)))
    if len(periods) > 1 and any(not span.months for span in periods) and not all(s.label.isdecimal() for s in periods):
        message = f"The periods are not all known forms of dates, and are listed by name: {listed(periods)}."
        findings.notices.append(Notice("period-order", message))
    return Calendar(tuple(span.label for span in periods), of_rows)


def spans_in(file: RoleTable, key: str, levels: tuple[str, ...]) -> list[Span]:
    """The span of each spelling in a file's column of periods."""
    try:
        return spans_of(levels)
    except ValueError as error:
        name = file.table.name
        column = file.names[key]
        raise InputError(Problem(f"{name}, column {column!r}: {error}", name, column)) from None


def _compare(file: RoleTable, spans: list[Span], periods: list[Span], other_rows: Ints) -> None:
    """Say where a file's periods are not those of the study."""
    name = file.table.name
    column = file.names["period"]
    absent = [span for span in periods if span not in spans]
    if absent:
        found = f"{name}, column {column!r}: no rows for {counted(len(absent), 'period')} ({listed(absent)})."
        if file.role == "source" and len(absent) < len(periods):
            message = f"{found} These are estimated without the source B."
            file.findings.notices.append(Notice("period-without-source", message, file=name))
        else:
            advice = f"Its periods are {listed(sorted(set(spans)))}. Add the rows, or spell the periods alike."
            raise InputError(Problem(f"{found} {advice}", name, column))
    others = listed(sorted(set(spans) - set(periods)))
    file.warn("period-left-out", "period", other_rows, f"periods with nothing to estimate from ({others})", "Left out.")
