"""Compare: how many domains are good under each estimator?"""

from saecore.ui import state, widgets
from saecore.ui.sections.compare import comparison, details
from saecore.ui.sections.compare.view import choose_view
from saecore.ui.sections.shared import attention, reviewing

session = state.session()
corner = widgets.heading("compare")
results = widgets.require_results(session)
with corner:
    view = choose_view(session, results)
reviewing.begin(view.fit)
comparison.headline(view)
comparison.reliability(view)
attention.findings(session, results, view.fit, view.one_period)
comparison.warnings(view)
comparison.spread(view)
details.chosen_tab(view)
comparison.downloads(view)
