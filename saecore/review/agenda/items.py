"""An item of the agenda, and the published figures against which its effect is measured."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from saecore.base.concise import Concise
from saecore.data.population import DOMAIN
from saecore.review.deciding.decisions import Place, place_name
from saecore.review.deciding.publication import Publication
from saecore.review.digest import digest
from saecore.review.tables import Tables
from saecore.study.parameters import adds_up
from saecore.study.settings import Settings

KINDS = {
    "flags": "Disclosure flags",
    "exposed": "Figures given away",
    "single": "Single units",
    "carried": "Earlier decision",
    "warning": "Warning",
    "gap": "Benchmarking gap",
    "ratio": "Incoherent ratio",
    "revision": "Revision",
    "unreliable": "Unreliable figure",
    "jump": "Jump",
    "disagreement": "Disagreement",
    "doubt": "Doubtful figure",
    "influence": "Influential unit",
}
"""Items of the same effect come in this order."""
OF_ONE_FIGURE = ("revision", "unreliable", "jump", "disagreement", "doubt", "influence")
SECRET = ("flags", "exposed")
"""Which cells these concern would show the disclosure rules. So a variable has one item of each, and names none."""
ON_DISCLOSURE = (*SECRET, "single")
EFFECT = "the amount in question, as a share of its period's total"
Row = dict[Any, Any]
_DIGITS = 4
"""Evidence has changed when a figure has, in the digits that the pages show."""
_ID_LENGTH = 12


@dataclass(frozen=True, kw_only=True)
class Item:
    """One finding. Its `id` depends on what it is about, and its `evidence` on what was seen.

    `finding` may be stored and printed. `detail` and `effect` can give a suppressed figure away, and are never stored.
    """

    kind: str
    variable: str = ""
    period: str = ""
    level: str = ""
    code: str = ""
    subject: str = ""
    """What else tells it from others of its kind, such as a warning's code."""
    finding: str
    detail: str = field(default="", repr=False)
    effect: float = field(repr=False)
    places: tuple[Place, ...] = field(default=(), repr=False)
    """The figures that an override or a suppression would change."""
    seen: tuple[object, ...] = field(repr=False)

    @cached_property
    def id(self) -> str:
        return digest(self.kind, self.variable, self.period, self.level, self.code, self.subject)[:_ID_LENGTH]

    @cached_property
    def evidence(self) -> str:
        return digest([f"{each:.{_DIGITS}g}" if isinstance(each, float) else each for each in self.seen])

    @property
    def title(self) -> str:
        """`Jump: 10 in 2024`."""
        where = place_name(*place(self.level, self.code, self.period)) if self.code else self.period
        about = ", ".join(filter(None, (where, self.subject)))
        return f"{KINDS[self.kind]}: {about}" if about else KINDS[self.kind]


def place(level: str, code: str, period: str) -> Place:
    return None if level == DOMAIN else level, code, period or None


@dataclass(frozen=True, eq=False)
class Figures(Concise):
    """One variable's publication. An amount in a row, times the row's `scale`, is a share of its period's total."""

    variable: str
    tables: Tables
    published: Publication

    def equals(self, other: "Figures") -> bool:
        """Whether they follow from the same results and decisions. A settlement itself changes no figure."""
        mine, theirs = (each.published.decisions.of_no_variable for each in (self, other))
        return self.tables is other.tables and mine == theirs

    @property
    def settings(self) -> Settings:
        return self.tables.description.scenarios[self.published.scenario]

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Those of every estimator."""
        return self.tables.estimates[self.tables.estimates["scenario"] == self.published.scenario]

    @cached_property
    def cells(self) -> pd.DataFrame:
        """With `own_rmse`, from before benchmarking, and their `share` of the total.

        The total is Σ |w θ|. Means without sizes count alike, and a cell with no figure counts as an average one.
        """
        cells = self.published.cells
        own = cells[["period", "domain", "estimator"]].merge(self.estimates, how="left")
        weight = cells["weight"].fillna(1).abs()
        if not adds_up(self.settings.estimation.parameter):  # Medians and Ginis have no total, so each has one share.
            weight = 1 / cells["estimate"].abs().replace(0, np.nan).fillna(1)
        terms = (weight * cells["estimate"]).fillna(cells["fill"]).abs()
        periods = terms.groupby(cells["period"])
        total = periods.transform("sum").replace(0, np.nan)
        share = (terms / total).fillna(1 / periods.transform("size"))
        cells = cells.assign(level=DOMAIN, code=cells["domain"], own_rmse=own["rmse"].to_numpy())
        return cells.assign(scale=weight / total, share=share)

    @cached_property
    def aggregates(self) -> pd.DataFrame:
        """With `scale` and `share`, and their number of `cells`."""
        groups = self.published.groups
        share = groups.members @ self.cells["share"].to_numpy()
        scale = groups.members @ self.cells["scale"].to_numpy()
        if self.settings.estimation.parameter == "total":
            scale = scale / groups.size
        return self.published.aggregate_cells.assign(share=share, scale=scale, cells=groups.size)

    @cached_property
    def all(self) -> pd.DataFrame:
        """The cells, and then the aggregates."""
        columns = ["period", "level", "code", "estimate", "status", "grounds", "scale", "share"]
        return pd.concat([self.cells[columns], self.aggregates[columns]], ignore_index=True)

    def item(self, kind: str, row: Row, finding: str, amount: float, *seen: object, detail: str = "") -> Item:
        """On the figure in `row`. Where the `amount` in question is unknown, the whole figure is in question.

        A cell's evidence is from before benchmarking, so that a decision on one cell does not reopen all the others.
        """
        effect = abs(amount) * row["scale"]
        of_cell = row["level"] == DOMAIN and "unadjusted" in row
        own = (row["estimator"], row["unadjusted"], row["own_rmse"]) if of_cell else (row["estimate"],)
        return Item(
            kind=kind,
            variable=self.variable,
            period=row["period"],
            level=row["level"],
            code=row["code"],
            finding=finding,
            detail=detail,
            effect=effect if np.isfinite(effect) else row["share"],
            places=(place(row["level"], row["code"], row["period"]),),
            seen=(*own, *seen),
        )


def records(rows: pd.DataFrame) -> list[Row]:
    """As `to_dict("records")`, which takes several times as long on a wide table."""
    values = rows.to_numpy(dtype=object).tolist() if len(rows) else []
    names = list(rows)
    return [dict(zip(names, each, strict=True)) for each in values]


def places_of(rows: pd.DataFrame) -> tuple[Place, ...]:
    return tuple(map(place, rows["level"].tolist(), rows["code"].tolist(), rows["period"].tolist()))


def largest_share(rows: pd.DataFrame) -> float:
    """Of the total, that these cells make up in any one period."""
    return min(1.0, float(rows.groupby("period")["share"].sum().max())) if len(rows) else 0.0
