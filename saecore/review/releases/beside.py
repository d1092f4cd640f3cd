"""One variable's publication beside its previous release. Only figures that both publish are ever compared."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from saecore.base.arrays import Bools, ratio
from saecore.base.concise import Concise
from saecore.base.errors import listed
from saecore.data.estimates import NORMAL_95
from saecore.data.linking.spellings import spans_of
from saecore.data.population import DOMAIN
from saecore.review.deciding.aggregating import same_figure
from saecore.review.deciding.decisions import place_name
from saecore.review.deciding.grounds import CONFIDENTIAL
from saecore.review.deciding.groups import GROUP
from saecore.review.deciding.publication import Publication
from saecore.review.layouts import Layout
from saecore.review.releases.previous import Measure, Released, latest_period, published_figures

REVISIONS = Layout(GROUP, ["previous", "estimate", "revision", "relative_revision"], [])
SINCE_PREVIOUS = Layout(
    ["period", "against", "level", "code"],
    ["previous", "estimate", "growth"],
    ["direction", "previous_quality", "quality", "previous_status", "status"],
)
_EARLIER = {"estimate": "previous", **{name: f"previous_{name}" for name in ("rmse", "quality", "status", "grounds")}}
_DETERMINED = 1 - 1e-9
"""A cell's leverage in the sums is 1 if they determine it, but for rounding."""


@dataclass(frozen=True, eq=False)
class Beside(Concise):
    """`published` has cells, and `measure` says of what."""

    published: Publication
    measure: Measure
    released: Released

    @cached_property
    def figures(self) -> pd.DataFrame:
        return published_figures(self.published.table, self.published.aggregates, self.published.decisions)

    @cached_property
    def _earlier(self) -> pd.DataFrame:
        earlier = self.released.figures.drop(columns="rrmse").rename(columns=_EARLIER)
        return earlier.iloc[:0] if self.released.measure.conflict(self.measure) else earlier

    @cached_property
    def _again(self) -> pd.DataFrame:
        """The figures of periods that were published before. Data with no period column are always of a new one."""
        return self.figures[self.figures["period"] != ""].merge(self._earlier)

    @cached_property
    def new_period(self) -> str | None:
        """The latest period, if it follows the previous release's."""
        period = latest_period(self.figures)
        if not (period and self.released.period):
            return period
        earlier, later = (spans_of([each])[0] for each in (self.released.period, period))
        if earlier.months and later.months:
            return period if earlier < later and earlier.months == later.months else None
        return None if period in set(self.released.figures["period"]) else period

    @cached_property
    def revisions(self) -> pd.DataFrame:
        """A row is empty if either release suppresses its figure, or if it would give a confidential cell away."""
        rows = self._again
        previous, estimate = (rows[name].to_numpy() for name in ("previous", "estimate"))
        revision = np.where(same_figure(estimate, previous), 0, estimate - previous)
        table = REVISIONS.typed(rows.assign(revision=revision, relative_revision=ratio(revision, np.abs(previous))))
        is_shown = ~np.isnan(revision)
        table.loc[~is_shown | self._telling(is_shown), REVISIONS.numbers] = np.nan
        return table

    def _telling(self, is_shown: Bools) -> Bools:
        """The aggregates over a confidential cell that the shown rows determine, alone or together.

        With S the shown aggregates × the hidden cells, those are the cells where the diagonal of S⁺S is 1.
        """
        rows = self._again
        groups = self.published.groups
        cells = self.published.cells[["period", "domain"]].rename(columns={"domain": "code"}).assign(level=DOMAIN)
        cells = cells.merge(rows.assign(is_shown=is_shown), how="left")
        is_hidden = cells["is_shown"].eq(False).to_numpy()
        is_confidential = _is_confidential(cells)
        group = groups.find(rows)
        telling = np.zeros(len(rows), dtype=bool)
        for period in cells.loc[is_confidential, "period"].unique():
            sums = np.flatnonzero(is_shown & (group >= 0) & (rows["period"] == period))
            hidden = np.flatnonzero(is_hidden & (cells["period"] == period))
            if len(sums) and len(hidden):
                members = groups.members[group[sums]][:, hidden].toarray()
                leverage = np.einsum("ij,ji->i", np.linalg.pinv(members), members)
                telling[sums] = members[:, is_confidential[hidden] & (leverage > _DETERMINED)].any(axis=1)
        return telling

    @cached_property
    def since_previous(self) -> pd.DataFrame:
        """Every figure of the new period, and those published before whose class or status is now another."""
        again = self._again.assign(against=self._again["period"], previous=np.nan, estimate=np.nan, direction="")
        rows = pd.concat([again[has_moved(again)], self._growth()], ignore_index=True)
        return SINCE_PREVIOUS.typed(rows)

    def _growth(self) -> pd.DataFrame:
        """The covariance of two releases is unknown, so there is no error, and a direction only where none matters.

        The RMSE of a difference is at most the sum of the two RMSEs. Those of figures classed good can be trusted.
        """
        earlier = self._earlier[self._earlier["period"] == self.released.period].rename(columns={"period": "against"})
        rows = self.figures[self.figures["period"].isin([self.new_period])].merge(earlier)
        difference = rows["estimate"] - rows["previous"]
        is_trusted = (rows["quality"] == "good") & (rows["previous_quality"] == "good")
        is_clear = is_trusted & (difference.abs() > NORMAL_95 * (rows["rmse"] + rows["previous_rmse"]))
        direction = np.select([difference.isna(), ~is_clear, difference > 0], ["", "unclear", "up"], "down")
        return rows.assign(growth=difference / rows["previous"].where(rows["previous"] > 0), direction=direction)

    def remarks(self) -> Iterator[str]:
        """What limits the comparison, and what one release gives away of the other."""
        before = self.released
        if conflict := before.measure.conflict(self.measure):
            yield f"No figure is compared with the previous release: {conflict}."
            return
        if before.measure.column != self.measure.column:
            yield f"The previous release was of the column {before.measure.column}, and this of {self.measure.column}."
        periods = self.figures["period"].unique()
        if self.new_period is None and periods[-1] != before.period:
            yield f"No growth against the previous release: {periods[-1]} does not follow {before.period}."
        if len(periods) > 1 and not before.period:
            yield "The previous release named no period, so its revision is unknown."
        yield from self._on_domains()
        rows = self._again
        for exposed, sentence in (
            (rows["estimate"].notna(), "Confidential in the previous release, and published now"),
            (rows["previous"].notna(), "Confidential now, but already published in the previous release"),
        ):
            if len(found := rows[_is_confidential(rows) & exposed]):
                yield f"{sentence}: {listed(figure_names(found))}."

    def _on_domains(self) -> Iterator[str]:
        now, before = (
            dict.fromkeys(rows.loc[(rows["level"] == DOMAIN) & (rows["period"] == period), "code"])
            for rows, period in ((self.figures, latest_period(self.figures)), (self._earlier, self.released.period))
        )
        if added := [each for each in now if each not in before]:
            yield f"New since the previous release, so the aggregates cover more than they did: {listed(added)}."
        if gone := [each for each in before if each not in now]:
            yield f"Gone since the previous release, so the aggregates cover less than they did: {listed(gone)}."


def figure_names(rows: pd.DataFrame) -> list[str]:
    """Of rows with a period, a level and a code."""
    levels = [None if each == DOMAIN else each for each in rows["level"]]
    return list(map(place_name, levels, rows["code"], rows["period"]))


def has_moved(rows: pd.DataFrame) -> pd.Series:
    """Which rows of `since_previous` have another class or status than before."""
    return (rows["quality"] != rows["previous_quality"]) | (rows["status"] != rows["previous_status"])


def _is_confidential(rows: pd.DataFrame) -> Bools:
    return ((rows["grounds"] == CONFIDENTIAL) | (rows["previous_grounds"] == CONFIDENTIAL)).to_numpy()
