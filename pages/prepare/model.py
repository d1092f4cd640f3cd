"""Model: which working model and calibration set, and does the model fit?"""

import streamlit as st

from saecore.ui import state, widgets
from saecore.ui.layout import ASSETS
from saecore.ui.sections.model import chosen, covariates, denominator, fits, models, terms

session = state.session()
st.html(ASSETS / "prepare.css")
with widgets.heading("model"):
    widgets.run_button(session)
data = models.require_data(session)
settings, fit = st.columns([9, 10], gap="medium")
with settings.container(key="main-settings", gap="xsmall"):
    shown = models.main_settings(session, data)
details = st.container()
with st.container(gap="xsmall"):
    denominator.own_settings(session)
    chosen.from_the_data(session, shown)
    chosen.preset(session)
    models.other_settings(session, shown)
    models.scenarios(session)
with fit.container(key="fit", gap="xsmall"):  # Drawn last, so that the controls need not wait for the fits.
    found = fits.working_models(session)
    covariates.ranking(session)
with details:
    with st.container(horizontal=True, gap="medium"):
        plot_all = fits.switches(found)
        show_terms = terms.switch(session)
    if plot_all:
        fits.all_plots(session, found)
    if show_terms:
        terms.coefficient_tables(session)
