"""What-if: what changes under another calibration vector?"""

import streamlit as st

from saecore.ui import state, widgets
from saecore.ui.sections.what_if import answer, scenarios, search, sums, totals, trial, upgrade, weights
from saecore.ui.sections.what_if.view import choose_view, detail_choice

view = choose_view(state.session(), widgets.heading("what-if"))
details = {"Domains": answer.domains, "Aggregates": sums.aggregates}
details |= {"Weights": weights.stability, "Calibration totals": totals.achieved} if view.has_weights else {}
details |= {"All periods": answer.all_periods} if len(view.periods) > 1 else {}
details |= {"Try all": search.try_all} if view.has_weights else {}
details |= {"Scenarios": scenarios.side_by_side}

with st.container(key="upgrade"):
    upgrade.panel(view)
left, right = st.columns([8, 5])
with right:
    trial.panel(view)
detail = details[detail_choice(list(details))]
view.estimate(all_periods=detail is answer.all_periods)
headline = left.container(gap="xsmall")
with left.container():
    answer.work(view)
with headline:
    answer.headline(view)
    trial.hint_of_bounds(view)
detail(view)
with right:
    sums.total(view)
