"""Disclosure flags and the audit of sums on the Decide page. They and their rules are for the screen alone."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from saecore.base.errors import counted, listed
from saecore.data.population import DOMAIN
from saecore.present.report.withholding import CHECK_DISCLOSURE, one_unit_alert
from saecore.present.text import markdown
from saecore.review.deciding.audit import PLACE, Audit, audit
from saecore.review.deciding.decisions import place_name
from saecore.review.deciding.disclosure import CAVEAT, disclosure_flags, suppress_flagged
from saecore.review.deciding.grounds import CONFIDENTIAL
from saecore.review.deciding.joint import JointPublication
from saecore.review.deciding.linked_variables import linked_suppressions
from saecore.review.deciding.protection import protected
from saecore.study.variables import labels
from saecore.ui.binding import bound
from saecore.ui.forms import Form, form
from saecore.ui.sections.decide.deciding import all_reviewed_results, decide
from saecore.ui.sections.decide.publishing import View, frame
from saecore.ui.session import Session
from saecore.ui.session.keeper import Keeper

_VERDICTS = {"exact": "Its exact value", "narrow": "Too narrow a range", "protected": "A wide range"}


def _flags(session: Session, view: View) -> pd.DataFrame | None:
    """Those of every period, if a rule is set and the data are here."""
    results = all_reviewed_results(session)
    rules = session.keeper.rules
    if not (results and (rules.min_contributors or rules.p)) or view.published.problems:
        return None
    name = view.review.variable_name
    sources = results.variable(name or None), view.published, rules
    return session.derived(f"disclosure flags {name}", sources, partial(disclosure_flags, *sources), of_whole=True)


def _audited(session: Session, view: View) -> Audit:
    """Of every period. It needs no microdata."""
    sources = view.published, session.keeper.rules
    return session.derived(f"audit of {view.review.variable_name}", sources, partial(audit, *sources), of_whole=True)


def _across(session: Session, view: View) -> dict[str, int]:
    """By variable, how many figures must be suppressed for another variable's sake."""
    whole = view.review.whole.publication
    if not isinstance(whole, JointPublication) or whole.problems:
        return {}
    found = session.derived("linked figures", (whole,), partial(linked_suppressions, whole.parts), of_whole=True)
    return {name: len({each.place for each in rulings}) for name, rulings in found.items() if rulings}


def section(session: Session, view: View) -> None:
    found = _flags(session, view)
    fields = form("disclosure")
    rules = session.keeper.rules
    fields.show_refusal()

    def rule(label: str, field: str, hint: str, placeholder: str = "Off", **more: Any) -> None:
        def write(new: float | None) -> None:
            fields.attempt(session.act, lambda keeper: keeper.set_rules(**{field: new}))

        key = f"disclosure:{field}"
        value = getattr(rules, field)
        bound(st.number_input, label, key, value, write, help=hint, placeholder=placeholder, width=170, **more)

    with st.container(horizontal=True, wrap=False, vertical_alignment="bottom"):
        rule("Fewest contributors", "min_contributors", "In the frame, or in the estimator's own data.", step=1)
        rule("p% rule", "p", "Flags a cell where T − x₁ − x₂ < p% of x₁.", step=1.0, format="%g")
        hint = "The sums must leave a confidential figure this uncertain, upwards and downwards."
        rule("Protection (%)", "protection", hint, f"{100 * rules.margin:g}", step=1.0, format="%g")
        st.caption("No report or archive has these values, or the flags.", wrap=True)
    if found is None:
        if rules.min_contributors or rules.p:
            st.info("Nothing is checked: the flags need the data, complete results and a table that can be made.")
    elif not found["checked"].any():
        st.info("Nothing is checked: ready-made estimates have no units.")
    else:
        _flagged(session, view, found, fields)
    if not view.published.problems:
        if alert := one_unit_alert(view.tables, view.published):
            st.warning(markdown(alert.removesuffix(CHECK_DISCLOSURE)))
        _sums(session, view, fields)
        _variables(session, view, fields)
    st.caption(CAVEAT)


def _flagged(session: Session, view: View, found: pd.DataFrame, fields: Form) -> None:
    cells = view.published.cells[["period", "domain", "status", "grounds"]]
    flagged = found[found["flagged"]].merge(cells)
    # One that is suppressed for its class alone still has its figures in the report, and returns with a new threshold.
    undecided = flagged[flagged["grounds"] != CONFIDENTIAL]
    with st.container(horizontal=True, vertical_alignment="center"):
        where = f" in {counted(len(view.periods), 'period')}" if len(view.periods) > 1 else ""
        going = int((flagged["status"] != "suppress").sum())
        st.markdown(f"**{counted(len(flagged), 'cell')} flagged{where}**, of which {going:,} would be published.")
        if len(undecided):
            suppress = partial(fields.attempt, decide, session, partial(suppress_flagged, flags=undecided))
            st.button("Suppress the flagged cells", key="button:suppress-flagged", on_click=suppress)
    if len(flagged):
        with st.expander("The flagged cells"):
            frame(flagged[["period", "domain", "flag", "status"]], "table:flags")


def _sums(session: Session, view: View, fields: Form) -> None:
    found = _audited(session, view)
    exposed = found.exposed
    confidential = counted(len(found.figures), "confidential figure")
    if len(exposed):
        with st.spinner("Choosing complementary cells"):
            proposal = found.proposal
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**The published sums give away {len(exposed):,} of {confidential}.**")
            if len(proposal):
                accept = partial(fields.attempt, decide, session, found.accepted)
                label = f"Suppress {counted(len(proposal), 'more figure')}"
                st.button(label, key="button:suppress-complementary", type="primary", on_click=accept)
        left, right = st.columns([3, 2])
        with left:
            frame(_intervals(exposed), "table:exposed", amounts=view.amounts)
        with right:
            frame(_named(proposal, "to_suppress").join(proposal["quality"]), "table:complementary")
    elif len(found.figures):
        with st.expander(f"The published sums give away 0 of {confidential}"):
            frame(_intervals(found.figures), "table:protected", amounts=view.amounts)


def _variables(session: Session, view: View, fields: Form) -> None:
    """A ratio and one of its totals give the other away."""
    if not (telling := _across(session, view)):
        return

    names = [labels(session.whole.given).get(each, each) for each in telling]

    def protect(keeper: Keeper) -> None:
        if latest := keeper.review.publication:
            decided = protected(latest, keeper.rules).variables
            keeper.decide(lambda decisions: decisions.changed(variables=decisions.variables | decided))

    with st.container(horizontal=True, vertical_alignment="center"):
        figures = counted(sum(telling.values()), "figure")
        st.markdown(f"**{figures} of {markdown(listed(names))} could give another variable's away.**")
        hint = "Suppresses them, and what each variable's sums then need."
        accept = partial(fields.attempt, session.act, protect)
        st.button("Protect every variable", key="button:protect-variables", type="primary", help=hint, on_click=accept)


def _named(figures: pd.DataFrame, column: str) -> pd.DataFrame:
    places = figures[PLACE].itertuples(index=False, name=None)
    names = [place_name(None if level == DOMAIN else level, code, period) for period, level, code in places]
    return pd.DataFrame({column: pd.array(names, "str")}, figures.index)


def _intervals(figures: pd.DataFrame) -> pd.DataFrame:
    """An interval that is exact or narrow is the figure, so the limits show only with the suppressed figures."""
    rows = _named(figures, "confidential").assign(a_reader_finds=figures["verdict"].map(_VERDICTS))
    if not st.session_state.get("choice:reveal"):
        return rows
    limits = figures[["low", "high"]].replace([-np.inf, np.inf], np.nan)
    return rows.assign(estimate=figures["estimate"], at_least=limits["low"], at_most=limits["high"])
