import math

import numpy as np
import pandas as pd
import pytest

from saecore.present.amounts import AS_GIVEN, Amounts
from saecore.ui.session import Session
from tests.ui.studies import as_file, session_with, tables


def amounts_of(study, with_data=True):
    return Amounts.of(study.description.base, study.inputs["base"].periods[0] if with_data else None)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(("parameter", "shown"), [("mean", "12.3%"), ("total", "0.1234")])
def test_the_mean_of_a_y_of_0_and_1_is_a_percentage_and_its_total_a_count(version, parameter, shown):
    found = tables(size=300)
    sample = found["sample"].assign(turnover=np.arange(len(found["sample"])) % 2)
    settings = {"format": version, "sample.y": "turnover", "estimation.parameter": parameter}
    study = session_with({"frame": found["frame"], "sample": sample}, settings).study
    assert amounts_of(study).text(0.1234) == shown


@pytest.mark.parametrize(("name", "whole"), [("rate", 1), ("rate_percent", 100)])
def test_ready_made_percentages_are_not_multiplied_again(name, whole):
    rate = whole * np.linspace(0.05, 0.3, 8)
    table = pd.DataFrame({"domain": list("abcdefgh"), name: rate, "variance": (rate / 10) ** 2})
    session = Session()
    session.upload("areas", as_file("areas.csv", table))
    session.change({"areas.estimate": name, "areas.domain": "domain", "areas.variance": "variance"})
    study = session.study
    assert amounts_of(study).text(rate[-1]) == "30.0%"
    assert amounts_of(study, with_data=False).shown(rate[-1]) == rate[-1]


def test_the_forms_of_a_percentage_and_of_an_amount():
    shares, euros = Amounts(100, "%"), Amounts(1, "EUR")
    assert shares.interval(0.00042, 0.2) == "0.042% to 20.0%" and shares.difference(0.012) == "+1.2 pp"
    assert euros.with_unit(1234.5678) == "1,235 EUR" and euros.difference(-340) == "-340"
    assert (shares.with_unit(0.5), AS_GIVEN.with_unit(2)) == ("50.0%", "2")
    assert {euros.with_unit(math.nan), shares.difference(math.nan), shares.interval(0, math.nan)} == {"–"}
    assert [each.decimals(pd.Series([0.052, 0.3])) for each in (shares, euros)] == [1, 4]
