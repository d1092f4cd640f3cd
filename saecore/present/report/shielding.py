"""What else must stay out of the report, so that no subtraction gives a withheld cell back.

The audit of a publication counts on every suppressed cell being unknown. The report has more than the publication:
the cells that are suppressed for their class, and each estimator's own cells, aggregates and changes.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from saecore.base.arrays import Bools, Floats
from saecore.data.population import DOMAIN, TOTAL
from saecore.present.report.withholding import CELL, TELLING, WITHHELD, Withheld, keys_of
from saecore.review.deciding.aggregating import same_figure
from saecore.review.deciding.audit import audit, figures_of, suppressions
from saecore.review.deciding.grounds import CONFIDENTIAL
from saecore.review.deciding.groups import GROUP
from saecore.review.deciding.publication import PUBLISHED, Publication, publication
from saecore.review.deciding.single_units import reveal_one_unit
from saecore.review.layouts import CHANGE_FIGURES, FIGURES
from saecore.review.record.differences import Difference
from saecore.review.tables import KEYS, Tables

_DETERMINED = 1 - 1e-9
"""A cell's leverage in the sums is 1 if they determine it, but for rounding."""


def sensitive_periods(published: Publication) -> set[str]:
    """Those with a suppressed figure that is confidential, or is the value of one unit."""
    figures = figures_of(published)
    return {*figures.loc[figures["grounds"] == CONFIDENTIAL, "period"], *_suppressed_units(published)["period"]}


def shielded(published: Publication, sensitive: Collection[str]) -> Withheld:
    """`sensitive` are the periods of every variable, since a ratio and its denominator give its numerator."""
    assert published.tables
    withheld = Withheld.of(published.tables, published.decisions)
    cells = published.cells
    if not sensitive and published.sums.empty:
        return withheld
    shields = ((cells["status"] == "suppress") & cells["period"].isin(list(sensitive))).to_numpy()
    withheld = replace(withheld, shields=keys_of(cells[shields], CELL))
    shields = shields | _companions(published, withheld)
    return replace(withheld, shields=keys_of(cells[shields], CELL), exposed=_exposed_periods(published))


def _suppressed_units(published: Publication) -> pd.DataFrame:
    assert published.tables
    cells = published.cells
    return reveal_one_unit(
        published.tables, published.scenario, cells[cells["status"] == "suppress"].dropna(subset="estimate")
    )


def _exposed_periods(published: Publication) -> tuple[str, ...]:
    """Those in which the publication itself gives such a figure exactly, which needs none of the office's rules."""
    assert published.tables
    units = _suppressed_units(published)
    if len(units):
        rulings = suppressions(units.assign(level=DOMAIN, code=units["domain"]), CONFIDENTIAL)
        published = publication(published.tables, published.decisions.with_rulings(rulings))
    figures = audit(published).figures
    return tuple(figures.loc[figures["verdict"] == "exact", "period"].unique())


def _companions(published: Publication, withheld: Withheld) -> Bools:
    """Benchmarking publishes the target's own sums, which with its other cells would give its withheld ones."""
    cells = published.cells
    added = np.zeros(len(cells), dtype=bool)
    has_target = cells["target"].notna().to_numpy()
    covered = withheld.covers(cells.assign(scenario=published.scenario)) & has_target
    for period in cells.loc[covered, "period"].unique():
        own = np.flatnonzero(has_target & (cells["period"] == period))
        sums = published.groups.find(published.sums[published.sums["period"] == period])
        members = published.groups.members[sums][:, own].toarray()
        added[own] = _undetermined(members, covered[own]) & ~covered[own]
    return added


def _undetermined(members: Floats, secret: Bools) -> Bools:
    """The `secret` cells and their nearest neighbours, until the sums determine none of them or no cell is left.

    With S the sums × the hidden cells, those are determined where the diagonal of S⁺S is 1.
    """
    hidden = secret.copy()
    while members.size:
        determined = np.zeros_like(hidden)
        determined[hidden] = np.einsum("ij,ji->i", np.linalg.pinv(members[:, hidden]), members[:, hidden]) > _DETERMINED
        shared_sums = members[:, determined].any(axis=1) @ members * ~hidden
        if not ((determined & secret).any() and shared_sums.any()):
            break
        hidden[shared_sums.argmax()] = True
    return hidden


def estimators_aggregates(tables: Tables, published: Publication, withheld: Withheld) -> pd.DataFrame:
    """Those of every scenario and estimator. `withheld` marks the ones that hold a cell which the reader lacks.

    The total alone may hold several cells of a single unit: it is then the only sum over them, and determines none.
    """
    cells = tables.estimates[[*KEYS, "estimator", "estimate"]]
    public = cells[CELL].merge(published.table[[*CELL, "estimate"]], how="left")["estimate"].to_numpy()
    is_lacking = cells["estimate"].notna() & ~same_figure(cells["estimate"].to_numpy(), public)
    cells = cells.assign(firm=withheld.in_every_sum(cells), lacking=withheld.covers(cells) & is_lacking)
    keys = ["scenario", *GROUP, "estimator"]
    held = cells[cells["firm"] | cells["lacking"]].merge(tables.hierarchy).groupby(keys)[["firm", "lacking"]].sum()
    rows = tables.aggregates
    counts = rows[keys].merge(held.reset_index(), how="left").fillna({"firm": 0, "lacking": 0})
    telling = (counts["firm"] > 0) | (counts["lacking"] == 1) | ((counts["lacking"] > 1) & (counts["level"] != TOTAL))
    return _emptied(rows, telling.to_numpy() | keys_of(rows, GROUP).isin(_ruled_out(published)), FIGURES)


def _ruled_out(published: Publication) -> pd.MultiIndex:
    rows = published.aggregate_cells
    return keys_of(rows[(rows["status"] == "suppress") & (rows["status_reason"] != "")] if len(rows) else rows, GROUP)


def published_aggregates(published: Publication, withheld: Withheld) -> pd.DataFrame:
    """As they go out; but where they expose a figure, without the sums over that period's suppressed cells."""
    rows = published.aggregates
    holds_hidden = published.groups.count(published.cells["status"] == "suppress") > 0
    telling = holds_hidden & rows["period"].isin(withheld.exposed) & (rows["status"] != "suppress")
    return _emptied(rows, np.asarray(telling), FIGURES)


def changes_between(changes: pd.DataFrame, aggregates: pd.DataFrame) -> pd.DataFrame:
    """Without those from or to one of the `aggregates` that is withheld, since the other figure would give it."""
    whose = [name for name in ("scenario", "estimator") if name in aggregates]
    hidden = keys_of(aggregates[aggregates["withheld"]], [*GROUP, *whose])
    now, before = (keys_of(changes, [when, "level", "code", *whose]).isin(hidden) for when in ("period", "against"))
    rows = _emptied(changes, now | before, CHANGE_FIGURES)
    return rows.assign(direction=rows["direction"].mask(rows["withheld"], ""))


def beside_previous(rows: pd.DataFrame, aggregates: pd.DataFrame) -> pd.DataFrame:
    """Revisions, or growth on the previous release, without the figures of the `aggregates` that are withheld."""
    hidden = keys_of(aggregates[aggregates["withheld"]], GROUP)
    telling = keys_of(rows, GROUP).isin(hidden)
    if "against" in rows:
        telling |= keys_of(rows, ["against", "level", "code"]).isin(hidden)
        rows = rows.assign(direction=rows["direction"].mask(telling, ""))
    return rows.assign(**{name: rows[name].mask(telling) for name in map(str, rows.select_dtypes("number"))})


def without_withheld(
    moved: list[Difference], parts: Iterable[tuple[str, pd.DataFrame, pd.DataFrame]]
) -> list[Difference]:
    """What moved since a sign-off. `parts` has each variable's name, and its published aggregates and changes."""
    hidden = set()
    for variable, *tables in parts if moved else ():
        for table, layout in zip(tables, PUBLISHED.values(), strict=True):
            for place in table.loc[table["withheld"], layout.keys].itertuples(index=False):
                hidden |= {f"{name} of {' / '.join(filter(None, (variable, *place)))}" for name in layout.numbers}
    return [replace(each, before=WITHHELD, after=WITHHELD) if each.what in hidden else each for each in moved]


def _emptied(rows: pd.DataFrame, telling: Bools, figures: list[str]) -> pd.DataFrame:
    rows = rows.assign(withheld=telling)
    rows.loc[telling, figures] = np.nan
    rows.loc[telling, "note"] = TELLING
    return rows
