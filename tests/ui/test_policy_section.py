"""The policy on the Model page, and its way from one study to another."""

from saecore.data.files import InputFile
from saecore.study.policy import POLICY_FILE, Policy
from saecore.ui.session import Session
from tests.review.studies import small_results
from tests.ui.dashboard import Dashboard


def session_in(folder):
    study = small_results().study
    session = Session(folder)
    session.start_with(study.description, study.files)
    return session


def test_a_policy_needs_no_run_and_passes_to_another_study(tmp_path):
    session = session_in(tmp_path)
    session.run()
    assert session.job.wait(60)
    dashboard = Dashboard("model", session).set("setting:quality.good_n", 30)
    assert "needs areas.n" in dashboard.text
    dashboard.upload("policy", InputFile(POLICY_FILE, b"quality.good = 0.25\npublication.dataflow = 'A:B(1.0)'"))
    dashboard.set("setting:publication.rounding", "significant").click("button:keep-policy")
    assert not session.stale
    assert session.review.is_current
    assert session.results.estimates.query("estimator == 'direct'")["quality"].tolist()[1] == "good"
    assert Policy.load(tmp_path / POLICY_FILE).publication.digits == 3

    other = Dashboard("model", session_in(tmp_path)).click("button:apply-policy")
    settings = other.session.study.description.base
    assert (settings.quality.good, settings.publication.rounding) == (0.25, "significant")
    assert settings.publication.dataflow != "A:B(1.0)"
    assert "follows the office's policy" in other.text
