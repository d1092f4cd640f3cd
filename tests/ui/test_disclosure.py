from tests.ui.dashboard import Dashboard
from tests.ui.reviews import estimated


def test_one_click_stops_the_sums_from_giving_a_cell_away():
    session = estimated(changes={"quality.sufficient": 1.0, "estimation.estimators": ["direct"]})
    domain = session.review.publication.cells["domain"].iloc[0]
    session.act(lambda keeper: keeper.decide(lambda each: each.with_status(domain, "suppress", "One firm")))
    dashboard = Dashboard("decide", session)
    assert "give away 1 of 1" in dashboard.text and "give away 1 confidential figure" in dashboard.text
    assert "Estimate" not in dashboard.table("Confidential")
    assert "give away" not in dashboard.set("disclosure:quality", [domain]).text
    dashboard.set("disclosure:quality", []).click("button:suppress-complementary")
    assert "give away 1" not in dashboard.text
    assert "complementary" in set(session.review.publication.cells["grounds"])
