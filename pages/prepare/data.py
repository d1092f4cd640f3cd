"""Data: are my files read and linked as I meant?"""

import streamlit as st

from saecore.ui import state, widgets
from saecore.ui.layout import ASSETS
from saecore.ui.sections.data import files, linkage, roles, starting, variables
from saecore.ui.sections.shared import saving, upgrade

session = state.session()
st.html(ASSETS / "prepare.css")
with widgets.heading("data"):
    widgets.run_button(session)
with st.container(key="status", gap="xsmall"):
    linkage.summary(session)
    upgrade.offer(session)
files.uploads(session)
with st.container():
    roles.table(session)
with st.container(gap="xsmall"):
    variables.section(session)
    files.other_uploads(session)
    files.details(session)
    linkage.by_domain(session)
    starting.starting_points(session)
saving.this_review(session)
