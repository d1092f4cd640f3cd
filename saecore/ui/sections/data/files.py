"""The Data page's controls: uploads, demos, the study file, and how each file is read."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from saecore.base.errors import counted
from saecore.data.demos import DEMOS
from saecore.data.files import base_name
from saecore.data.guessing import column_keys
from saecore.data.reading.grid import NO_HEADER, TOP_ROWS
from saecore.data.reading.table import Table
from saecore.present.text import markdown, plain
from saecore.present.wording import ROLES, value_label
from saecore.study.description import Description
from saecore.study.file_settings import WITHOUT_FRAME
from saecore.study.settings import choices
from saecore.ui import controls, widgets
from saecore.ui.sections.data import areas, domains, replicates
from saecore.ui.sections.shared.geography import map_key
from saecore.ui.session import Session
from saecore.ui.session.draft import Draft, field_of, keys_of
from saecore.ui.uploads import uploader

_HOLDS = {
    "frame": "Every unit, its domain and x. Optional.",
    "sample": "The probability sample: y and weights.",
    "source": "The non-probability source: y, or a proxy of it.",
    "totals": "Totals of variables in A. With no frame, also sizes.",
    "replicate_weights": "For the variances, unless they are in A's file.",
    "map": "The domains' outlines, as GeoJSON.",
    "areas": "Direct estimates and their errors, in place of all three files.",
}
_ENCODINGS = ("utf-8", "utf-16", "cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1257", "iso-8859-2")
_SEPARATORS = (",", ";", "\t", "|", " ")


def uploads(session: Session) -> None:
    """The three files, and folded below them the rarer ones."""
    st.subheader("Files", anchor=False, help="CSV, Excel, ODS, Parquet, SPSS, Stata or SAS. A or B may be left out.")
    with st.container():
        _differing(session)
    _slots(session, ("frame", "sample", "source"))
    others = ("totals", "replicate_weights", "map", "areas")
    draft = session.draft
    needed = any(role == "areas" or not draft.file(role) for role in others if role in draft.roles)
    with st.expander("Known totals, replicate weights, a map, or ready-made estimates", expanded=needed):
        _slots(session, others)
    with st.container():
        for name in session.whole.awaited:
            if name not in (session.draft.given.get(f"{role}.file") for role in ROLES):
                uploader(f"The study needs {markdown(name)}", f"for {name}", partial(session.supply, name), True)


def starting_points(session: Session) -> None:
    """A demo in one click, or a study file."""
    demos, study_file = st.columns([2, 1])
    with demos.container(border=True, height="stretch"):
        st.markdown("**Or load a demo** with synthetic data, in place of any files above")
        with st.container(horizontal=True):
            for name, demo in DEMOS.items():
                hint = f"{demo.title}. {demo.description}"
                label = name.capitalize().replace("Vat", "VAT")
                st.button(label, key=f"demo:{name}", help=hint, on_click=session.load_demo, args=(name,))
    with study_file.container(border=True, height="stretch"):
        st.markdown("**Load a study file**, before or after the data")
        uploader("Study file", "study", lambda file: session.load_study(Description.from_toml(file.content)))
    if not session.draft.given:
        widgets.link("decide", "Or open a colleague's review archive, without its data")


def columns(session: Session) -> None:
    """For each file: the roles of its columns, its first rows, and how it was read."""
    roles = [role for role in session.draft.roles if session.draft.file(role)]
    if not roles:
        return
    st.subheader("Columns", anchor=False, help="Unless a study file gave them, the roles are guesses. Check them.")
    for role, tab in zip(roles, st.tabs([ROLES[role] for role in roles]), strict=True):
        with tab:
            table = session.prepared.tables.get(role)
            if role == "map":
                map_key(session)
                continue
            if table:
                _roles(session, role, table)
                st.dataframe(table.preview(6), key=f"table:preview-{role}")
            with st.expander(markdown(_how_read(table)), expanded=table is None):
                _reading(session, role, table)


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


def _slots(session: Session, roles: tuple[str, ...]) -> None:
    for role, column in zip(roles, st.columns(len(roles)), strict=True):
        with column.container(border=True, height="stretch", gap="xsmall"):
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(f"**{ROLES[role]}**", width="stretch")
                if role in session.draft.roles:
                    remove = partial(session.revise, partial(Draft.without, role=role))
                    st.button("Remove", key=f"button:remove-{role}", type="tertiary", on_click=remove)
            st.html(f'<p class="slot">{_held(session, role)}</p>')
            uploader(ROLES[role], role, partial(session.upload, role))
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


def _roles(session: Session, role: str, table: Table) -> None:
    def draw(session: Session, key: str) -> None:
        if domains.draws(key):
            domains.draw(session, key, table)
        elif key in column_keys(role):
            controls.one_of(session, key, table.columns, "(choose)" if field_of(key).is_required() else "(none)")
        elif choices(key):
            controls.setting(session, key)
        else:
            controls.some_of(session, key, table.columns, select_all=False)

    if role == "areas":
        areas.roles(session, table)
        return
    if role == "replicate_weights":
        replicates.roles(session, table)
        return
    reading = {f"{role}.{name}" for name in ("file", *vars(table.options))}
    reading.add("sample.denominator")  # It is chosen beside the parameter, on the Model page.
    hidden = reading | set(WITHOUT_FRAME if "frame" in session.draft.roles else ())
    keys = domains.with_crossing([key for key in keys_of(role) if key not in hidden])
    controls.settings(session, keys, 5 if len(keys) > 8 else 4, draw)
    if role == "sample":
        replicates.in_sample(session, table)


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
