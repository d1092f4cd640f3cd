"""The Data page's question about a header that looks like data."""

import streamlit as st

from saecore.data.reading.grid import NO_HEADER
from saecore.data.reading.table import Table
from saecore.present.text import markdown
from saecore.present.wording import ROLES
from saecore.ui.session import Session

_ROWS_BELOW = 2
"""Enough to compare the row with, and few enough for the answers to stay on the first screen."""


def questions(session: Session) -> None:
    """For each file in doubt: the row above the next ones, and the two answers."""
    for role, table in session.prepared.in_doubt.items():
        row = table.detected.header_row
        key = f"{role}.header_row"
        with st.container(border=True):
            st.markdown(
                f"**{ROLES[role]}: is row {row} of {markdown(table.name)} its header?** It may be a row of data. "
                "A header reaches the history and the report, so this row is not used until you answer."
            )
            _top_rows(role, table)
            with st.container(horizontal=True):
                no_header = {key: NO_HEADER}
                label = "No, the file has no header"
                st.button(label, key=f"button:no-header-{role}", on_click=session.change, args=(no_header,))
                label = f"Yes, row {row} names the columns"
                st.button(label, key=f"button:is-header-{role}", on_click=session.change, args=({key: row},))


def _top_rows(role: str, table: Table) -> None:
    top = table.preview(_ROWS_BELOW)
    top.loc[table.detected.header_row] = list(table.header)
    names = [f"column {position + 1}" for position in range(len(table.columns))]
    st.dataframe(top.sort_index().set_axis(names, axis="columns"), key=f"table:header-{role}")
