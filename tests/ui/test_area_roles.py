"""The Data page with a table as an office publishes it."""

import numpy as np
import pandas as pd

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


def test_a_table_by_two_classifications_is_guessed_to_cross_them():
    rng = np.random.default_rng(2)
    keys = [(year, sex, f"C{at}", f"County {at}") for year in (2023, 2024) for sex in "FM" for at in range(12)]
    table = pd.DataFrame(keys, columns=["year", "sex", "county", "county_name"])
    table = table.assign(estimate=rng.normal(50, 5, 48), se=rng.uniform(1, 3, 48), n=rng.permutation(48) + 20)
    dashboard = Dashboard().upload("areas", as_file("areas.csv", table))
    given = dashboard.session.draft.given
    assert (given["areas.domain"], given["areas.label"]) == (["county", "sex"], "county_name")
    assert (given["areas.period"], given["areas.n"]) == ("year", "n") and "12 by 2 codes" in dashboard.text
    assert len(dashboard.session.study.inputs["base"].periods[0].domains) == 24
