"""Domain: why is this domain's estimate what it is?"""

from saecore.ui import state, widgets
from saecore.ui.sections.domain import evidence, standing, summary
from saecore.ui.sections.shared import reviewing

session = state.session()
corner = widgets.heading("domain")
results = widgets.require_results(session)
with corner:
    fit = reviewing.choose_fit(results)
reviewing.begin(fit)
view = summary.choose_domain(session, results, fit)
standing.status(session, view)
standing.figures(view)
evidence.intervals(view)
evidence.estimators(view)
evidence.chosen_tab(view)
