"""Charts, tables and buttons in which a click on a domain opens it on the Domain page.

Charts and tables are fragments, so that a click does not first redraw the page that it leaves.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from saecore.present.text import MISSING, markdown
from saecore.ui import widgets
from saecore.ui.binding import remembered
from saecore.ui.state import Key

ROWS_SENT = 20_000
"""A longer table stays on the server, which sends the rows in view. Its headers then cannot sort it."""
MOST_STYLED = 3_000
"""Styling is done cell by cell, and a table of more would hold up the page."""


def choose(**choices: Any) -> None:
    """Set choices that `remembered` widgets show, such as `scenario`, `period` and `domain`."""
    st.session_state.setdefault(Key.CHOICES, {}).update(choices)


def chosen(name: str, default: Any = None) -> Any:
    return st.session_state.get(Key.CHOICES, {}).get(name, default)


def opened() -> int:
    """How often a domain was opened. In a widget's key, it gives a fresh widget each time."""
    return chosen("opened", 0)


def open_domain(domain: str, scenario: str, period: str) -> None:
    choose(domain=domain, scenario=scenario, period=period, opened=opened() + 1)
    widgets.go_to("domain")


def button(name: str, key: str, domain: str, scenario: str, period: str) -> None:
    """A domain's name as a link."""
    if st.button(markdown(name), key=f"button:{key}", type="tertiary"):
        open_domain(domain, scenario, period)


@st.fragment
def chart(figure: go.Figure, key: str, scenario: str | Mapping[str, str], period: str | None = None) -> None:
    """A point's `customdata` starts with its domain's code. Unless `period` is given, its period comes next.

    In a chart of several scenarios a label comes next instead, and `scenario` gives the one for each label.
    """
    for point in widgets.chart(figure, key, on_select="rerun", selection_mode="points").selection.points:
        if about := point.get("customdata"):
            own = scenario if isinstance(scenario, str) else scenario[about[1]]
            open_domain(about[0], own, about[1] if period is None else period)


@st.fragment
def table(
    shown: pd.DataFrame,
    cells: pd.DataFrame,
    key: str,
    scenario: str,
    formats: Mapping[str, Any],
    styles: pd.DataFrame | None = None,
    **options: Any,
) -> None:
    """`shown` has the names in a column `Domain`, and `cells` the `domain` and `period` of each of its rows.

    The names are buttons. A selection would not do, as a click on a header selects the first cell.
    `styles` has the CSS of some of its columns.
    """
    if len(shown) > ROWS_SENT:
        order = _sorted_rows(shown, key)
        shown = shown.iloc[order]
        cells = cells.iloc[order]
    names = st.column_config.ButtonColumn(
        key=f"click:{key}", type="tertiary", alignment="left", pinned=True, help="Click a name to open the domain."
    )
    options |= {"hide_index": True, "placeholder": MISSING, "lazy": len(shown) > ROWS_SENT}
    data: Any = shown
    if styles is not None and shown.size <= min(MOST_STYLED, ROWS_SENT):
        data = shown.style.apply(lambda _: styles.loc[shown.index], axis=None, subset=list(styles))
    st.dataframe(data, column_config={**formats, "Domain": names}, key=f"table:{key}", **options)
    if click := st.session_state.get(f"click:{key}"):
        open_domain(cells["domain"].iloc[click.row], scenario, cells["period"].iloc[click.row])


def _sorted_rows(shown: pd.DataFrame, key: str) -> list[int]:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        column = remembered(st.selectbox, "Sort by", f"{key} sorted by", list(shown), width=190)
        order = remembered(st.selectbox, "Order", f"{key} order", ("Ascending", "Descending"), width=160)
    values = shown[column].reset_index(drop=True)
    return values.sort_values(ascending=order == "Ascending", kind="stable").index.tolist()
