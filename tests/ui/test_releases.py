"""A session guards its signed release, and goes on to the next period."""

import pytest

from saecore.base.errors import InputError
from saecore.review.record.archive import archive_bytes
from saecore.ui.session import Session
from tests.review.test_releases import CELL, DECEMBER, DIRECT, NOVEMBER, month
from tests.ui.dashboard import Dashboard
from tests.ui.reviews import resumed, settled
from tests.ui.studies import as_file, finished


def file_of(period, dated=True):
    return as_file(f"{period}.csv", month(period).drop(columns=[] if dated else ["period"]))


def signed(folder, dated=True):
    session = Session(folder)
    session.upload("areas", file_of(NOVEMBER, dated))
    session.change(DIRECT)
    finished(session).act(lambda keeper: keeper.decide(lambda each: each.with_status(CELL, "suppress", "One firm")))
    session.keeper.set_rules(min_contributors=4)
    session.keeper.comment("Late VAT.")
    session.keeper.sign("Chair")
    return session


@pytest.mark.parametrize("dated", [True, False])
def test_a_new_file_waits_for_the_answer_and_then_starts_the_next_period(tmp_path, dated):
    session = signed(tmp_path, dated)
    first = session.review
    session.upload("areas", file_of(DECEMBER, not dated))
    assert settled(session).review is first
    session.start_next_period()
    review = settled(finished(session)).review
    assert review.tables.periods() == ("" if dated else DECEMBER,)
    assert (review.previous_id, review.comments, review.decisions.rulings) == (first.id, (), ())
    assert (len(review.carried_over), session.keeper.rules.min_contributors) == (1, 4)
    assert review.since_previous["growth"].iloc[0] == 0.5
    assert archive_bytes(session.keeper.workspace.load(first.id)) == archive_bytes(first)


def test_a_correction_after_a_reload_keeps_the_release_which_verifies_from_its_own_file(tmp_path):
    session = resumed(signed(tmp_path))
    session.upload("areas", file_of(DECEMBER))
    session.correct_release()
    review = settled(finished(session)).review
    assert (review.state, len(review.comments), review.tables.periods()) == ("stale", 1, (DECEMBER,))
    session.start_check(review.releases[0])
    assert session.check.missing == [f"{NOVEMBER}.csv"]
    with pytest.raises(InputError, match="none of the files"):
        session.check.supply(file_of(DECEMBER))
    session.check.supply(file_of(NOVEMBER))
    assert session.check.job.wait(120)
    assert session.check.job.result == []


def test_decide_starts_the_next_period_where_a_file_may_be_unchanged(tmp_path):
    dashboard = Dashboard("decide", signed(tmp_path)).click("button:next-period")
    assert f"follows the release {NOVEMBER}" in dashboard.text and not dashboard.session.study
    assert dashboard.click("button:unchanged-0").session.study


def test_other_thresholds_are_a_view_until_they_are_adopted(tmp_path):
    session = signed(tmp_path)
    first = session.review
    session.change({"quality.good": 0.01})
    assert settled(session).review is first
    assert "good" not in set(session.results.estimates["quality"])
    session.restore_thresholds()
    assert (settled(session).viewed_thresholds, session.review.state) == ([], "signed")
    session.change({"quality.good": 0.01})
    session.adopt_thresholds()
    assert (session.viewed_thresholds, session.review.state, session.review.is_current) == ([], "stale", True)
    assert session.review.releases[0].publication.table.equals(first.publication.table)
