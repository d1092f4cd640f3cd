"""A row of a table whose last cell holds a button or a badge."""

from collections.abc import Sequence

import streamlit as st
from streamlit.delta_generator import DeltaGenerator


def ranked_row(key: str, cells: Sequence[str], strong: bool, button_width: int = 120) -> DeltaGenerator:
    """The cells are HTML. Returns the place of the row's button."""
    row = st.container(horizontal=True, wrap=False, vertical_alignment="center", key=f"ranked-{key}")
    spans = "".join(f"<span>{each}</span> " for each in cells)
    classes = "ranked strong" if strong else "ranked"
    row.html(f'<div class="{classes}">{spans}</div>')
    return row.container(width=button_width, horizontal_alignment="center")
