"""A study with the models over time and space, from the pages to the report and a verified archive."""

import pytest

import saecore
from saecore.base.progress import silent
from saecore.present.panels import READINGS
from saecore.present.report import report_files
from saecore.review.deciding.decisions import Decisions
from saecore.review.record.archive import archive_bytes, open_archive
from saecore.review.record.verification import verify
from saecore.whatif.sums import sums_of
from saecore.whatif.variants import Variant
from tests.estimators.borrowing import OF_BORROWING
from tests.present.reports import words
from tests.ui.dashboard import Dashboard
from tests.ui.studies import finished, session_with, squares, tables

ESTIMATORS = ["direct", "eblup", "rao_yu", "spatial_fh"]


@pytest.fixture(scope="module")
def session():
    found = tables(size=900, periods=("2022", "2023", "2024"))
    sample = found["sample"]
    sample["turnover"] *= 1 + (sample.index % 7) * (sample["period"] > "2022") / 20
    made = session_with(found)
    made.upload("map", squares(found["frame"]["domain"].unique()))
    made.change({"estimation.estimators": ESTIMATORS})
    return finished(made)


def test_the_pages_say_what_each_model_borrows_from(session):
    dashboard = Dashboard("diagnostics", session)
    assert "neighbours" in dashboard.charts and "Moran's I is" in dashboard.text
    assert "says where to look: Spatial FH." in dashboard.text  # That Rao–Yu revises is no doubt about its fit.
    tips = [dashboard.set("choice:diagnosed", name).tips for name in ESTIMATORS[1:]]
    assert all(READINGS[name] in " ".join(tips) for name in OF_BORROWING)
    assert "neighbours" not in dashboard.charts
    assert "the regression with its other periods" in dashboard.open("domain").tips


def test_a_signed_review_verifies_and_its_report_describes_both(session):
    results = session.results
    review = saecore.Review.of(results).with_decisions(Decisions(estimator="rao_yu")).signed("Chair")
    assert verify(open_archive(archive_bytes(review)), saecore.run(results.study)) == []
    text = words(report_files(review, results))
    assert all(READINGS[name] in text for name in OF_BORROWING)
    assert "on its own, except by Rao–Yu" in text and "borders that domains share on the map" in text


def test_a_what_if_fits_all_periods_as_the_run_did(session):
    sums = sums_of(Variant.of(session.study, {}), "2024", "rao_yu", saecore.StageCache(), silent)
    own = session.results.changes.query("estimator == 'rao_yu' and period == '2024'")
    assert sums.changes["difference_rmse"].tolist() == own["difference_rmse"].tolist()


def test_the_simulation_draws_every_period_for_rao_yu():
    study = saecore.load_demo("vacancies").with_changes({"estimation.estimators": ["rao_yu"]})
    found = saecore.simulate(study, saecore.Experiment(samples=1), scenarios="base", raise_errors=True)
    assert set(found.domains["period"]) == {"2024-Q4"} and (found.domains["estimated"] == 1).all()
    unknown = saecore.simulate(study.with_changes({"frame.truth": None}), saecore.Experiment(1), scenarios="base")
    assert "series-not-simulated" in {each.code for each in unknown.notices}
