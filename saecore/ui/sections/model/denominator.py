"""The Model page's controls for what a ratio's denominator has otherwise than its numerator."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from saecore.data.suggestions import AREA_TERMS
from saecore.present.wording import key_help, key_label, value_label
from saecore.study.keys import DENOMINATOR, changed
from saecore.study.ratios import is_ratio, keys_of_term
from saecore.study.settings import choices
from saecore.ui import controls
from saecore.ui.binding import bound
from saecore.ui.session import Session

_VALUE = "source.value"
_KIND = "working_model.kind"
_TERMS = ("working_model.x", AREA_TERMS)


def own_settings(session: Session) -> None:
    """Its column of B and its models. The study file has the rest of `[denominator]`."""
    if not is_ratio(session.draft.given):
        return
    with st.expander("The denominator's own models"), st.container(horizontal=True):
        if source := session.prepared.tables.get("source"):
            _control(session, _VALUE, st.selectbox, list(source.columns))
        _control(session, _KIND, st.selectbox, list(choices(_KIND)), format_func=partial(value_label, _KIND))
        for key in _TERMS:
            _control(session, key, st.multiselect, controls.term_options(session, key), placeholder="None", wrap=True)


def _value(session: Session, key: str) -> Any:
    """Defaults follow from the denominator's own kind of y, which is known once the study is valid."""
    if session.study:
        return session.study.description.base.terms[1].value(key)
    return replace(session.draft, given=keys_of_term(session.draft.given, DENOMINATOR)).value(key)


def _control(session: Session, key: str, widget: Callable[..., Any], options: list[Any], **more: Any) -> None:
    own_key = f"{DENOMINATOR}.{key}"
    value = list(_value(session, key)) if key in _TERMS else _value(session, key)
    options = list(dict.fromkeys([*options, *(value if key in _TERMS else [value])]))

    def write(new: Any) -> None:
        session.revise(lambda draft: replace(draft, given=changed(draft.given, {own_key: new})))

    hint = f"{key_help(key)} `{own_key}`"
    label = "Value in B" if key == _VALUE else key_label(key)
    bound(widget, label, f"setting:{own_key}", value, write, options=options, help=hint, **more)
