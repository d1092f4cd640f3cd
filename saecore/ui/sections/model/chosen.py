"""The defaults on the Model page: those chosen from the data, each with its reason, and those of the preset."""

from functools import partial
from typing import Any

import streamlit as st

from saecore.base.words import joined
from saecore.present.tables.summaries import html_table
from saecore.present.text import markdown, plain
from saecore.present.wording import key_label, value_label
from saecore.study.defaults import FORMATS, Y_KINDS, Choice, format_of, preset_of
from saecore.study.settings import choices
from saecore.ui import controls
from saecore.ui.session import Session
from saecore.ui.session.draft import Draft, table_name
from saecore.whatif.changes import PRESET, preset_keys

_PRESET_CAPTIONS = ["Guards against a false “good” in small domains.", "The papers' recipes, to compare with."]
_OF_READY_MADE = ("area_model", "guards")


def chosen_keys(session: Session) -> list[str]:
    """The keys whose controls `from_the_data` draws."""
    return [each.key for each in session.draft.choices]


def from_the_data(session: Session, up_front: set[str]) -> None:
    """Each choice above its reason, as a control unless that is `up_front`. Format 1 makes none."""
    draft = session.draft
    if not draft.choices:
        return
    by_key = {each.key: each for each in draft.choices}
    summary = f"y is taken as {Y_KINDS[draft.value('estimation.y_kind')]}."
    if overridden := [key_label(each.key) for each in draft.choices if _is_overridden(draft, each)]:
        summary += f" The study overrides: {joined(*overridden)}."
    st.html(f'<p class="why">{plain(summary)}</p>')
    with st.expander("Defaults that follow from the data, and why"):
        controls.settings(
            session, list(by_key), draw=lambda session, key: _choice(session, by_key[key], key in up_front)
        )


def _is_overridden(draft: Draft, choice: Choice) -> bool:
    return draft.value(choice.key) != choice.value


def _choice(session: Session, choice: Choice, is_up_front: bool) -> None:
    draft = session.draft
    with st.container(border=True, height="stretch", gap="xsmall"):
        if is_up_front:
            st.markdown(f"{key_label(choice.key)}: **{markdown(in_words(choice.key, draft.value(choice.key)))}**")
        else:
            controls.setting(session, choice.key)
        if choice.key not in draft.given:
            st.caption(markdown(choice.reason))
            return
        if _is_overridden(draft, choice):
            default = in_words(choice.key, choice.value)
            st.caption("**Overridden.** " + markdown(f"The default is “{default}”. {choice.reason}"))
        else:
            st.caption("**Fixed,** whatever the data. " + markdown(choice.reason))
        release = partial(session.change, {choice.key: None})
        st.button("Use the default", key=f"button:default-{choice.key}", on_click=release)


def in_words(key: str, value: Any) -> str:
    """Any value of a setting, a list of terms too."""
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value)) or "None"
    return value_label(key, value)


def preset(session: Session) -> None:
    """One switch between the presets, what differs between them, and where the study departs from its own."""
    draft = session.draft
    names = partial(value_label, PRESET)
    with st.expander("Preset: recommended, or as published"):
        more = {"options": choices(PRESET), "format_func": names, "captions": _PRESET_CAPTIONS, "horizontal": True}
        controls.control(session, PRESET, st.radio, draft.value(PRESET), **more)
        fixed = FORMATS[format_of(draft.given)][preset_of(draft.given)]
        if own := [key for key in fixed if draft.value(key) != draft.default(key)]:
            changed = "; ".join(f"{key_label(key)}: {in_words(key, draft.value(key))}" for key in own)
            st.info(markdown(f"This study departs from the preset. {changed}."))
        st.html(html_table(["Setting", *map(names, choices(PRESET))], _differences(draft), numeric=False))


def _differences(draft: Draft) -> list[list[str]]:
    """A row for each default that differs, and one for all the guards."""
    both = [draft.with_changes({PRESET: each}) for each in choices(PRESET)]
    keys = [key for key in preset_keys(draft.given, draft.kind) if both[0].default(key) != both[1].default(key)]
    if "areas" in draft.roles:
        keys = [key for key in keys if table_name(key) in _OF_READY_MADE]
    guards = [key for key in keys if table_name(key) == "guards"]
    others = [key for key in keys if key not in guards]
    rows = [[key_label(key), *(in_words(key, each.default(key)) for each in both)] for key in others]
    if guards:
        counts = (sum(bool(each.default(key)) for key in guards) for each in both)
        rows.append(["Guards in use", *(f"{count} of {len(guards)}" for count in counts)])
    return rows
