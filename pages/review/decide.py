"""Decide: what do we publish, and who agreed?"""

import streamlit as st

from saecore.ui import state, widgets
from saecore.ui.sections.decide import agenda, archives, cell, deciding, disclosure, publishing, signing, table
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
    deciding.status(session, view)
    items = deciding.agenda_of(session)
    signing.headline(session, view, items)
    tabs = st.tabs(
        [
            "Agenda",
            "Table",
            "Estimator",
            "Benchmarking",
            "Disclosure",
            "Sign-off",
            "Releases",
            "History",
            "Other reviews",
        ]
    )
    with tabs[0]:
        agenda.section(session, items)
    with tabs[1]:
        table.section(session, view, items)
    with tabs[2]:
        deciding.for_all(session, view)
    with tabs[3]:
        deciding.benchmarking(session, view)
    with tabs[4]:
        disclosure.section(session, view)
    with tabs[5]:
        signing.sign_off(session, view, items)
    with tabs[6]:
        releases.section(session)
    with tabs[7]:
        signing.comments(session, view)
        cell.withdrawal(session)
        signing.history(review)
    with tabs[8]:
        archives.others(session)
