"""A simulation in the review: its seals, its archive, the report and `verify`."""

import io
import zipfile
from dataclasses import replace

import pytest

import saecore
from saecore.present.report import report_files
from saecore.present.report.simulation import outdated, verification_remarks
from saecore.present.tables.simulated_levels import overconfidence
from saecore.review.record.archive import archive_bytes, open_archive
from tests.simulation.panel import panel_study


@pytest.fixture(scope="module")
def simulation():
    return saecore.simulate(panel_study(rotation=10), saecore.Experiment(10, change=True))


@pytest.fixture(scope="module")
def review():
    return saecore.Review.of(saecore.run(panel_study(rotation=10)))


def test_the_summary_pools_each_level(simulation):
    figures = {(each.figure, each.level): each for each in simulation.saved().figures}
    rows = simulation.changes.query("figure == 'growth' and level == 'domain'")
    growth = figures["growth", "domain"]
    expected = (6, rows["true_rmse"].median(), rows["claimed_to_true"].median(), rows["coverage"].mean())
    assert (growth.rows, growth.true_error, growth.claimed_to_true, growth.coverage) == pytest.approx(expected)
    assert figures["estimate", "total"].true_error == pytest.approx(simulation.aggregates["true_rrmse"][0])


def test_a_growth_that_is_too_confident_is_named_whatever_the_domains_show(simulation):
    figures = [each.changed(reading="yes") for each in simulation.saved().figures]
    assert overconfidence(figures) == ""
    assert (
        overconfidence([*figures, figures[-1].changed(reading="confident")]) == "Too confident in some growth: Direct."
    )


def test_it_lasts_in_a_workspace_and_an_archive_and_leaves_a_signature_valid(simulation, review, tmp_path):
    signed = review.signed("Chair")
    assert b"simulation" not in zipfile.ZipFile(io.BytesIO(archive_bytes(signed))).read("review.json").split(b'"')
    workspace = saecore.Workspace(tmp_path)
    kept = workspace.load(workspace.save(signed.with_simulation(simulation.saved())).id)
    archive = open_archive(archive_bytes(kept))
    assert archive.review.history[-1].simulation == simulation.saved()
    assert (archive.review.state, archive.edits) == ("signed", ())
    assert "does not run again. No seal covers" in verification_remarks(archive.review)[0]


def test_a_later_signature_seals_the_figures(simulation, review):
    signed = review.with_simulation(simulation.saved()).signed("Chair")
    assert "The seal covers" in verification_remarks(signed)[0]
    better = simulation.saved().changed(samples=1000)
    forged = tuple(each.changed(simulation=better) if each.simulation else each for each in signed.history)
    assert [each.what for each in open_archive(archive_bytes(replace(signed, history=forged))).edits] == [
        "earlier history"
    ]


def test_the_report_shows_it_and_says_when_it_is_of_other_settings(simulation, review):
    study = panel_study(rotation=10)
    page = report_files(review.with_simulation(simulation.saved()))["report.html"].decode()
    assert "Growth by region" in page and "75% were sampled in 2023" in page and "does not describe" not in page
    harmless = study.with_changes({"title": "Another"}).with_scenario("new", {"direct.kind": "ht"})
    assert outdated(simulation.saved(), saecore.Review.of(saecore.run(harmless))) == ""
    other = saecore.Review.of(saecore.run(study.with_changes({"direct.kind": "ht"})))
    assert outdated(simulation.saved(), other).endswith("differ: direct.kind.")
    assert "frame" in outdated(simulation.saved(), saecore.Review.of(saecore.run(panel_study(churn=0.08))))
