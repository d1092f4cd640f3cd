"""The diagnostic panels as the page lays them out: two abreast, with points that open their domains."""

from collections.abc import Sequence
from contextlib import nullcontext

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from saecore.base.errors import Notice
from saecore.present.panels import Drawing, Evidence, PanelEntry, Topic, panels_of
from saecore.present.report import columns, markup
from saecore.present.tables.summaries import Html
from saecore.ui import clickable, widgets
from saecore.ui.sections.diagnostics.view import View
from saecore.ui.sections.shared import reviewing

_ROWS_ABOVE_WARNINGS = 2
"""A model's measures and its first figures come before its warnings."""
_MOST_ROWS_IN_FULL = 8
_FIGURE_HEIGHT = 340
"""A longer table scrolls, within the height of the figure beside it."""


def show_topic(view: View, topic: Topic, evidence: Evidence, notices: Sequence[Notice] = ()) -> None:
    show(view, panels_of(topic), evidence, notices)


def show(view: View, entries: Sequence[PanelEntry], evidence: Evidence, notices: Sequence[Notice] = ()) -> None:
    """Every place is laid out first, so that a slow panel holds up no other."""
    rows = _rows(entries)
    places = _places(rows[:_ROWS_ABOVE_WARNINGS])
    view.notices(notices)
    places += _places(rows[_ROWS_ABOVE_WARNINGS:])
    for entry, place in sorted(places, key=lambda pair: bool(pair[0].waiting)):
        with place:
            with st.spinner(entry.waiting) if entry.waiting else nullcontext():
                drawing = entry.draw(evidence)
            if drawing:
                _panel(view, entry, drawing)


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


def _panel(view: View, entry: PanelEntry, drawing: Drawing) -> None:
    if drawing.values:
        lines = [[measure.label, value, measure.reading] for measure, value in drawing.values]
        reviewing.explained([drawing.heading, "Value", "How to read it"], lines)
        return
    with reviewing.panel(entry.title_of(drawing), entry.reading_of(drawing)):
        if drawing.figure is not None:
            key = entry.chart_key or entry.name.replace("_", "-")
            if entry.opens_domains:
                clickable.chart(drawing.figure, key, view.fit.scenario, view.fit.period)
            else:
                widgets.chart(drawing.figure, key)
        if drawing.rows is not None:
            with _table_place(len(drawing.rows), below_figure=drawing.figure is not None):
                _table(drawing.rows)


def _table_place(rows: int, below_figure: bool) -> DeltaGenerator:
    if below_figure and rows > 1:
        return st.expander("As a table")
    return st.container(height=_FIGURE_HEIGHT if rows > _MOST_ROWS_IN_FULL else "content", border=False)


def _table(rows: pd.DataFrame) -> None:
    """With the report's headings and formats. The page's controls already name the period."""
    rows = rows.drop(columns="period", errors="ignore")
    names = list(map(str, rows))
    cells = [map(Html, markup.cells(rows, name)) for name in names]
    reviewing.figures([columns.heading(name) for name in names], zip(*cells, strict=True))
