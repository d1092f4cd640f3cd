"""Model: which working model and calibration set, and does the model fit?"""

import streamlit as st

from saecore.ui import state, widgets
from saecore.ui.sections.model import chosen, models, terms

session = state.session()
with widgets.heading("model"):
    widgets.run_button(session)
data = models.require_data(session)
fit = st.container()
models.main_settings(session, data)
chosen.from_the_data(session)
chosen.preset(session)
models.other_settings(session, data)
models.scenarios(session)
with fit:  # Drawn last, so that the controls need not wait for the cross-validation.
    models.working_model_fit(session)
    terms.coefficient_tables(session)
