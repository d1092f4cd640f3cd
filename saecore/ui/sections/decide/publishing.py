"""The publication of any review, open or archived, in one period; and how the page draws its tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
import streamlit as st

from saecore.base.arrays import Bools
from saecore.base.errors import counted
from saecore.present.amounts import AS_GIVEN, Amounts, unit_of
from saecore.present.domains import domain_name
from saecore.present.report import columns
from saecore.present.style import LABELS, QUALITY_LOOKS, quality_label
from saecore.present.text import markdown, plain
from saecore.present.wording import quantity
from saecore.review.deciding.decisions import STATUSES
from saecore.review.deciding.publication import Publication
from saecore.review.record.corrections import KnownCorrections
from saecore.review.record.differences import Difference, difference_table
from saecore.review.record.review import Review
from saecore.review.tables import Tables
from saecore.study.description import BASE
from saecore.ui import widgets
from saecore.ui.clickable import ROWS_SENT

STATUS_WORDS = {"publish": "✓ Publish", "caution": "! Caution", "suppress": "✕ Suppress"}
_CLASS_WORDS = {each: quality_label(each) for each in QUALITY_LOOKS}
_WORDS = {"status": STATUS_WORDS, "quality": _CLASS_WORDS, "unadjusted_quality": _CLASS_WORDS}
_HEADINGS = {
    "name": "Domain",
    "mark": "Mark",
    "flag": "Disclosure",
    "n": "n",
    "open": "Open finding",
    "rrmse_before": "RRMSE before",
    "basis": "Rests on",
}
_SHARES = ("rrmse_before", "of_the_total")
_TINTS = {"! Caution": "#fdf3d1", "✕ Suppress": "#f9ddd5"}
_SIZED = {"name": 180, "aggregate": 180, "mark": 180, "basis": 130, "reason": 320, "note": 700, "entry": 900}
_MARK_TINT = "#e7dff5"
_PICKED = "background-color: #d6e6f7; font-weight: 600"
_LIMITS = ("at_least", "at_most")
_MOST_TINTED = 3_000
_ROWS_IN_VIEW = 8
_ROW_PIXELS = 35
_STATUS_PIXELS = 92


@dataclass(frozen=True)
class View:
    """A review that has results, in one period. `cells` are that period's, with each domain's `name` and `mark`."""

    review: Review
    tables: Tables
    published: Publication
    period: str
    cells: pd.DataFrame

    @property
    def periods(self) -> tuple[str, ...]:
        return self.tables.periods(self.published.scenario)

    @property
    def estimates(self) -> pd.DataFrame:
        """Those of every estimator."""
        rows = self.tables.estimates
        return rows[(rows["scenario"] == self.published.scenario) & (rows["period"] == self.period)]

    @property
    def amounts(self) -> Amounts:
        return Amounts.of(self.tables.description.scenarios[self.published.scenario])

    @property
    def names(self) -> dict[str, str]:
        return dict(zip(self.cells["domain"], self.cells["name"], strict=True))


def choose_view(review: Review) -> View:
    assert review.tables and review.publication
    return view_of(review, widgets.period_choice(review.tables.periods(review.publication.scenario) or ("",)) or "")


def view_of(review: Review, period: str) -> View:
    tables = review.tables
    published = review.publication
    assert tables and published
    cells = published.cells[published.cells["period"] == period]
    names = list(map(domain_name, cells["domain"], cells["label"]))
    return View(review, tables, published, period, cells.assign(name=names, mark=columns.marks(cells)))


def problems(view: View) -> None:
    for problem in view.published.problems:
        st.error(markdown(problem))


def corrections(known: KnownCorrections) -> None:
    """What later releases have corrected in results like these."""
    if known.possible:
        with st.expander(markdown(known.heading)):
            st.markdown("\n".join(f"- {markdown(each)}" for each in known.sentences))
            st.caption("`saecore verify` recomputes the review from its data, and lists every figure that changes.")
    elif known:
        st.caption(markdown(known.heading))


def summary(view: View) -> str:
    """What goes out in the period, as HTML."""
    cells = view.cells
    publish, caution, suppress = (int((cells["status"] == each).sum()) for each in STATUSES)
    said = f"<b>{publish:,} to publish, {caution:,} with a caution, {suppress:,} suppressed</b>"
    settings = view.tables.description.base
    if settings.label or settings.unit:
        said = f"{plain(Amounts(unit=unit_of(settings)).titled(quantity(settings)))}: {said}"
    said += f", by {LABELS[view.published.estimator]}"
    if others := int((cells["estimator"] != view.published.estimator).sum()):
        said += f" with {counted(others, 'override')}"
    if view.published.scenario != BASE:
        said += f", in the scenario {plain(view.published.scenario)}"
    said += ", benchmarked." if (view.published.sums["note"] == "").any() else "."
    return said


def frame(
    rows: pd.DataFrame,
    key: str,
    more_decimals: int = 0,
    rows_in_view: int = _ROWS_IN_VIEW,
    marked: Bools | None = None,
    amounts: Amounts = AS_GIVEN,
    **options: Any,
) -> None:
    """A table of the review, under the report's headings and decimals. The `marked` rows stand out."""
    rows = columns.trimmed(rows).reset_index(drop=True)
    shown: dict[str, Any] = {}
    formats: dict[str, Any] = {}
    for name in rows:
        values = rows[name]
        name = str(name)
        heading = _HEADINGS.get(name) or columns.heading(name)
        if not columns.is_number(values):
            shown[heading] = values.map(_WORDS[name]) if name in _WORDS else columns.words(values)
            if name in _SIZED:
                formats[heading] = st.column_config.TextColumn(width=_width(shown[heading], _SIZED[name]))
            elif name == "status":
                formats[heading] = st.column_config.TextColumn(width=_STATUS_PIXELS)
        elif name in columns.SHARES or name in _SHARES:
            shown[heading] = 100 * values
            formats[heading] = st.column_config.NumberColumn(format="%.1f%%")
        elif amounts.in_percent and (name in columns.FIGURES or name in _LIMITS):
            shown[heading] = amounts.shown(values)
            decimals = amounts.decimals(rows.get("estimate", values)) + more_decimals
            sign = " pp" if name in columns.POINTS else "%%"
            formats[heading] = st.column_config.NumberColumn(format=f"%,.{decimals}f{sign}")
        else:
            places = columns.decimals(rows, "estimate" if name == "previous" else name)
            if places is not None and name in columns.FIGURES and (places or values.abs().min() < 1000):
                places += more_decimals
            shown[heading] = values
            formats[heading] = st.column_config.NumberColumn(format="%.4g" if places is None else f"%,.{places}f")
    st.dataframe(
        _tinted(pd.DataFrame(shown), marked),
        hide_index=True,
        column_config=formats,
        placeholder="–",
        height=_ROW_PIXELS * (min(len(rows), rows_in_view) + 1) + 3,
        lazy=len(rows) > ROWS_SENT and not options,
        key=key,
        **options,
    )


def differences(found: Sequence[Difference], before: str, after: str) -> pd.DataFrame:
    """The causes first, then the statuses, and then the many figures that follow from them."""
    causes = ("settings", "files", "decisions", "sign-off")
    ordered = sorted(found, key=lambda each: (each.kind not in causes, not each.what.startswith("status of")))

    def worded(difference: Difference) -> Difference:
        column, of, place = difference.what.partition(" of ")
        is_cell = of and difference.kind not in causes and " " not in column
        return replace(difference, what=f"{columns.heading(column)} of {place}") if is_cell else difference

    return difference_table(list(map(worded, ordered))).rename(columns={"before": before, "after": after})


def _width(texts: Sequence[str], most: int) -> int:
    """In pixels. Streamlit judges by a few rows, which cuts a rare mark off, or lets names crowd the figures."""
    return min(most, max(70, 24 + 7 * max(map(len, texts), default=0)))


def _tinted(shown: pd.DataFrame, marked: Bools | None) -> Any:
    tinted = [name for name in ("Status", "Mark") if name in shown]
    if not tinted or len(shown) > _MOST_TINTED:
        return shown

    def tint(word: object) -> str:
        plain_cell = word in ("", STATUS_WORDS["publish"])
        return "" if plain_cell else f"background-color: {_TINTS.get(str(word), _MARK_TINT)}"

    style = shown.style
    if marked is not None:
        style = style.map(lambda _: _PICKED, subset=pd.IndexSlice[shown.index[marked], :])
    return style.map(tint, subset=pd.Index(tinted))
