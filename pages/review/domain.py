"""Domain: why is this domain's estimate what it is?"""

from saecore.ui import state, widgets
from saecore.ui.sections.domain import story, weights
from saecore.ui.sections.shared import reviewing

session = state.session()
corner = widgets.heading("domain")
results = widgets.require_results(session)
with corner:
    fit = reviewing.choose_fit(results)
reviewing.begin(fit)
view = story.choose_domain(session, results, fit)
story.answer(view)
story.classes(view)
story.shares(view)
story.over_periods(view)
weights.selection(view)
weights.weights(view)
