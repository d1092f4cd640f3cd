"""The one selector that switches every page to another variable."""

import streamlit as st

from saecore.study.variables import labels
from saecore.ui.binding import bound
from saecore.ui.session import Session


def selector(session: Session) -> None:
    """In the sidebar, if the study has variables."""
    if names := labels(session.whole.given):
        hint = "Every page shows this variable, and changes its settings. A run and a sign-off cover them all."
        options = {"options": list(names), "format_func": names.get, "help": hint}
        bound(st.selectbox, "Variable", "variable", session.variable, session.show_variable, **options)
