"""The offer to see a study of an earlier format under the latest one's defaults."""

import streamlit as st

from saecore.study.defaults import format_of
from saecore.study.settings import FORMAT
from saecore.ui import widgets
from saecore.ui.sections.what_if.bench import bench_of
from saecore.ui.session import Session

TRY = f"Try format {FORMAT}"


def invitation(session: Session) -> str:
    """Empty unless there is a study that could be upgraded."""
    own = format_of(session.draft.given)
    if session.study is None or own == FORMAT:
        return ""
    return f"This study has format {own}, and keeps its numbers. Format {FORMAT} has defaults that fit the kind of y."


def offer(session: Session) -> None:
    """Lead to the What-if page, with the upgrade as its trial."""
    if not (text := invitation(session)):
        return
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        st.info(text)
        if st.button(TRY, key="button:try-upgrade", help="Compare the two as a what-if. The study does not change."):
            bench_of(session).try_upgrade()
            if session.complete_results is None and not session.running:
                session.run()
            widgets.go_to("what-if")
