"""Data: are my files read and linked as I meant?"""

import streamlit as st

from saecore.ui import state, widgets
from saecore.ui.sections.data import files, linkage, variables
from saecore.ui.sections.shared import saving, upgrade

session = state.session()
with widgets.heading("data"):
    widgets.run_button(session)
with st.container(key="status"):
    linkage.summary(session)
    upgrade.offer(session)
files.uploads(session)
with st.container():
    files.columns(session)
    variables.section(session)
files.starting_points(session)
saving.this_review(session)
