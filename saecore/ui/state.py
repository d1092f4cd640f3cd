"""The one registry of what is kept in Streamlit's session state. A widget's own key is `kind:name`."""

from enum import StrEnum

import streamlit as st

from saecore.ui.server import LAUNCH
from saecore.ui.session import Session


class Key(StrEnum):
    SESSION = "session"
    """The visitor's `Session`."""
    REFUSAL = "refusal"
    """Why the last action was refused. The shell shows it once."""
    UPLOADS = "uploads"
    """Each uploader, and who takes its files."""
    WIDGETS = "widgets"
    """What each bound widget shows in the browser."""
    CHOICES = "choices"
    """What is in view, by name. All pages share `scenario`, and `period`, where the empty text stands for all."""


def session() -> Session:
    """This visitor's session. A new one starts with the study that the command line named."""
    if Key.SESSION not in st.session_state:
        fresh = Session()
        if LAUNCH.study:
            fresh.adopt(*LAUNCH.study)
        st.session_state[Key.SESSION] = fresh
    return st.session_state[Key.SESSION]


def refuse(reason: object) -> None:
    """Say at the top of the page, when it is next drawn, why nothing was changed."""
    st.session_state[Key.REFUSAL] = str(reason)
