"""Format 2 of the workspace and the archive: the aggregates and changes are kept, sealed and verified."""

import csv
import io
import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from functools import cache

import pytest

import saecore
from saecore.review.layouts import DERIVED
from saecore.review.record.archive import archive_bytes, open_archive
from saecore.review.record.review import Review
from saecore.review.record.verification import archived_study, verify
from saecore.review.record.workspace import DATABASE, Workspace
from saecore.review.tables import Tables
from tests.review.test_archive import FROZEN, edited, members, zipped
from tests.review.test_tampering import as_csv, is_found, other_cell

FORMAT_2 = FROZEN.parent / "format2"
PUBLISHED = ("publication.aggregates.csv", "publication.changes.csv")


@cache
def frozen():
    return open_archive((FORMAT_2 / "review.zip").read_bytes())


@cache
def fresh():
    return Tables.of(saecore.run(archived_study(frozen(), FORMAT_2)))


@cache
def unsigned():
    return members(archive_bytes(replace(frozen().review, history=())))


def restored(script, folder):
    with closing(sqlite3.connect(folder / DATABASE)) as database:
        database.executescript(script.read_text(encoding="utf-8"))
    workspace = Workspace(folder)
    return workspace, workspace.load(workspace.list_all_reviews()["id"].item())


def test_format_2_opens_whole_and_verifies(tmp_path):
    assert frozen().edits == () and verify(frozen(), fresh()) == []
    for review in (frozen().review, restored(FORMAT_2 / "workspace.sql", tmp_path)[1]):
        assert review.state == "signed" and review.tables.levels() == ("total", "region", "size")
        aggregates = review.sign_offs[0].tables_beside["aggregates"].set_index(["period", "code"])
        assert aggregates.loc[("2024", "total"), "estimate"] == pytest.approx(1000)
        assert aggregates.loc[("2023", "big"), "status"] == "suppress"


@pytest.mark.parametrize("name", [*(f"{each}.csv" for each in DERIVED), *PUBLISHED])
def test_an_edit_of_any_new_table_is_found(name):
    """By opening alone if it is published or sealed; and else every column, by recomputing."""
    texts = unsigned()
    header, first, *rest = csv.reader(io.StringIO(texts[name]))
    layout = DERIVED.get(name.removesuffix(".csv"))
    keys = layout.keys if layout else ("period", "against", "level", "code")
    words = {"direction": "up", "quality": "unreliable"}
    row = [
        cell if column in keys else words.get(column) or other_cell(cell or "1")
        for column, cell in zip(header, first, strict=True)
    ]
    text = as_csv([header, row, *rest])
    archive = open_archive(edited(texts, name, text))
    found = verify(archive, fresh()) if layout else archive.edits
    kind = name.removesuffix(".csv") if layout else "published"
    assert set(header) - set(keys) <= {each.what.partition(" of ")[0] for each in found if each.kind == kind}
    if layout:
        assert replace(fresh(), derived=archive.review.tables.derived).sha256 != fresh().sha256


def test_it_cannot_pass_for_format_1():
    texts = members((FORMAT_2 / "review.zip").read_bytes())
    manifest = json.loads(texts["manifest.json"]) | {"format": 1}
    assert is_found(zipped(texts | {"manifest.json": json.dumps(manifest)}))


def test_a_signed_review_of_format_1_stays_signed_and_exports_again(tmp_path):
    workspace, review = restored(FROZEN / "workspace.sql", tmp_path)
    results = saecore.run(archived_study(open_archive((FROZEN / "review.zip").read_bytes()), FROZEN))
    review = workspace.save(review.with_results(results).with_comment("Later"))
    again = open_archive(archive_bytes(workspace.load(review.id)))
    assert again.review.state == "signed" and verify(again, results) == []
    aggregates = again.published_beside["aggregates"]
    assert aggregates["estimate"].notna().any() and aggregates["rmse"].isna().all()
    with closing(sqlite3.connect(tmp_path / DATABASE)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (2,)


def test_an_unsigned_one_gains_its_aggregates_from_a_new_run():
    assert Review.of(replace(fresh(), derived={})).with_results(fresh()).tables is fresh()
