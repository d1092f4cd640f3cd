"""The workspace on a disk that is full, read-only, removed, or reached by an unusual path."""

import errno
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote, urlsplit

import pytest
from typer.testing import CliRunner

from saecore.base.errors import InputError
from saecore.cli import commands
from saecore.data.files import InputFile
from saecore.review.record import database, stored_microdata
from saecore.review.record.review import Review
from saecore.review.record.workspace import DATABASE, Conflict, Workspace

FILES = {name: InputFile(name, f"{name},UNIT-4711\n".encode() * 500) for name in ("sample.csv", "frame.csv")}


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspace")


def kept(workspace):
    return sorted(each.read_bytes() for each in (workspace.folder / "data").rglob("*") if each.is_file())


def no_space(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def fill_the_database(monkeypatch):
    """Reading works, and any change fails as it does when the journal has no room."""

    class Full(sqlite3.Connection):
        def execute(self, statement, *values):
            if statement.startswith(("UPDATE", "DELETE")):
                raise sqlite3.OperationalError("database or disk is full")
            return super().execute(statement, *values)

    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *given, **named: connect(*given, **named, factory=Full))


@pytest.mark.parametrize("fault", ["second file", "database", "conflict"])
def test_a_failed_keeping_leaves_only_what_was_kept_before(workspace, monkeypatch, fault):
    earlier = InputFile("old.csv", b"kept before")
    review = workspace.keep_files(Review(), {"old.csv": earlier})
    if fault == "second file":
        monkeypatch.setattr(os, "fsync", lambda _: no_space() if len(kept(workspace)) > len(FILES) else None)
    elif fault == "database":
        fill_the_database(monkeypatch)
    else:
        workspace.save(review.with_comment("Meanwhile"))
    with pytest.raises(InputError, match=r"No space|disk is full|changed elsewhere"):
        workspace.keep_files(review, FILES | {"old.csv": earlier})
    assert kept(workspace) == [earlier.content] and list(workspace.load(review.id).files) == ["old.csv"]


def test_files_are_deleted_whatever_else_fails(workspace, monkeypatch):
    first, second, third = (workspace.keep_files(Review(), FILES) for _ in range(3))
    monkeypatch.setattr(os, "fsync", no_space)
    workspace.save(first.with_comment("Meanwhile"))
    with pytest.raises(Conflict, match="files were deleted"):
        workspace.delete_files(first)
    fill_the_database(monkeypatch)
    with pytest.raises(InputError, match=r"files were deleted.*disk is full\)\.$"):
        workspace.delete_files(second)
    with pytest.raises(InputError, match="No data file of the review is left"):
        workspace.delete(third)
    assert kept(workspace) == []


def test_a_review_that_someone_else_changed_keeps_its_files_when_deleting_is_refused(workspace):
    review = workspace.keep_files(Review(), FILES)
    workspace.save(review.with_comment("Meanwhile"))
    with pytest.raises(Conflict):
        workspace.delete(review)
    assert len(kept(workspace)) == len(FILES)


def test_the_database_is_free_while_files_are_written_and_erased(workspace, monkeypatch):
    locked = []

    def try_the_lock(_):
        with closing(sqlite3.connect(workspace.folder / DATABASE, timeout=0)) as other:
            other.execute("BEGIN IMMEDIATE")
        locked.append(False)

    monkeypatch.setattr(stored_microdata.os, "fsync", try_the_lock)
    review = workspace.keep_files(Review(), FILES)
    review = workspace.keep_files(review, {"new.csv": InputFile("new.csv", b"new")})
    review = workspace.keep_files(workspace.delete_files(review), FILES)
    workspace.delete(review)
    assert locked == [False] * 10


def test_keeping_again_mends_a_damaged_copy(workspace):
    review = workspace.keep_files(Review(), FILES)
    next((workspace.folder / "data").rglob(FILES["frame.csv"].sha256)).write_bytes(b"damaged")
    workspace.keep_files(review, FILES)
    assert kept(workspace) == sorted(each.content for each in FILES.values())


@pytest.mark.parametrize("path", [r"\\server\share\a b\w.sqlite", r"\\?\UNC\server\share\w", r"C:\Šiauliai #1\50%\w"])
def test_a_windows_path_reaches_sqlite_as_it_is_and_names_no_host(path):
    parts = urlsplit(database.address(PureWindowsPath(path)))
    assert (parts.netloc, unquote(parts.path), parts.query) == ("", path, "mode=rw")


@pytest.mark.skipif(os.name == "nt", reason="There, two slashes name a server")
def test_sqlite_opens_a_path_that_starts_with_two_slashes(tmp_path):
    workspace = Workspace(Path(f"/{tmp_path}") / "50% #1?")
    assert workspace.load(workspace.save(Review().with_comment("Here")).id).comments


def test_a_removed_folder_gets_a_message_and_no_data(workspace):
    review = workspace.save(Review())
    shutil.rmtree(workspace.folder)
    for step in (
        workspace.save,
        workspace.delete,
        workspace.delete_files,
        lambda each: workspace.keep_files(each, FILES),
    ):
        with pytest.raises(InputError, match=r"has been removed|cannot be used"):
            step(review)
    assert not workspace.folder.exists() and not workspace.keeps_files(review)


def test_reviews_are_listed_without_writing_and_a_closed_folder_gets_a_message(workspace, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    review = workspace.save(Review())
    arguments = ["reviews", "--workspace", str(workspace.folder)]
    address = database.address
    monkeypatch.setattr(database, "address", lambda path: address(path).replace("mode=rw", "mode=ro"))
    for name in ("chmod", "mkdir"):
        monkeypatch.setattr(Path, name, refuse)
    assert review.id in CliRunner().invoke(commands, arguments).stdout
    with monkeypatch.context() as patch:
        patch.setattr(Path, "exists", refuse)
        error = CliRunner().invoke(commands, arguments).exception
    assert isinstance(error, InputError) and "Permission denied" in str(error)
