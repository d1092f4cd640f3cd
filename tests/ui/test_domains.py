"""The Data page's controls for crossed domains, and a sample with no frame on every page."""

import numpy as np

from tests.data.test_crossed_domains import tables
from tests.data.test_guesses import register
from tests.estimators.households import drawn, population, totals_of
from tests.ui.dashboard import Dashboard
from tests.ui.studies import as_file, session_with


def test_crossing_the_domain_proposes_its_margins_and_undoing_it_takes_them_away():
    frame, sample = tables()
    dashboard = Dashboard()
    dashboard.session.upload("frame", as_file("frame.csv", frame))
    dashboard.session.upload("sample", as_file("sample.csv", sample))
    dashboard.session.change({"frame.domain": "activity", "frame.region": "section"})
    dashboard.redraw().set("setting:frame.crossed", ["size"])
    dashboard.set("setting:frame.aggregates", ["activity", "section × size"])
    assert dashboard.session.study.description.base.frame.aggregates == ("activity", ("section", "size"))
    assert "setting:sample.domain" not in dashboard.keys
    settings = dashboard.set("setting:frame.crossed", []).session.study.description.base.frame
    assert (settings.domain, settings.aggregates) == ("activity", ())


def test_a_sample_alone_is_a_study_until_a_frame_arrives():
    units = population()
    sample = drawn(units)[["id", "district", "weight", "income", "members"]]
    dashboard = Dashboard().upload("sample", as_file("sample.csv", sample))
    assert "With no frame, the study estimates income by district" in dashboard.text
    assert "In the frame" not in dashboard.run_study().open("domain").text
    assert "this study has none" in dashboard.open("simulation").text
    session = dashboard.session
    session.upload("totals", as_file("totals.csv", totals_of(units)))
    assert session.study.description.base.estimators == ("direct", "mc", "eblup")
    session.upload("frame", as_file("frame.csv", units[["id", "district", "members"]]))
    assert session.study.inputs["base"].periods[0].framed


def test_another_domain_resets_the_label_and_the_region_that_no_longer_fit():
    frame, sample = register()
    frame["kind"] = np.where(frame["size"] > 20, "large", "small")
    chosen = {"frame.domain": "district", "frame.label": "name", "frame.region": "province"}
    dashboard = Dashboard(session=session_with({"frame": frame, "sample": sample}, chosen))

    def after(domain):
        settings = dashboard.set("setting:frame.domain", domain).session.study.description.base.frame
        return settings.label, settings.region, settings.aggregates

    assert after("province") == (None, "zone", ())
    assert after("kind") == (None, None, ())
    assert after("district") == ("name", "province", ("zone",))
