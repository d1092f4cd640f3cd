"""The folder in which reviews are kept as they are made. docs/formats.md describes it."""

import hashlib
import os
import secrets
import sqlite3
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd
import platformdirs

from saecore.base.concise import Concise
from saecore.base.errors import InputError
from saecore.data.files import InputFile
from saecore.review.deciding.decisions import Decisions, Saved
from saecore.review.deciding.disclosure import DisclosureRules
from saecore.review.record import stored_microdata
from saecore.review.record.archive import Archive
from saecore.review.record.database import Unusable, mark_format, prepare, transaction
from saecore.review.record.history import Entry, now
from saecore.review.record.review import Review
from saecore.review.record.stored import REPLACED, parsed, read_replaced, read_results, replaced_text, result_texts

DATABASE = "workspace.sqlite"
DATA = "data"
FOLDER_VARIABLE = "SAECORE_WORKSPACE"
FILES_DELETED = "Deleted the data files from the workspace."
_SAVED = "The saved review"
_UNRECORDED = "The data files were deleted, but the history does not say so."


class UnknownReview(InputError):
    """The workspace has no review of that id."""


class Conflict(InputError):
    """Someone else saved the review first. Load it again, and make the change on that."""


class _Files(Saved):
    sha256: dict[str, str]
    previous_id: str = ""


def default_folder() -> Path:
    if named := os.environ.get(FOLDER_VARIABLE):
        return Path(named)
    return platformdirs.user_data_path("saecore", appauthor=False) / "workspace"


def saved_reviews(folder: Path) -> pd.DataFrame:
    """As `Workspace.list_all_reviews`. It makes and changes nothing, so a read-only folder serves."""
    rows = []
    with stored_microdata.on_disk(folder):
        path = folder.absolute() / DATABASE
        if path.exists() and path.stat().st_size:
            with transaction(path) as database:
                query = "SELECT id, title, changed FROM reviews ORDER BY changed DESC, rowid DESC"
                rows = database.execute(query).fetchall()
    return pd.DataFrame(rows, columns=["id", "title", "changed"])


class Workspace(Concise):
    """A folder of saved reviews, which the dashboard reads too.

    Any number of threads and processes may share one. Knowing a review's id is what gives access to it.

    Parameters
    ----------
    folder : str or Path, optional
        It is made if need be. By default the one in SAECORE_WORKSPACE, or else one in your data folder.

    Examples
    --------
    >>> workspace = saecore.Workspace("reviews")
    >>> workspace.folder.name
    'reviews'
    """

    def __init__(self, folder: str | Path | None = None) -> None:
        self.folder = (default_folder() if folder is None else Path(folder)).absolute()
        self._path = self.folder / DATABASE
        with stored_microdata.on_disk(self.folder):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            prepare(self._path)
            # A folder that holds other things is not ours to close; our own files in it are private all the same.
            if all(each.name == DATA or each.name.startswith(DATABASE) for each in self.folder.iterdir()):
                self.folder.chmod(0o700)

    def save(self, review: Review) -> Review:
        """Write a review. One with no id gets a new one.

        Raises Conflict, and writes nothing, if the review was saved by someone else since this copy was loaded.

        Parameters
        ----------
        review : Review

        Returns
        -------
        Review
            With its `id` and its new `revision`. Go on from this one.

        Examples
        --------
        >>> workspace = saecore.Workspace("reviews")
        >>> workspace.save(saecore.Review()).revision
        1
        """
        with transaction(self._path, write=True) as database:
            return self._save(database, review)

    def load(self, review_id: str) -> Review:
        """Read a saved review.

        Parameters
        ----------
        review_id : str
            The `id` of a review that `save` returned, or one from `list_all_reviews`.

        Returns
        -------
        Review

        Examples
        --------
        >>> workspace = saecore.Workspace("reviews")
        >>> saved = workspace.save(saecore.Review().with_comment("To discuss."))
        >>> workspace.load(saved.id).comments[0].text
        'To discuss.'
        """
        with transaction(self._path) as database:
            revision, study, files, decisions = _row(database, review_id, "revision, study, files, decisions")
            texts = dict(database.execute("SELECT name, text FROM results WHERE review = ?", (review_id,)))
            history = _history(database, review_id)
        files = parsed(_Files, files, _SAVED)
        decisions = parsed(Decisions, decisions, _SAVED)
        review = Review(study, files.sha256, decisions, read_results(texts), history, review_id, revision)
        return replace(review, replaced=read_replaced(texts), previous_id=files.previous_id)

    def revision(self, review_id: str) -> int:
        """A quick way to learn that someone else has saved."""
        with transaction(self._path) as database:
            return _row(database, review_id, "revision")[0]

    def import_archive(self, archive: Archive, by: str = "") -> Review:
        """A new review with the archive's results, decisions and history. One that was edited is refused."""
        return self.save(archive.imported(by))

    def delete(self, review: Review) -> None:
        """Remove a whole review for good, with its history, its signed releases and any kept microdata.

        Parameters
        ----------
        review : Review
            Its latest revision.

        Examples
        --------
        >>> workspace = saecore.Workspace("reviews")
        >>> workspace.delete(workspace.save(saecore.Review()))
        """
        try:
            with transaction(self._path) as database:
                _check_revision(database, review)
        except Conflict:
            raise
        except InputError:
            self.erase_files(review)
            raise
        self.erase_files(review)  # First, since on a full disk this makes the room that the database needs.
        try:
            with transaction(self._path, write=True) as database:
                _check_revision(database, review)
                for table, key in (("reviews", "id"), ("results", "review"), ("history", "review")):
                    database.execute(f"DELETE FROM {table} WHERE {key} = ?", (review.id,))
        except Unusable as error:
            raise InputError(f"No data file of the review is left, but the rest of it is. {error.cause}") from None

    def list_all_reviews(self) -> pd.DataFrame:
        """List the reviews, the latest first. Showing this to a visitor gives them all the reviews.

        Returns
        -------
        DataFrame
            Each review's `id`, its `title` and when it `changed`.

        Examples
        --------
        >>> workspace = saecore.Workspace("reviews")
        >>> workspace.list_all_reviews().columns.tolist()
        ['id', 'title', 'changed']
        """
        return saved_reviews(self.folder)

    def disclosure_rules(self, review: Review) -> DisclosureRules:
        with transaction(self._path) as database:
            return parsed(DisclosureRules, _row(database, review.id, "disclosure")[0], _SAVED)

    def save_disclosure_rules(self, review: Review, rules: DisclosureRules, by: str = "") -> Review:
        """The history says that they changed, and not how."""
        if review.id and rules == self.disclosure_rules(review):
            return self.save(review)
        with transaction(self._path, write=True) as database:
            saved = self._save(database, review.noted("workspace", "Changed the disclosure rules.", by))
            database.execute("UPDATE reviews SET disclosure = ? WHERE id = ?", (rules.model_dump_json(), saved.id))
        return saved

    def keep_files(self, review: Review, files: Mapping[str, InputFile], by: str = "") -> Review:
        """Make these the review's files and keep their content on the disk. Kept files that they replace are erased.

        It keeps all or none. Files are written and erased outside the transaction, so nobody else waits for them.
        """
        noted = review.with_files(files, by).noted("workspace", "Kept the data files in the workspace.", by)
        review_id = review.id or _new_id()
        folder = self._data(replace(review, id=review_id))
        with stored_microdata.on_disk(self.folder):
            with (
                stored_microdata.staged(folder, files.values()) as place,
                transaction(self._path, write=True) as database,
            ):
                saved = self._save(database, noted, review_id)
                place()
                replaced = stored_microdata.paths_in(folder, but=set(saved.files.values()))
            stored_microdata.erase_paths(replaced)
        return saved

    def keeps_files(self, review: Review) -> bool:
        """Whether any microdata of the review are on the disk, those of files since replaced included."""
        with stored_microdata.on_disk(self.folder):
            return bool(stored_microdata.paths_in(self._data(review)))

    def kept_names(self, review: Review) -> list[str]:
        with stored_microdata.on_disk(self.folder):
            return stored_microdata.names_stored(self._data(review), review.files)

    def kept_files(self, review: Review) -> dict[str, InputFile]:
        """Those that are on disk and match their hash. The rest must be asked for again."""
        with stored_microdata.on_disk(self.folder):
            return stored_microdata.read_stored(self._data(review), review.files)

    def delete_files(self, review: Review, by: str = "") -> Review:
        """Erase the kept microdata, and then note it in the history. Names and hashes stay.

        They are erased even if the note cannot be saved, and the error then says so.
        """
        self.erase_files(review)
        try:
            return self.save(review.noted("workspace", FILES_DELETED, by))
        except Conflict:
            raise Conflict(f"{_UNRECORDED} The review was changed elsewhere: reload it.") from None
        except Unusable as error:
            raise InputError(f"{_UNRECORDED} {error.cause}") from None

    def erase_files(self, review: Review) -> None:
        """Erase the kept microdata alone, which needs neither the database nor free space.

        Parameters
        ----------
        review : Review
            Any revision of it. Its history is not told: `delete_files` does both.

        Examples
        --------
        >>> workspace = saecore.Workspace("reviews")
        >>> workspace.erase_files(workspace.save(saecore.Review()))
        """
        with stored_microdata.on_disk(self.folder):
            stored_microdata.erase(self._data(review))

    def _facts(self) -> dict[str, object]:
        return {"folder": self.folder}

    def _data(self, review: Review) -> Path:
        return self.folder / DATA / hashlib.sha256(review.id.encode()).hexdigest()[:32]

    def _save(self, database: sqlite3.Connection, review: Review, new_id: str = "") -> Review:
        review.require_whole()
        if review.id:
            _check_revision(database, review)
        else:
            review = replace(review, id=new_id or _new_id(), revision=0)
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
            named = result_texts(review.tables) | (
                {REPLACED: replaced_text(review.replaced)} if review.replaced else {}
            )
            texts = [(review.id, name, text) for name, text in named.items()]
            database.execute("DELETE FROM results WHERE review = ?", (review.id,))
            database.executemany("INSERT INTO results VALUES (?, ?, ?)", texts)
        return replace(review, revision=review.revision + 1)


def _new_id() -> str:
    return secrets.token_urlsafe(24)


def _row(database: sqlite3.Connection, review_id: str, columns: str) -> tuple:
    found = review_id.isascii() and database.execute(f"SELECT {columns} FROM reviews WHERE id = ?", (review_id,))
    if not (row := found and found.fetchone()):
        raise UnknownReview("This workspace has no such review. It may have been deleted, or made in another one.")
    return row


def _history(database: sqlite3.Connection, review_id: str) -> tuple[Entry, ...]:
    rows = database.execute("SELECT entry FROM history WHERE review = ? ORDER BY position", (review_id,))
    return tuple(parsed(Entry, text, _SAVED) for (text,) in rows)


def _check_revision(database: sqlite3.Connection, review: Review) -> None:
    if _row(database, review.id, "revision")[0] != review.revision:
        last = _history(database, review.id)[-1:]
        who = "".join(f" (last: {each.kind}, by {each.author or 'someone else'})" for each in last)
        raise Conflict(f"The review was changed elsewhere{who}, so your change was not saved. Reload, and repeat it.")
