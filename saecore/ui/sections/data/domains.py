"""The Data page's controls for the domains: their column, those that it is crossed with, and the aggregates."""

from itertools import combinations

import streamlit as st

from saecore.data.reading.table import Table
from saecore.data.roles import margins_of
from saecore.study.fields import classification_name, columns_of
from saecore.ui import controls
from saecore.ui.binding import bound
from saecore.ui.sections.data.choosing import choose
from saecore.ui.session import Session

CROSSED = "crossed"
"""The name of the control for the domain's further columns, which is no key of the study file."""
_NAMES = ("domain", CROSSED, "aggregates")
_OF_WHOLE_CODES = ("covariances", "neighbours")
"""These files name a domain in one column, even where it is a crossing."""


def draws(key: str) -> bool:
    role, _, name = key.partition(".")
    return name in _NAMES and role not in _OF_WHOLE_CODES


def draw(session: Session, key: str, table: Table) -> None:
    role, _, name = key.partition(".")
    columns = list(columns_of(session.draft.given.get(f"{role}.domain")))
    if name == "domain":
        _first(session, role, table, columns)
    elif name == CROSSED:
        _further(session, role, table, columns)
    else:
        _aggregates(session, role, table, columns)


def _change(session: Session, role: str, columns: list[str]) -> None:
    """A new crossing brings its own margins, and takes away those of a column that has left it."""
    given = session.draft.given
    columns = list(dict.fromkeys(columns))
    changes: dict[str, object] = {f"{role}.domain": columns if len(columns) > 1 else next(iter(columns), None)}
    earlier = columns_of(given.get(f"{role}.domain"))
    if role != "totals" and max(len(columns), len(earlier)) > 1:
        gone = set(earlier) - set(columns) if len(columns) > 1 else set(earlier)
        kept = [each for each in given.get(f"{role}.aggregates", []) if gone.isdisjoint(columns_of(each))]
        margins = [each for each in margins_of(columns, given.get(f"{role}.region")) if each not in kept]
        changes[f"{role}.aggregates"] = [*kept, *margins] or None
    choose(session, changes)


def _first(session: Session, role: str, table: Table, columns: list[str]) -> None:
    value = columns[0] if columns else ""
    unset = "(none)" if role == "totals" else "(choose)"
    controls.control(
        session,
        f"{role}.domain",
        st.selectbox,
        value,
        lambda new: _change(session, role, [new, *columns[1:]] if new else []),
        options=list(dict.fromkeys(["", *table.columns, value])),
        format_func=lambda each: each or unset,
    )


def _further(session: Session, role: str, table: Table, columns: list[str]) -> None:
    bound(
        st.multiselect,
        "Crossed with",
        f"setting:{role}.{CROSSED}",
        columns[1:],
        lambda new: _change(session, role, [*columns[:1], *new]),
        options=[each for each in dict.fromkeys([*table.columns, *columns]) if each not in columns[:1]],
        placeholder="Crossed with…",
        disabled=not columns,
        select_all=False,
        wrap=True,
        help=f"Such as a size class. Each combination is then a domain. `{role}.domain`",
    )


def _aggregates(session: Session, role: str, table: Table, columns: list[str]) -> None:
    """Any column, and the crossings of two that are levels already."""
    key = f"{role}.aggregates"
    given = session.draft.given
    chosen = [columns_of(each) for each in given.get(key, [])]
    levels = dict.fromkeys(
        [*columns_of(given.get(f"{role}.region")), *(each[0] for each in chosen if len(each) == 1), *columns]
    )
    taken = [set(each) for each in (columns, *chosen)]
    pairs = [pair for pair in combinations(levels, 2) if set(pair) not in taken] if len(columns) > 1 else []
    offered = {classification_name(each): each for each in (*((name,) for name in table.columns), *pairs, *chosen)}

    def write(new: list[str]) -> None:
        session.change({key: [list(offered[each]) if len(offered[each]) > 1 else each for each in new] or None})

    value = list(map(classification_name, chosen))
    more = {"options": list(offered), "placeholder": "None", "select_all": False, "wrap": True}
    controls.control(session, key, st.multiselect, value, write, **more)
