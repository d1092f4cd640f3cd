"""What every page says while a signed release is about to be changed, or has just been followed by the next."""

from collections.abc import Callable

import streamlit as st

from saecore.base.errors import InputError, listed
from saecore.data.files import base_name
from saecore.present.text import markdown
from saecore.ui import state
from saecore.ui.session import Session


def notices(session: Session) -> None:
    if session.replacements:
        _replacing(session)
    if session.viewed_thresholds:
        _thresholds(session)
    if (previous := session.review.previous) and not session.review.whole.tables and session.whole.awaited:
        _awaiting(session, previous.name)


@st.dialog("Correct this release, or start the next?", width="medium", dismissible=False)
def _replacing(session: Session) -> None:
    """A dialog, since the uploader may be far down the page."""
    names = markdown(listed(each.file.name for each in session.replacements.values()))
    st.markdown(
        f"This review is signed, and **{names}** is not one of its files. Nothing has been replaced yet, and the "
        "signed release is kept either way.\n"
        "- **The next period** is a new review with the same settings. Comments stay here, and each earlier decision "
        "must be confirmed.\n"
        "- **A correction** keeps the decisions and comments, and must be signed again."
    )
    with st.container(horizontal=True):
        if st.button("Start the next period", key="button:replace-next", type="primary"):
            _answer(session.start_next_period)
        if st.button("Correct this release", key="button:replace-correct"):
            _answer(session.correct_release)
        if st.button("Cancel", key="button:replace-cancel", type="tertiary"):
            _answer(session.replacements.clear)


def _answer(action: Callable[[], None]) -> None:
    try:
        action()
    except InputError as error:
        state.refuse(error)
    st.rerun()


def _thresholds(session: Session) -> None:
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        st.info("**These thresholds are only a view.** Decide and the files to release keep the review's own.")
        hint = "They become the review's, which must then be signed again."
        st.button("Adopt them", key="button:adopt-thresholds", help=hint, on_click=session.adopt_thresholds)
        st.button("Go back", key="button:restore-thresholds", on_click=session.restore_thresholds)


def _awaiting(session: Session, previous: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.info(f"**This review follows the release {markdown(previous)}.** Upload the new period's files.")
        for position, name in enumerate(each for each in session.whole.awaited if each in session.last_files):
            label = f"{markdown(base_name(name))} is unchanged"
            st.button(label, key=f"button:unchanged-{position}", on_click=session.use_again, args=(name,))
