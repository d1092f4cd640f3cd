"""Compare: how many domains are good under each estimator?"""

import streamlit as st

from saecore.ui import state, widgets
from saecore.ui.sections.compare import comparison
from saecore.ui.sections.shared import attention, geography, reviewing

session = state.session()
corner = widgets.heading("compare")
results = widgets.require_results(session)
with corner:
    view = comparison.choose_view(session, results)
reviewing.begin(view.fit)
attention.findings(session, results, view.fit, view.one_period)
comparison.reliability(session, view)
comparison.bases(view)
with st.container():
    comparison.warnings(session, view)
comparison.spread(view)
comparison.by_domain(view)
geography.estimate_maps(session, results, view.scenario, view.one_period)
comparison.table(view)
comparison.downloads(session, results)
