"""The diagnostic panels as the page lays them out: two abreast, with points that open their domains."""

from collections.abc import Sequence
from contextlib import nullcontext

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from saecore.base.errors import Notice
from saecore.present.panels import Drawing, Evidence, PanelEntry, Topic, panels_of
from saecore.present.text import plain
from saecore.ui import clickable, widgets
from saecore.ui.sections.diagnostics.view import View
from saecore.ui.sections.shared import reviewing, warnings
from saecore.ui.sections.shared.report_tables import report_table

_FIGURE_HEIGHT = 270
"""Two rows of figures then fill a screen."""
_MOST_ROWS_IN_FULL = 6
"""A longer table scrolls, within the height of the figure beside it."""


def show_topic(view: View, topic: Topic, evidence: Evidence, notices: Sequence[Notice] = ()) -> None:
    show(view, panels_of(topic), evidence, notices)


def show(view: View, entries: Sequence[PanelEntry], evidence: Evidence, notices: Sequence[Notice] = ()) -> None:
    """Every place is laid out first, so that a slow panel holds up no other."""
    warnings.folded(notices)
    places = _places(_rows(entries))
    for entry, place in sorted(places, key=lambda pair: bool(pair[0].waiting)):
        with place:
            with st.spinner(entry.waiting) if entry.waiting else nullcontext():
                drawing = entry.draw(evidence)
            if drawing:
                _panel(view, entry, drawing, _is_marked(entry, evidence))


def _rows(entries: Sequence[PanelEntry]) -> list[list[PanelEntry]]:
    rows: list[list[PanelEntry]] = []
    has_room = False
    for entry in sorted(entries, key=lambda each: each.place):
        if has_room and not entry.wide:
            rows[-1].append(entry)
            has_room = False
        else:
            rows.append([entry])
            has_room = not entry.wide
    return rows


def _places(rows: Sequence[Sequence[PanelEntry]]) -> list[tuple[PanelEntry, DeltaGenerator]]:
    places: list[tuple[PanelEntry, DeltaGenerator]] = []
    for row in rows:
        cells = [st.container()] if row[0].wide else st.columns(2, gap="medium")
        places += zip(row, cells, strict=False)
    return places


def _is_marked(entry: PanelEntry, evidence: Evidence) -> bool:
    outcome = entry.check.judge(evidence) if entry.check else None
    return bool(outcome and outcome.look)


def _panel(view: View, entry: PanelEntry, drawing: Drawing, look: bool) -> None:
    if drawing.values:
        reviewing.measures((measure.label, value, measure.reading) for measure, value in drawing.values)
        return
    with reviewing.panel(entry.title_of(drawing), entry.reading, look):
        if drawing.figure is not None:
            _figure(view, entry, drawing.figure)
        if drawing.rows is not None:
            with _table_place(len(drawing.rows), below_figure=drawing.figure is not None):
                _table(drawing.rows)
        if drawing.remark:
            st.html(f'<p class="reading">{plain(drawing.remark)}</p>')


def _figure(view: View, entry: PanelEntry, figure: go.Figure) -> None:
    key = entry.chart_key or entry.name.replace("_", "-")
    top_down = figure.layout.yaxis.range
    has_named_rows = top_down and top_down[0] > top_down[1]  # Its height follows their number.
    if not has_named_rows:
        figure.update_layout(height=min(figure.layout.height or _FIGURE_HEIGHT, _FIGURE_HEIGHT))
    if entry.opens_domains:
        clickable.chart(figure, key, view.fit.scenario, view.fit.period)
    else:
        widgets.chart(figure, key)


def _table_place(rows: int, below_figure: bool) -> DeltaGenerator:
    if below_figure and rows > 1:
        return st.expander("As a table")
    return st.container(height=_FIGURE_HEIGHT if rows > _MOST_ROWS_IN_FULL else "content", border=False)


def _table(rows: pd.DataFrame) -> None:
    """The page's controls already name the period."""
    report_table(rows.drop(columns="period", errors="ignore"))
