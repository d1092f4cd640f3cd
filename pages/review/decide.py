"""Decide: what do we publish, and who agreed?"""

import streamlit as st

from saecore.ui import state, widgets
from saecore.ui.sections.decide import archives, deciding, disclosure, publishing, signing
from saecore.ui.sections.releases import section as releases

session = state.session()
with widgets.heading("decide"):
    name = archives.in_view(session)
    review = (
        deciding.in_hand(session) if name == archives.OWN else archives.variable_in_view(session.others[name].review)
    )
    view = publishing.choose_view(review) if review.tables else None
    if view and name == archives.OWN:
        signing.author(session)

if name != archives.OWN:
    archives.reading(session, name, view)
elif view is None:
    missing = st.container()
    archives.others(session)
    with missing:
        widgets.require_results(session)
else:
    deciding.status(session)
    flags = disclosure.flags(session, view)
    publishing.table(view, flags, deciding.pick_domain)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.html(f'<p class="lead">{signing.standing(review)}</p>')
        publishing.downloads(session.review, deciding.all_reviewed_results(session))
    signing.moved(session, view)
    for_all, by_domain, benchmarking, flagging, comments, sign_off, history, released, others = st.tabs(
        [
            "All domains",
            "One domain",
            "Benchmarking",
            "Disclosure",
            "Comments",
            "Sign-off",
            "History",
            "Releases",
            "Other reviews",
        ]
    )
    with for_all:
        deciding.for_all(session, view)
    with by_domain:
        deciding.by_domain(session, view)
    with benchmarking:
        deciding.benchmarking(session, view)
    with flagging:
        disclosure.section(session, view, flags)
    with comments:
        signing.comments(session, view)
    with sign_off:
        signing.sign_off(session, view, flags)
    with history:
        signing.history(review)
    with released:
        releases.section(session)
    with others:
        archives.others(session)
