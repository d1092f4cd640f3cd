"""Domain: why is this domain's estimate what it is?"""

from saecore.ui import state, widgets
from saecore.ui.sections import domain, domain_weights, reviewing

session = state.session()
corner = widgets.heading("domain")
results = widgets.require_results(session)
with corner:
    fit = reviewing.choose_fit(results)
reviewing.begin(fit)
view = domain.choose_domain(session, results, fit)
domain.answer(view)
domain.classes(view)
domain.shares(view)
domain.over_periods(view)
domain_weights.selection(view)
domain_weights.weights(view)
