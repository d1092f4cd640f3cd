"""Simulation: is the claimed precision real?"""

import streamlit as st

from saecore.ui import state, widgets
from saecore.ui.sections.simulation import experiment, one_run, simulated
from saecore.ui.sections.simulation.laboratory import laboratory

session = state.session()
lab = laboratory(session)
corner = widgets.heading("simulation")
with corner:
    view = experiment.choose_view(session)
answer = st.container()
choices = st.container()
status = st.container()
with status:  # Drawn first, so that the page is redrawn if the simulation ends while the rest is drawn.
    simulated.progress(lab)
if view == experiment.ONE_RUN:
    one_run.show(session, widgets.require_results(session), corner)
else:
    with choices:
        plan = experiment.controls(session, lab)
    if outcome := lab.outcome:
        with answer:
            simulated.verdict(session, lab, outcome, plan)
        simulated.details(session, outcome)
    else:
        if plan:
            with answer:
                simulated.introduction(session)
        simulated.earlier(session)
