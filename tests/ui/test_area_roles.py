"""The Data page with a table as an office publishes it."""

import numpy as np

from tests.data.test_published_tables import ERROR, plain
from tests.ui.dashboard import Dashboard
from tests.ui.studies import as_file


def test_the_measure_is_guessed_and_can_be_changed():
    table = plain().drop(columns="v").rename(columns={"d": "area", "e": "estimate"}).assign(se=ERROR)
    dashboard = Dashboard().upload("areas", as_file("areas.csv", table))
    assert dashboard.session.study.description.base.areas.standard_error == "se"

    dashboard.set("setting:areas.measure", "margin")
    assert "confidence level" in dashboard.session.prepared.problems[0].message
    dashboard.set("setting:areas.confidence", 0.95)
    study = dashboard.session.study
    assert [each.code for each in study.notices] == ["measure-misnamed"]
    assert np.isclose(study.inputs["base"].periods[0].variance.sum(), (ERROR**2).sum() / 1.959964**2)

    dashboard.set("setting:areas.exclude", ["R1"])
    assert len(dashboard.session.study.inputs["base"].periods[0].domains) == 23
