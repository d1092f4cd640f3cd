"""Files in the wrong role: a B that looks like the sample, an A that looks like a register, a proxy called y."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from saecore.base.arrays import ratio
from saecore.base.errors import Notice
from saecore.data.checks.sampling import lopsided_column, standard_errors
from saecore.data.checks.strata import TOLERANCE, blocks_of
from saecore.data.linking.columns import RoleTable
from saecore.data.linking.periods import Calendar
from saecore.data.population import Doubt, Population, Sample, Source

_WEIGHT_NAME = re.compile(r"weight|wght|wgt|gewicht|poids|peso|svoris|^(?:[dpsf]?wt?|d)\d*$", re.IGNORECASE)
_EXACT_SUM = 0.001
"""A column of any name is taken for weights if it sums to the frame's size within this share."""
_FEWEST_UNITS = 20
"""Among fewer units, these likenesses arise by chance."""
_LARGE_SHARE = 0.1
"""An A without weights that holds this share of the frame is compared with it, as it may be a register."""
_COMPARED_COLUMNS = 100
"""The test of such an A is as strict as if it had this many columns, since it takes every good class away."""
_OTHER_MEASURE = 0.1
"""B does not hold y itself if its values typically differ from A's by more than this share."""
_FEWEST_PAIRS = 5
"""Fewer units in both A and B do not tell what is typical."""


def with_roles_checked(
    populations: Sequence[Population], files: Mapping[str, RoleTable], calendar: Calendar
) -> tuple[Population, ...]:
    """Warn of what looks mistaken in each period, and attach the doubts to its sample."""
    source_file = files.get("source")
    weights = _weight_columns(source_file, calendar, populations) if source_file else {}
    return tuple(
        _checked(population, files["sample"], source_file, weights.get(period))
        for period, population in enumerate(populations)
    )


def _checked(
    population: Population, sample_file: RoleTable, source_file: RoleTable | None, weights_in_source: str | None
) -> Population:
    sample = population.sample
    assert sample
    source = population.source
    everywhere = np.ones(len(population.domains), dtype=bool)
    doubts = []

    def warn(code: str, file: RoleTable, message: str) -> None:
        name = file.table.name
        file.findings.notices.append(Notice(code, f"{name} {message}", period=population.period, file=name))

    unweighted = "weight" not in sample_file.names or bool(np.allclose(sample.weight, sample.scale or 1))
    if unweighted and (sign := _sign_of_register(population, sample, weights_in_source is not None)):
        message = (
            f"looks like a register, and not like a probability sample: it has no design weights, and {sign}. Check "
            "that A and B are not swapped, or set sample.weight. Estimates that weight it are not classed good."
        )
        warn("sample-like-register", sample_file, message)
        doubts.append(Doubt("weights", everywhere, "A does not look like a probability sample."))
    if source and source_file:
        if weights_in_source:
            message = (
                f"looks like a probability sample, and not like a source B: its column {weights_in_source!r} sums to "
                "about the frame's size, as design weights do. Check that A and B are not swapped."
            )
            warn("source-like-sample", source_file, message)
        if _FEWEST_UNITS <= len(source.row) < len(population.frame) and np.array_equal(source.row, sample.row):
            message = (
                "holds exactly the units of the sample A, so it looks like the sample and not like another source. "
                "Check source.file. Estimates that weight it are not classed good."
            )
            warn("source-like-sample", source_file, message)
            doubts.append(Doubt("source", everywhere, "B holds the same units as A."))
        if times := _other_measure(sample, source):
            message = (
                f"is said to hold y itself, but in the units that A also has, its values are typically {times:.3g} "
                'times A\'s. Check the unit, or set source.measures = "proxy". Estimates that weight it are not '
                "classed good."
            )
            warn("source-differs", source_file, message)
            doubts.append(Doubt("source", everywhere, "B's values of y differ from A's."))
    return replace(population, sample=replace(sample, doubts=(*sample.doubts, *doubts))) if doubts else population


def _weight_columns(file: RoleTable, calendar: Calendar, populations: Sequence[Population]) -> dict[int, str]:
    """By period, a column that expands B to the frame. Where B is most of the frame, a column of 1s would."""
    roles = (file.names["id"], file.names["value"], file.names.get("period"))
    found = {}
    for column in (each for each in file.table.columns if each not in roles):
        numbers = file.table.numbers(column).values
        allowed = TOLERANCE if _WEIGHT_NAME.search(column) else _EXACT_SUM
        for period, population in enumerate(populations):
            values = numbers[calendar.rows(file, period)]
            if len(values) < _FEWEST_UNITS or not (values > 0).all() or values.mean() <= 1 + TOLERANCE:
                continue
            if abs(values.sum() / len(population.frame) - 1) <= allowed:
                found[period] = column
    return found


def _sign_of_register(population: Population, sample: Sample, source_has_weights: bool) -> str:
    frame = population.frame
    units = len(sample.row)
    held = f"holds {units:,} of the frame's {len(frame):,} units"
    if source_has_weights and population.source and units > len(population.source.row):
        return f"{held}, while the smaller B has weights"
    if units < max(_FEWEST_UNITS, _LARGE_SHARE * len(frame)) or units == len(frame):
        return ""
    covered = blocks_of(frame, sample).of_frame >= 0
    if column := lopsided_column(frame, sample, covered, standard_errors(_COMPARED_COLUMNS)):
        return f"{held}, whose {column!r} is unlike that of a random sample"
    return ""


def _other_measure(sample: Sample, source: Source) -> float | None:
    """The median ratio of B's y to A's, if B claims to hold y and that is far from 1."""
    if source.measures != "y":
        return None
    _, in_sample, in_source = np.intersect1d(sample.row, source.row, assume_unique=True, return_indices=True)
    times = ratio(source.value[in_source], sample.y[in_sample])
    times = times[np.isfinite(times) & (times != 0)]
    if len(times) < _FEWEST_PAIRS or abs(np.median(times) - 1) <= _OTHER_MEASURE:
        return None
    return float(np.median(times))
