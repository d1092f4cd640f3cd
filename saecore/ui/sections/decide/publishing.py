"""The publication table of any review, open or archived, and the files made from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from saecore.base.errors import counted
from saecore.data.population import DOMAIN
from saecore.present.amounts import Amounts
from saecore.present.domains import domain_name
from saecore.present.report import columns, report_html, report_workbook
from saecore.present.report.withholding import one_unit_alert
from saecore.present.style import LABELS, QUALITY_LOOKS, quality_label
from saecore.present.text import markdown, plain
from saecore.present.wording import quantity
from saecore.review.deciding.decisions import STATUSES
from saecore.review.deciding.publication import Publication, published_file
from saecore.review.record.archive import archive_bytes
from saecore.review.record.corrections import KnownCorrections
from saecore.review.record.differences import Difference, difference_table
from saecore.review.record.review import Review
from saecore.review.results import Results
from saecore.review.tables import Tables
from saecore.study.description import BASE
from saecore.ui import widgets
from saecore.ui.binding import remembered
from saecore.ui.clickable import ROWS_SENT

STATUS_WORDS = {"publish": "✓ Publish", "caution": "! Caution", "suppress": "✕ Suppress"}
_CLASS_WORDS = {each: quality_label(each) for each in QUALITY_LOOKS}
_WORDS = {"status": STATUS_WORDS, "quality": _CLASS_WORDS, "unadjusted_quality": _CLASS_WORDS}
_HEADINGS = {
    "name": "Domain",
    "mark": "Mark",
    "flag": "Disclosure",
    "rrmse_before": "RRMSE before",
    "basis": "Rests on",
    "growth_low": "95% low",
    "growth_high": "95% high",
}
_SHARES = ("rrmse_before", "growth", "growth_low", "growth_high")
_TINTS = {"! Caution": "#fdf3d1", "✕ Suppress": "#f9ddd5"}
_SIZED = {"name": 240, "mark": 180, "basis": 130, "reason": 320, "note": 700, "entry": 900}
_MARK_TINT = "#e7dff5"
_HIDDEN = ["estimate", "ci_low", "ci_high"]
_MOST_TINTED = 3_000
_ROWS_IN_VIEW = 8
_ROW_PIXELS = 35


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


def table(view: View, flags: pd.DataFrame | None = None, pick: Callable[[str], None] | None = None) -> None:
    """What goes out in the period. `pick` gets the domain of a row that is clicked."""
    with st.container():
        for problem in view.published.problems:
            st.error(markdown(problem))
        if alert := one_unit_alert(view.tables, view.published):
            st.warning(markdown(alert))
    if view.cells.empty:
        return
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        st.html(f'<p class="lead">{_summary(view)}</p>')
        levels = ["Domains", "Aggregates", *(["Changes"] if len(view.periods) > 1 else [])]
        part = remembered(st.selectbox, "Table", "published", levels, label_visibility="collapsed", width=140)
        hint = "For the meeting only. The publication table never has them."
        reveal = st.toggle("Show suppressed figures", key="choice:reveal", help=hint)
    if part != "Domains":
        _beside(view, part.lower(), reveal)
        return
    rows = _rows(view, flags, reveal)
    key = "table:publication"

    def picked() -> None:
        for position, _ in st.session_state[key].selection.cells:
            if pick and position < len(view.cells):
                pick(view.cells["domain"].iloc[position])

    clicks: dict[str, Any] = {"on_select": picked, "selection_mode": "single-cell"} if pick else {}
    frame(rows, key, **clicks)
    with st.container():
        if "mark" in rows:
            st.caption(f"{columns.MARKS_KEY} A class says nothing of the bias that either may bring.")


def _beside(view: View, name: str, reveal: bool) -> None:
    """The period's aggregates or changes, and the file that has those of every period."""
    published = view.published
    if name == "changes":
        rows = published.changes
        shown = ["against", "status", "difference", "growth", "growth_low", "growth_high", "direction", "note"]
    else:
        rows = published.aggregate_cells if reveal else published.aggregates
        shown = ["status", "estimate", "rrmse", "quality", "ci_low", "ci_high", "note"]
    rows = rows[rows["period"] == view.period].sort_values("level", key=lambda each: each == DOMAIN, kind="stable")
    frame(rows[["level", "code", *shown]], f"table:{name}")
    file = published_file(name)
    unfit = bool(published.problems) or not view.review.is_current
    widgets.download(f"{name.capitalize()} CSV", file, lambda: published.files()[file], disabled=unfit)


def corrections(known: KnownCorrections) -> None:
    """What later releases have corrected in results like these."""
    if known.possible:
        with st.expander(markdown(known.heading)):
            st.markdown("\n".join(f"- {markdown(each)}" for each in known.sentences))
            st.caption("`saecore verify` recomputes the review from its data, and lists every figure that changes.")
    elif known:
        st.caption(markdown(known.heading))


def _summary(view: View) -> str:
    cells = view.cells
    publish, caution, suppress = (int((cells["status"] == each).sum()) for each in STATUSES)
    said = f"<b>{publish:,} to publish, {caution:,} with a caution, {suppress:,} suppressed</b>"
    settings = view.tables.description.base
    if settings.label or settings.unit:
        said = f"{plain(Amounts(unit=settings.unit).titled(quantity(settings)))}: {said}"
    said += f", by {LABELS[view.published.estimator]}"
    if others := int((cells["estimator"] != view.published.estimator).sum()):
        said += f" with {counted(others, 'override')}"
    if view.published.scenario != BASE:
        said += f", in the scenario {plain(view.published.scenario)}"
    said += ", benchmarked." if (view.published.sums["note"] == "").any() else "."
    if marked := int(((cells["mark"] != "") & (cells["status"] != "suppress")).sum()):
        said += f" <b>{counted(marked, 'synthetic or fallback estimate')}</b> would go out."
    return said


def _rows(view: View, flags: pd.DataFrame | None, reveal: bool) -> pd.DataFrame:
    cells = view.cells.copy()
    if not reveal:
        cells.loc[cells["status"] == "suppress", _HIDDEN] = np.nan
    reasons = zip(cells["estimator_reason"], cells["status_reason"], strict=True)
    cells["reason"] = ["; ".join(dict.fromkeys(filter(None, each))) for each in reasons]
    cells["flag"] = ""
    if flags is not None:
        flagged = flags[flags["flagged"] & (flags["period"] == view.period)]
        cells["flag"] = np.where(cells["domain"].isin(flagged["domain"]), "⚑ Flagged", "")
    order = ["name", "status", "mark", "flag", "estimate", "rrmse", "quality", "ci_low", "ci_high", "estimator"]
    rows = cells[[*order, "reason", "basis", "note"]]
    return rows.drop(columns=[name for name in ("mark", "flag", "reason") if (rows[name] == "").all()])


def frame(rows: pd.DataFrame, key: str, more_decimals: int = 0, **options: Any) -> None:
    """A table of the review, under the report's headings and decimals."""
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
        elif name in columns.SHARES or name in _SHARES:
            shown[heading] = 100 * values
            formats[heading] = st.column_config.NumberColumn(format="%.1f%%")
        else:
            places = columns.decimals(rows, name)
            if places is not None and name in columns.FIGURES and (places or values.abs().min() < 1000):
                places += more_decimals
            shown[heading] = values
            formats[heading] = st.column_config.NumberColumn(format="%.4g" if places is None else f"%,.{places}f")
    st.dataframe(
        _tinted(pd.DataFrame(shown)),
        hide_index=True,
        column_config=formats,
        placeholder="–",
        height=_ROW_PIXELS * (min(len(rows), _ROWS_IN_VIEW) + 1) + 3,
        lazy=len(rows) > ROWS_SENT and not options,
        key=key,
        **options,
    )


def differences(found: Sequence[Difference], before: str, after: str) -> pd.DataFrame:
    """The causes first, then the statuses, and then the many figures that follow from them."""
    causes = ("settings", "files", "decisions", "sign-off")
    ordered = sorted(found, key=lambda each: (each.kind not in causes, not each.what.startswith("status of")))
    return difference_table(ordered).rename(columns={"before": before, "after": after})


def _width(texts: Sequence[str], most: int) -> int:
    """In pixels. Streamlit judges by a few rows, which cuts a rare mark off, or lets names crowd the figures."""
    return min(most, max(70, 24 + 7 * max(map(len, texts), default=0)))


def _tinted(shown: pd.DataFrame) -> Any:
    tinted = [name for name in ("Status", "Mark", "Disclosure") if name in shown]
    if not tinted or len(shown) > _MOST_TINTED:
        return shown

    def tint(word: object) -> str:
        plain_cell = word in ("", STATUS_WORDS["publish"])
        return "" if plain_cell else f"background-color: {_TINTS.get(str(word), _MARK_TINT)}"

    return shown.style.map(tint, subset=pd.Index(tinted))


def downloads(review: Review, results: Results | None = None) -> None:
    """Each file is made when its button is clicked. `results` add the diagnostics to the report."""
    review = review.whole
    published = review.publication
    unfit = published is None or bool(published.problems)
    about_report = "One file that works offline and prints. Internal."
    if not results:
        about_report += " Its diagnostics need the data."
    files: tuple[tuple[str, str, Callable[[], bytes], str, bool], ...] = (
        (
            "HTML report",
            "report.html",
            partial(report_html, review, results),
            about_report,
            unfit,
        ),
        ("Workbook", "report.xlsx", partial(report_workbook, review, results), "The report's tables. Internal.", unfit),
        (
            "Publication CSV",
            "publication.csv",
            published.csv if published else bytes,
            "Every period, with the suppressed cells empty. Offered while the results match the settings.",
            unfit or not review.is_current,
        ),
        (
            "Review archive",
            "review.zip",
            partial(archive_bytes, review),
            "The whole review without microdata, for a colleague. It holds the suppressed figures too.",
            False,
        ),
    )
    for label, name, content, hint, disabled in files:
        widgets.download(label, name, content, help=hint, disabled=disabled)
