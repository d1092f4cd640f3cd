"""Domain: why is this domain's estimate what it is?"""

from saecore.ui import state, widgets
from saecore.ui.sections.domain import precision, summary, weights
from saecore.ui.sections.shared import reviewing

session = state.session()
corner = widgets.heading("domain")
results = widgets.require_results(session)
with corner:
    fit = reviewing.choose_fit(results)
reviewing.begin(fit)
view = summary.choose_domain(session, results, fit)
summary.answer(view)
summary.classes(view)
precision.rmse_parts(view)
summary.shares(view)
summary.over_periods(view)
weights.selection(view)
weights.weights(view)
