"""The previous release beside this one, for the variable on screen."""

import pandas as pd
import streamlit as st

from saecore.base.errors import counted
from saecore.base.output import csv_bytes
from saecore.data.population import DOMAIN, TOTAL
from saecore.present.amounts import Amounts
from saecore.present.changes import direction_label
from saecore.present.domains import domain_name
from saecore.present.tables.headline import Card, headline_html
from saecore.present.tables.summaries import html_table
from saecore.present.text import markdown, percent, signed
from saecore.review.deciding.decisions import STATUS_LABELS, place_name
from saecore.review.quality import CLASSES
from saecore.review.record.review import Review
from saecore.review.releases.beside import has_moved
from saecore.ui import widgets
from saecore.ui.layout import ASSETS
from saecore.ui.sections.shared.reviewing import amount_format, tabs

_NO_ERROR = (
    "Against the figure as it was published. The covariance between two releases is unknown, so growth has no "
    "interval. A direction is given only if it holds whatever that covariance is."
)
_ROW_PIXELS = 35
_ROWS_IN_VIEW = 6
"""So that the section fits one screen."""
_PERCENT = st.column_config.NumberColumn(format="%+.1f%%")


def beside_previous(review: Review) -> None:
    """Three figures, and one table at a time. Nothing if the review has no previous release."""
    if not (review.previous and review.tables and review.publication):
        return
    st.html(ASSETS / "review.css")
    if remarks := review.previous_remarks:
        st.warning("  \n".join(map(markdown, remarks)))
    rows = review.since_previous
    if review.quality_history.empty:
        return
    amounts = Amounts.of(review.tables.description.scenarios[review.publication.scenario])
    growth = rows[(rows["period"] != rows["against"]) | (rows["period"] == "")]
    moved = rows[has_moved(rows)]
    revised = review.revisions[review.revisions["revision"].abs() > 0]
    compared = len(growth) + len(review.revisions)
    cards = [
        *_total_growth(growth, review.previous.name, amounts),
        *_revisions(review.revisions, revised),
        Card("Changed class or status", f"{len(moved):,}", detail=f"of {counted(compared, 'figure')}"),
    ]
    st.html(headline_html(cards))
    offered = {"Growth": growth, "Revisions": revised, "Class or status": moved}
    shown = tabs("Beside the previous release", "beside", [*(k for k, v in offered.items() if len(v)), "Quality"])
    if shown == "Growth":
        _figures(_named(growth, review), "growth", amounts, Direction=growth["direction"].map(_direction))
    elif shown == "Revisions":
        _figures(_named(revised, review), "relative_revision", amounts)
        widgets.download("Revisions CSV", "revisions.csv", lambda: csv_bytes(review.whole.revisions))
    elif shown == "Class or status":
        _moves(_named(moved, review))
    else:
        _quality(review.quality_history)


def _direction(direction: str) -> str:
    return direction_label(direction) if direction else "Suppressed in one"


def _total_growth(growth: pd.DataFrame, previous: str, amounts: Amounts) -> list[Card]:
    return [
        Card(
            f"Overall, on the release {previous}",
            signed(percent(row["growth"]), row["growth"]),
            direction_label(row["direction"]),
            f"{amounts.text(row['previous'])} → {amounts.with_unit(row['estimate'])}; no interval",
            _NO_ERROR,
        )
        for row in growth[growth["level"] == TOTAL].dropna(subset="growth").to_dict("records")
    ]


def _revisions(revisions: pd.DataFrame, revised: pd.DataFrame) -> list[Card]:
    if revisions.empty:
        return []
    withheld = int(revisions["revision"].isna().sum())
    detail = f"of {len(revisions):,} published before" + (f"; {withheld:,} withheld" if withheld else "")
    tip = "A revision is withheld if either release suppresses the figure, or if it would give a confidential one away."
    return [Card("Revised", f"{len(revised):,}", detail=detail, tip=tip)]


def _named(rows: pd.DataFrame, review: Review) -> pd.DataFrame:
    """Adds each figure's `name`. That of a domain has its label."""
    assert review.tables
    labels = review.tables.domains.set_index("domain")["label"].to_dict()
    names = [
        domain_name(code, labels[code]) if level == DOMAIN else place_name(level, code)
        for level, code in zip(rows["level"], rows["code"], strict=True)
    ]
    return rows.assign(name=names)


def _places(rows: pd.DataFrame) -> dict[str, pd.Series]:
    return {"Figure": rows["name"]} | ({"Period": rows["period"]} if (rows["period"] != "").any() else {})


def _figures(rows: pd.DataFrame, share: str, amounts: Amounts, **more: pd.Series) -> None:
    """The largest `share` first."""
    heading = "Growth" if share == "growth" else "Revision"
    figures = {"Previous": amounts.shown(rows["previous"]), "Now": amounts.shown(rows["estimate"])}
    table = pd.DataFrame({**_places(rows), **figures, heading: 100 * rows[share], **more})
    formats = {**dict.fromkeys(figures, amount_format(rows["estimate"], amounts)), heading: _PERCENT}
    _show(table.sort_values(heading, key=abs, ascending=False), formats)


def _moves(rows: pd.DataFrame) -> None:
    def move(before: pd.Series, now: pd.Series) -> pd.Series:
        return (before + " → " + now).where(before != now, now)

    quality = move(rows["previous_quality"].str.capitalize(), rows["quality"].str.capitalize())
    status = move(rows["previous_status"].map(STATUS_LABELS), rows["status"].map(STATUS_LABELS))
    _show(pd.DataFrame({**_places(rows), "Class": quality, "Status": status}), {})


def _show(table: pd.DataFrame, formats: dict) -> None:
    height = _ROW_PIXELS * (min(len(table), _ROWS_IN_VIEW) + 1) + 3
    st.dataframe(table, hide_index=True, column_config=formats, placeholder="–", height=height, key="table:beside")


def _quality(history: pd.DataFrame) -> None:
    header = ["Release", "Signed", *map(str.capitalize, CLASSES), "Suppressed", "Median RRMSE published"]
    rows = [
        [
            row["period"] or f"No. {number}",
            "Not yet" if pd.isna(row["signed"]) else f"{row['signed']:%Y-%m-%d}",
            *(f"{row[name]:,}" for name in (*CLASSES, "suppressed")),
            percent(row["median_rrmse"]),
        ]
        for number, row in enumerate(history.to_dict("records"), 1)
    ]
    st.html(html_table(header, rows[::-1]))
