"""The folder in which reviews are kept as they are made. docs/formats.md describes it."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd
import platformdirs

from saecore.base.concise import Concise
from saecore.base.errors import InputError
from saecore.data.files import InputFile
from saecore.review.deciding.disclosure import DisclosureRules
from saecore.review.record import stored_microdata
from saecore.review.record.archive import Archive
from saecore.review.record.database import Unusable, prepare, transaction
from saecore.review.record.review import Review
from saecore.review.record.rows import (
    Conflict,
    UnknownReview,
    check_revision,
    new_id,
    read_review,
    read_revision,
    read_rules,
    write_review,
)

__all__ = ["Conflict", "UnknownReview", "Workspace", "default_folder", "saved_reviews"]

DATABASE = "workspace.sqlite"
DATA = "data"
FOLDER_VARIABLE = "SAECORE_WORKSPACE"
FILES_DELETED = "Deleted the data files from the workspace."
_UNRECORDED = "The data files were deleted, but the history does not say so."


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
            return write_review(database, review)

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
        return read_review(self._path, review_id)

    def revision(self, review_id: str) -> int:
        """A quick way to learn that someone else has saved."""
        with transaction(self._path) as database:
            return read_revision(database, review_id)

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
                check_revision(database, review)
        except Conflict:
            raise
        except InputError:
            self.erase_files(review)
            raise
        self.erase_files(review)  # First, since on a full disk this makes the room that the database needs.
        try:
            with transaction(self._path, write=True) as database:
                check_revision(database, review)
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
            return read_rules(database, review.id)

    def save_disclosure_rules(self, review: Review, rules: DisclosureRules, by: str = "") -> Review:
        """The history says that they changed, and not how."""
        if review.id and rules == self.disclosure_rules(review):
            return self.save(review)
        with transaction(self._path, write=True) as database:
            saved = write_review(database, review.noted("workspace", "Changed the disclosure rules.", by))
            database.execute("UPDATE reviews SET disclosure = ? WHERE id = ?", (rules.model_dump_json(), saved.id))
        return saved

    def keep_files(self, review: Review, files: Mapping[str, InputFile], by: str = "") -> Review:
        """Make these the review's files and keep their content on the disk. Kept files that they replace are erased.

        It keeps all or none. Files are written and erased outside the transaction, so nobody else waits for them.
        """
        noted = review.with_files(files, by).noted("workspace", "Kept the data files in the workspace.", by)
        review_id = review.id or new_id()
        folder = self._data(replace(review, id=review_id))
        with stored_microdata.on_disk(self.folder):
            with (
                stored_microdata.staged(folder, files.values()) as place,
                transaction(self._path, write=True) as database,
            ):
                saved = write_review(database, noted, review_id)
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
