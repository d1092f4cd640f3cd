"""A person's choice of a column, after which the roles that nobody chose are guessed again."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from saecore.data.guessing import role_guesses
from saecore.data.reading.table import Table
from saecore.data.roles import fits_domains
from saecore.study.description import Changes
from saecore.study.fields import columns_of
from saecore.ui import controls
from saecore.ui.session import Session
from saecore.ui.session.draft import Draft, table_name


def choose(session: Session, changes: Changes) -> None:
    """As `Study.from_frames` would go on from these settings. A new domain first sheds what no longer fits it."""
    tables = session.prepared.tables
    session.change(changes)
    for role in {table_name(key) for key in changes if key.endswith(".domain")} & tables.keys() - {"totals"}:
        session.revise(partial(_without_misfits, role=role, table=tables[role]))
    session.revise(partial(_guessed_again, tables=tables))


def column(session: Session, key: str, table: Table, unset: str, names: Callable[[str], str] = str) -> None:
    """The control for a role that one column has."""
    controls.one_of(session, key, table.columns, unset, names, change=partial(choose, session))


def _without_misfits(draft: Draft, role: str, table: Table) -> Draft:
    domain = columns_of(draft.given.get(f"{role}.domain"))
    if not domain:
        return draft
    reset: dict[str, object] = {}
    for key in (f"{role}.label", f"{role}.region"):
        if key in draft.given and not fits_domains(table, domain, [draft.given[key]], as_label=key.endswith("label")):
            reset[key] = None
    key = f"{role}.aggregates"
    levels = draft.given.get(key, [])
    if (fitting := [each for each in levels if fits_domains(table, domain, columns_of(each))]) != levels:
        reset[key] = fitting or None
    emptied = {key for key, value in reset.items() if value is None}
    return replace(draft.with_changes(reset), chosen=draft.chosen - emptied)


def _guessed_again(draft: Draft, tables: Mapping[str, Table]) -> Draft:
    return draft.with_guesses(role_guesses(tables, {key: draft.given.get(key) for key in draft.chosen}))
