"""Signed releases are kept, and the next review stands beside the last."""

import io
import json
import sqlite3
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from saecore import Review, Workspace, run
from saecore.base.errors import InputError
from saecore.review.record.archive import archive_bytes, open_archive
from saecore.review.record.verification import verify
from tests.review.studies import areas, areas_results

NOVEMBER, DECEMBER = "2024-11", "2024-12"
FIGURES = {NOVEMBER: [200, 90, 120, 310, 60, 150.0], DECEMBER: [300, 85, 140, 330, 75, 140.0]}
REVISED = [210, 90, 120, 300, 66, 150.0]
DIRECT = {"estimation.estimators": ["direct"], "title": "Synthetic"}
CELL = "A0001"


def month(period, estimate=None, variance=(40, 90, 300, 64, 100, 50.0)):
    return areas(estimate or FIGURES[period], variance, period=period, region=list("NNNSSS"))


@cache
def results(kind):
    tables = {
        "november": month(NOVEMBER),
        "december": month(DECEMBER),
        "longer": pd.concat([month(NOVEMBER, REVISED, (40, 90, 900, 64, 100, 50.0)), month(DECEMBER)]),
    }
    name, _, undated = kind.partition(" ")
    return areas_results(tables[name].drop(columns=["period"] if undated else []), DIRECT)


def suppressed(review, period, *domains):
    decisions = review.decisions
    for domain in domains:
        decisions = decisions.with_status(domain, "suppress", "One firm dominates", period)
    return review.with_decisions(decisions)


@cache
def november():
    return suppressed(Review.of(results("november")), NOVEMBER, CELL).with_comment("Late VAT.").signed("Chair")


def overwritten(review):
    later = Review.of(results("december"))
    return review.with_files(later.files).with_settings(later.study).with_results(later.tables)


def test_a_release_outlives_every_change_in_the_workspace_and_the_archive(tmp_path):
    workspace = Workspace(tmp_path)
    first = november().signed("Director")
    review = workspace.save(overwritten(workspace.save(first)).with_comment("Later.").signed("Chair"))
    review = workspace.save(review.with_thresholds(0.01, 0.02))
    archive = open_archive(archive_bytes(workspace.load(review.id)))
    assert not archive.edits
    assert [each.state for each in archive.review.releases] == ["signed", "signed"]
    assert archive_bytes(archive.review.releases[0]) == archive_bytes(first)
    assert verify(open_archive(archive_bytes(archive.review.releases[1])), results("december")) == []


def test_an_edit_to_replaced_results_is_seen():
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(archive_bytes(overwritten(november())))) as old,
        zipfile.ZipFile(packed, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(
                name, old.read(name).replace(b",310,", b",311,") if name == "replaced.json" else old.read(name)
            )
    assert any("hash of the results replaced" in each.what for each in open_archive(packed.getvalue()).edits)


def as_format_1_kept_it(review, folder):
    workspace = Workspace(folder)
    saved = workspace.save(review)
    with sqlite3.connect(folder / "workspace.sqlite") as database:
        database.execute("DELETE FROM results WHERE name = 'replaced.json'")
    database.close()
    return workspace.load(saved.id).releases[0]


def test_a_release_whose_results_were_not_kept_is_recovered_as_far_as_it_can_be(tmp_path):
    reclassed = as_format_1_kept_it(november().with_thresholds(0.01, 0.02), tmp_path)
    assert verify(open_archive(archive_bytes(reclassed)), results("november")) == []
    lost = as_format_1_kept_it(overwritten(november()), tmp_path)
    assert lost.tables is None
    assert lost.sign_offs[-1].table.equals(november().publication.table)
    archive = open_archive(archive_bytes(lost))
    assert verify(archive, results("november")) == []
    assert {each.kind for each in verify(archive, results("december"))} >= {"files", "published"}
    assert lost.next_period(results("december")).since_previous["growth"].iloc[0] == 0.5


@pytest.mark.parametrize("undated", ["", " undated"])
def test_nothing_of_the_last_period_applies_until_it_is_confirmed(undated):
    first = suppressed(Review.of(results("november" + undated)), None if undated else NOVEMBER, CELL)
    review = first.with_comment("Late VAT.").signed("Chair").next_period(results("december" + undated))
    assert not review.comments
    assert "suppress" not in set(review.publication.table["status"])
    assert [each.what for each in review.carried_over] == [f"status of {CELL}" + ("" if undated else f" in {DECEMBER}")]
    assert review.revisions.empty
    confirmed, declined = review.with_carried_over(), review.without_carried_over()
    assert confirmed.publication.table.query("status == 'suppress'")["domain"].tolist() == [CELL]
    assert (confirmed.carried_over, declined.carried_over, declined.decisions) == ((), (), review.decisions)
    with pytest.raises(InputError, match="earlier decision"):
        review.with_carried_over(["nothing"])


def test_growth_has_a_direction_only_where_every_correlation_gives_it():
    rows = november().next_period(results("december")).since_previous.query("level == 'domain'")
    expected = np.array(FIGURES[DECEMBER]) / FIGURES[NOVEMBER] - 1
    expected[1] = np.nan
    np.testing.assert_allclose(rows["growth"], expected)
    assert rows["direction"].tolist() == ["up", "", "unclear", "unclear", "unclear", "unclear"]


def test_revisions_are_those_of_the_published_figures():
    review = Review.of(results("november")).signed("Chair").next_period(results("longer"))
    revisions = review.revisions
    assert list(revisions) == ["period", "level", "code", "previous", "estimate", "revision", "relative_revision"]
    assert revisions["revision"].tolist() == [10, 0, 0, -10, 6, 0, 6, 10, -4]
    assert revisions["relative_revision"].iloc[4] == pytest.approx(0.1)
    moved = review.since_previous.query("period == against")
    assert moved[["code", "previous_status", "status"]].to_numpy().tolist() == [["A0002", "publish", "caution"]]
    assert review.quality_history[["period", "good"]].to_numpy().tolist() == [[NOVEMBER, 6], [DECEMBER, 6]]


@pytest.mark.parametrize("earlier", [True, False])
@pytest.mark.parametrize(("cells", "shown_sums"), [([CELL], ["S"]), ([CELL, "A0002"], ["total", "N", "S"])])
def test_no_revision_gives_a_confidential_cell_away(earlier, cells, shown_sums):
    first = suppressed(Review.of(results("november")), NOVEMBER, *cells * earlier).signed("Chair")
    review = suppressed(first.next_period(results("longer")), NOVEMBER, *cells * (not earlier))
    shown = review.revisions.dropna(subset=["previous", "estimate", "revision", "relative_revision"], how="all")
    assert not set(cells) & set(shown["code"])
    assert shown.query("level != 'domain'")["code"].tolist() == shown_sums
    assert any(each.startswith("Confidential") and CELL in each for each in review.previous_remarks)


def test_the_previous_release_is_sealed_in_and_survives_its_deletion(tmp_path):
    workspace = Workspace(tmp_path)
    first = workspace.save(november())
    second = workspace.save(first.next_period(results("december")).signed("Chair"))
    workspace.delete(first)
    second = workspace.load(second.id)
    content = archive_bytes(second)
    assert (second.previous_id, second.previous.seal) == (first.id, first.sign_offs[0].seal)
    assert verify(open_archive(content), results("december")) == []
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert first.id not in json.dumps(json.loads(archive.read("review.json")))
    third = second.next_period(results("longer"))
    assert third.revisions["period"].unique().tolist() == [NOVEMBER, DECEMBER]
    assert len(third.quality_history) == 3
    with pytest.raises(InputError, match="sealed"):
        second.with_previous(first)


def test_variables_are_matched_and_another_unit_is_not_compared():
    def of(period, unit):
        variables = {"variables.a.label": "A", "variables.b.unit": unit}
        return areas_results(month(period), DIRECT | variables)

    first = Review.of(of(NOVEMBER, "EUR"))
    first = first.with_decisions(suppressed(november(), None, "A0004").decisions, variable="b").signed("Chair")
    review = first.next_period(of(DECEMBER, "EUR 1000"))
    assert set(review.since_previous["variable"]) == {"a"}
    assert review.previous_remarks[0].startswith("b: No figure is compared")
    assert not review.variable("a").carried_over
    assert len(review.with_carried_over().variable("b").decisions.rulings) == 2


def test_the_next_study_takes_a_file_with_no_period_column():
    study = november().next_study({"areas": month(DECEMBER).drop(columns="period")})
    assert november().next_period(run(study)).since_previous["growth"].iloc[0] == 0.5
    with pytest.raises(InputError, match="file for areas"):
        november().next_study({})
    with pytest.raises(InputError, match="Sign this review first"):
        Review.of(results("november")).next_period()


def test_a_release_of_format_1_lends_no_sum_over_a_cell_that_it_suppressed():
    first = open_archive((Path(__file__).parent / "format1" / "review.zip").read_bytes()).review
    assert first.releases[0].state == "signed"
    figures = first.next_period().previous.figures
    assert figures.loc[figures["level"] != "domain", "code"].tolist() == ["N", "N"]
