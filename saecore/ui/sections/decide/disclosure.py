"""Disclosure flags on the Decide page. They and their rules are for the screen alone."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from saecore.base.errors import counted
from saecore.review.deciding.disclosure import CAVEAT, disclosure_flags, suppress_flagged
from saecore.ui.binding import bound
from saecore.ui.forms import Form, form
from saecore.ui.sections.decide.deciding import decide, reviewed_results
from saecore.ui.sections.decide.publishing import View, frame
from saecore.ui.session import Session


def flags(session: Session, view: View) -> pd.DataFrame | None:
    """Those of every period, if a rule is set and the data are here."""
    results = reviewed_results(session)
    rules = session.keeper.rules
    if not (results and (rules.min_contributors or rules.p)) or view.published.problems:
        return None
    sources = results, view.published, rules
    return session.derived("disclosure flags", sources, partial(disclosure_flags, *sources))


def section(session: Session, view: View, found: pd.DataFrame | None) -> None:
    fields = form("disclosure")
    rules = session.keeper.rules
    fields.show_refusal()

    def rule(label: str, field: str, hint: str, **more: Any) -> None:
        def write(new: float | None) -> None:
            fields.attempt(session.act, lambda keeper: keeper.set_rules(**{field: new}))

        key = f"disclosure:{field}"
        value = getattr(rules, field)
        bound(st.number_input, label, key, value, write, help=hint, placeholder="Off", width=190, **more)

    with st.container(horizontal=True, wrap=False, vertical_alignment="bottom"):
        rule("Fewest contributors", "min_contributors", "In the frame, or in the estimator's own data.", step=1)
        rule("p% rule", "p", "Flags a cell where T − x₁ − x₂ < p% of x₁.", step=1.0, format="%g")
        st.caption("These two values and the flags stay in the workspace. No report or archive has them.", wrap=True)
    st.warning(CAVEAT)
    if found is None:
        if rules.min_contributors or rules.p:
            st.info("Nothing is checked: the flags need the data, complete results and a table that can be made.")
    elif not found["checked"].any():
        st.info("Nothing is checked: ready-made estimates have no units.")
    else:
        _flagged(session, view, found, fields)


def _flagged(session: Session, view: View, found: pd.DataFrame, fields: Form) -> None:
    cells = view.published.cells[["period", "domain", "status", "status_reason"]]
    flagged = found[found["flagged"]].merge(cells)
    # One that is suppressed for its class alone still has its figures in the report, and returns with a new threshold.
    undecided = flagged[(flagged["status"] != "suppress") | (flagged["status_reason"] == "")]
    with st.container(horizontal=True, vertical_alignment="center"):
        where = f" in {counted(len(view.periods), 'period')}" if len(view.periods) > 1 else ""
        going = int((flagged["status"] != "suppress").sum())
        st.markdown(f"**{counted(len(flagged), 'cell')} flagged{where}**, of which {going:,} would be published.")
        if len(undecided):
            suppress = partial(fields.attempt, decide, session, partial(suppress_flagged, flags=undecided))
            st.button("Suppress the flagged cells", key="button:suppress-flagged", on_click=suppress)
    if len(flagged):
        frame(flagged[["period", "domain", "flag", "status"]], "table:flags")
