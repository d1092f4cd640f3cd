"""The cells whose figures appear nowhere outside the publication table.

A cell that the review suppressed by a decision may be confidential, whatever words its reason has. An estimate from a
single unit is that unit's value, or a known multiple of it.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from saecore.base.arrays import Bools
from saecore.base.errors import counted, listed
from saecore.data.population import TOTAL
from saecore.estimators.registry import of_family
from saecore.review.deciding.decisions import Decisions
from saecore.review.deciding.publication import PUBLISHED, Publication
from saecore.review.deciding.single_units import published_from_one_unit
from saecore.review.record.differences import Difference
from saecore.review.tables import FIGURES, KEYS, Tables
from saecore.review.variable_tables import with_variable_key

WITHHELD = "withheld"
RULE = (
    "Outside the publication table, figures are withheld for cells that the review suppressed by a decision, and for "
    "cells with a single unit in the frame, in the sample, or in a source that is weighted. So are the aggregates, "
    "changes and other cells from which those could be worked out. A cell that is suppressed for its class alone keeps "
    "its figures there, unless its period has a confidential figure."
)
TELLING = "Withheld: it would give a cell away."
CHECK_DISCLOSURE = "Check disclosure."
CELL = ["period", "domain"]
_LEVELS = [name for name in FIGURES if name != "rrmse"]


@dataclass(frozen=True)
class Withheld:
    """`ruled` cells are withheld in every scenario. `single` ones keep their RRMSE, and are listed by scenario.

    `shields` are withheld for the sake of others, and keep their RRMSE too. In the `exposed` periods, the publication
    itself gives a confidential figure away. `shielding.shielded` finds both.
    """

    ruled: pd.MultiIndex
    single: pd.MultiIndex
    shields: pd.MultiIndex = field(default_factory=lambda: pd.MultiIndex.from_arrays([[], []], names=CELL))
    exposed: tuple[str, ...] = ()

    @classmethod
    def of(cls, tables: Tables, decisions: Decisions) -> "Withheld":
        domains = tables.domains
        statuses = {(each.period, each.domain): each.status for each in decisions.rulings if not each.level}
        cells = zip(domains["period"].tolist(), domains["domain"].tolist(), strict=True)
        ruled = np.array([statuses.get(cell, statuses.get((None, cell[1]))) == "suppress" for cell in cells], bool)
        weighting = tables.estimates.loc[tables.estimates["estimator"].isin(of_family("source")), "scenario"].unique()
        single = _one(domains, "n_frame") | _one(domains, "n_sample")
        single |= _one(domains, "n_source") & domains["scenario"].isin(weighting).to_numpy()
        return cls(keys_of(domains[ruled], CELL).unique(), keys_of(domains[single], KEYS))

    def by_decision(self, rows: pd.DataFrame) -> Bools:
        return keys_of(rows, CELL).isin(self.ruled)

    def in_every_sum(self, rows: pd.DataFrame) -> Bools:
        """Those that no sum outside the publication may hold, whatever else it holds."""
        return keys_of(rows, CELL).isin(self.ruled.append(self.shields))

    def covers(self, rows: pd.DataFrame) -> Bools:
        """For rows with a scenario, a period and a domain."""
        return self.in_every_sum(rows) | keys_of(rows, KEYS).isin(self.single)

    def estimates(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows without the figures of these cells, and with a note that says so."""
        rows = rows.copy()
        ruled = self.by_decision(rows)
        covered = self.covers(rows)
        rows.loc[covered, _LEVELS] = np.nan
        rows.loc[ruled, "rrmse"] = np.nan
        rows.loc[covered, "note"] = TELLING
        rows.loc[keys_of(rows, KEYS).isin(self.single), "note"] = "Withheld: some of the cell's data are a single unit."
        rows.loc[ruled, "note"] = "Withheld: suppressed by a decision."
        return rows

    def sums(self, published: Publication) -> pd.DataFrame:
        """The benchmarked sums, without those from which a subtraction would give a withheld cell back."""
        sums = published.sums.copy()
        cells = published.cells.assign(scenario=published.scenario)
        if sums.empty:
            return sums
        groups = published.groups
        has_estimate = cells["estimate"].notna()
        aggregates = published.aggregate_cells
        is_ruled_out = ((aggregates["status"] == "suppress") & (aggregates["status_reason"] != "")).to_numpy()
        holds_firm = groups.count(self.in_every_sum(cells) & has_estimate) > 0
        covered = groups.count(self.covers(cells) & has_estimate)
        holds_single = (covered == 1) | ((covered > 1) & (groups.keys["level"] != TOTAL).to_numpy())
        telling = (is_ruled_out | holds_firm | holds_single)[groups.find(sums)]
        sums.loc[telling, ["target", "before", "after", "relative_gap", "effect"]] = np.nan
        sums.loc[telling, "note"] = (f"{TELLING} " + sums["note"]).str.strip()
        return sums


def without_suppressed(moved: list[Difference], published: Publication) -> list[Difference]:
    """What moved since a sign-off, without the figures that a cell had before it was suppressed."""
    if not moved:
        return moved
    hidden = set()
    for table, keys, figures in (
        (published.cells, CELL, FIGURES),
        *((table, PUBLISHED[name].keys, PUBLISHED[name].numbers) for name, table in published.tables_beside.items()),
    ):
        places = table.loc[table["status"] == "suppress", with_variable_key(keys, table)].itertuples(index=False)
        hidden |= {f"{name} of {' / '.join(filter(None, place))}" for place in places for name in figures}
    return [replace(each, before=WITHHELD) if each.what in hidden else each for each in moved]


def one_unit_alert(tables: Tables, published: Publication) -> str:
    """The warning about such cells, for the page and the report alike. Empty if there are none."""
    if (alone := published_from_one_unit(tables, published)).empty:
        return ""
    return (
        f"{counted(len(alone), 'cell')} to be published can reveal the value of the single unit behind "
        f"{'it' if len(alone) == 1 else 'each'}, in {listed(alone['domain'].unique())}. {CHECK_DISCLOSURE}"
    )


def _one(rows: pd.DataFrame, count: str) -> Bools:
    return rows[count].to_numpy(dtype=float, na_value=np.nan) == 1


def keys_of(rows: pd.DataFrame, names: list[str]) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(rows[names])
