"""One study of a mean, a poverty rate, a median and a Gini coefficient, from its settings to its publication."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saecore
from saecore.base.errors import InputError
from saecore.base.indicators import of_population, weighted_median
from saecore.present.amounts import Amounts
from saecore.review.deciding.decisions import Benchmark, Decisions
from saecore.review.deciding.linked_variables import totals_of
from saecore.review.deciding.publication import publication
from saecore.review.record.archive import archive_bytes, open_archive
from saecore.review.record.verification import verify
from saecore.simulation.experiment import Experiment
from tests.ui.dashboard import Dashboard
from tests.ui.studies import session_with, tables

PARAMETERS = ("mean", "poverty_rate", "median", "gini")
PARTS = (slice(None), slice(100), slice(100, None))
"""Of the sample: the total, and the two regions."""
SETTINGS = {
    "frame.domain": "district",
    "frame.region": "region",
    "frame.truth": "true_income",
    "sample.y": "income",
    "sample.weight": "weight",
    "unit": "EUR",
    "working_model.x": ["score"],
    "selection.x": [],
    "area_model.z": ["score"],
    "unit_model.replicates": 4,
    "unit_model.draws": 10,
    "unit_model.transform": "log",
}


@pytest.fixture(scope="module")
def files():
    rng = np.random.default_rng(1)
    district = np.repeat(np.arange(8), 100)
    score = rng.normal(size=800) + rng.normal(size=8)[district] / 2
    income = np.exp(9 + 0.3 * score + rng.normal(0, 0.1, 8)[district] + rng.normal(0, 0.4, 800))
    frame = pd.DataFrame({"id": range(800), "district": district, "region": district // 4, "score": score})
    sample = frame[["id"]].assign(income=income, weight=4.0)[::4]
    return {"frame": frame.assign(true_income=income), "sample": sample}


@pytest.fixture(scope="module")
def results(files):
    variables = {f"variables.{name}.estimation.parameter": name for name in PARAMETERS}
    return saecore.run(saecore.Study.from_frames(**files, settings=SETTINGS | variables), raise_errors=True)


def test_a_poverty_rate_is_the_mean_of_being_poor_for_all_but_the_ebp(files, results):
    poverty = results.variable("poverty_rate")
    line = 0.6 * files["sample"]["income"].median()
    assert poverty.fit().data.poverty_line == pytest.approx(line)
    assert poverty.record["fitted"][0]["poverty"] == {"line": pytest.approx(line)}
    sample = files["sample"].assign(income=(files["sample"]["income"] < line).astype(int))
    keys = SETTINGS | {"estimation.parameter": "mean", "frame.truth": None}
    by_hand = saecore.run(saecore.Study.from_frames(frame=files["frame"], sample=sample, settings=keys))
    for table in ("estimates", "aggregates"):
        ours = getattr(poverty, table).query("estimator != 'ebp'")
        assert_allclose(ours[["estimate", "rmse"]], getattr(by_hand, table)[["estimate", "rmse"]])
    assert_allclose(poverty.fit().estimates["ebp"].residuals, results.variable("gini").fit().estimates["ebp"].residuals)


def test_an_aggregate_of_medians_is_the_median_of_its_sample(files, results):
    median = results.variable("median")
    sample = files["sample"]
    expected = [weighted_median(y, np.ones(len(y))) for y in (sample["income"].to_numpy()[each] for each in PARTS)]
    assert list(median.fit().estimates) == ["direct", "eblup", "ebp"]
    for _, rows in median.aggregates.groupby("estimator"):
        assert_allclose(rows["estimate"], expected)
        assert (rows["rmse"] > 0).all() and (rows["basis"] == "design-model").all()
    published = publication(median, Decisions(estimator="ebp"))
    assert_allclose(published.aggregates["estimate"], expected)
    benchmarked = publication(median, Decisions(benchmark=Benchmark(target="direct")))
    assert "no sum to benchmark them to" in benchmarked.problems[0]


def test_a_signed_review_of_them_all_verifies(results):
    archive = open_archive(archive_bytes(saecore.Review.of(results).signed("Chair")))
    assert verify(archive, results) == []


def test_units_and_disclosure_links_follow_the_parameter(results):
    settings = {name: results.variable(name).fit().settings for name in PARAMETERS}
    assert [Amounts.of(each).unit for each in settings.values()] == ["EUR", "%", "EUR", ""]
    assert [totals_of(name, settings)[0] for name in PARAMETERS] == [[], ["mean"], ["mean"], ["mean"]]


def test_an_estimator_of_sums_says_why_it_gives_no_gini(results):
    study = results.study.variable("gini").with_changes({"estimation.estimators": ["mc", "unit_eblup", "direct"]})
    notes = saecore.run(study).estimates.query("estimator != 'direct'")["note"]
    assert notes.str.contains("It needs a total, a mean or a rate").all()


@pytest.mark.parametrize("parameter", ["poverty_rate", "gini"])
def test_the_simulation_holds_estimates_against_the_true_parameter(files, results, parameter):
    study = results.study.variable(parameter)
    line = results.variable(parameter).fit().data.poverty_line
    simulation = saecore.simulate(study, Experiment(2), estimators=["ebp"])
    income = files["frame"]["true_income"].to_numpy()
    assert_allclose(simulation.tallies[0].truth, of_population(parameter, income.reshape(8, -1), line))
    assert simulation.aggregates["truth"].iloc[0] == pytest.approx(of_population(parameter, income, line))
    pseudo = saecore.simulate(study.with_changes({"frame.truth": None}), Experiment(2), estimators=["ebp"])
    assert not pseudo.failures and np.mean(pseudo.tallies[0].truth) == pytest.approx(
        simulation.tallies[0].truth.mean(), rel=0.3
    )


def test_a_line_that_cannot_be_had_is_refused(files, results):
    with pytest.raises(InputError, match="set poverty_line or poverty_share"):
        results.study.with_changes({"estimation.poverty_line": 5000, "estimation.poverty_share": 0.5})
    keys = SETTINGS | {"estimation.parameter": "poverty_gap"}
    in_debt = files["sample"].assign(income=-files["sample"]["income"])
    with pytest.raises(InputError, match="gives no poverty line"):
        saecore.Study.from_frames(frame=files["frame"], sample=in_debt, settings=keys)
    given = saecore.Study.from_frames(
        frame=files["frame"], sample=in_debt, settings=keys | {"estimation.poverty_line": 9}
    )
    assert given.inputs["base"].periods[0].poverty_line == 9


def test_the_parameter_and_its_line_are_chosen_on_the_model_page():
    session = session_with(tables(size=400), {"sample.y": "turnover"})
    board = Dashboard("model", session)
    assert not {"poverty-line", "setting:estimation.poverty_line", "setting:unit_model.power"} & set(board.keys)
    board.set("setting:estimation.parameter", "poverty_rate").set("setting:estimation.poverty_share", 50.0)
    assert session.study.description.base.estimation.share == 0.5
    board.set("poverty-line", "estimation.poverty_line").set("setting:estimation.poverty_line", 25.0)
    assert session.study.inputs["base"].periods[-1].poverty_line == 25
    board.set("setting:unit_model.power", 0.5).set("setting:estimation.parameter", "gini")
    assert session.study.description.base.unit_model.power == 0.5
    assert "poverty-line" not in board.keys
