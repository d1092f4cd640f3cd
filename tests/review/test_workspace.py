import sqlite3
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest

from saecore.base.errors import InputError
from saecore.data.files import InputFile
from saecore.review.deciding.decisions import Decisions
from saecore.review.record.drafts import draft_toml, read_draft
from saecore.review.record.review import Review, compare
from saecore.review.record.workspace import DATABASE, Conflict, UnknownReview, Workspace
from saecore.study.description import Description
from tests.helpers import ROOT
from tests.review.studies import AREAS, small_results

SECRET = b"id,y\n" + b"UNIT-4711,987654.321\n" * 5000
FILES = {"sample.csv": InputFile("sample.csv", SECRET)}


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "work space?")


def on_disk(workspace):
    return b"".join(each.read_bytes() for each in workspace.folder.rglob("*") if each.is_file())


def connect(workspace):
    return closing(sqlite3.connect(workspace.folder / DATABASE, isolation_level=None))


def test_a_review_comes_back_whole(workspace):
    review = workspace.save(Review.of(small_results()))
    review = review.with_decisions(Decisions().with_override("A0001", "direct", "Large sample"), "Chair")
    review = workspace.save(review.with_comment("Agreed", "Chair", "A0001").signed("Chair"))
    review = workspace.save(review.with_thresholds(0.25, 0.5))
    loaded = Workspace(workspace.folder).load(review.id)
    assert compare(review, loaded) == [] and loaded.history == review.history and loaded.revision == 3
    assert loaded.tables.estimates.equals(review.tables.estimates) and loaded.tables.record == review.tables.record
    assert loaded.state == "stale" and loaded.is_current and workspace.save(loaded).revision == 3


def test_incomplete_settings_are_kept(workspace):
    given, scenarios = {"title": "Draft", "frame.file": "frame.csv"}, {"knn": {"working_model.kind": "knn"}}
    review = workspace.load(workspace.save(Review().with_settings(draft_toml(given, scenarios))).id)
    assert read_draft(review.study) == (given, scenarios) and review.title == "Draft" and not review.is_current
    assert Description.from_toml(draft_toml(AREAS, scenarios)) == Description(AREAS, scenarios)
    with pytest.raises(InputError, match="not TOML"):
        review.with_settings("= =")


def test_ids_are_unguessable_and_an_unknown_one_is_refused(workspace):
    first, second = workspace.save(Review()), workspace.save(Review())
    assert len(first.id) >= 32 and set(workspace.list_all_reviews()["id"]) == {first.id, second.id}
    for guess in ("", "%", first.id[:-1], "' OR 1=1 --", "\ud800"):
        with pytest.raises(UnknownReview):
            workspace.load(guess)


def test_two_people_never_overwrite_each_other(workspace):
    mine = workspace.save(Review())
    other = Workspace(workspace.folder)
    other.save(other.load(mine.id).with_decisions(Decisions(estimator="mc"), "Analyst"))
    with pytest.raises(Conflict, match="Analyst"):
        workspace.save(mine.with_decisions(Decisions(estimator="direct")))
    with pytest.raises(Conflict):
        workspace.delete(mine)
    assert workspace.load(mine.id).decisions.estimator == "mc" and workspace.revision(mine.id) == 2


def test_threads_lose_no_comment(workspace):
    review_id = workspace.save(Review()).id

    def comment(number):
        while True:
            try:
                return workspace.save(workspace.load(review_id).with_comment(str(number)))
            except Conflict:
                continue

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(comment, range(16)))
    assert sorted(int(each.text) for each in workspace.load(review_id).comments) == list(range(16))


KILLED = """
import sys, time
from saecore.review.deciding.decisions import Decisions
from saecore.review.record.database import transaction
from saecore.review.record.workspace import DATABASE, Workspace
workspace = Workspace(sys.argv[1])
review = workspace.load(sys.argv[2]).with_decisions(Decisions(estimator="direct")).with_comment("Saved")
workspace.save(review.signed("Chair"))
with transaction(workspace.folder / DATABASE, write=True) as database:
    database.execute("PRAGMA cache_size = 1")
    database.execute("UPDATE reviews SET study = ?", ("half written" * 100_000,))
    print("writing", flush=True)
    time.sleep(60)
"""


def test_a_process_killed_in_mid_write_loses_nothing_saved(workspace):
    review = workspace.save(Review.of(small_results()))
    command = [sys.executable, "-c", KILLED, str(workspace.folder), review.id]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT) as process:
        line = process.stdout.readline()
        process.kill()
    assert line == b"writing\n" and (workspace.folder / f"{DATABASE}-journal").exists()
    resumed = Workspace(workspace.folder).load(review.id)
    assert (resumed.study, resumed.state, resumed.decisions.estimator) == (review.study, "signed", "direct")
    assert [each.text for each in resumed.comments] == ["Saved"]


@pytest.mark.parametrize(
    "statement",
    ["UPDATE history SET entry = ''", "DELETE FROM history", "REPLACE INTO history SELECT review, 0, '' FROM history"],
)
def test_the_database_keeps_history_append_only(workspace, statement):
    review = workspace.save(Review().with_comment("First"))
    with connect(workspace) as database, pytest.raises(sqlite3.IntegrityError, match="append-only"):
        database.execute(statement)
    with pytest.raises(InputError, match="append-only"):
        workspace.save(replace(review, history=()).with_comment("Instead"))
    assert workspace.load(review.id).history == review.history


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX permissions")
def test_only_the_owner_can_read_it(tmp_path):
    tmp_path.chmod(0o755)
    Workspace(tmp_path).keep_files(Review(), FILES)
    modes = {(each.is_dir(), stat.S_IMODE(each.stat().st_mode)) for each in (tmp_path, *tmp_path.rglob("*"))}
    assert modes == {(True, 0o700), (False, 0o600)}


@pytest.mark.parametrize("fault", ["format 3", "damaged", "cut", "not a database", "not a saecore workspace"])
def test_a_newer_or_damaged_workspace_is_refused_untouched(workspace, fault):
    workspace.save(Review.of(small_results()))
    path = workspace.folder / DATABASE
    content = path.read_bytes()
    broken = {"damaged": content[:4096] + b"\xff" * (len(content) - 4096), "cut": content[:9000]}
    path.write_bytes((broken | {"not a database": b"notes" * 100}).get(fault, content))
    if pragma := {"format 3": "user_version = 3", "not a saecore workspace": "application_id = 7"}.get(fault):
        with connect(workspace) as database:
            database.execute(f"PRAGMA {pragma}")
    before = on_disk(workspace)
    with pytest.raises(InputError, match=fault.replace("cut", "damaged")):
        Workspace(workspace.folder)
    assert on_disk(workspace) == before


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be used"):
        Workspace(tmp_path / "file")


def test_microdata_are_kept_only_when_asked_and_leave_no_remains(workspace):
    review = workspace.save(Review().with_files(FILES))
    assert b"UNIT-4711" not in on_disk(workspace) and workspace.kept_files(review) == {}
    review = workspace.keep_files(review, FILES)
    assert workspace.kept_files(workspace.load(review.id))["sample.csv"].content == SECRET
    assert workspace.kept_files(workspace.save(Review().with_files(FILES))) == {}
    with next(each for each in (workspace.folder / "data").rglob("*") if each.is_file()).open("rb") as still_open:
        review = workspace.delete_files(review)
        assert still_open.read() == bytes(len(SECRET))
    assert b"UNIT-4711" not in on_disk(workspace) and not workspace.keeps_files(review)
    assert review.files == {"sample.csv": FILES["sample.csv"].sha256}


def test_a_replaced_file_and_a_deleted_review_are_erased(workspace):
    review = workspace.keep_files(Review().with_comment("A private remark " * 500), FILES)
    review = workspace.keep_files(review, {"sample.csv": InputFile("sample.csv", b"corrected-content")})
    assert b"UNIT-4711" not in on_disk(workspace) and b"corrected-content" in on_disk(workspace)
    workspace.delete(review)
    assert b"private remark" not in on_disk(workspace) and b"corrected-content" not in on_disk(workspace)
    assert workspace.list_all_reviews().empty


def test_a_hash_is_never_taken_for_a_path(workspace):
    review = workspace.keep_files(Review(), FILES).with_files({"sample.csv": f"../../{DATABASE}"})
    assert workspace.kept_files(review) == {}
