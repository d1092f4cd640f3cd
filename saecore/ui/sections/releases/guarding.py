"""What every page says while a signed release is about to be changed, or has just been followed by the next."""

import streamlit as st

from saecore.base.errors import listed
from saecore.data.files import base_name
from saecore.present.text import markdown
from saecore.ui.forms import form
from saecore.ui.session import Session


def notices(session: Session) -> None:
    if session.replacements:
        _replacing(session)
    if session.viewed_thresholds:
        _thresholds(session)
    if (previous := session.review.previous) and not session.review.whole.tables and session.whole.awaited:
        _awaiting(session, previous.name)


def _replacing(session: Session) -> None:
    answer = form("replacing")
    names = markdown(listed(each.file.name for each in session.replacements.values()))
    with st.container(border=True, gap="xsmall"):
        st.markdown(
            f"**This review is signed. Correct this release with {names}, or start the next?**  \n"
            "Nothing has been replaced yet, and the signed release is kept either way."
        )
        answer.show_refusal()
        with st.container(horizontal=True):
            st.button(
                "Start the next period",
                key="button:replace-next",
                type="primary",
                help="A new review with the same settings. Comments stay here, and decisions must be confirmed.",
                on_click=answer.attempt,
                args=(session.start_next_period,),
            )
            st.button(
                "Correct this release",
                key="button:replace-correct",
                help="Its decisions and comments stay, and it must be signed again.",
                on_click=answer.attempt,
                args=(session.correct_release,),
            )
            st.button("Cancel", key="button:replace-cancel", type="tertiary", on_click=session.replacements.clear)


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
