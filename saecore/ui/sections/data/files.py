"""The Data page's controls: uploads, and how each file is read."""

from collections.abc import Callable, Sequence
from functools import partial

import streamlit as st

from saecore.base.errors import counted
from saecore.data.files import base_name
from saecore.data.reading.grid import NO_HEADER, TOP_ROWS
from saecore.data.reading.table import Table
from saecore.present.text import markdown, plain
from saecore.present.wording import ROLES, value_label
from saecore.study.settings import choices
from saecore.ui import controls
from saecore.ui.sections.data import roles
from saecore.ui.sections.shared.geography import map_key
from saecore.ui.session import Session
from saecore.ui.session.draft import Draft
from saecore.ui.uploads import uploader

_USUAL = ("frame", "sample", "source")
_HOLDS = {
    "frame": "Every unit, its domain and x. Optional.",
    "sample": "The probability sample: y and weights.",
    "source": "The non-probability source: y, or a proxy of it.",
    "totals": "Totals of variables in A. With no frame, also sizes.",
    "replicate_weights": "For the variances, unless they are in A's file.",
    "covariances": "Of ready-made estimates, between periods.",
    "neighbours": "Pairs of domains, in place of the map's borders.",
    "map": "The domains' outlines, as GeoJSON.",
    "areas": "Direct estimates and their errors, in place of all three files.",
}
_ENCODINGS = ("utf-8", "utf-16", "cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1257", "iso-8859-2")
_SEPARATORS = (",", ";", "\t", "|", " ")


def uploads(session: Session) -> None:
    """The files in use, and beside them the usual ones that are still missing."""
    with st.container():
        _differing(session)
        _slots(session, _up_front(session.draft))
        for name in session.whole.awaited:
            if name not in (session.draft.given.get(f"{role}.file") for role in ROLES):
                uploader(f"The study needs {markdown(name)}", f"for {name}", partial(session.supply, name), True)


def other_uploads(session: Session) -> None:
    """The rarer files, folded away unless the study waits for one."""
    draft = session.draft
    possible = [role for role in _HOLDS if role != "covariances" or "areas" in draft.roles]
    others = [role for role in possible if role not in _up_front(draft)]
    names = ", ".join(ROLES[role][0].lower() + ROLES[role][1:] for role in others)
    with st.expander(f"Other files: {names}", expanded="map" in draft.roles and not draft.file("map")):
        _slots(session, others)


def details(session: Session) -> None:
    """For each file: its other roles, its first rows, and how it was read. It opens while there is a problem."""
    present = [role for role in session.draft.roles if session.draft.file(role)]
    if not present:
        return
    with st.expander("Preview, reading and other roles", expanded=bool(session.prepared.problems)):
        for role, tab in zip(present, st.tabs([ROLES[role] for role in present]), strict=True):
            with tab:
                table = session.prepared.tables.get(role)
                if role == "map":
                    map_key(session)
                    continue
                if table:
                    roles.others(session, role, table)
                    st.dataframe(table.preview(6), key=f"table:preview-{role}")
                st.markdown(f"**{markdown(_how_read(table))}**")
                _reading(session, role, table)


def _up_front(draft: Draft) -> list[str]:
    used = [role for role in draft.roles if role != "map"]
    missing = [] if "areas" in used else [role for role in _USUAL if role not in used]
    shown = [*used, *missing[: max(len(_USUAL) - len(used), 0)]]
    return [role for role in ROLES if role in shown]


def _differing(session: Session) -> None:
    lost = session.whole.lost
    differing = session.draft.differing
    for position, (name, file) in enumerate(each for each in differing.items() if each[0] in lost):
        with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
            st.error(
                f"**{markdown(file.name)} is not the file that was reviewed**, and is not in use. Its SHA-256 begins "
                f"{file.sha256[:12]}, and that of the review's {markdown(name)} begins "
                f"{markdown(lost[name][:12])}. Upload the reviewed file, or use this one: "
                "the study must then be run again, and any sign-off becomes stale."
            )
            st.button("Use this file", key=f"button:accept-{position}", on_click=session.accept, args=(name,))


def _slots(session: Session, shown: Sequence[str]) -> None:
    across = len(_USUAL) if len(shown) > 1 else 2
    places = [column for _ in range(0, len(shown), across) for column in st.columns(across, gap="xsmall")]
    for role, column in zip(shown, places, strict=False):
        with column.container(border=True, height="stretch", gap=None, key=f"slot-{role}"):
            with st.container(horizontal=True, wrap=False, vertical_alignment="center", gap="xsmall"):
                st.html(f"<b>{ROLES[role]}</b>")
                if role in session.draft.roles:
                    remove = partial(session.revise, partial(Draft.without, role=role))
                    st.button("Remove", key=f"button:remove-{role}", type="tertiary", on_click=remove)
                uploader(ROLES[role], role, partial(session.upload, role))
            st.html(f'<p class="slot">{_held(session, role)}</p>')
            if _has_sheets(session, role):
                _sheet(session, role)


def _has_sheets(session: Session, role: str) -> bool:
    return len(session.prepared.sheets.get(role, ())) > 1


def _sheet(session: Session, role: str) -> None:
    table = session.prepared.tables.get(role)
    key = f"{role}.sheet"
    found = table.detected.sheet if table and not table.options.sheet else None
    unset = f"Detected: {found}" if found else "(choose)" if _has_sheets(session, role) else "Automatic"
    controls.one_of(session, key, session.prepared.sheets.get(role, ()), unset)


def _held(session: Session, role: str) -> str:
    file = session.draft.file(role)
    table = session.prepared.tables.get(role)
    if file is None:
        name = session.draft.given.get(f"{role}.file")
        return f"Waiting for <b>{plain(base_name(name))}</b>" if name else _HOLDS[role]
    if table is None and _has_sheets(session, role) and not session.draft.given.get(f"{role}.sheet"):
        return f"<b>{plain(file.name)}</b>: choose a sheet"
    if doubted := session.prepared.in_doubt.get(role):
        return f"<b>{plain(file.name)}</b>: is row {doubted.detected.header_row} its header?"
    if table is None:
        trouble = "" if role == "map" else " cannot be read"
        return f"<b>{plain(file.name)}</b>{trouble}"
    return f"<b>{plain(file.name)}</b>: {counted(len(table), 'row')}, {counted(len(table.columns), 'column')}"


def _how_read(table: Table | None) -> str:
    if table is None:
        return "How to read the file"
    found = table.detected
    parts = (
        found.format.upper(),
        found.sheet and f"sheet {found.sheet}",
        found.encoding,
        found.separator and f"separated by {_character(found.separator).lower()}",
        found.decimal and f"decimal {_character(found.decimal).lower()}",
        found.header_row and f"header in row {found.header_row}",
        found.header_row == NO_HEADER and "no header",
    )
    return f"Read as {', '.join(filter(None, parts))}"  # type: ignore[arg-type]


def _character(mark: str) -> str:
    return value_label("", mark) if mark in (*_SEPARATORS, ".") else mark


def _row_name(row: int) -> str:
    return "No header" if row == NO_HEADER else str(row)


def _reading(session: Session, role: str, table: Table | None) -> None:
    def detected(name: str, show: Callable[[str], str] = str) -> str:
        found = getattr(table.detected, name) if table and not getattr(table.options, name) else None
        return f"Detected: {show(found)}" if found else "Automatic"

    first = st.columns(3)
    second = st.columns(3)
    with first[0]:
        controls.one_of(session, f"{role}.encoding", _ENCODINGS, detected("encoding"), accept_new_options=True)
    with first[1]:
        shown = detected("separator", _character)
        controls.one_of(session, f"{role}.separator", _SEPARATORS, shown, names=_character, accept_new_options=True)
    with first[2]:
        key = f"{role}.decimal"
        controls.one_of(session, key, choices(key), detected("decimal", _character), names=_character)
    with second[0]:
        rows = range(NO_HEADER, TOP_ROWS + 1)
        controls.one_of(session, f"{role}.header_row", rows, detected("header_row"), names=_row_name)
    with second[1]:
        controls.some_of(session, f"{role}.missing", (), accept_new_options=True)
    if not _has_sheets(session, role):  # Else it is chosen beside the upload.
        with second[2]:
            _sheet(session, role)
