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
    """How many files each uploader has taken."""
    SCENARIO = "scenario"
    """The scenario in view, on every page."""
    PERIOD = "period"
    """The period in view, on every page. The empty text stands for all of them."""


def session() -> Session:
    """This visitor's session. A new one starts with the study that the command line named."""
    if Key.SESSION not in st.session_state:
        fresh = Session()
        if LAUNCH.study:
            fresh.adopt(*LAUNCH.study)
        st.session_state[Key.SESSION] = fresh
    return st.session_state[Key.SESSION]


def refuse(reason: object) -> None:
    """From a callback: say at the top of the page why nothing was changed."""
    st.session_state[Key.REFUSAL] = str(reason)
