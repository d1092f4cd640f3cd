"""The probability sample A: its place in the frame, its strata and its design weights."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from saecore.base.arrays import Bools, Floats, Ints, ratio
from saecore.base.errors import InputError, Notice, Problem, counted, listed
from saecore.data.checks.weights import CUT_OFF_ADVICE, checked_weights
from saecore.data.linking.columns import RoleTable
from saecore.data.linking.denominator import with_both_values
from saecore.data.linking.frame import FrameFile, PeriodFrame
from saecore.data.linking.matching import how_they_differ, matched, places
from saecore.data.linking.ordering import Selection, repeated
from saecore.data.linking.periods import Calendar
from saecore.data.linking.replicates import ReplicateFile, of_respondents
from saecore.data.linking.variables import AuxiliaryColumns, LazyVariables
from saecore.data.population import Categories, FileRows, Frame, Sample
from saecore.study.file_settings import SampleSettings

WeightCheck = Callable[[Sample], tuple[Sample, list[Notice]]]
WHOLE_SAMPLE = "all"
"""The name of the only stratum of a design that has none."""


class SampleFile:
    """A's columns in the order of the file."""

    def __init__(self, file: RoleTable, settings: SampleSettings, calendar: Calendar) -> None:
        self.file = file
        self.calendar = calendar
        self.ids = file.text("id")
        twice = repeated(places(self.ids, self.ids), calendar.index(file))
        advice = "Keep one row a unit" + ("." if "period" in file.names else ", or set sample.period.")
        file.refuse("id", twice, "ids occur more than once", advice, show=True)
        advice = 'Fill in y, or set sample.nonresponse = "reweight" to reweight the respondents within strata.'
        y = file.numbers("y", advice if settings.nonresponse == "error" else "")
        self.y = with_both_values(file, y)
        self.weight = self._weights() if "weight" in file.names else None
        self.stratum = file.optional_codes("stratum")
        self.psu = file.optional_codes("psu")
        self.replicates: ReplicateFile | None = None
        self.auxiliary = AuxiliaryColumns(file, ("id", "period", "y"), ~np.isnan(self.y))
        consequence = "The weights of the respondents in their strata were raised to make up for them."
        file.warn("nonresponse", "y", np.flatnonzero(np.isnan(y)), "no value", consequence)

    def _weights(self) -> Floats:
        advice = "Every sampled unit needs a positive design weight."
        weight = self.file.numbers("weight", advice)
        self.file.refuse("weight", np.flatnonzero(weight <= 0), "a weight of zero or less", advice)
        consequence = "A design weight is one over a probability, so it is at least 1: check the column."
        self.file.warn(
            "weights-below-one", "weight", np.flatnonzero(weight < 1 - 1e-6), "a weight below 1", consequence
        )
        return weight

    def units(self, frame_file: FrameFile) -> Ints:
        """Each row's place among the frame's ids. Every sampled unit must have one, in its own period."""
        unit = matched(self.file, "id", self.ids, frame_file.ids)
        period = self.calendar.index(self.file)
        absent = unit < 0
        if "period" in frame_file.file.names:
            count = len(self.calendar.labels)
            of_frame = self.calendar.index(frame_file.file)
            absent |= ~np.isin(unit * count + period, (frame_file.unit * count + of_frame)[of_frame >= 0])
        rows = np.flatnonzero(absent & (period >= 0) & ~self.file.table.empty(self.file.names["id"]))
        found = f"ids that are not in the frame {frame_file.file.table.name}"
        hint = how_they_differ(self.ids, rows[unit[rows] < 0], frame_file.ids)
        self.file.refuse("id", rows, found, f"The frame must include every sampled unit. {hint}".strip(), show=True)
        return unit

    def of_period(self, period: int, unit: Ints, linked: PeriodFrame, check: WeightCheck | None = None) -> Sample:
        """The weights are checked against the frame, unless there is another `check`."""
        rows = self.calendar.rows(self.file, period)
        rows = rows[np.argsort(linked.rows_of(unit[rows]))]
        drawn = self._sample(rows, unit, linked)
        if self.weight is None:
            drawn = replace(drawn, weight=self._weights_from_frame(drawn, linked.frame))
        if self.replicates:
            drawn = self.replicates.attached(drawn, rows, period)
        label = self.calendar.labels[period]
        self._check_cut_off(drawn, linked.frame, label)
        if check:
            drawn, notices = check(drawn)
        else:
            drawn, notices = checked_weights(self._with_strata(linked.frame), drawn, self.file.table.name)
        self.file.findings.notices += [replace(notice, period=label) for notice in notices]
        if self.replicates:
            drawn = self.replicates.checked(drawn, period, len(linked.domains))
        responded = ~np.isnan(drawn.y)
        if responded.all():
            return drawn
        stratum = drawn.stratum.index
        group = _response_groups(drawn, responded)
        factor = _response_factor(drawn, responded, group)
        names = listed(drawn.stratum.levels[each] for each in np.unique(stratum[np.isnan(factor)]))
        found = f"no respondent to reweight in a whole stratum ({names}{self.calendar.during(period)}), with no value"
        self.file.refuse("y", rows[np.isnan(factor)], found, "Merge the stratum with another, or fill in y.")
        respondents = self._sample(rows[responded], unit, linked)
        respondents = replace(respondents, replicates=of_respondents(drawn, responded, group))
        respondents = replace(respondents, counts_units=drawn.counts_units)
        return replace(respondents, weight=(drawn.weight * factor)[responded], scale=drawn.scale, doubts=drawn.doubts)

    def _with_strata(self, frame: Frame) -> Frame:
        """A frame that names no strata may still hold A's column of them, which then serves to check the weights."""
        name = self.file.names.get("stratum")
        if frame.stratum is None and name and name in frame.variables:
            # A column that cannot be read is reported where a term names it.
            with suppress(InputError):
                column = frame.variables[name]
                if not isinstance(column, Categories):
                    levels, index = np.unique(column, return_inverse=True)
                    column = Categories(index, tuple(f"{level:.15g}" for level in levels))
                return replace(frame, stratum=column)
        return frame

    def _sample(self, rows: Ints, unit: Ints, linked: PeriodFrame) -> Sample:
        selection = Selection(rows, np.argsort(unit[rows]))
        row = linked.rows_of(unit[rows])
        if self.stratum:
            stratum = selection.numbered(self.stratum)
        elif linked.frame.stratum:
            stratum = Selection(row, selection.by_id).numbered(linked.frame.stratum)
        else:
            stratum = Categories(np.zeros_like(row), (WHOLE_SAMPLE,))
        psu = None
        if self.psu:
            psu = np.empty_like(row)
            pair = stratum.index * len(self.psu.levels) + self.psu.index[rows]
            psu[selection.by_id] = pd.factorize(pair[selection.by_id])[0]
        weight = np.ones(len(rows)) if self.weight is None else self.weight[rows]
        origin = FileRows(self.file.table.name, rows, np.asarray(self.file.table.row_numbers)[rows])
        variables = LazyVariables(self.auxiliary, selection)
        psu_codes = selection.numbered(self.psu) if self.psu else None
        return Sample(row, self.y[rows], weight, stratum, psu, variables, origin, psu_codes=psu_codes)

    def _weights_from_frame(self, sample: Sample, frame: Frame) -> Floats:
        """d = N_h / n_h over the frame's strata, or N / n where there are none."""
        name = self.file.table.name
        findings = self.file.findings
        if not frame.stratum and len(sample.stratum.levels) > 1:
            message = f"{name} has strata but no weights, and the frame no strata. Set sample.weight or frame.stratum."
            findings.problems.append(Problem(message, name))
        of_frame = frame.stratum.index if frame.stratum else np.zeros(len(frame), dtype=np.intp)
        stratum = of_frame[sample.row]
        pairs = _pairs(stratum, sample.stratum.index)
        if not frame.stratum or self.psu or pairs > min(len(np.unique(stratum)), len(sample.stratum.levels)):
            message = (
                f"{name} names no weight column, so its units were weighted as a simple random sample "
                f"{'within the strata of' if frame.stratum else 'from'} the frame. If they are not, set sample.weight."
            )
            findings.notices.append(Notice("weights-assumed", message, file=name))
        return np.bincount(of_frame)[stratum] / np.bincount(stratum)[stratum]

    def _check_cut_off(self, sample: Sample, frame: Frame, period: str) -> None:
        """Warn of strata with no sample."""
        name = self.file.table.name
        notices = self.file.findings.notices
        total = float(sample.weight.sum())
        if frame.stratum:
            sizes = np.bincount(frame.stratum.index)
            sampled = frame.stratum.index[sample.row]
            empty = np.flatnonzero(np.bincount(sampled, minlength=len(sizes)) == 0)
            missed = int(sizes[empty].sum())
            # Where A's strata are coarser, one of the frame's may be empty by chance: the weights then stand for it.
            coarser = _pairs(sampled, sample.stratum.index) > len(sample.stratum.levels)
            if missed and not (coarser and total > len(frame) - missed / 2):
                message = (
                    f"{name} has no unit in {counted(len(empty), 'stratum', 'strata')} of the frame "
                    f"({listed(sorted(frame.stratum.levels[each] for each in empty))}), with {missed:,} of its "
                    f"{len(frame):,} units. {CUT_OFF_ADVICE}"
                )
                notices.append(Notice("cut-off", message, period=period, file=name))


def _response_groups(sample: Sample, responded: Bools) -> Ints:
    """The units that stand in for each other: those of one stratum.

    Units taken with certainty stand in for each other alone, and so do the others, if both kinds have respondents.
    """
    stratum = sample.stratum.index
    by_kind = 2 * stratum + sample.certain
    lacking = np.isin(stratum, stratum[np.isnan(_response_factor(sample, responded, by_kind))])
    return np.where(lacking, 2 * stratum, by_kind)


def _response_factor(sample: Sample, responded: Bools, group: Ints) -> Floats:
    """What each weight is raised by, or NaN in a group with no respondent."""
    return ratio(np.bincount(group, sample.weight), np.bincount(group, sample.weight * responded))[group]


def _pairs(first: Ints, second: Ints) -> int:
    """How many combinations of two groupings occur."""
    return len(np.unique(first * (second.max() + 1) + second))
