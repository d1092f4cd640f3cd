"""The study's variables: labelling, adding and removing them."""

from dataclasses import replace
from functools import partial

import streamlit as st

from saecore.data.guessing import SUGGESTED, column_keys
from saecore.data.reading.table import Table
from saecore.present.text import markdown
from saecore.present.wording import key_help, key_label
from saecore.study.description import UNSET, Changes
from saecore.study.file_settings import MEASURES
from saecore.study.ratios import TERMS, may_differ
from saecore.study.variables import STUDY_VARIABLE, by_variable, labels, name_for, own_key
from saecore.ui.binding import bound
from saecore.ui.forms import form
from saecore.ui.session import Session
from saecore.ui.session.draft import Draft, table_name
from saecore.ui.session.variables import part_of, with_added, without

_NO_PROXY = "(none: without B)"
_LONGEST = {"label": 200, "unit": 60}


def section(session: Session) -> None:
    """It waits for the file that holds y."""
    key = next((key for key in STUDY_VARIABLE if key in session.draft.given), "")
    if table_name(key) not in session.prepared.tables:
        return
    names = session.whole.variables
    with st.expander("Variables, ratios and units"):
        for position, name in enumerate(names or ("",)):
            _row(session, name, key, headed=position == 0)
        _adding(session, key)
        _adding_ratio(session)


def _row(session: Session, name: str, y: str, headed: bool) -> None:
    draft = part_of(session.whole, name) if name else session.whole
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for key, width in (("label", 330), ("unit", 190)):
            bound(
                st.text_input,
                key_label(key),
                f"variable:{name}:{key}",
                draft.value(key),
                partial(_write, session, own_key(name, key) if name else key),
                help=key_help(key),
                max_chars=_LONGEST[key],
                width=width,
                label_visibility="visible" if headed else "collapsed",
            )
        columns = (draft.given.get(key) for key in (y, "sample.denominator"))
        st.caption(markdown(" ÷ ".join(filter(None, columns))), width="stretch")
        if len(session.whole.variables) > 1:
            remove = partial(session.revise_whole, partial(without, name=name))
            st.button("Remove", key=f"button:remove-variable-{name}", type="tertiary", on_click=remove)


def _write(session: Session, key: str, text: str) -> None:
    session.revise_whole(lambda whole: whole.with_text(key, text.strip()))


def _adding(session: Session, y: str) -> None:
    fields = form("new-variable")
    tables = session.prepared.tables
    given = session.draft.given
    asked = {y: ("Add a variable", _free_columns(session.draft, table_name(y), tables[table_name(y)]))}
    if y == "sample.y" and "source" in tables:
        asked["source.value"] = "Its proxy in B", [_NO_PROXY, *_free_columns(session.draft, "source", tables["source"])]
    for key in (f"areas.{measure}" for measure in MEASURES if f"areas.{measure}" in given):
        asked[key] = key_label(key), asked[y][1]

    def add() -> None:
        keys = {key: fields.typed(key) for key in asked}
        if keys.get("source.value") == _NO_PROXY:
            keys = {y: keys[y], "source": UNSET}
        names = session.whole.variables or (name_for(given[y], ()),)
        name = name_for(keys[y], names)
        session.revise_whole(lambda whole: with_added(whole, name, keys, names[0]))
        session.show_variable(name)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = [
            st.selectbox(label, options, None, key=fields.key(key), placeholder="Choose a column", width=260)
            for key, (label, options) in asked.items()
        ]
        st.button("Add", key="button:add-variable", disabled=not all(chosen), on_click=fields.attempt, args=(add,))
    fields.show_refusal()


def _adding_ratio(session: Session) -> None:
    """Of two variables that are totals of A's columns. The ratio takes their proxies and their models."""
    parts = {name: part_of(session.whole, name) for name in session.whole.variables}
    totals = [name for name, each in parts.items() if each.value("estimation.parameter") == "total"]
    columns = {name: parts[name].given["sample.y"] for name in totals if "sample.y" in parts[name].given}
    if len(columns) < 2:
        return
    fields = form("new-ratio")
    names = labels(session.whole.given)

    def add() -> None:
        numerator, denominator = map(fields.typed, TERMS)
        name = name_for(f"{numerator}_per_{denominator}", session.whole.variables)
        keys = {"sample.y": columns[numerator], "sample.denominator": columns[denominator]}
        keys |= {
            "estimation.parameter": "ratio",
            "label": f"{names[numerator]} ÷ {names[denominator]}"[: _LONGEST["label"]],
        }
        session.revise_whole(lambda whole: _with_ratio(whole, name, keys))
        session.show_variable(name)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        more = {"format_func": names.get, "placeholder": "Choose a variable", "width": 260}
        chosen = {
            st.selectbox(label, list(columns), None, key=fields.key(term), **more)  # type: ignore[call-overload]
            for term, label in zip(TERMS, ("Add the ratio of", "Divided by"), strict=True)
        }
        st.button(
            "Add", key="button:add-ratio", disabled=len(chosen - {None}) < 2, on_click=fields.attempt, args=(add,)
        )
    fields.show_refusal()


def _with_ratio(whole: Draft, name: str, keys: Changes) -> Draft:
    """It says nothing of its proxy and its models, and none is guessed, since that would override its numerator's."""
    whole = with_added(whole, name, keys, whole.variables[0])
    taken = {own_key(name, key) for key in by_variable(whole.given)[name] if may_differ(key)}
    given = {key: value for key, value in whole.given.items() if key not in taken}
    return replace(whole, given=given, chosen=whole.chosen | {own_key(name, key) for key in SUGGESTED})


def _free_columns(draft: Draft, role: str, table: Table) -> list[str]:
    """Those that are neither a code nor a part of the design. One column may serve as a total and as a mean."""
    of_y = {*STUDY_VARIABLE, "sample.denominator", *(f"areas.{measure}" for measure in MEASURES)}
    taken = [draft.given.get(key) for key in column_keys(role) if key not in of_y]
    return [column for column in table.columns if column not in taken]
