"""Other ways to start than with one's own files: a saved review, a demo or a study file."""

import streamlit as st

from saecore.base.errors import InputError
from saecore.data.demos import DEMOS
from saecore.present.tables.summaries import html_table
from saecore.present.text import markdown
from saecore.review.record.workspace import saved_reviews
from saecore.study.description import Description
from saecore.ui import widgets
from saecore.ui.access import configured_password, is_loopback
from saecore.ui.sections.shared.saving import review_link
from saecore.ui.session import Session
from saecore.ui.uploads import uploader

_REVIEWS_IN_FULL = 4
_SCROLLING_HEIGHT = 170
"""A longer list scrolls, so that the page still fits one screen."""


def starting_points(session: Session) -> None:
    """Folded away once there is a study."""
    with st.expander("Demos, study files and saved reviews", expanded=not session.draft.given):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.markdown("**Synthetic demos**", width=130)
            for name, demo in DEMOS.items():
                hint = f"{demo.title}. {demo.description} It takes the place of any files."
                label = name.capitalize().replace("Vat", "VAT")
                st.button(label, key=f"demo:{name}", help=hint, on_click=session.load_demo, args=(name,))
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="slot-study"):
            st.markdown("**Study file**", width=130)
            uploader("Study file", "study", lambda file: session.load_study(Description.from_toml(file.content)))
            if not session.draft.given:
                widgets.link("decide", "Or open a review archive")
        _saved(session)


def _saved(session: Session) -> None:
    """An address opens its review, so they are listed only to this machine. A password means that others come in."""
    folder = session.keeper.folder
    if folder is None or configured_password() or not is_loopback(st.get_option("server.address")):
        return
    try:
        saved = saved_reviews(folder)
    except InputError as error:
        st.caption(markdown(f"The saved reviews cannot be listed. {error}"))
        return
    rows = [
        [review_link(review_id, title), changed[:16].replace("T", " ")]
        for review_id, title, changed in saved[["id", "title", "changed"]].itertuples(index=False)
        if review_id != session.review.id
    ]
    if rows:
        with st.container(height=_SCROLLING_HEIGHT if len(rows) > _REVIEWS_IN_FULL else "content", border=False):
            st.html(html_table(["Saved review", "Last changed, UTC"], rows, numeric=False))
