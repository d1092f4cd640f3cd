import pytest

from tests.estimators.test_supplied_replicates import survey, weights_of
from tests.ui.dashboard import Dashboard
from tests.ui.studies import as_file


@pytest.mark.parametrize("own_file", [True, False])
def test_replicate_weights_need_only_their_type(own_file):
    frame, sample, multipliers = survey()
    weights = weights_of(sample, multipliers)
    dashboard = Dashboard()
    dashboard.session.upload("frame", as_file("frame.csv", frame))
    dashboard.upload("sample", as_file("sample.csv", sample if own_file else weights.merge(sample)))
    assert ("setting:replicates-in-sample" in dashboard.keys) != own_file
    if own_file:
        dashboard.upload("replicate_weights", as_file("weights.csv", weights))
    else:
        dashboard.click("setting:replicates-in-sample")
    assert dashboard.session.study is None
    dashboard.session.change({"replicate_weights.id": None})
    base = dashboard.set("setting:replicate_weights.type", "jk1").session.study.description.base
    assert (base.sample.y, base.sample.weight, base.estimation.variance) == ("y", "w", "supplied")
