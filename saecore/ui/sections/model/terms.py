"""The Model page's tables of coefficients, which are computed when they are asked for."""

from collections.abc import Callable, Hashable

import streamlit as st

from saecore.base.errors import Unavailable
from saecore.data.population import Population
from saecore.present.text import markdown
from saecore.present.wording import value_label
from saecore.review.diagnostics.terms import TermTable, participation_terms, working_terms
from saecore.study.description import BASE
from saecore.study.parameters import adds_up
from saecore.ui import widgets
from saecore.ui.sections.shared.report_tables import report_table
from saecore.ui.session import Session
from saecore.ui.state import Key

_HINT = "Of the models in use, with robust standard errors. A forest or boosting shows how much it needs each term."
_MOST_ROWS_IN_FULL = 10
_SCROLLING_HEIGHT = 380
"""A longer table scrolls, within half a screen."""


def switch(session: Session) -> bool:
    """Whether the tables are asked for."""
    study = session.study
    if study is None or not (study.description.base.frame and adds_up(study.description.base.estimation.parameter)):
        return False
    return st.toggle("Show the coefficients", key="choice:coefficients", help=_HINT)


def coefficient_tables(session: Session) -> None:
    """The working model's table above the participation model's."""
    study = session.study
    assert study
    settings = study.description.base
    periods = {each.period: each for each in study.inputs[BASE].periods}
    if settings.sample:  # The working model's plot has the choice of period.
        period = st.session_state.get(Key.CHOICES, {}).get("period")
    else:
        period = widgets.period_choice(list(periods))
    data = periods.get(period or "", list(periods.values())[-1])
    assert isinstance(data, Population)
    if settings.sample:
        with st.container(border=True):
            st.markdown(f"**Working model: {value_label('working_model.kind', settings.working_model.kind)}**")
            reads = ("working", data.key, settings.working_model, settings.seed)
            _show(session, reads, lambda: working_terms(data, settings))
    if settings.source:
        with st.container(border=True):
            st.markdown("**Participation model**")
            reads_of_source = ("participation", data.key, settings.selection.x)
            _show(session, reads_of_source, lambda: participation_terms(data, settings))


def _show(session: Session, key: Hashable, compute: Callable[[], TermTable]) -> None:
    def attempt() -> TermTable | str:
        try:
            return compute()
        except Unavailable as error:
            return str(error)

    with st.spinner("Fitting"):
        table = session.cache.get("terms", key, attempt)
    if isinstance(table, str):
        st.caption(markdown(table))
        return
    rows = table.rows
    if "part" in rows:
        rows = rows.assign(term=rows["part"] + ": " + rows["term"]).drop(columns="part")
    with st.container(height=_SCROLLING_HEIGHT if len(rows) > _MOST_ROWS_IN_FULL else "content", border=False):
        report_table(rows)
    st.caption(markdown(table.note))
