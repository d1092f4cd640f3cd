"""Actions that can be refused. The reason shows beside the control, and what was typed stays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import streamlit as st

from saecore.base.errors import InputError
from saecore.present.text import markdown
from saecore.ui.state import Key


@dataclass
class Form:
    name: str
    sent: int = 0
    refusal: str = ""

    def key(self, field: str) -> str:
        """A field's widget key. It is new after each success, which empties the field."""
        return f"{self.name}:{field}" + (f"#{self.sent}" if self.sent else "")

    def typed(self, field: str) -> Any:
        return st.session_state.get(self.key(field))

    def attempt(self, action: Callable[..., object], *arguments: Any) -> None:
        """For a callback."""
        try:
            action(*arguments)
        except InputError as error:
            self.refusal = str(error)
        else:
            self.sent = self.sent + 1
            self.refusal = ""

    def show_refusal(self) -> None:
        """Once. It takes the same place with or without one, so that nothing below is drawn anew."""
        place = st.empty()
        if self.refusal:
            place.error("  \n".join(map(markdown, self.refusal.splitlines())))
            self.refusal = ""


def form(name: str) -> Form:
    return st.session_state.setdefault(Key.FORMS, {}).setdefault(name, Form(name))
