"""The office's policy: its rules, their sameness wherever a class is computed, and its file."""

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.base.errors import InputError
from saecore.present.policy import cautions
from saecore.review.deciding.decisions import Ruling
from saecore.review.domain_summary import domain_summary
from saecore.review.quality import CLASSES, LOWERED, RAISED, classify
from saecore.review.tables import Tables
from saecore.simulation.measures import measure
from saecore.study.policy import Policy
from saecore.study.settings import QualitySettings
from tests.review.studies import areas, areas_results, small_results

RULES = {"quality.good_n": 30, "quality.sufficient_n": 10, "quality.good_rmse": 0.006, "quality.sufficient_rmse": 0.012}
RATES = {"areas.n": "n", "areas.size": "size", "areas.proportion": True, "estimation.estimators": ["direct"]}


def rates(changes=None, whole=1):
    """RRMSEs of 25%, 50%, 75%, 10%, 10%, 10% and 50%."""
    estimate = whole * np.array([0.02, 0.02, 0.02, 0.3, 0.3, 0.3, 0.01])
    rmse = whole * np.array([0.005, 0.01, 0.015, 0.03, 0.03, 0.03, 0.005])
    table = areas(estimate, rmse**2, n=[800, 200, 90, 30, 29, 9, 20], size=1000, region=list("NNNNSSW"))
    return areas_results(table, {**RATES, **(changes or {})})


@pytest.fixture(scope="module")
def poverty():
    """Without the policy and with it."""
    study = saecore.load_demo("poverty")
    rules = {"quality.good_n": 100, "quality.sufficient_n": 25, "quality.sufficient_rmse": 0.06}
    results = saecore.run(study, scenarios="base", estimators=["direct", "mc"])
    return results, results.reclassified(study.with_changes(rules | {"quality.good_rmse": 0.04}))


@pytest.mark.parametrize(("whole", "more"), [(1, {}), (100, {"areas.percent": True})])
def test_rules_give_the_class_and_say_why(whole, more):
    rows = rates(RULES | more, whole).estimates
    expected = ["good", "sufficient", "unreliable", "good", "sufficient", "unreliable", "sufficient"]
    assert rows["quality"].tolist() == expected
    assert rows["note"].str.contains(RAISED).tolist() == [True, True, False, False, False, False, True]
    assert rows["note"].str.contains(LOWERED).tolist() == [False, False, False, False, True, True, True]
    assert "fewer than 10 units" in rows["note"][5]
    assert "at most 0.6 percentage points" in rows["note"][0]


def test_limits_leave_amounts_alone():
    results = areas_results(areas([0.02, 0.5, 3.0], [0.005**2, 0.3**2, 0.01]), {"quality.good_rmse": 0.006})
    assert results.estimates.query("estimator == 'direct'")["quality"].tolist() == ["sufficient", "unreliable", "good"]
    assert "do not apply" in cautions(results.study.description)[0]


def test_an_exact_value_needs_no_sample_and_a_doubted_rmse_raises_nothing():
    rules = QualitySettings(good_n=30, sufficient_n=10, good_rmse=0.01)
    notes = ["", "It is not classed good.", ""]
    found = classify([0, 0.5, np.nan], rules, notes, rate_rmse=[0, 0.005, 0.005], units=[2, 99, 99])
    assert found.tolist() == ["good", "unreliable", "unavailable"]


def test_stored_tables_are_classed_as_a_run_is_and_back(poverty):
    for plain, ruled in (map(Tables.of, poverty), map(Tables.of, (rates(), rates(RULES)))):
        assert ruled.estimates["note"].str.contains(RAISED).any()
        assert ruled.estimates["note"].str.contains(LOWERED).any()
        for start, end in ((plain, ruled), (ruled, plain)):
            again = start.reclassified(end.description)
            assert again.sha256 == end.sha256
            assert again.record == end.record
        assert "publication" not in plain.record["settings"]["base"]
        assert list(plain.record["settings"]["base"]["quality"]) == ["good", "sufficient"]


def test_the_agenda_says_why_a_precise_cell_is_unreliable():
    assert "fewer than 10 units" in saecore.Review.of(rates(RULES)).agenda.to_csv()


def test_aggregates_count_their_domains_units():
    review = saecore.Review.of(rates({"quality.good_n": 39, "quality.sufficient_n": 21}))
    rows = review.publication.aggregates.set_index("code")
    assert rows.loc[["N", "S"], "quality"].tolist() == ["good", "sufficient"]
    assert "fewer than 39 units" in rows.loc["S", "note"]
    ruling = Ruling(domain="S", level="region", status="suppress", reason="Few firms")
    withheld = review.with_decisions(review.decisions.changed(rulings=(ruling,))).publication.aggregates
    assert "fewer than" not in withheld.set_index("code").loc["S", "note"]


def test_benchmarked_figures_are_raised_only_while_their_rmse_allows(poverty):
    review = saecore.Review.of(poverty[1])
    totals = pd.DataFrame({"level": ["total"], "code": "total", "period": "", "value": 0.22})
    published = review.with_benchmark(totals=totals).publication
    assert (
        review.publication.cells["note"].str.contains(RAISED).sum() > published.cells["note"].str.contains(RAISED).sum()
    )
    rank = pd.Index(CLASSES).get_indexer
    for rows in (published.cells, published.aggregate_cells, review.publication.aggregate_cells):
        by_rrmse = rank(classify(rows["rrmse"], QualitySettings(), rows["note"]))
        assert ((rank(rows["quality"]) < by_rrmse) == rows["note"].str.contains(RAISED)).all()
        assert not ((rows["quality"] == "good") & (rows["rrmse"] >= 0.167) & (rows["rmse"] > 0.04)).any()


def test_the_lab_counts_the_same_as_good():
    results = rates(RULES)
    fit = results.fit()
    found = fit.estimates["direct"]
    terms = measure(found, found.estimate + 0.011, fit.settings.quality, fit.data.n, 1)
    good, false_good = terms[-2:, fit.data.domains.reading_order]
    assert good.tolist() == (results.estimates["quality"] == "good").tolist()
    assert not false_good.any()


def test_a_domain_summary_agrees_with_the_class():
    tables = Tables.of(rates(RULES))
    raised, lowered = (domain_summary(tables, code).estimates["explanation"][0] for code in ("A0000", "A0005"))
    assert raised.startswith("Good, although its RRMSE of 25.0% is between")
    assert lowered.startswith("Unreliable, although its RRMSE of 10.0% is below")


def test_a_policy_file_replaces_the_rules_and_the_review_verifies_without_it(tmp_path):
    results = rates({"quality.good": 0.1, "publication.dataflow": "NSI:RATES(1.0)"})
    file = tmp_path / "policy.toml"
    file.write_text(Policy.of(RULES | {"publication.dataflow": "NSI:OTHER(1.0)"}).to_toml(), encoding="utf-8")
    study = results.study.with_policy(file)
    review = saecore.Review.of(results).with_policy(file).signed("Chair")
    file.unlink()
    assert study.description.base.quality.model_dump() == Policy.of(RULES).quality.model_dump()
    assert study.description.base.publication.dataflow == "NSI:RATES(1.0)"
    assert results.is_current(study)
    archive = saecore.write_archive(review, tmp_path / "review.zip")
    assert saecore.verify(archive, study.write(tmp_path / "data").parent).empty


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("[frame]\nfile = 'a.csv'", "only .quality. and .publication."),
        ("quality.good_nn = 3", "The nearest is 'quality.good_n'"),
        ("quality.good_rmse = 0.5", "write 0.005"),
        ("quality = {good_n = 5, sufficient_n = 9}", "must not be below"),
        ("publication.rounding = 'decimals'", "needs digits"),
        ("publication.dataflow = 'x y'", "AGENCY:ID"),
        ("publication.domain_dimension = 'LEVEL'", "listed twice"),
        ("quality = [", "policy file is not valid TOML"),
    ],
)
def test_a_bad_policy_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        Policy.from_toml(text)


def test_a_least_sample_needs_sample_sizes():
    with pytest.raises(InputError, match=r"needs areas\.n"):
        small_results().study.with_changes({"quality.good_n": 30})


def test_scenarios_that_keep_their_own_rules_are_named():
    description = small_results().study.description.with_scenario("strict", {"quality.good": 0.1})
    assert cautions(description) == ["These keep rules of their own: scenario strict."]
