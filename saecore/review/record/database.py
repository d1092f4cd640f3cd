"""The workspace's SQLite file: its format, its permissions and its transactions."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePath
from urllib.parse import quote

from saecore.base.errors import InputError

FORMAT = 2
"""It has the tables of format 1. Its rows hold results and decisions that a reader of format 1 would not understand."""
APPLICATION_ID = 0x53414543
_WAIT_SECONDS = 30
_UNCHANGED = " Nothing was changed."
_REFUSE = "BEGIN SELECT RAISE(ABORT, 'history is append-only'); END"
_SCHEMA = (
    """CREATE TABLE reviews (
        id TEXT PRIMARY KEY, revision INTEGER NOT NULL, changed TEXT NOT NULL, title TEXT NOT NULL,
        study TEXT NOT NULL, files TEXT NOT NULL, decisions TEXT NOT NULL, disclosure TEXT NOT NULL DEFAULT '{}')""",
    "CREATE TABLE results (review TEXT NOT NULL, name TEXT NOT NULL, text TEXT NOT NULL, PRIMARY KEY (review, name))",
    """CREATE TABLE history (
        review TEXT NOT NULL, position INTEGER NOT NULL, entry TEXT NOT NULL, PRIMARY KEY (review, position)
        ) WITHOUT ROWID""",
    f"CREATE TRIGGER history_update BEFORE UPDATE ON history {_REFUSE}",
    f"""CREATE TRIGGER history_delete BEFORE DELETE ON history
        WHEN EXISTS (SELECT 1 FROM reviews WHERE id = OLD.review) {_REFUSE}""",
    f"""CREATE TRIGGER history_insert BEFORE INSERT ON history
        WHEN NEW.position != (SELECT coalesce(max(position) + 1, 0) FROM history WHERE review = NEW.review)
        {_REFUSE}""",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
)


class Unusable(InputError):
    """The database cannot be reached or written just now, as on a full disk."""

    @property
    def cause(self) -> str:
        return str(self).removesuffix(_UNCHANGED)


def address(path: PurePath) -> str:
    """SQLite's URI of an existing file. Even slashes are encoded, or it would take a UNC path's server for a host."""
    return f"file:{quote(os.fsencode(path), safe='')}?mode=rw"


def prepare(path: Path) -> None:
    """Make the database if there is none. One that is foreign, newer or damaged is refused and left as it is."""
    # Closing any handle of an existing file would drop the locks that this process's other threads hold on it.
    with suppress(FileExistsError):
        os.close(os.open(path, os.O_RDONLY | os.O_CREAT | os.O_EXCL, 0o600))
    with _connection(path, "BEGIN IMMEDIATE") as database:
        if not database.execute("SELECT 1 FROM sqlite_master").fetchone() and not path.stat().st_size:
            for statement in _SCHEMA:
                database.execute(statement)
        _check_format(database, path)
        if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("its pages are inconsistent")
    path.chmod(0o600)


@contextmanager
def transaction(path: Path, write: bool = False) -> Iterator[sqlite3.Connection]:
    """A connection of its own, so any thread may call it. A write is on the disk, whole, when the block ends."""
    with _connection(path, "BEGIN IMMEDIATE" if write else "BEGIN") as database:
        _check_format(database, path)
        yield database


def mark_format(database: sqlite3.Connection) -> None:
    """For a transaction that saves a review. Until then, an older workspace keeps its format."""
    database.execute(f"PRAGMA user_version = {FORMAT}")


@contextmanager
def _connection(path: Path, begin: str) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(address(path), timeout=_WAIT_SECONDS, isolation_level=None, uri=True)) as db:
            db.execute("PRAGMA secure_delete = ON")
            db.execute("PRAGMA synchronous = FULL")
            db.execute(begin)
            yield db
            db.execute("COMMIT")
    except sqlite3.OperationalError as error:
        if not os.path.lexists(path):
            advice = "Put it back, or start saecore again to begin an empty one."
            raise Unusable(f"The workspace {path} has been removed, or cannot be reached. {advice}") from None
        raise Unusable(f"The workspace {path} cannot be used ({error}).{_UNCHANGED}") from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"The workspace {path} is damaged ({error}), and was left as it is. Restore it from a backup, or choose "
            "another folder with --workspace."
        ) from None


def _check_format(database: sqlite3.Connection, path: Path) -> None:
    owner, version = (database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version"))
    if owner != APPLICATION_ID or version < 1:
        raise InputError(f"{path} is not a saecore workspace. Choose another folder with --workspace.")
    if version > FORMAT:
        raise InputError(
            f"The workspace {path} has format {version}, and this release reads {FORMAT}. It was left as it is: "
            "upgrade saecore, or choose another folder with --workspace."
        )
