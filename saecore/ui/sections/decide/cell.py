"""The decision on one figure, for the side panel of the table and for the Domain page."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from saecore.base.errors import InputError
from saecore.present.style import LABELS
from saecore.present.text import plain
from saecore.review.agenda import settling
from saecore.review.agenda.agenda import Agenda
from saecore.review.agenda.items import KINDS
from saecore.review.deciding.decisions import STATUS_LABELS, Cell, Decisions, Override, Place, Ruling
from saecore.review.deciding.grounds import CONFIDENTIAL, QUALITY
from saecore.study.settings import Estimator
from saecore.ui.forms import Form, form
from saecore.ui.sections.decide.deciding import as_shown, decide
from saecore.ui.sections.decide.publishing import frame
from saecore.ui.session import Session

UNCHANGED = ""
_FOR_QUALITY: dict[str, str] = {QUALITY: "Suppress for quality"}
_STATUS_HINT = "“Suppress” treats the figure as confidential: the report withholds it, and the sums are audited."


def option(label: str, key: str, words: dict[Any, str], **more: Any) -> None:
    """A select box that may be left as it is."""
    words = {UNCHANGED: "As it is", **words}
    st.selectbox(label, list(words), format_func=words.__getitem__, key=key, **more)


def decision(session: Session, agenda: Agenda, place: Place, estimators: tuple[Estimator, ...], periods: int) -> None:
    """What is open or decided about the figure, and the form that decides it and so settles its items."""
    fields = form("exception")
    found = agenda.open_at(session.review.variable_name, place)
    with st.container(gap="xsmall"):
        for item in found:
            st.html(f'<p class="message small"><b>{KINDS[item.kind]}.</b> {plain(item.finding)}</p>')
        _made(session, fields, place)
    with st.form("form:exception", border=False, enter_to_submit=False), st.container(gap="xsmall"):
        fields.show_refusal()
        left, right = st.columns([2, 3], gap="xsmall")
        with left:
            names = {each: LABELS[each] for each in estimators}
            option("Estimator", fields.key("estimator"), names, disabled=place[0] is not None)
        with right:
            option("Status", fields.key("status"), {**STATUS_LABELS, **_FOR_QUALITY}, help=_STATUS_HINT)
        st.text_input("Reason", key=fields.key("reason"), help="It goes into the report.", persist_state="session")
        with st.container():
            if periods > 1:
                st.checkbox("In every period", key=fields.key("always"))
        with st.container(horizontal=True):
            send = partial(fields.attempt, _send, session, agenda, fields, place)
            st.form_submit_button("Save decision", key="button:except", type="primary", on_click=send, args=(False,))
            if found:
                st.form_submit_button("Accept as it is", key="button:as-it-is", on_click=send, args=(True,))


def _send(session: Session, agenda: Agenda, fields: Form, place: Place, accept: bool) -> None:
    estimator = (place[0] is None and fields.typed("estimator")) or None
    status = fields.typed("status") or None
    chosen: dict[str, Any] = {"action": "override", "estimator": estimator, "status": status}
    if accept:
        if estimator or status:
            raise InputError("An estimator or a status is chosen. Save the decision, or leave both as they are.")
        chosen = {"action": "accept"}
    elif status in ("suppress", QUALITY):
        chosen |= {"status": "suppress", "grounds": QUALITY if status == QUALITY else CONFIDENTIAL}
        chosen |= {} if estimator else {"action": "suppress", "status": None}
    elif not (estimator or status):
        raise InputError("Choose an estimator, a status or both.")
    choice = settling.Choice(reason=fields.typed("reason"), by=session.keeper.author, **chosen)
    where = (place[0], place[1], None) if fields.typed("always") else place
    variable = session.review.variable_name
    shown = agenda.open_at(variable, where) if accept else []
    as_shown(session, agenda, shown, lambda review, now: settling.decided(review, now, variable, where, choice))


def _in_words(made: Override | Ruling) -> str:
    if isinstance(made, Override):
        return f"use {LABELS[made.estimator]}"
    return (_FOR_QUALITY.get(made.grounds or "") or STATUS_LABELS[made.status]).lower()


def _made(session: Session, fields: Form, place: Place) -> None:
    own = [each for each in _exceptions(session.review.decisions).values() if each.place in (place, (*place[:2], None))]
    if not own:
        return
    said = " and ".join(_in_words(each) + (" in every period" if place[2] and not each.period else "") for each in own)
    reasons = "; ".join(dict.fromkeys(each.reason for each in own))
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        st.html(f'<p class="small"><b>Decided: {said}.</b> {plain(reasons)}</p>')
        st.button("Withdraw", key="button:withdraw-own", on_click=fields.attempt, args=(_withdraw, session, own))


def _withdraw(session: Session, made: list[Cell]) -> None:
    decide(session, partial(settling.withdrawn, made=made))


def _exceptions(decisions: Decisions) -> dict[str, Override | Ruling]:
    made: tuple[Override | Ruling, ...] = (*decisions.overrides, *decisions.rulings)
    return {f"{each.where}: {_in_words(each)}": each for each in made}


def exceptions_table(decisions: Decisions) -> None:
    if rows := [(words, each.reason) for words, each in _exceptions(decisions).items()]:
        frame(pd.DataFrame(rows, columns=["decision", "reason"]), "table:decisions")


def withdrawal(session: Session) -> None:
    """Of any decisions on single figures, also those whose cell the results no longer have."""
    fields = form("withdrawal")
    made = _exceptions(session.review.decisions)
    fields.show_refusal()
    if made:
        with st.expander(f"Decisions on single figures: {len(made):,}"):
            exceptions_table(session.review.decisions)
            with st.container(horizontal=True, vertical_alignment="bottom"):
                chosen = [made[each] for each in st.multiselect("Decisions to withdraw", made, key=fields.key("which"))]
                withdraw = partial(fields.attempt, _withdraw, session, chosen)
                st.button("Withdraw", key="button:withdraw", disabled=not chosen, on_click=withdraw)
