"""All that the Decide page shows of releases."""

import streamlit as st

from saecore.ui.sections.releases import comparison, kept
from saecore.ui.session import Session


def section(session: Session) -> None:
    review = session.review
    if not (review.sign_offs or review.previous):
        st.caption("Once signed, a release is kept here for good, and the next period starts from it.")
        return
    kept.own_releases(session)
    comparison.beside_previous(review)
    kept.previous_releases(session)
