"""Diagnostics: can the models be believed?"""

from saecore.estimators.registry import ESTIMATORS
from saecore.ui import state, widgets
from saecore.ui.sections.diagnostics import area_diagnosis, diagnosis
from saecore.ui.sections.shared import reviewing

session = state.session()
corner = widgets.heading("diagnostics")
results = widgets.require_results(session)
with corner:
    fit = reviewing.choose_fit(results)
reviewing.begin(fit)
view = diagnosis.View(session, results, fit)
model = diagnosis.choose_model(fit)
if model == "working":
    diagnosis.working_model(view)
elif model == "participation":
    diagnosis.participation_model(view)
elif ESTIMATORS[model].family != "unit":
    area_diagnosis.area_model(view, model)
elif diagnosis.unit_model(view, model):
    area_diagnosis.against_direct(view, model)
