"""Data: are my files read and linked as I meant?"""

import streamlit as st

from saecore.ui import state, widgets
from saecore.ui.sections import files, linkage, saving

session = state.session()
with widgets.heading("data"):
    widgets.run_button(session)
with st.container(key="status"):
    linkage.summary(session)
files.uploads(session)
with st.container():
    files.columns(session)
files.starting_points(session)
saving.this_review(session)
