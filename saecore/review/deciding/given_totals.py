"""Totals that are already published: reading them, and finding the aggregates that they belong to."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from saecore.base import limits
from saecore.base.arrays import Ints
from saecore.base.errors import InputError, Problem, listed
from saecore.data.dataframes import converted
from saecore.data.files import InputFile, read_bytes
from saecore.data.linking.columns import Findings, settled
from saecore.data.population import TOTAL
from saecore.data.reading.names import matching_name
from saecore.data.reading.reader import read_table
from saecore.data.reading.table import Table
from saecore.review.deciding.decisions import Benchmark, Total, place_name
from saecore.review.deciding.groups import GROUP, Groups

_READER = "a table of published totals"


def benchmark_to(
    target: str | None, levels: str | Sequence[str] = (), totals: str | Path | pd.DataFrame | InputFile | None = None
) -> Benchmark:
    """The benchmarking that saecore proposes, to an estimator's aggregates or to a table of totals."""
    names = (levels,) if isinstance(levels, str) else tuple(dict.fromkeys(levels))
    if target is not None and totals is None:
        return Benchmark(method="difference", target=target, levels=tuple(each for each in names if each != TOTAL))
    if target is not None or totals is None:
        raise InputError("Benchmark either to a design-based estimator, or to a table of published totals.")
    if isinstance(totals, str | Path):
        path = Path(totals)
        totals = InputFile(path.name, read_bytes(path, str(path), limits.UPLOAD_BYTES))
    file = totals if isinstance(totals, InputFile) else converted("totals", totals).file
    return Benchmark(method="difference", levels=names, totals=read_totals(file))


def read_totals(file: InputFile) -> tuple[Total, ...]:
    """From any kind of table with the columns level, code and value, and period where the study has periods."""
    table = read_table(file)
    names = {key: table.find(key, _READER) for key in ("level", "code", "value")}
    if period := matching_name("period", table.cells):
        names["period"] = period
    if not len(table):
        raise InputError(f"{file.name} holds no totals.")
    problems = [
        table.problem(names[key], np.flatnonzero(table.empty(names[key])), "no value", "Fill it in.")
        for key in ("level", "code")
        if table.empty(names[key]).any()
    ]
    column = names.pop("value")
    values = _values(table, column, set(names.values()), problems)
    if problems:
        raise InputError(*problems)
    texts = table.rows(range(len(table)))
    periods = texts[period] if period else [""] * len(table)
    rows = zip(texts[names["level"]], texts[names["code"]], periods, values, strict=True)
    return tuple(Total(level=level, code=code, period=when, value=value) for level, code, when, value in rows)


def _values(table: Table, column: str, codes: set[str], problems: list[Problem]) -> list[float]:
    """A number that could be read in two ways is refused: there is no setting for this file's decimal mark."""
    findings = Findings()
    read = settled(table, column, "totals", codes, findings)
    if findings.problems or findings.notices:
        found = "the mark could separate decimals or thousands"
        problems.append(table.problem(column, np.flatnonzero(read.ambiguous), found, "Write it as 1234 or 1.2340."))
    if len(rows := np.flatnonzero(np.isnan(read.values))):
        problems.append(table.problem(column, rows, "no number", "Correct it, or remove the row."))
    return read.values.tolist()


def located(totals: Sequence[Total], groups: Groups) -> Ints:
    """The position of each total's aggregate. Raises InputError for one that is unknown or given twice."""
    given = pd.DataFrame([dict(each) for each in totals]).astype(dict.fromkeys(GROUP, "str"))
    rows = groups.find(given)
    problems = list(_unknown(given[rows < 0], groups.keys))
    if len(repeated := given[given.duplicated(GROUP)]):
        problems.append(f"The given totals have more than one value for {_named(repeated)}. Keep one of each.")
    if problems:
        raise InputError(*problems)
    return rows


def _unknown(given: pd.DataFrame, known: pd.DataFrame) -> Iterator[str]:
    for column in ("level", "period"):
        is_known = given[column].isin(known[column])
        if not is_known.all():
            names = listed(map(repr, given.loc[~is_known, column].unique()))
            choices = listed(map(repr, filter(None, known[column].unique())), 12) or "none"
            yield f"The given totals name the {column} {names}, which the results lack. They have {choices}."
        given = given[is_known]
    for level, rows in given.groupby("level", sort=False):
        choices = listed(map(repr, known.loc[known["level"] == level, "code"].unique()), 12)
        yield f"The given totals name {_named(rows)}, which the results lack. That level's codes are {choices}."


def _named(rows: pd.DataFrame) -> str:
    return listed(dict.fromkeys(map(place_name, rows["level"], rows["code"], rows["period"])))
