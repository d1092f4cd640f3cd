"""The rounded table of every variable, period, domain and aggregate: long, and as domain × period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from saecore.base.concise import Concise
from saecore.base.errors import InputError
from saecore.base.output import csv_bytes
from saecore.data.population import DOMAIN, TOTAL
from saecore.present.amounts import Amounts
from saecore.present.release.rounding import rounded_error, rounded_figures
from saecore.present.wording import quantity
from saecore.review.deciding.grounds import COMPLEMENTARY, CONFIDENTIAL
from saecore.review.deciding.publication import Publication
from saecore.review.layouts import FIGURES
from saecore.review.record.review import Review
from saecore.study.settings import Settings


@dataclass(frozen=True)
class Flag:
    """What a letter means, and its codes in SDMX's lists CL_OBS_STATUS and CL_CONF_STATUS."""

    meaning: str
    observation: str
    confidentiality: str


FLAGS = {
    "": Flag("Published", "A", "F"),
    "e": Flag("Estimated by a model alone", "E", "F"),
    "u": Flag("Low reliability: use with caution", "U", "F"),
    "x": Flag("Withheld: not reliable enough", "Q", "N"),
    "c": Flag("Withheld: confidential", "Q", "C"),
    "m": Flag("No estimate", "O", "F"),
}
"""A complementary suppression is `c` too. SDMX's own code for it, D, would point at the cells that it protects."""
ROW = ["variable", "variable_label", "unit", "level", "code", "label"]
NUMBERS = ["estimate", "rmse", "ci_low", "ci_high", "rrmse_percent"]
_COLUMNS = [*ROW[:3], "period", *ROW[3:], "estimate", "flag", *NUMBERS[1:], "quality"]


@dataclass(frozen=True)
class Part(Concise):
    """One variable. `rows` has its figures as text, rounded. `bases` are those of its published domains."""

    settings: Settings
    rows: pd.DataFrame
    bases: tuple[str, ...]
    is_benchmarked: bool


@dataclass(frozen=True)
class Release(Concise):
    """All that a public file may be made from. It has no suppressed figure, count of units, reason or note."""

    parts: tuple[Part, ...]
    is_signed: bool

    @classmethod
    def of(cls, review: Review) -> "Release":
        review = review.whole
        if not (review.tables and review.publication):
            raise InputError("The review has no results to release. Estimate the study first.")
        if review.publication.problems:
            raise InputError(*review.publication.problems)
        names = review.tables.variables or (None,)
        return cls(tuple(_part(review.publication.variable(name), name) for name in names), review.state == "signed")

    @cached_property
    def rows(self) -> pd.DataFrame:
        return pd.concat([part.rows for part in self.parts], ignore_index=True)


def rounded_table(review: Review) -> pd.DataFrame:
    """The table for the public, with the columns of publication.rounded.csv. Proportions are in percent.

    Parameters
    ----------
    review : Review

    Returns
    -------
    DataFrame
        One row a variable, period, `level` and `code`. A suppressed figure has its `flag`, and no number or class.

    Examples
    --------
    >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
    >>> saecore.rounded_table(review).loc[0, ["level", "unit"]].tolist()
    ['total', '%']
    """
    rows = Release.of(review).rows
    return rows.assign(**{name: rows[name].mask(rows[name] == "").astype(float) for name in NUMBERS})


def long_csv(release: Release) -> bytes:
    return csv_bytes(release.rows)


def wide_csv(release: Release) -> bytes:
    """Each period has a column of estimates and one of flags, so that a spreadsheet reads the numbers as numbers."""
    rows = release.rows
    key = ["variable", "level", "code"]
    row = rows.groupby(key, sort=False).ngroup().to_numpy()
    column, periods = rows["period"].factorize()
    figures = np.full((row.max() + 1, len(periods), 2), ["", "m"], dtype=object)
    figures[row, column] = rows[["estimate", "flag"]].to_numpy()
    names = [name for period in periods for name in (period or "estimate", f"{period} flag".lstrip())]
    latest = rows[ROW].groupby(row).last()
    return csv_bytes(pd.concat([latest, pd.DataFrame(figures.reshape(len(latest), -1), columns=names)], axis=1))


def _part(published: Publication, name: str | None) -> Part:
    assert published.tables
    settings = published.tables.description.scenarios[published.scenario]
    amounts = Amounts.of(settings)
    aggregates = published.aggregate_cells.assign(synthetic=False)
    aggregates["label"] = aggregates["code"].mask(aggregates["level"] == TOTAL, "Total")
    domains = published.cells.assign(level=DOMAIN, code=published.cells["domain"])
    needed = ["period", "level", "code", "label", *FIGURES, "quality", "status", "grounds", "synthetic"]
    cells = pd.concat([aggregates[needed], domains[needed]], ignore_index=True)
    cells = cells.iloc[np.argsort(cells["period"].factorize()[0], kind="stable")].reset_index(drop=True)
    cells["flag"] = _flags(cells)
    is_suppressed = cells["status"] == "suppress"
    cells.loc[is_suppressed, FIGURES] = np.nan
    cells.loc[is_suppressed, "quality"] = ""

    shown = amounts.shown(cells[NUMBERS[:4]].to_numpy(dtype=float)).tolist()
    rule = settings.publication
    figures = (rounded_figures(estimate, rmse, low, high, rule) for estimate, rmse, low, high in shown)
    rows = cells.assign(
        **dict(zip(NUMBERS[:4], map(list, zip(*figures, strict=True)), strict=True)),
        rrmse_percent=[rounded_error(100 * each) for each in cells["rrmse"].tolist()],
        variable=name or _column_of_y(settings),
        variable_label=quantity(settings),
        unit=amounts.unit,
    )
    bases = domains.loc[domains["status"] != "suppress", "basis"].unique()
    return Part(settings, rows[_COLUMNS].astype("str"), tuple(bases), len(published.sums) > 0)


def _flags(cells: pd.DataFrame) -> np.ndarray:
    """The first that applies. An unreliable figure that the meeting publishes is still of low reliability."""
    cases = {
        "c": cells["grounds"].isin([CONFIDENTIAL, COMPLEMENTARY]),
        "m": cells["estimate"].isna(),
        "x": cells["status"] == "suppress",
        "u": (cells["status"] == "caution") | cells["quality"].isin(["unreliable", "unavailable"]),
        "e": cells["synthetic"],
    }
    return np.select([each.to_numpy(dtype=bool) for each in cases.values()], list(cases), "")


def _column_of_y(settings: Settings) -> str:
    column = settings.value("sample.y") or settings.value("source.value") or settings.value("areas.estimate")
    denominator = settings.value("sample.denominator")
    return f"{column}_per_{denominator}" if denominator else str(column)
