"""The lower half of the Compare page: the figures themselves, one tab at a time."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from saecore.data.population import DOMAIN, TOTAL
from saecore.present.changes import HOW_TO_READ, Row, change_cell, change_precision
from saecore.present.domains import named_aggregates
from saecore.present.figures import classes, precision
from saecore.present.figures.intervals import ORDERS, intervals, ordered_domains
from saecore.present.notices import in_words
from saecore.present.style import LABELS, QUALITY_LOOKS, quality_label
from saecore.present.tables.summaries import Html, class_cell, html_table, with_tip
from saecore.present.text import markdown, percent, plain
from saecore.present.wording import quantity
from saecore.study.settings import Estimator
from saecore.ui import clickable
from saecore.ui.binding import remembered
from saecore.ui.sections.compare.view import View
from saecore.ui.sections.shared import geography
from saecore.ui.sections.shared.reviewing import amount_format, tabs

_DOMAINS_A_PAGE = 12
_PANE_HEIGHT = 480
"""What a screen of 720 pixels shows below the tabs. A longer table or heatmap scrolls."""
_ROWS_IN_PANE = 12
_NO_LABEL = {"label_visibility": "collapsed"}
_CLASS_KEY = "\N{EM SPACE}".join(map(quality_label, QUALITY_LOOKS))
_TINTS = {name: f"background-color: {look.colour}" for name, look in QUALITY_LOOKS.items() if name != "good"}


def chosen_tab(view: View) -> None:
    """A study is offered those that it has something for."""
    several = len(view.results.periods(view.scenario)) > 1
    offered: dict[str, tuple[Callable[[View], None], bool]] = {
        "Domains": (_side_by_side, True),
        "Intervals": (_intervals, True),
        "Aggregates": (_aggregates, len(view.fit.data.domains.levels) > 1),
        "Classes by period": (_classes, several),
        "RRMSE by period": (_boxes, several),
        "Maps": (_maps, view.settings.map is not None),
    }
    name = tabs("Show", "compared", [name for name, (_, applies) in offered.items() if applies])
    with st.container(key="pane", gap="xsmall"):
        offered[name][0](view)


def _choose_estimator(view: View) -> Estimator:
    options = sorted(view.fit.estimates, key=lambda name: name != view.estimator)
    return remembered(st.selectbox, "Estimator", "detailed", options, format_func=LABELS.get, width=140, **_NO_LABEL)


def _when(view: View) -> str:
    """Names the period where the page's control does not."""
    return f"{markdown(view.fit.period)}. " if view.period is None else ""


def _side_by_side(view: View) -> None:
    """One row a domain: each estimator's figure, RRMSE and class."""
    rows = view.one_period
    amounts = view.amounts
    cells = rows.drop_duplicates("domain").reset_index(drop=True)
    shown = pd.DataFrame({"Domain": cells["name"]})
    formats = {}
    styles = {}
    for estimator, own in rows.groupby("estimator", sort=False):
        label = LABELS[str(estimator)]
        shown[label] = amounts.shown(own["estimate"].to_numpy())
        shown[f"{label} RRMSE"] = list(map(_rrmse_and_class, own["rrmse"], own["quality"]))
        styles[f"{label} RRMSE"] = own["quality"].map(_TINTS).fillna("").tolist()
        formats[label] = amount_format(rows["estimate"], amounts)
        formats[f"{label} RRMSE"] = st.column_config.TextColumn("RRMSE", alignment="right", width=70)
    caption = f"{_when(view)}{markdown(quantity(view.settings))}.\N{EM SPACE}{_CLASS_KEY}"
    st.caption(caption, help="Click a name to open the domain, or a heading to sort by it.")
    clickable.table(shown, cells, "estimates", view.scenario, formats, pd.DataFrame(styles), width="content")


def _rrmse_and_class(rrmse: float, quality: str) -> str:
    """Padded, so that the texts sort as the numbers do."""
    return f"{percent(rrmse):>9} {QUALITY_LOOKS[quality].symbol}" if quality != "unavailable" else "–"


def _intervals(view: View) -> None:
    """Estimates with their intervals, a dozen domains at a time."""
    rows = view.one_period
    names = dict(zip(rows["domain"], rows["name"], strict=True))
    with st.container(horizontal=True, vertical_alignment="center"):
        codes = ordered_domains(rows, remembered(st.selectbox, "Order", "order", ORDERS, width=190, **_NO_LABEL))
        start = remembered(
            st.selectbox,
            "Domains",
            "first domain",
            range(0, len(codes), _DOMAINS_A_PAGE),
            format_func=lambda at: f"{at + 1:,} to {min(at + _DOMAINS_A_PAGE, len(codes)):,} of {len(codes):,}",
            width=200,
            **_NO_LABEL,
        )
        more: dict[str, Any] = {
            "format_func": names.__getitem__,
            "select_all": False,
            "placeholder": "Or pick some",
            **_NO_LABEL,
        }
        picked = st.multiselect("Or pick some", names, key="choice:domains", **more)
        hint = "Divide by the median of the domain's estimates, to see large and small domains together."
        relative = st.toggle("Relative", key="choice:relative", help=hint, persist_state="session")
    shown = [code for code in picked if code in names] or codes[start : start + _DOMAINS_A_PAGE]
    title = ", ".join(filter(None, (quantity(view.settings), view.fit.period)))
    clickable.chart(intervals(rows, shown, title, relative, view.amounts), "intervals", view.scenario)


def _aggregates(view: View) -> None:
    """One level's figures and changes under one estimator, with the total."""
    levels = [name for name in view.fit.data.domains.levels if name != TOTAL]
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        level = levels[0]
        if len(levels) > 1:
            level = remembered(st.selectbox, "Level", "level", levels, width=200, **_NO_LABEL)
        estimator = _choose_estimator(view)
        st.caption(_when(view) + markdown(quantity(view.settings)))
    rows = named_aggregates(view.aggregates, view.fit.data.domains)
    rows = rows[rows["level"].isin([TOTAL, level]) & (rows["estimator"] == estimator)]
    changes = view.changes[(view.changes["estimator"] == estimator) & (view.changes["level"] != DOMAIN)]
    by_cell = {(row["level"], row["code"], row["against"]): row for row in changes.to_dict("records")}
    earlier = list(changes["against"].unique())
    amounts = view.amounts

    def line(row: Row) -> list[object]:
        cells: list[object] = [
            with_tip(row["name"], in_words(row["note"])),
            amounts.text(row["estimate"]),
            amounts.interval(row["ci_low"], row["ci_high"]),
            class_cell(row["quality"], row["rrmse"]),
        ]
        for against in earlier:
            change = by_cell[row["level"], row["code"], against]
            cell = with_tip(change_cell(change, amounts), change["note"])
            cells.append(Html(f"{cell}<small>{plain(change_precision(change, amounts))}</small>"))
        return cells

    header = [
        level,
        "Estimate",
        "95% interval",
        "Class, RRMSE",
        *(with_tip(f"On {each}", HOW_TO_READ) for each in earlier),
    ]
    with st.container(height=_PANE_HEIGHT if len(rows) > _ROWS_IN_PANE else "content", border=False):
        st.html(f'<div class="aggregates">{html_table(header, map(line, rows.to_dict("records")))}</div>')


def _classes(view: View) -> None:
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        estimator = _choose_estimator(view)
        rows = view.history[view.history["estimator"] == estimator]
        which = "The worst come first"
        if (count := rows["domain"].nunique()) > classes.MOST_DOMAINS:
            which = f"The worst {classes.MOST_DOMAINS}"
        if rows["period"].nunique() > classes.MOST_PERIODS:
            which += f", over the last {classes.MOST_PERIODS} periods"
        always_good = (rows["quality"] == "good").groupby(rows["domain"]).all().sum()
        st.caption(f"{which}; {always_good:,} of {count:,} are always good.\N{EM SPACE}{_CLASS_KEY}")
    figure = classes.class_heatmap(rows, view.amounts)
    with st.container(height=_PANE_HEIGHT if figure.layout.height > _PANE_HEIGHT else "content", border=False):
        clickable.chart(figure, "classes", view.scenario)


def _boxes(view: View) -> None:
    figure = precision.rrmse_by_period(view.history, view.settings.quality, view.amounts)
    clickable.chart(figure, "by-period", view.scenario)


def _maps(view: View) -> None:
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        estimator = _choose_estimator(view)
        st.caption(_when(view))
    rows = view.one_period
    geography.estimate_maps(view.session, view.results, view.fit, rows[rows["estimator"] == estimator])
