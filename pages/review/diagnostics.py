"""Diagnostics: can the models be believed?"""

from saecore.ui import state, widgets
from saecore.ui.sections.diagnostics import diagnosis, estimators, influence, overview
from saecore.ui.sections.diagnostics.view import choose_view
from saecore.ui.sections.shared import reviewing

session = state.session()
corner = widgets.heading("diagnostics")
results = widgets.require_results(session)
with corner:
    fit = reviewing.choose_fit(results)
reviewing.begin(fit)
view = choose_view(session, results, fit)
model, outcomes = overview.choose_model(view)
if model == "working":
    diagnosis.working_model(view)
elif model == "participation":
    diagnosis.participation_model(view)
elif model == "influence":
    influence.influential_units(view)
else:
    estimators.diagnose(view, model, outcomes)
