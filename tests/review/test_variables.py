"""One review, one publication table and one signature for several variables."""

import io
import zipfile
from functools import cache

import pandas as pd
import pytest

import saecore
from saecore.present.report import report_files
from saecore.review.deciding.audit import audit
from saecore.review.deciding.decisions import Decisions
from saecore.review.record.archive import archive_bytes, open_archive
from saecore.review.record.verification import verify
from tests.library.frames import two_variables

pytestmark = pytest.mark.usefixtures("in_process")


@cache
def _signed():
    review = saecore.Review.of(two_variables()[1])
    wages = review.variable("wages").decisions.changed(estimator="mc").with_status("3", "suppress", "One firm")
    review = review.with_decisions(wages, variable="wages").with_comment("On pay.", domain="3", variable="wages")
    return review.with_comment("On all.").signed("Chair")


def test_each_variable_is_published_as_it_would_be_alone():
    review = _signed()
    for name in review.variables:
        own = review.variable(name)
        alone = saecore.Review.of(two_variables()[1].variable(name)).with_decisions(own.decisions).publication
        for table in ("table", "aggregates", "changes"):
            rows = getattr(review.publication, table).query("variable == @name").drop(columns="variable")
            pd.testing.assert_frame_equal(rows.reset_index(drop=True), getattr(alone, table), check_exact=True)
    assert [len(review.variable(name).comments) for name in review.variables] == [1, 2]


def test_a_mean_that_would_give_a_suppressed_total_away_is_remarked_on():
    keys = {"variables.mean.sample.y": "turnover", "variables.mean.source": ""}
    study = two_variables()[0].with_changes(keys | {"variables.mean.estimation.parameter": "mean"})
    review = saecore.Review.of(saecore.run(study, variables=["turnover", "mean"], estimators="direct"))
    review = review.with_decisions(Decisions().with_status("3", "suppress", "One firm"), variable="turnover")
    assert review.publication.remarks[-1].endswith("give a confidential figure away: 2 figures of mean.")
    with pytest.raises(saecore.InputError, match="one by one"):
        audit(review.publication)


def test_a_change_to_either_variable_makes_the_one_signature_stale():
    review = _signed()
    decisions = review.variable("turnover").decisions.with_status("5", "suppress", "Doubtful")
    changed = review.with_decisions(decisions, variable="turnover")
    assert (review.variable("wages").state, changed.variable("wages").state) == ("signed", "stale")
    assert {"turnover: status of 5", "status of turnover / 2025 / 5"} <= {each.what for each in changed.moved()}
    assert review.with_thresholds(0.01, 0.02).variable("wages").tables.description.base.quality.good == 0.01


def test_a_decision_must_name_its_variable_and_a_view_cannot_be_changed(tmp_path):
    review = _signed()
    with pytest.raises(saecore.InputError, match="some decisions name none"):
        review.with_decisions(review.decisions.with_status("3", "suppress", "One firm")).signed("Chair")
    with pytest.raises(saecore.InputError, match="no variable 'wage'"):
        review.with_comment("Text", variable="wage")
    for action in (lambda view: view.signed("Chair"), saecore.Workspace(tmp_path).save):
        with pytest.raises(saecore.InputError, match="view of one variable"):
            action(review.variable("wages"))


def test_it_is_saved_archived_and_verified(tmp_path):
    workspace = saecore.Workspace(tmp_path)
    archive = open_archive(archive_bytes(workspace.load(workspace.save(_signed()).id)))
    assert (archive.review.state, archive.edits) == ("signed", ())
    study, results = two_variables()
    assert verify(archive, results) == []
    other = saecore.run(study.with_changes({"variables.wages.calibration.x": ["employees"]}))
    figures = [each.what for each in verify(archive, other) if each.kind == "estimates"]
    assert figures and all(" of wages / " in each for each in figures)


def test_rows_that_are_given_to_another_variable_are_found():
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(archive_bytes(_signed()))) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, text.replace('"wages"\n', '"turnover"\n', 1) if name == "publication.csv" else text)
    assert "published" in {each.kind for each in open_archive(packed.getvalue()).edits}


def test_the_report_covers_every_variable_and_withholds_what_one_suppresses():
    review = _signed()
    files = report_files(review)
    page = files["report.html"].decode()
    assert page.count('id="sign-off"') == 1
    assert all(f'id="{name}.publication"' in page for name in review.variables) and "Wages *paid* (EUR)" in page
    sheets = pd.read_excel(io.BytesIO(files["report.xlsx"]), None, engine="calamine", dtype={"Domain": str})
    estimated = sheets["All estimates"].query("Domain == '3'").groupby("Variable")["Estimate"].count()
    assert estimated["wages"] == 0 < estimated["turnover"]
    assert len(sheets["Publication"]) == len(pd.read_csv(io.BytesIO(files["publication.csv"]))) == 2 * 2 * 12
    assert len(sheets["Sign-off"]) == 1
