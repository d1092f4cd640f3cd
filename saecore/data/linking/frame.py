"""The frame: its units in canonical order, and its domains."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from saecore.base.arrays import Floats, Ints
from saecore.base.concise import Concise
from saecore.base.errors import Notice
from saecore.data.linking.columns import RoleTable
from saecore.data.linking.domains import DomainColumns
from saecore.data.linking.ordering import Selection, ranked, repeated
from saecore.data.linking.periods import Calendar
from saecore.data.linking.variables import AuxiliaryColumns, LazyVariables
from saecore.data.population import Domains, Frame
from saecore.data.reading.grid import release_memory


@dataclass(frozen=True)
class PeriodFrame(Concise):
    """One period's frame. `units` are its units' places among all of the file's ids, in ascending order."""

    frame: Frame
    domains: Domains
    truth: Floats | None
    units: Ints
    by_id: Ints

    def rows_of(self, units: Ints) -> Ints:
        """Each unit's place in this frame, or -1."""
        row_of = np.full(max(self.units[-1], units.max(initial=0)) + 2, -1, dtype=np.intp)
        row_of[self.units] = self.by_id
        return row_of[units]


class FrameFile:
    """The frame's columns in the order of the file. `ids` are the distinct ids in order, and `unit` each row's."""

    def __init__(self, file: RoleTable, calendar: Calendar) -> None:
        self.file = file
        self.calendar = calendar
        self.ids, self.unit = ranked(pc.fill_null(file.text("id"), ""))
        period = np.where(file.table.empty(file.names["id"]), -1, calendar.index(file))
        advice = "Keep one row a unit" + ("." if "period" in file.names else ", or set frame.period.")
        file.refuse("id", repeated(self.unit, period), "ids occur more than once", advice, show=True)
        self.domain_columns = DomainColumns(file)
        self.stratum = file.optional_codes("stratum")
        self.truth = None
        if "truth" in file.names:
            self.truth = file.numbers("truth", "The truth is y for every unit: fill it in, or remove frame.truth.")
            if len(calendar.labels) > 1 and "period" not in file.names:
                message = f"{file.table.name} has no period column, so every period is compared with the same truth."
                file.findings.notices.append(Notice("truth-without-period", message, file=file.table.name))
        self.auxiliary = AuxiliaryColumns(file, ("id", "truth", "period"), period >= 0)

    def rows_of(self, file: RoleTable, unit: Ints) -> tuple[Ints, Ints]:
        """The rows of another file whose `unit` is in the frame of their period, and the frame's row of each."""
        periods = range(len(self.calendar.labels)) if "period" in self.file.names else [None]
        found = []
        for period in periods:
            own = np.arange(len(self.unit)) if period is None else self.calendar.rows(self.file, period)
            rows = (
                np.flatnonzero(self.calendar.index(file) >= 0) if period is None else self.calendar.rows(file, period)
            )
            row_of = np.full(len(self.ids) + 1, -1, dtype=np.intp)
            row_of[self.unit[own]] = own
            found.append(np.stack([rows, row_of[unit[rows]]]))
        rows, frame_rows = np.concatenate(found, axis=1)
        return rows[frame_rows >= 0], frame_rows[frame_rows >= 0]

    def periods(self) -> list[PeriodFrame]:
        """The frame of each period. A file without periods gives the same object for all."""
        count = len(self.calendar.labels)
        if "period" not in self.file.names:
            return [self._of_period(0)] * count
        return [self._of_period(period) for period in range(count)]

    def _of_period(self, period: int) -> PeriodFrame:
        rows = self.calendar.rows(self.file, period)
        rows = rows[np.argsort(self.unit[rows])]
        order = np.argsort(pd.factorize(self.domain_columns.domain.index[rows])[0].astype(np.int16), kind="stable")
        by_id = np.empty_like(order)
        by_id[order] = np.arange(len(order))
        selection = Selection(rows[order], by_id)
        units = self.unit[rows]
        del rows, order
        domain, domains = self.domain_columns.domains(selection)
        ids = pc.cast(self.ids.take(self.unit[selection.rows]), pa.large_string())
        release_memory()
        frame = Frame(
            pd.Index(pd.array(ids, dtype="str")),
            domain,
            LazyVariables(self.auxiliary, selection),
            selection.numbered(self.stratum) if self.stratum else None,
        )
        truth = None if self.truth is None else self.truth[selection.rows]
        return PeriodFrame(frame, domains, truth, units, by_id)
