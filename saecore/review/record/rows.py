"""A review as rows of the workspace's database."""

import secrets
import sqlite3
from dataclasses import replace
from pathlib import Path

from saecore.base.errors import InputError
from saecore.review.deciding.decisions import Decisions, Saved
from saecore.review.deciding.disclosure import DisclosureRules
from saecore.review.record.database import mark_format, transaction
from saecore.review.record.history import Entry, now
from saecore.review.record.review import Review
from saecore.review.record.stored import REPLACED, parsed, read_replaced, read_results, replaced_text, result_texts

_SAVED = "The saved review"


class UnknownReview(InputError):
    """The workspace has no review of that id."""


class Conflict(InputError):
    """Someone else saved the review first. Load it again, and make the change on that."""


class _Files(Saved):
    sha256: dict[str, str]
    previous_id: str = ""


def read_review(path: Path, review_id: str) -> Review:
    """The results are parsed after the transaction, so that no writer waits for that."""
    with transaction(path) as database:
        revision, study, files, decisions = _row(database, review_id, "revision, study, files, decisions")
        texts = dict(database.execute("SELECT name, text FROM results WHERE review = ?", (review_id,)))
        history = _history(database, review_id)
    files = parsed(_Files, files, _SAVED)
    decisions = parsed(Decisions, decisions, _SAVED)
    review = Review(study, files.sha256, decisions, read_results(texts), history, review_id, revision)
    return replace(review, replaced=read_replaced(texts), previous_id=files.previous_id)


def read_revision(database: sqlite3.Connection, review_id: str) -> int:
    return _row(database, review_id, "revision")[0]


def read_rules(database: sqlite3.Connection, review_id: str) -> DisclosureRules:
    return parsed(DisclosureRules, _row(database, review_id, "disclosure")[0], _SAVED)


def write_review(database: sqlite3.Connection, review: Review, first_id: str = "") -> Review:
    """One that has no id yet gets `first_id`, or else a new one."""
    review.require_whole()
    if review.id:
        check_revision(database, review)
    else:
        review = replace(review, id=first_id or new_id(), revision=0)
        database.execute("INSERT INTO reviews VALUES (?, 0, '', '', '', '', '', '{}')", (review.id,))
    stored = _history(database, review.id)
    if review.history[: len(stored)] != stored:
        raise InputError("History is append-only: this copy of the review lacks or alters saved entries.")
    if review.revision and len(review.history) == len(stored):
        return review
    mark_format(database)
    added = [(review.id, at, each.model_dump_json()) for at, each in enumerate(review.history) if at >= len(stored)]
    database.executemany("INSERT INTO history VALUES (?, ?, ?)", added)
    files = _Files(sha256=dict(review.files), previous_id=review.previous_id).model_dump_json(exclude_defaults=True)
    database.execute(
        "UPDATE reviews SET revision = revision + 1, changed = ?, title = ?, study = ?, files = ?, decisions = ? "
        "WHERE id = ?",
        (now().isoformat(), review.title, review.study, files, review.decisions.model_dump_json(), review.id),
    )
    estimated = not review.revision or any(each.kind == "results" for each in review.history[len(stored) :])
    if review.tables and estimated:
        named = result_texts(review.tables) | ({REPLACED: replaced_text(review.replaced)} if review.replaced else {})
        texts = [(review.id, name, text) for name, text in named.items()]
        database.execute("DELETE FROM results WHERE review = ?", (review.id,))
        database.executemany("INSERT INTO results VALUES (?, ?, ?)", texts)
    return replace(review, revision=review.revision + 1)


def new_id() -> str:
    return secrets.token_urlsafe(24)


def _row(database: sqlite3.Connection, review_id: str, columns: str) -> tuple:
    found = review_id.isascii() and database.execute(f"SELECT {columns} FROM reviews WHERE id = ?", (review_id,))
    if not (row := found and found.fetchone()):
        raise UnknownReview("This workspace has no such review. It may have been deleted, or made in another one.")
    return row


def _history(database: sqlite3.Connection, review_id: str) -> tuple[Entry, ...]:
    rows = database.execute("SELECT entry FROM history WHERE review = ? ORDER BY position", (review_id,))
    return tuple(parsed(Entry, text, _SAVED) for (text,) in rows)


def check_revision(database: sqlite3.Connection, review: Review) -> None:
    if read_revision(database, review.id) != review.revision:
        last = _history(database, review.id)[-1:]
        who = "".join(f" (last: {each.kind}, by {each.author or 'someone else'})" for each in last)
        raise Conflict(f"The review was changed elsewhere{who}, so your change was not saved. Reload, and repeat it.")
