import pytest

from saecore.ui.session import Session
from tests.review.test_audit import with_ratio
from tests.ui.dashboard import Dashboard
from tests.ui.reviews import estimated
from tests.ui.studies import finished


def test_one_click_stops_the_sums_from_giving_a_cell_away():
    session = estimated(changes={"quality.sufficient": 1.0, "estimation.estimators": ["direct"]})
    domain = session.review.publication.cells["domain"].iloc[0]
    session.act(lambda keeper: keeper.decide(lambda each: each.with_status(domain, "suppress", "One firm")))
    dashboard = Dashboard("decide", session)
    assert "give away 1 of 1" in dashboard.text and "give away 1 confidential figure" in dashboard.text
    assert "Estimate" not in dashboard.table("Confidential")
    dashboard.set("choice:domain", domain)
    assert (
        "give away"
        not in dashboard.send("button:except", {"exception:status": "quality", "exception:reason": "-"}).text
    )
    dashboard.send("button:except", {"exception:status": "suppress", "exception:reason": "One firm"})
    dashboard.click("button:suppress-complementary")
    assert "give away 1" not in dashboard.text
    assert "complementary" in set(session.review.publication.cells["grounds"])


def test_one_click_protects_a_ratio_with_its_totals():
    session = Session()
    session.adopt(with_ratio().description, with_ratio().files)
    finished(session).save()
    session.act(lambda keeper: keeper.decide(lambda each: each.with_status("D13", "suppress", "One firm"), "cost"))
    dashboard = Dashboard("decide", session)
    assert "of share could give another variable's away" in dashboard.text
    assert "could give another" not in dashboard.click("button:protect-variables").text
    assert session.review.whole.variable("share").publication.cells["grounds"].iloc[13] == "complementary"


@pytest.mark.parametrize("way", ["protect", "accept"])
def test_a_figure_that_is_given_away_bars_the_sign_off_until_its_item_is_settled(way):
    session = estimated(changes={"quality.sufficient": 1.0, "estimation.estimators": ["direct"]})
    domain = session.review.publication.cells["domain"].iloc[0]
    session.act(lambda keeper: keeper.decide(lambda each: each.with_status(domain, "suppress", "One firm")))
    dashboard = Dashboard("decide", session)
    assert dashboard.widget("button:sign").disabled and "A reader could work out" in dashboard.text
    if way == "protect":
        dashboard.click("button:protect")
    else:
        dashboard.set("choice:items", "exposed").send("button:accept", {"item:reason": "The firm consents"})
    review = dashboard.send("button:sign", {"sign:name": "Chair"}).session.review
    assert review.state == "signed"
    assert ("complementary" in set(review.publication.cells["grounds"])) == (way == "protect")
