"""Charts, tables and buttons in which a click on a domain opens it on the Domain page.

Charts and tables are fragments, so that a click does not first redraw the page that it leaves.
"""

from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from saecore.present.text import MISSING, markdown
from saecore.ui import widgets
from saecore.ui.state import Key

ROWS_SENT = 20_000
"""A longer table stays on the server, which sends the rows in view. Streamlit reports no click in such a table."""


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
def chart(figure: go.Figure, key: str, scenario: str, period: str | None = None) -> None:
    """A point's `customdata` starts with its domain's code. Unless `period` is given, its period comes next."""
    for point in widgets.chart(figure, key, on_select="rerun", selection_mode="points").selection.points:
        if about := point.get("customdata"):
            open_domain(about[0], scenario, about[1] if period is None else period)


@st.fragment
def table(shown: pd.DataFrame, cells: pd.DataFrame, key: str, scenario: str, **options: Any) -> None:
    """`cells` has the `domain` and `period` of each row of `shown`. `options` are those of `st.dataframe`."""
    options |= {"hide_index": True, "placeholder": MISSING}
    if len(shown) > ROWS_SENT:
        st.dataframe(shown, lazy=True, key=f"table:{key}:long", **options)
        st.caption(f"Narrow the table to {ROWS_SENT:,} rows or fewer to open a domain with a click.")
        return
    event = st.dataframe(shown, on_select="rerun", selection_mode="single-cell", key=f"table:{key}", **options)
    for row, _ in event.selection.cells:
        open_domain(cells["domain"].iloc[row], scenario, cells["period"].iloc[row])
