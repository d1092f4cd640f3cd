"""The Data page's table of roles: each with its column, whether that is a guess, and what speaks for it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import streamlit as st

from saecore.data.guessing import column_keys, reasons_for_roles
from saecore.data.reading.table import Table
from saecore.present.tables.summaries import with_tip
from saecore.present.text import plain
from saecore.present.wording import key_help, key_label
from saecore.study.file_settings import WITHOUT_FRAME
from saecore.study.settings import choices
from saecore.ui import controls
from saecore.ui.sections.data import areas, choosing, domains, replicates
from saecore.ui.session import Session
from saecore.ui.session.draft import field_of, keys_of, table_name

_FILES = {"frame": "Frame", "sample": "A", "source": "B", "totals": "Totals", "areas": "Table"}
_WIDTHS = (3, 9, 9)
GUESS = '<span class="guess">Guess</span> '


@dataclass(frozen=True)
class _Row:
    """One role in all the files that have it. The first of its `keys` gives it its name."""

    keys: tuple[str, ...]
    label: str = ""

    @property
    def spans_files(self) -> bool:
        return len(set(map(table_name, self.keys))) > 1


def table(session: Session) -> None:
    """The roles that matter most, and any other that has a column. Below it, the replicate weights."""
    tables = session.prepared.tables
    if rows := list(_rows(session)):
        given = session.draft.given
        reasons = session.derived(
            "reasons for roles",
            (repr(_roles(session)), *tables.values()),
            lambda: reasons_for_roles(tables, given),
        )
        with st.container(key="roles", gap=None):
            for place, heading in zip(st.columns(_WIDTHS), ("Role", "Column", "Why"), strict=True):
                place.html(f"<b>{heading}</b>")
            for row in rows:
                _draw_row(session, row, reasons)
    if "replicate_weights" in tables:
        replicates.roles(session, tables["replicate_weights"])
    elif "sample" in tables:
        replicates.in_sample(session, tables["sample"])


def others(session: Session, role: str, table: Table) -> None:
    """One file's keys that the table of roles does not show."""
    if role == "replicate_weights":
        return
    shown = {key for row in _rows(session) for key in row.keys}
    shown.update(f"{role}.{name}" for name in ("file", *vars(table.options)))
    shown.add("sample.denominator")  # It is chosen beside the parameter, on the Model page.
    shown.update(WITHOUT_FRAME if "frame" in session.draft.roles else ())
    keys = areas.OPTIONAL if role == "areas" else keys_of(role)
    controls.settings(session, [key for key in keys if key not in shown], 4, _control)


def _roles(session: Session) -> list[object]:
    return [session.draft.given.get(key) for role in session.prepared.tables for key in column_keys(role)]


def _rows(session: Session) -> Iterator[_Row]:
    tables = session.prepared.tables
    given = session.draft.given

    def row(*keys: str, label: str = "", always: bool = True) -> Iterator[_Row]:
        present = tuple(key for key in keys if table_name(key) in tables)
        if present and (always or any(key in given for key in present)):
            yield _Row(present, label)

    for home in ("frame" if "frame" in session.draft.roles else "sample", "areas"):
        yield from row(f"{home}.domain", f"{home}.{domains.CROSSED}")
        yield from row(f"{home}.label")
        yield from row(f"{home}.region")
        yield from row(f"{home}.aggregates", always=False)
    yield from row("areas.estimate")
    yield from row(*areas.precision_keys(session), label="Its precision")
    yield from row("areas.proportion")
    yield from row("areas.n", always=False)
    yield from row("areas.noisy", "areas.noisy_variance", always=False)
    yield from row("sample.y")
    yield from row("source.value", "source.measures", label="Value in B")
    yield from row("sample.weight")
    yield from row("sample.stratum", "frame.stratum")
    yield from row("sample.psu", label="Cluster", always=False)
    yield from row("sample.id", "source.id", "frame.id")
    yield from row(*(f"{role}.period" for role in ("sample", "source", "frame", "areas", "totals")), always=False)
    yield from row("frame.truth", always=False)
    by_region = "totals.region" in given
    yield from row(
        *(["totals.region"] if by_region else ["totals.domain", f"totals.{domains.CROSSED}"]), label="Totals by"
    )
    if "frame" not in session.draft.roles:
        yield from row("totals.size")
    yield from row("covariances.domain", "covariances.covariance", label="Covariances")
    yield from row("covariances.period", "covariances.other_period", label="Their periods")
    yield from row("neighbours.domain", "neighbours.neighbour", label="Neighbours")
    yield from row("neighbours.weight", label="Their weight", always=False)


def _draw_row(session: Session, row: _Row, reasons: dict[str, str]) -> None:
    draft = session.draft
    name, control, why = st.columns(_WIDTHS, vertical_alignment="center")
    name.html(with_tip(row.label or key_label(row.keys[0]), key_help(row.keys[0])))
    with control.container(horizontal=True, wrap=False, gap="xsmall"):
        for key in row.keys:
            _control(session, key, _FILES[table_name(key)] if row.spans_files else "")
    filled = [key for key in row.keys if key in draft.given]
    reason = next((reasons[key] for key in filled if key in reasons), "")
    is_guess = any(key not in draft.chosen for key in filled)
    why.html(f'<p class="why">{GUESS if is_guess else ""}{plain(reason)}</p>')


def _control(session: Session, key: str, file: str = "") -> None:
    """`file` heads each option, where a row has the columns of several files."""
    role = table_name(key)
    table = session.prepared.tables[role]
    named = partial(str.format, f"{file}: {{}}" if file else "{}")
    if domains.draws(key):
        domains.draw(session, key, table)
    elif areas.draws(key):
        areas.draw(session, key, table)
    elif key in column_keys(role):
        is_needed = field_of(key).is_required() or key in areas.precision_keys(session)
        choosing.column(session, key, table, named("(choose)" if is_needed else "(none)"), named)
    elif choices(key):
        controls.setting(session, key)
    else:
        controls.some_of(session, key, table.columns, select_all=False)
