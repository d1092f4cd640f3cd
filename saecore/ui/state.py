"""The one registry of what is kept in Streamlit's session state. A widget's own key is `kind:name`."""

from enum import StrEnum

import streamlit as st

from saecore.base.errors import InputError
from saecore.review.record.workspace import default_folder
from saecore.ui.server import LAUNCH
from saecore.ui.session import Session

ADDRESS_KEY = "review"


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
    FORMS = "forms"
    """How often each form was sent with success, and why it was last refused."""


def session() -> Session:
    """This visitor's session. A new one resumes the review in its address, or else offers the command line's study."""
    if Key.SESSION not in st.session_state:
        fresh = Session(LAUNCH.workspace or default_folder(), LAUNCH.study[1] if LAUNCH.study else None)
        if review_id := st.query_params.get(ADDRESS_KEY):
            try:
                fresh.resume(review_id)
            except InputError as error:
                refuse(f"The review in this address was not opened. {error}")
        if LAUNCH.study and not fresh.review.id:
            fresh.start_with(*LAUNCH.study)
        st.session_state[Key.SESSION] = fresh
    return st.session_state[Key.SESSION]


def keep_address(visitor: Session) -> None:
    """Hold the review's id in the address, from which Streamlit drops it at each page switch."""
    shown = st.query_params.get(ADDRESS_KEY)
    if visitor.review.id and shown != visitor.review.id:
        st.query_params[ADDRESS_KEY] = visitor.review.id
    elif not visitor.review.id and shown in visitor.left:
        del st.query_params[ADDRESS_KEY]


def refuse(reason: object) -> None:
    """Say at the top of the page, when it is next drawn, why nothing was changed."""
    st.session_state[Key.REFUSAL] = str(reason)
