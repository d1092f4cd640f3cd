"""The Data page's settings for replicate weights, in A's file or in their own."""

from functools import partial

import streamlit as st

from saecore.data.linking.replicates import numbered_series
from saecore.data.reading.table import Table
from saecore.data.replicate_guesses import PREFIX, likely_prefix
from saecore.present.wording import value_label
from saecore.study.replicate_settings import TABLE, has_replicates
from saecore.study.settings import choices
from saecore.ui import controls, state
from saecore.ui.binding import bound
from saecore.ui.session import Session
from saecore.ui.session.draft import Draft

_TYPE = f"{TABLE}.type"
_RHO = f"{TABLE}.rho"
_SCALE = f"{TABLE}.scale"
_RSCALES = f"{TABLE}.rscales"


def in_sample(session: Session, table: Table) -> None:
    """Below A's roles, and only if its file seems to hold replicate weights or the study says that it does."""
    is_used = has_replicates(session.draft.given)
    prefix = likely_prefix(table)
    if TABLE in session.draft.roles or not (is_used or prefix):
        return

    def write(use: bool) -> None:
        if use:
            session.change({PREFIX: prefix})
        else:
            session.revise(partial(Draft.without, role=TABLE))

    bound(st.checkbox, "Use the replicate weights in this file", "setting:replicates-in-sample", is_used, write)
    if is_used:
        roles(session, table, own_file=False)


def roles(session: Session, table: Table, own_file: bool = True) -> None:
    """Only the factors that the chosen type needs are asked for, with any others that the study gives."""
    given = session.draft.given
    series = numbered_series(table.columns)

    def span(prefix: str) -> str:
        return f"{series[prefix][0][1]} to {series[prefix][-1][1]}" if prefix in series else prefix

    def draw(session: Session, key: str) -> None:
        if key in linking:
            controls.one_of(session, key, table.columns, "Named as in A" if key.endswith(".id") else "(none)")
        elif key == PREFIX:
            controls.one_of(session, key, list(series), "(choose)", names=span)
        elif key == _TYPE:
            _type(session)
        elif key in (_RHO, _SCALE):
            value = float(given[key]) if key in given else None
            controls.control(session, key, st.number_input, value, step=0.1, format="%g", placeholder="Not set")
        elif key == _RSCALES:
            _rscales(session)
        else:
            controls.setting(session, key)

    linking = [f"{TABLE}.id", f"{TABLE}.period"] if own_file else []
    needed = {"fay": [_RHO], "jkn": [_RSCALES], "other": [_SCALE, _RSCALES]}.get(given.get(_TYPE, ""), [])
    factors = [key for key in (_RHO, _SCALE, _RSCALES) if key in needed or key in given]
    controls.settings(session, [*linking, PREFIX, _TYPE, *factors, f"{TABLE}.centre", f"{TABLE}.multipliers"], 4, draw)


def _type(session: Session) -> None:
    """Another type starts from its own factors."""

    def write(new: str) -> None:
        session.change({_TYPE: new or None, _RHO: None, _SCALE: None, _RSCALES: None})

    controls.control(
        session,
        _TYPE,
        st.selectbox,
        session.draft.given.get(_TYPE, ""),
        write,
        options=["", *choices(_TYPE)],
        format_func=lambda name: value_label(_TYPE, name) if name else "(choose)",
    )


def _rscales(session: Session) -> None:
    def write(text: str) -> None:
        try:
            session.change({_RSCALES: [float(each) for each in text.split()] or None})
        except ValueError:
            state.refuse("The factors are unchanged: write numbers with a decimal point, and spaces between them.")

    value = " ".join(map(str, session.draft.given.get(_RSCALES, ())))
    controls.control(session, _RSCALES, st.text_input, value, write, placeholder="0.5 0.5 0.75 …")
