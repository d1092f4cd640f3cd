"""The one registry of what is kept in Streamlit's session state. A widget's own key is `kind:name`."""

import secrets
from contextlib import suppress
from enum import StrEnum

import streamlit as st
from streamlit.errors import StreamlitAPIException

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
    FIRST_RENEWAL = "first-renewal"
    """Starts a resumed review's widgets under new keys, so that a page left open cannot report its old values."""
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
            else:
                st.session_state[Key.FIRST_RENEWAL] = 1 + secrets.randbelow(10**9)
                st.toast("Resumed the review as it was last saved.")
        if LAUNCH.study and not fresh.review.id:
            fresh.start_with(*LAUNCH.study)
        st.session_state[Key.SESSION] = fresh
    return st.session_state[Key.SESSION]


def keep_address(visitor: Session) -> None:
    """Hold the review's id in the address.

    The browser drops a parameter at each page switch unless a widget is bound to it, and a restarted server would then
    not know the review. So a hidden one is. It is checked on every run, which makes up for a run that was interrupted.
    """
    review_id = visitor.review.id
    shown = {st.session_state.get(ADDRESS_KEY), st.query_params.get(ADDRESS_KEY)}
    if review_id and ADDRESS_KEY not in st.session_state:  # A new widget takes its value from the address alone.
        with suppress(StreamlitAPIException):
            st.query_params[ADDRESS_KEY] = review_id
    elif shown != {review_id} and (review_id or shown & visitor.left.keys()):
        st.session_state[ADDRESS_KEY] = review_id
    st.html(f"<style>.st-key-{ADDRESS_KEY} {{ display: none; }}</style>")
    st.text_input("Review", key=ADDRESS_KEY, bind="query-params")


def refuse(reason: object) -> None:
    """Say at the top of the page, when it is next drawn, why nothing was changed."""
    st.session_state[Key.REFUSAL] = str(reason)
