"""A widget for any key of the study file, chosen from the key's declared type. It writes only what the user changes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st
from pydantic import ValidationError

from saecore.data.roles import auxiliary_columns
from saecore.present.wording import key_help, key_label, value_label
from saecore.study.settings import QualitySettings, choices
from saecore.ui import state
from saecore.ui.binding import bound
from saecore.ui.session import Session
from saecore.ui.session.draft import field_of

_ON_KNOWN_TOTALS = ("calibration.x", "direct.x")
_FIRST_BOUNDS = (0.1, 10.0)
_UNSET = ""
"""Not None: a select box that holds None can be cleared, and the Escape key then undoes the next choice."""


def control(session: Session, key: str, widget: Callable[..., Any], value: Any, write: Any = None, **more: Any) -> None:
    """`widget` under the key's label and explanation. By default a new value is written to the key as it is."""
    write = write or (lambda new: session.change({key: new}))
    bound(widget, key_label(key), f"setting:{key}", value, write, help=f"{key_help(key)} `{key}`", **more)


def setting(session: Session, key: str) -> None:
    """The usual widget for a key whose options do not come from a file's header."""
    value = session.draft.value(key)
    kind = field_of(key).annotation
    if special := _SPECIAL.get(key):
        special(session, key)
    elif choices(key):
        control(session, key, st.selectbox, value, options=choices(key), format_func=partial(value_label, key))
    elif kind is bool:
        control(session, key, st.checkbox, value)
    elif kind in (int, float):
        control(session, key, st.number_input, kind(value), step=1 if kind is int else 0.05)
    elif kind is str:
        control(session, key, st.text_input, value)
    else:
        _terms(session, key)


def settings(session: Session, keys: Sequence[str], across: int = 3, draw: Any = setting) -> None:
    """Several keys in rows."""
    for start in range(0, len(keys), across):
        for column, key in zip(st.columns(across), keys[start : start + across], strict=False):
            with column:
                draw(session, key)


def one_of(
    session: Session,
    key: str,
    options: Sequence[Any],
    unset: str,
    names: Callable[[Any], str] = str,
    change: Callable[[dict[str, Any]], None] | None = None,
    **more: Any,
) -> None:
    """An optional choice, whose first option `unset` leaves the key out. A value that the file lacks stays on offer."""
    value = session.draft.given.get(key, _UNSET)

    def write(new: Any) -> None:
        (change or session.change)({key: None if new == _UNSET else new})

    more["format_func"] = lambda each: unset if each == _UNSET else names(each)
    control(session, key, st.selectbox, value, write, options=list(dict.fromkeys([_UNSET, *options, value])), **more)


def some_of(session: Session, key: str, options: Sequence[str], placeholder: str = "None", **more: Any) -> None:
    value = list(session.draft.value(key) or ())

    def write(new: list[str]) -> None:
        overrides_default = bool(new or session.draft.default(key))
        session.change({key: new if overrides_default else None})

    options = list(dict.fromkeys([*options, *value]))
    control(session, key, st.multiselect, value, write, options=options, placeholder=placeholder, wrap=True, **more)


def term_options(session: Session, key: str) -> list[str]:
    """The terms that suit a key, given the linked data. Quantities come before codes."""
    if (data := session.prepared.data) is None:
        return []
    columns = session.derived("auxiliary columns", (data,), lambda: auxiliary_columns(data))
    columns = tuple(sorted(columns, key=lambda column: column.kind != "numeric"))
    if key == "area_model.z":
        return [term for column in columns for term in column.area_terms]
    return [term for column in columns if column.origin != "sample" or key in _ON_KNOWN_TOTALS for term in column.terms]


def _terms(session: Session, key: str) -> None:
    placeholder = "As the participation model" if key == "selection.balance" else "None"
    some_of(session, key, term_options(session, key), placeholder, select_all=False)


def _estimators(session: Session, key: str) -> None:
    """Those that the files allow, and any other that the study asks for."""
    data = session.prepared.data
    linked = session.study or data  # The data alone, which serve while a setting is faulty, are without the map.
    base = linked.description.base if linked else None
    value = list(session.draft.value(key) or (base.estimators if base else ()))
    lacks = {name: base.missing_input(name) if base else "" for name in choices(key)}
    control(
        session,
        key,
        st.multiselect,
        value,
        lambda new: session.change({key: [name for name in lacks if name in new] or None}),
        options=[name for name in lacks if name in value or not lacks[name]],
        format_func=lambda name: value_label(key, name) + (lacks[name] and f" (needs {lacks[name]})"),
        wrap=True,
    )


def _variance(session: Session, key: str) -> None:
    """Supplied replicate weights are on offer only where there are some, and sums over a region where it has totals."""
    value = session.draft.value(key)
    applies = {
        "supplied": session.draft.default(key) == "supplied",
        "kott-region": any(session.draft.value(level) != "domain" for level in ("calibration.level", "direct.level")),
    }
    options = [each for each in choices(key) if each == value or applies.get(each, True)]
    control(session, key, st.selectbox, value, options=options, format_func=partial(value_label, key))


def _bounds(session: Session, key: str) -> None:
    given = session.draft.value(key)

    def write(side: int, new: float) -> None:
        bounds = list(session.draft.value(key) or _FIRST_BOUNDS)
        bounds[side] = new
        session.change({key: bounds})

    control(session, key, st.checkbox, bool(given), lambda on: session.change({key: _FIRST_BOUNDS if on else None}))
    for side, (column, label) in enumerate(zip(st.columns(2), ("Lowest", "Highest"), strict=True)):
        if given:
            number = partial(column.number_input, step=0.1, format="%g")
            bound(number, label, f"setting:{key}:{side}", float(given[side]), partial(write, side))


def threshold(session: Session, key: str, **more: Any) -> None:
    """A threshold in percent. A wrong one is refused at once, so that it cannot make the results look stale."""

    def write(new: float) -> None:
        share = round(new / 100, 10)
        try:
            QualitySettings.model_validate(session.draft.with_changes({key: share}).table("quality"))
        except ValidationError:
            state.refuse("The thresholds are unchanged: both must be above 0% and at most 100%, with good the lower.")
        else:
            session.change({key: share})

    control(
        session, key, st.number_input, round(100.0 * session.draft.value(key), 8), write, step=1.0, format="%g", **more
    )


_SPECIAL: dict[str, Callable[[Session, str], None]] = {
    "estimation.estimators": _estimators,
    "estimation.variance": _variance,
    "calibration.bounds": _bounds,
    "quality.good": threshold,
    "quality.sufficient": threshold,
}
