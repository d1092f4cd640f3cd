"""Widgets that show a value which is kept elsewhere, so that a page switch loses nothing.

Setting a widget through `st.session_state` tells the browser once. If another click interrupts that run, the browser
keeps the old value and later reports it as the user's change. So a value that changes elsewhere gets a new widget,
which has it as its default. Its key is then `key#1`, `key#2` and so on.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import streamlit as st

from saecore.ui.state import Key

Widget = Callable[..., Any]


@dataclass
class _Shown:
    value: Any
    labels: list[str]
    renewals: int = 0


def bound(widget: Widget, label: str, key: str, value: Any, write: Callable[[Any], None], **more: Any) -> None:
    """Show `value`, and hand the user's changes to `write`. With `options`, it is one or a list of them."""
    labels = list(map(more.get("format_func", str), more.get("options", ())))
    first = _Shown(value, labels, st.session_state.get(Key.FIRST_RENEWAL, 0))
    shown = st.session_state.setdefault(Key.WIDGETS, {}).setdefault(key, first)
    renewed = (shown.value, shown.labels) != (value, labels)
    if renewed:
        shown.value = value
        shown.labels = labels
        shown.renewals = shown.renewals + 1
    renewals = shown.renewals
    name = f"{key}#{renewals}" if renewals else key

    def take(new: Any) -> None:
        if new != shown.value and shown.renewals == renewals:  # A widget that has been replaced has no more say.
            write(new)
            shown.value = new

    if "options" not in more:
        more["value"] = value
    elif isinstance(value, list):
        more["default"] = value
    else:
        more["index"] = list(more["options"]).index(value)
    found = widget(label, key=name, on_change=lambda: take(st.session_state[name]), **more)
    if found != value and not renewed:  # The callback's run was interrupted.
        take(found)
        st.rerun()


def remembered(widget: Widget, label: str, key: str, options: Sequence[Any], **more: Any) -> Any:
    """A choice of one option that lasts across pages. It falls back to the first while its own is not on offer."""
    choices = st.session_state.setdefault(Key.CHOICES, {})
    value = choices[key] if key in choices and choices[key] in options else options[0]
    bound(widget, label, f"choice:{key}", value, lambda new: choices.update({key: new}), options=options, **more)
    return value
