"""The audit of a publication: what its sums give away of the confidential figures, and what else to suppress.

A published change needs no audit of its own, since it is withheld wherever either of its figures is. Like the flags,
the audit is for the screen: its verdicts would show the rules' parameters.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from saecore.base.arrays import Bools, Floats, Ints
from saecore.base.concise import Concise
from saecore.data.population import DOMAIN
from saecore.review.composition import is_averaged
from saecore.review.deciding.additive import TOLERANCE, Additive, reaches
from saecore.review.deciding.complementary import complement, needs_of
from saecore.review.deciding.decisions import Decisions, Grounds, Ruling
from saecore.review.deciding.disclosure import DisclosureRules
from saecore.review.deciding.grounds import COMPLEMENTARY, CONFIDENTIAL
from saecore.review.deciding.publication import Publication
from saecore.study.parameters import adds_up
from saecore.study.settings import Settings

REASON = "Disclosure control: it would give another figure away"
PLACE = ["period", "level", "code"]
_FIGURE = [*PLACE, "estimate", "quality", "status", "grounds"]
_WORTH = {"good": 1.0, "sufficient": 0.4}
_LEAST_WORTH = 0.1
"""By class, so that two sufficient cells, or several unreliable ones, are given up before one that is good."""


@dataclass(frozen=True)
class _Period(Concise):
    """One period's `figures`, as a table that adds up. A figure's `term` in it is its estimate × its `weight`."""

    figures: pd.DataFrame
    table: Additive
    term: Floats
    weight: Floats
    hidden: Bools
    targets: Ints
    margins: Floats

    @cached_property
    def findings(self) -> pd.DataFrame:
        below, above = reaches(self.table, self.hidden, self.targets, self.margins)
        reach = {-1: dict(zip(self.targets.tolist(), below, strict=True))}
        reach[1] = dict(zip(self.targets.tolist(), above, strict=True))
        needs = needs_of(self.table, self.targets, self.margins)
        unmet = [each.figure for each in needs if reach[each.sign][each.figure] < each.distance * (1 - TOLERANCE)]
        is_exposed = np.isin(self.targets, unmet)
        is_exact = is_exposed & (below + above <= TOLERANCE * self.margins)
        rows = self.figures.iloc[self.targets][[*PLACE, "estimate"]]
        ends = rows["estimate"].to_numpy() + np.array([-below, above]) / self.weight[self.targets]
        verdict = np.select([is_exact, is_exposed], ["exact", "narrow"], "protected")
        return rows.assign(low=ends.min(axis=0), high=ends.max(axis=0), verdict=verdict)

    def proposal(self) -> pd.DataFrame:
        """A figure of 0 is never taken: a reader may know that it is 0. An aggregate is worth all its cells."""
        if (self.findings["verdict"] == "protected").all():
            return self.figures.iloc[:0]
        size = np.abs(self.term) / _typical(self.term[: self.table.cells])
        of_cells = self.figures["quality"].iloc[: self.table.cells].map(_WORTH).fillna(_LEAST_WORTH)
        loss = np.r_[of_cells, self.table.members.sum(axis=1).clip(1)] * (1 + np.log1p(size))
        needs = needs_of(self.table, self.targets, self.margins)
        return self.figures.iloc[complement(self.table, self.hidden, needs, np.where(size > 0, loss, np.inf))]


@dataclass(frozen=True)
class Audit(Concise):
    """What the published figures tell of the confidential ones.

    Attributes
    ----------
    figures : DataFrame
        Each confidential figure, with the `low` and `high` between which a reader can place it. Its `verdict` is
        `exact`, `narrow` or `protected`. The `level` of a cell is `domain`.
    proposal : DataFrame
        The further figures whose suppression would protect them all.
    """

    _periods: tuple[_Period, ...]

    @cached_property
    def figures(self) -> pd.DataFrame:
        return _stacked([each.findings for each in self._periods], [*PLACE, "estimate", "low", "high", "verdict"])

    @property
    def exposed(self) -> pd.DataFrame:
        """The figures that are not protected."""
        return self.figures[self.figures["verdict"] != "protected"]

    @cached_property
    def proposal(self) -> pd.DataFrame:
        return _stacked([each.proposal() for each in self._periods], [*PLACE, "estimate", "quality"])

    def accepted(self, decisions: Decisions) -> Decisions:
        """The decisions, with the proposal's figures suppressed."""
        return decisions.with_rulings(suppressions(self.proposal, COMPLEMENTARY))

    def _facts(self) -> dict[str, object]:
        return {"confidential": len(self.figures), "exposed": len(self.exposed)}


def audit(published: Publication, rules: DisclosureRules | None = None) -> Audit:
    """Find the interval that the published cells and aggregates leave for each confidential figure.

    Parameters
    ----------
    published : Publication
        No microdata are needed.
    rules : DisclosureRules, optional
        Its `margin` is how far the interval must reach on either side.

    Returns
    -------
    Audit

    Examples
    --------
    >>> from saecore.review.deciding.audit import audit
    >>> review = saecore.Review.of(saecore.run(saecore.load_demo("poverty"), scenarios="base"))
    >>> review = review.with_decisions(audit(review.publication).accepted(review.decisions))
    >>> len(audit(review.publication).exposed)
    0
    """
    published.require_one_variable()
    is_ruled = any(each.status == "suppress" for each in published.decisions.rulings)
    if not (published.tables and is_ruled) or published.cells.empty:
        return Audit(())
    settings = published.tables.description.scenarios[published.scenario]
    if not adds_up(settings.estimation.parameter):  # No sum binds medians or Gini coefficients.
        return Audit(())
    figures = figures_of(published)
    periods = figures.loc[(figures["grounds"] == CONFIDENTIAL) & figures["estimate"].notna(), "period"].unique()
    margin = (rules or DisclosureRules()).margin
    return Audit(tuple(_of_period(published, figures, period, settings, margin) for period in periods))


def figures_of(published: Publication) -> pd.DataFrame:
    """The cells, and then the aggregates."""
    cells = published.cells.assign(level=DOMAIN, code=published.cells["domain"])
    return _stacked([cells, published.aggregate_cells.reindex(columns=_FIGURE)], _FIGURE)


def suppressions(figures: pd.DataFrame, grounds: Grounds) -> list[Ruling]:
    return [
        Ruling(domain=code, level=level, period=period, status="suppress", reason=REASON, grounds=grounds)
        for period, level, code in figures[PLACE].itertuples(index=False, name=None)
    ]


def _of_period(
    published: Publication, figures: pd.DataFrame, period: str, settings: Settings, margin: float
) -> _Period:
    """Sizes and denominators are taken to be known, and so is what stands in for a cell that has no estimate."""
    is_own = (published.cells["period"] == period).to_numpy()
    cells = published.cells[is_own]
    figures = figures[figures["period"] == period]
    members = published.groups.members[(published.groups.keys["period"] == period).to_numpy()][:, is_own]
    estimate = cells["estimate"].to_numpy()
    is_summed = np.isfinite(estimate) & (np.nan_to_num(cells["weight"]) != 0)
    weight = np.where(is_summed, cells["weight"], 1)
    of_aggregates = members @ np.nan_to_num(cells["weight"]) if is_averaged(settings) else np.ones(members.shape[0])
    # An aggregate of one cell is suppressed with it, so it binds nothing.
    hidden = (figures["status"] == "suppress").to_numpy() | np.r_[np.zeros(len(cells), bool), members.sum(axis=1) == 1]
    members = members.multiply(is_summed).tocsr()
    members.eliminate_zeros()

    moves = np.nan_to_num((_range(cells, settings) - estimate) * weight, posinf=np.inf, neginf=-np.inf)
    insider = cells["n_frame"].to_numpy(dtype=float, na_value=np.nan) == 1
    table = Additive(members, -moves.min(axis=0), moves.max(axis=0), insider)
    weight = np.r_[weight, of_aggregates]
    term = np.nan_to_num(figures["estimate"].to_numpy() * weight)
    targets = np.flatnonzero((figures["grounds"] == CONFIDENTIAL) & figures["estimate"].notna())
    size = np.where(term == 0, _typical(term[: len(cells)]), np.abs(term))
    return _Period(figures, table, term, weight, hidden, targets, margin * size[targets])


def _range(cells: pd.DataFrame, settings: Settings) -> Floats:
    """The least and the most that any reader knows of each cell. If no estimate is negative, they know that none is."""
    estimate = cells["estimate"].to_numpy()
    estimation = settings.estimation
    lowest = -np.inf if estimation.y_kind == "signed" and (estimate < 0).any() else 0
    highest: float | Floats = np.inf
    if estimation.y_kind == "proportion" and settings.areas:
        highest = 100 if settings.areas.percent or (estimate > 1).any() else 1
    elif estimation.y_kind == "proportion" and estimation.parameter != "ratio":
        highest = 1 if is_averaged(settings) else cells["n_frame"].to_numpy(dtype=float, na_value=np.inf)
    return np.array([np.minimum(lowest, estimate), np.maximum(highest, estimate)])


def _typical(terms: Floats) -> float:
    """The size of a usual cell, by which a figure of 0 is measured."""
    return float(np.median(np.abs(terms[terms != 0]))) if terms.any() else 1.0


def _stacked(parts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    parts = [each[columns] for each in parts if len(each)]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
