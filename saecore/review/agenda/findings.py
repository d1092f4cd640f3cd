"""The items that one variable's stored results give, for all periods at once."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from saecore.base.errors import listed
from saecore.data.estimates import NEVER_GOOD
from saecore.data.population import DOMAIN
from saecore.estimators.registry import ESTIMATORS
from saecore.precision.sample_check import CONTRADICTED
from saecore.review.agenda.items import Figures, Item, place, records
from saecore.review.attention import OF_CHANGE, apart, jump_scores
from saecore.review.deciding.decisions import PROPOSED
from saecore.review.quality import why_lowered

LARGE_GAP = 0.01
"""Of the period's total. A smaller gap is within the error of nearly any survey's total."""
_POOR = [quality for quality, status in PROPOSED.items() if status == "suppress"]
_FATES = {"publish": "It is published.", "caution": "It is published with a caution.", "suppress": "It is suppressed."}
_CELL = ["period", "domain"]


def findings(figures: Figures) -> Iterator[Item]:
    for find in (_unreliable, _doubtful, _disagreeing, _jumping, _gaps):
        yield from find(figures)


def _unreliable(figures: Figures) -> Iterator[Item]:
    """The amount is the RMSE. An aggregate of one cell is that cell, and old results have no class for aggregates."""
    cells = figures.cells
    rows = records(cells[cells["quality"].isin(_POOR)])
    if figures.tables.derived:
        aggregates = figures.aggregates
        rows += records(aggregates[aggregates["quality"].isin(_POOR) & (aggregates["cells"] > 1)])
    for row in rows:
        if np.isnan(row["estimate"]):
            finding = "There is no estimate."
        elif row["quality"] == "unavailable":
            finding = f"The estimate has no RRMSE, and so no class. {_FATES[row['status']]}"
        else:
            finding = f"It is classed unreliable. {_FATES[row['status']]}"
        detail = f"Its RRMSE is {row['rrmse']:.1%}." if np.isfinite(row["rrmse"]) else row["note"]
        if lowered := why_lowered(row["note"]):
            detail += f" {lowered}"
        yield figures.item("unreliable", row, finding, row["rmse"], row["quality"], row["status"], detail=detail)


def _doubtful(figures: Figures) -> Iterator[Item]:
    """Cells whose class does not tell all. The amount is the RMSE."""
    cells = figures.cells
    doubts = {
        "It is synthetic: it rests on the model alone.": cells["synthetic"],
        "A fallback stands in for the estimator.": cells["fallback"],
        "The sample A contradicts it.": cells["note"].str.contains(CONTRADICTED, regex=False),
        "Its RMSE cannot be trusted.": cells["note"].str.contains(NEVER_GOOD, regex=False),
    }
    marks = np.column_stack([each.to_numpy(dtype=bool) for each in doubts.values()])
    chosen = marks.any(axis=1) & ~cells["quality"].isin(_POOR).to_numpy()
    for row, own in zip(records(cells[chosen]), marks[chosen], strict=True):
        finding = " ".join(words for words, applies in zip(doubts, own, strict=True) if applies)
        yield figures.item("doubt", row, finding, row["rmse"], finding, detail=row["note"])


def _disagreeing(figures: Figures) -> Iterator[Item]:
    """The amount is the distance from the figure to the further of the two estimates."""
    for row in records(apart(figures.estimates).merge(figures.cells, on=_CELL)):
        higher, lower = (ESTIMATORS[row[side]].label for side in ("higher", "lower"))
        finding = f"The 95% interval of {higher} lies wholly above that of {lower}."
        distance = max(abs(row[side] - row["unadjusted"]) for side in ("high", "low"))
        yield figures.item("disagreement", row, finding, distance, finding, row["high"], row["low"])


def _jumping(figures: Figures) -> Iterator[Item]:
    """In the series of the chosen estimators. The amount is the departure from the common movement."""
    scenario = figures.published.scenario
    following = dict(pairwise(figures.tables.periods(scenario)))
    if not following:
        return
    own = figures.cells[[*_CELL, "estimator"]].assign(
        estimate=figures.cells["unadjusted"], rmse=figures.cells["own_rmse"]
    )
    own = own.dropna()
    before = own.rename(columns={"estimate": "previous", "rmse": "previous_rmse", "estimator": "previous_estimator"})
    pairs = own.merge(before.assign(against=own["period"], period=own["period"].map(following)), on=_CELL)
    changes = figures.tables.changes
    changes = changes[(changes["scenario"] == scenario) & (changes["level"] == DOMAIN)]
    keys = [*_CELL, "against", "estimator"]
    pairs = pairs.merge(changes.rename(columns={"code": "domain"})[[*keys, *OF_CHANGE]], how="left", on=keys)
    pairs.loc[pairs["estimator"] != pairs["previous_estimator"], OF_CHANGE] = np.nan
    common = np.ones(len(pairs))
    jumps = np.zeros(len(pairs), dtype=bool)
    numbers = pairs.select_dtypes("number")
    for rows in pairs.groupby("period", sort=False).indices.values():
        common[rows], _, jumps[rows] = jump_scores(numbers.iloc[rows])
    found = pairs[[*_CELL, "against", "previous"]].assign(common=common)[jumps]
    for row in records(found.merge(figures.cells, on=_CELL)):
        departure = row["unadjusted"] - row["common"] * row["previous"]
        finding = f"Since {row['against']} it has moved further from the others than its precision explains."
        detail = f"The others moved by {row['common'] - 1:+.1%}."
        if row["previous"] > 0:
            detail = (
                f"It moved by {row['unadjusted'] / row['previous'] - 1:+.1%}, and they by {row['common'] - 1:+.1%}."
            )
        yield figures.item("jump", row, finding, departure, row["previous"], detail=detail)


def _gaps(figures: Figures) -> Iterator[Item]:
    """The amount is the gap. A decision on it falls on the cells that cause it."""
    sums = figures.published.sums
    for row in records(sums[(sums["effect"].abs() >= LARGE_GAP) | (sums["note"] != "")]):
        causes = f", mostly on account of {listed(row['causes'])}" if row["causes"] else ""
        yield Item(
            kind="gap",
            variable=figures.variable,
            period=row["period"],
            level=row["level"],
            code=row["code"],
            finding=row["note"] or f"Benchmarking closes a large gap{causes}.",
            detail=f"The target is {row['relative_gap']:+.1%} from the cells' own sum." if row["before"] else "",
            effect=0.0 if pd.isna(row["effect"]) else abs(row["effect"]),
            places=tuple(place(DOMAIN, code, row["period"]) for code in row["causes"]),
            seen=(row["target"], row["before"], row["after"], row["note"]),
        )
