"""From the list of influential units to the what-if that winsorises them."""

from tests.ui.dashboard import Dashboard
from tests.ui.studies import finished, session_with, tables


def test_the_list_has_no_id_and_leads_to_a_trial_that_shows_its_effect():
    found = tables()
    sample = found["sample"]
    position = sample["weight"].to_numpy().argmax()
    sample.loc[sample.index[position], "turnover"] = 50 * sample["turnover"].max()
    session = finished(session_with(found, {"estimation.estimators": ["direct", "mc"]}))
    page = Dashboard("diagnostics", session).set("choice:diagnosed", "influence")
    listed = page.app.dataframe[0].value
    assert position + 2 in listed["Row"].tolist() and f"row {position + 2}," in page.text
    assert not listed.isin(sample["id"].tolist()).any(axis=None)
    page.click("button:try-winsorising").open("what-if")
    assert page.widget("trial:estimation.winsorise").value
    assert "MC: Winsorising changed" in page.text and "the sum of all domains fell" in page.text
