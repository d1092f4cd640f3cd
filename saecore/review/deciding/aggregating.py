"""The published aggregates: sums of the published cells, with an error that needs no microdata."""

import numpy as np
import pandas as pd

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.errors import counted
from saecore.data.estimates import NEVER_GOOD, notes_for
from saecore.estimators.registry import ESTIMATORS
from saecore.review.composition import is_averaged
from saecore.review.deciding.benchmarking import moved_to
from saecore.review.deciding.decisions import PROPOSED, Decisions, decided
from saecore.review.deciding.groups import GROUP, Groups, terms_of
from saecore.review.layouts import FIGURES, Layout
from saecore.review.quality import judged_again, without_raise
from saecore.study.parameters import adds_up
from saecore.study.settings import Settings
from saecore.tables.aggregates import DOUBTED
from saecore.tables.denominators import doubts_for_sums

PUBLISHED_AGGREGATES = Layout(GROUP, FIGURES, ["quality", "basis", "status", "note"])
UNKNOWN_ERROR = "Its error is unknown, since the estimator gives no such figure."
NO_STORED_ERROR = "Its error is unknown, since these results were saved without aggregates."
SAME_FIGURE = 1e-9
"""Relative. Sums that differ by less are one figure, added up in another order."""


def same_figure(first: Floats, second: Floats) -> Bools:
    return np.isclose(first, second, rtol=SAME_FIGURE, atol=0)


def aggregated(
    cells: pd.DataFrame, groups: Groups, stored: pd.DataFrame, estimator: str, target: str | None, settings: Settings
) -> pd.DataFrame:
    """Each aggregate of the `cells`, suppressed ones included, with the `stored` one that its error `starts_from`.

    That is the `target` estimator's where the two are equal, or else that of the estimator which all its cells share,
    or else the general `estimator`'s. The MSE is that aggregate's, plus the squared gap between the two figures.
    """

    def stored_of(names: np.ndarray | str) -> pd.DataFrame:
        rows = groups.keys.assign(estimator=names).astype("str").merge(stored, how="left")
        rows = rows.fillna({"quality": "unavailable", "basis": "", "note": ""})
        return rows.assign(note=rows["note"].map(without_raise).astype("str"))

    shared = groups.shared(cells["estimator"])
    starts_from = np.where(shared == "", estimator, shared)
    if not adds_up(settings.estimation.parameter):  # No decision on a cell moves a median or a Gini of several.
        rows = stored_of(starts_from)
        rows = rows.assign(**judged_again(rows, settings)).astype({"quality": "str", "note": "str"})
        return rows.rename(columns={"estimator": "starts_from"})
    figure = _figures(cells, groups, settings)
    if target:
        is_own = same_figure(figure, stored_of(starts_from)["estimate"].to_numpy()) | (groups.size == 1)
        starts_from[~is_own & same_figure(figure, stored_of(target)["estimate"].to_numpy())] = target
    start = stored_of(starts_from)
    is_unmoved = same_figure(figure, start["estimate"].to_numpy())
    rows = moved_to(start, np.where(is_unmoved, start["estimate"], figure), settings)
    is_unknown = np.isnan(figure) | start["estimate"].isna()
    rows.loc[is_unknown, FIGURES] = np.nan
    rows.loc[is_unknown, "quality"] = "unavailable"
    rows["estimate"] = figure

    is_as_stored = (starts_from == shared) & (is_unmoved | (np.isnan(figure) & start["estimate"].isna().to_numpy()))
    own_notes = pd.Series(_notes(rows, start, cells, groups, has_stored=len(stored) > 0), dtype="str")
    rows["note"] = own_notes.mask(is_as_stored & (len(stored) > 0), start["note"])
    rows = rows.assign(**judged_again(rows, settings)).astype({"quality": "str", "note": "str"})
    return rows.rename(columns={"estimator": "starts_from"})


def _figures(cells: pd.DataFrame, groups: Groups, settings: Settings) -> Floats:
    """Fills of 0 alone are no estimate: they only say that other domains stand for these."""
    sums = groups.members @ terms_of(cells)
    sums[(groups.count(cells["estimate"].notna()) == 0) & (sums == 0)] = np.nan
    return ratio(sums, groups.members @ cells["weight"].to_numpy()) if is_averaged(settings) else sums


def _notes(
    rows: pd.DataFrame, start: pd.DataFrame, cells: pd.DataFrame, groups: Groups, has_stored: bool
) -> tuple[str, ...]:
    """Of aggregates that are not simply an estimator's own."""
    has_figure = rows["estimate"].notna().to_numpy()
    has_start = has_figure & start["estimate"].notna().to_numpy()
    is_equal = same_figure(rows["estimate"].to_numpy(), start["estimate"].to_numpy())
    labels = [ESTIMATORS[name].label for name in start["estimator"]]
    gaps = groups.count(cells["estimate"].isna())
    holds_doubt = groups.count(doubts_for_sums(cells["note"])) > 0
    cases: list[tuple[Bools, str | tuple[str, ...]]] = [
        (gaps > 0, tuple(f"There is no estimate in {counted(int(each), 'cell')}." for each in gaps)),
        ((gaps > 0) & has_figure, "Each is counted as in its estimator's own aggregates."),
        (is_equal, tuple(f"It equals the {each} aggregate, and has its error." for each in labels)),
        (has_start & ~is_equal, tuple(f"Its MSE is the {each} aggregate's plus the squared gap." for each in labels)),
        (has_start & (start["note"] != "").to_numpy(), tuple("On that aggregate: " + start["note"])),
        (has_figure & ~has_start, UNKNOWN_ERROR if has_stored else NO_STORED_ERROR),
        (has_start & holds_doubt & ~is_doubted(start), DOUBTED),
    ]
    return notes_for(len(groups), cases)


def is_doubted(rows: pd.DataFrame) -> Bools:
    return rows["note"].str.contains(NEVER_GOOD, regex=False).to_numpy(dtype=bool)


def with_statuses(
    aggregates: pd.DataFrame, cells: pd.DataFrame, groups: Groups, decisions: Decisions, has_errors: bool
) -> pd.DataFrame:
    """The status that the class proposes, unless a ruling gives another.

    An aggregate of one suppressed cell is that cell's figure, and is suppressed whatever is ruled. Where the results
    have no errors for aggregates, the sums get a caution, but for those over a cell that a decision has suppressed.
    """
    is_suppressed = cells["status"] == "suppress"
    proposed = aggregates["quality"].map(PROPOSED)
    if not has_errors:
        hides_a_cell = groups.count(is_suppressed & (cells["status_reason"] != "")) > 0
        proposed = proposed.mask(aggregates["estimate"].notna() & ~hides_a_cell, "caution")
    places = zip(aggregates["level"], aggregates["code"], aggregates["period"], strict=True)
    ruled, reasons = decided(places, decisions.rulings, "status")
    status = pd.Series([ruling or proposal for ruling, proposal in zip(ruled, proposed, strict=True)], dtype="str")
    is_that_cell = (groups.size == 1) & (groups.count(is_suppressed) == 1) & aggregates["estimate"].notna()
    return aggregates.assign(
        proposed=proposed,
        status=status.mask(is_that_cell | aggregates["estimate"].isna(), "suppress"),
        status_reason=reasons,
        note=aggregates["note"].mask(is_that_cell, "Its one cell is suppressed."),
    )
