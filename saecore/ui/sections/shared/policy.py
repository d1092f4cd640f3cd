"""The office's policy: this study's rules for classes and release, and the copy that the workspace keeps for others."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from saecore.base.errors import InputError
from saecore.base.output import write_files
from saecore.data.files import InputFile
from saecore.present.policy import cautions
from saecore.present.text import markdown
from saecore.present.wording import value_label
from saecore.study.keys import Changes
from saecore.study.policy import POLICY_FILE, Policy
from saecore.study.policy_settings import SDMX_KEYS
from saecore.study.settings import choices
from saecore.ui import controls, state, uploads, widgets
from saecore.ui.session import Session
from saecore.ui.session.draft import Draft

_ROUNDING = "publication.rounding"
_DIGITS = "publication.digits"
_FIRST_DIGITS = {"rmse": None, "decimals": 1, "significant": 3}


def policy(session: Session) -> None:
    """A row for each class, then rounding and sharing. A change needs no new run."""
    for name in ("good", "sufficient"):
        threshold, limit, least = st.columns(3)
        with threshold:
            controls.threshold(session, f"quality.{name}")
        with limit:
            _points(session, f"quality.{name}_rmse")
        with least:
            _control(session, f"quality.{name}_n", st.number_input, min_value=0, step=1)
    _release(session)
    if study := session.whole_prepared.study:
        for caution in cautions(study.description):
            st.caption(markdown(caution))
    _sharing(session)


def offer(session: Session) -> None:
    """One button, while the workspace has a policy that this study does not follow."""
    with suppress(InputError):
        if (kept := _kept(session)) and not kept.is_followed_by(session.whole.given):
            hint = "This study's classes or rounding differ from the policy that the workspace keeps."
            apply = partial(_refusing, partial(_apply, session, kept))
            st.button("Apply office policy", key="button:apply-policy", on_click=apply, help=hint)


def _points(session: Session, key: str) -> None:
    def write(points: float) -> None:
        _change(session, {key: round(points / 100, 10)})

    shown = round(100.0 * session.draft.value(key), 8)
    controls.control(session, key, st.number_input, shown, write, min_value=0.0, step=0.1, format="%g")


def _control(session: Session, key: str, widget: Callable[..., Any], **more: Any) -> None:
    controls.control(session, key, widget, session.draft.value(key), lambda new: _change(session, {key: new}), **more)


def _release(session: Session) -> None:
    def write(rule: str) -> None:
        _change(session, {_ROUNDING: rule, _DIGITS: _FIRST_DIGITS[rule]})

    rule = session.draft.value(_ROUNDING)
    rounding, digits, names = st.columns(3, vertical_alignment="bottom")
    with rounding:
        words = partial(value_label, _ROUNDING)
        controls.control(session, _ROUNDING, st.selectbox, rule, write, options=choices(_ROUNDING), format_func=words)
    if rule != "rmse":
        with digits:
            _control(session, _DIGITS, st.number_input, step=1)
    with names, st.popover("Names for SDMX", width="stretch"):
        for key in SDMX_KEYS:
            _control(session, key, st.text_input)


def _sharing(session: Session) -> None:
    try:
        own = Policy.of(session.whole.given, "Study file")
    except InputError:
        return  # The page already shows what is wrong with the settings.
    kept = None
    try:
        kept = _kept(session)
    except InputError as error:
        st.warning(markdown(f"The workspace's {POLICY_FILE} cannot be used. {error}"))
    with st.container(horizontal=True, vertical_alignment="center"):
        offer(session)
        if kept and kept.is_followed_by(session.whole.given):
            st.caption("This study follows the office's policy.", width="content")
        elif session.keeper.folder:
            label = "Replace the office's policy with these" if kept else "Keep as the office's policy"
            hint = "Other studies in this workspace can then apply it. None changes by itself."
            st.button(label, key="button:keep-policy", on_click=partial(_refusing, partial(_keep, session)), help=hint)
        widgets.download("Download", POLICY_FILE, lambda: own.to_toml().encode(), help=f"As {POLICY_FILE}.")
        with st.popover("Upload"):
            uploads.uploader("A policy file, for this study", "policy", partial(_take, session), labelled=True)


def _kept(session: Session) -> Policy | None:
    folder = session.keeper.folder
    return Policy.load(folder / POLICY_FILE) if folder and (folder / POLICY_FILE).exists() else None


def _keep(session: Session) -> None:
    write_files(session.keeper.workspace.folder, {POLICY_FILE: Policy.of(session.whole.given).to_toml().encode()})


def _take(session: Session, file: InputFile) -> None:
    _apply(session, Policy.from_toml(file.content))


def _apply(session: Session, chosen: Policy) -> None:
    session.revise_whole(partial(_checked, changes=chosen.changes))


def _change(session: Session, changes: Changes) -> None:
    _refusing(partial(session.revise, partial(_checked, changes=changes)))


def _checked(draft: Draft, changes: Changes) -> Draft:
    """A wrong rule is refused at once, so that it cannot make the results look stale."""
    changed = draft.with_changes(changes)
    Policy.of(changed.given, "Policy")
    try:
        draft.description()
    except InputError:
        return changed
    changed.description()
    return changed


def _refusing(action: Callable[[], None]) -> None:
    try:
        action()
    except InputError as error:
        state.refuse(f"The policy is unchanged. {error}")
