"""The non-probability source B: the part of it that lies in the frame."""

import numpy as np

from saecore.base.arrays import Ints
from saecore.base.errors import Notice, Problem
from saecore.data.linking.columns import RoleTable
from saecore.data.linking.frame import FrameFile, PeriodFrame
from saecore.data.linking.matching import how_they_differ, matched
from saecore.data.linking.ordering import repeated
from saecore.data.linking.periods import Calendar
from saecore.data.population import Source
from saecore.study.file_settings import SourceSettings


class SourceFile:
    """B's columns in the order of the file."""

    def __init__(self, file: RoleTable, settings: SourceSettings, calendar: Calendar) -> None:
        self.file = file
        self.settings = settings
        self.calendar = calendar
        self.ids = file.text("id", required=False)
        self.value = file.numbers("value")
        self._hint = ""
        if len(calendar.labels) > 1 and "period" not in file.names:
            name = file.table.name
            found = f"{name} names no period column, though the study has {len(calendar.labels)} periods."
            if settings.measures == "y":
                file.findings.problems.append(Problem(f"{found} Its y belongs to one: set source.period.", name))
            else:
                message = f"{found} Its values serve as the proxy in every period."
                file.findings.notices.append(Notice("source-without-period", message, file=name))

    def units(self, frame_file: FrameFile) -> Ints:
        """Each row's place among the frame's ids, or -1."""
        file = self.file
        unit = matched(file, "id", self.ids, frame_file.ids)
        self._hint = how_they_differ(self.ids, np.flatnonzero(unit < 0), frame_file.ids)
        twice = repeated(unit, self.calendar.index(file))
        if self.settings.duplicates == "sum":
            file.warn("source-summed", "id", twice, "ids occur more than once", "Each unit's values were summed.")
        else:
            advice = 'Keep one row a unit, or set source.duplicates = "sum" to add up their values.'
            advice += "" if "period" in file.names else " If they belong to different periods, set source.period."
            file.refuse("id", twice, "ids occur more than once", advice, show=True)
        return unit

    def periods(self, unit: Ints, frames: list[PeriodFrame]) -> list[Source | None]:
        """B in each period, or None where it has no unit."""
        file = self.file
        sources = list[Source | None]()
        outside = np.zeros(len(unit), dtype=bool)
        for period, linked in enumerate(frames):
            if period and "period" not in file.names and linked is frames[0]:
                sources.append(sources[0])
                continue
            rows = self.calendar.rows(file, period)
            row = linked.rows_of(unit[rows])
            outside[rows[row < 0]] = True
            kept = (row >= 0) & ~np.isnan(self.value[rows])
            sources.append(self._source(row[kept], rows[kept]))
        used = self.calendar.index(file) >= 0
        empty = np.flatnonzero(np.isnan(self.value) & used & ~outside)
        left_out = f"Left out. {self._hint}".strip()
        file.warn("source-outside-frame", "id", np.flatnonzero(outside), "ids that are not in the frame", left_out)
        file.warn("source-empty", "value", empty, "no value", "A unit with no value counts as outside the source B.")
        if not any(sources):
            advice = f"No unit of the source B is left. Check source.id and source.value. {self._hint}".strip()
            file.refuse("id", np.flatnonzero(outside), "ids that are not in the frame", advice, show=True)
            file.refuse("value", empty, "no value", advice)
        return sources

    def _source(self, row: Ints, rows: Ints) -> Source | None:
        if not len(row):
            return None
        value = self.value[rows]
        # A unit's values are added in ascending order, so that rounding does not depend on the order of the rows.
        order = np.lexsort((value, row)) if self.settings.duplicates == "sum" else np.argsort(row)
        row = row[order]
        first = np.flatnonzero(np.r_[True, row[1:] != row[:-1]])
        return Source(row[first], np.add.reduceat(value[order], first), self.settings.measures)
