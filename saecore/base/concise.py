"""Reprs that are short, and that never hold a unit's id or value.

A dataclass's own repr prints its arrays, and so would put microdata into notebooks and logs. Every dataclass with an
array or a table among its fields therefore derives from `Concise`, which tests/library/test_reprs.py checks.
"""

import dataclasses
from collections.abc import Mapping, Sized
from html import escape
from typing import TYPE_CHECKING, Any

from saecore.base.errors import counted

if TYPE_CHECKING:
    import pandas as pd

LONGEST_FACT = 100
"""Characters: about one line of a notebook."""
MOST_ROWS = 30
"""A longer table shows its first and last rows, so that it fits one screen."""


class Concise:
    """Prints as its `_facts`, with its `_table` below them if it has one. In Jupyter, both are HTML tables."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # `dataclass` writes a repr for each class that has none of its own, and an inherited one does not count.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def _facts(self) -> Mapping[str, object]:
        """What to say of it, by name. By default, an outline of each field."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {each.name: outline(getattr(self, each.name)) for each in fields if each.repr}

    def _table(self) -> "pd.DataFrame | None":
        """A few rows that sum it up. They hold no figure of a single unit or domain, since a domain may be one unit."""
        return None

    def __repr__(self) -> str:
        name = type(self).__name__
        facts = [f"{key}: {_one_line(value)}" for key, value in self._facts().items()]
        table = self._shown_table()
        if table is None:
            return f"<{name} {'; '.join(facts)}>"
        lines = [name, *(f"  {fact}" for fact in facts), "", table.to_string(index=False, max_rows=MOST_ROWS)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        rows = [
            f'<tr><th>{escape(key)}</th><td style="text-align: left">{escape(_one_line(value))}</td></tr>'
            for key, value in self._facts().items()
        ]
        parts = [f"<strong>{type(self).__name__}</strong>", f"<table>{''.join(rows)}</table>"]
        table = self._shown_table()
        if table is not None:
            parts.append(table.to_html(index=False, max_rows=MOST_ROWS, border=0, escape=True))
        # The classes keep Jupyter from reading a user's text between dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _shown_table(self) -> "pd.DataFrame | None":
        table = self._table()
        return None if table is None or table.empty else table.map(_one_line)


def outline(value: object) -> str:
    """A name, a count or a flag as it is. Of anything else, which may be a unit's, the kind and the size alone."""
    if value is None or isinstance(value, str | int):
        return repr(value)
    if shape := getattr(value, "shape", None):
        size = " × ".join(f"{each:,}" for each in shape)
        return f"{type(value).__name__} of {size}"
    if isinstance(value, Sized) and not isinstance(value, Concise):
        return counted(len(value), "item")
    return type(value).__name__


def _one_line(value: object) -> str:
    """A user's text may be long, or hold characters that steer a terminal."""
    text = str(value)
    if len(text) > LONGEST_FACT:
        text = f"{text[: LONGEST_FACT - 1]}…"
    return "".join(each if each.isprintable() else " " for each in text)
