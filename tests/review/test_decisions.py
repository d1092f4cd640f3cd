import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from saecore.base.errors import InputError, Unavailable
from saecore.data.demos import demo_files
from saecore.data.files import InputFile
from saecore.data.study import open_study
from saecore.pipeline import run
from saecore.review.deciding.benchmarking import adjust
from saecore.review.deciding.decisions import THRESHOLD_PRESETS, Benchmark, Decisions
from saecore.review.deciding.disclosure import DisclosureRules, disclosure_flags, suppress_flagged
from saecore.review.deciding.publication import publication
from saecore.review.tables import FIGURES, Tables
from saecore.study.description import Description
from tests.review.studies import EXACT, UNSAMPLED, areas, areas_results, as_files, small_results, unit_tables

pytestmark = pytest.mark.filterwarnings("error")
DIRECT = Decisions(estimator="direct")


def test_status_follows_the_class_and_suppressed_cells_are_empty():
    published = publication(small_results(), DIRECT)
    assert published.table["status"].tolist()[:5] == ["publish", "caution", "suppress", "suppress", "suppress"]
    written = pd.read_csv(io.BytesIO(published.csv()))
    assert written.loc[2:4, FIGURES].isna().all().all() and written.loc[:1, FIGURES].notna().all().all()
    assert published.cells["estimate"][2] == 50 and not published.problems


def test_overrides_and_rulings_need_a_reason():
    for decide in (lambda: DIRECT.with_override("A", "mc", "  "), lambda: DIRECT.with_status("A", "publish", "")):
        with pytest.raises(InputError, match="A reason is needed"):
            decide()
    with pytest.raises(InputError, match="estimator"):
        DIRECT.changed(estimator="best")


def test_overrides_and_rulings_apply_and_can_be_withdrawn():
    decisions = DIRECT.with_override("A0003", "eblup", "No variance").with_status("A0002", "caution", "Asked for")
    decisions = decisions.with_status("A0004", "publish", "Hopeful").with_status("gone", "publish", "Old")
    published = publication(small_results(), decisions)
    cells = published.cells.set_index("domain")
    assert cells.loc["A0003", ["estimator", "estimator_reason"]].tolist() == ["eblup", "No variance"]
    assert cells.loc["A0002", ["proposed", "status"]].tolist() == ["suppress", "caution"]
    assert published.table["estimate"][2] == 50 and cells.loc["A0004", "status"] == "suppress"
    assert ["gone" in published.remarks[0], "A0004" in published.remarks[1]] == [True, True]
    undone = decisions.without_override("A0003").without_status("A0002").without_status("A0004").without_status("gone")
    assert undone == DIRECT


def test_a_decision_on_one_period_wins():
    table = pd.concat([areas([100.0, 120, 90], [4.0] * 3, period=each) for each in ("2023", "2024")])
    decisions = DIRECT.with_status("A0000", "caution", "New", "2024").with_status("A0000", "suppress", "Always")
    status = publication(areas_results(table), decisions).table.query("domain == 'A0000'")["status"]
    assert status.tolist() == ["suppress", "caution"]


@pytest.mark.parametrize(
    ("decisions", "words"),
    [
        (Decisions(scenario="other"), "scenario 'other'"),
        (Decisions(estimator="mc"), "MC, which was not estimated"),
        (Decisions(benchmark=Benchmark(target="mc")), "MC, which was not estimated"),
        (Decisions(benchmark=Benchmark(level="region")), "needs a region"),
        (Decisions(benchmark=Benchmark()), "sizes"),
    ],
)
def test_decisions_that_cannot_be_carried_out_block_the_table(decisions, words):
    published = publication(areas_results(areas([1.0, 2, 4], [0.1] * 3), {"estimation.parameter": "mean"}), decisions)
    assert len(published.table) in (0, 3)
    with pytest.raises(InputError, match=words):
        published.csv()


def test_thresholds_class_anew_as_a_run_would():
    good, sufficient = THRESHOLD_PRESETS["25% / 50%"]
    results = small_results()
    again = Tables.of(
        results.reclassified(results.study.with_changes({"quality.good": good, "quality.sufficient": 0.5}))
    )
    found = Tables.of(results).with_thresholds(good, sufficient)
    assert found.estimates.equals(again.estimates) and (found.record, found.study) == (again.record, again.study)
    assert publication(found, DIRECT).table["status"].tolist()[:3] == ["publish", "publish", "caution"]


@pytest.mark.parametrize("parameter", ["total", "mean"])
@pytest.mark.parametrize("method", ["ratio", "mse"])
@pytest.mark.parametrize(("target", "level"), [("direct", "overall"), ("mc", "region")])
def test_benchmarked_sums_meet_their_target(parameter, method, target, level):
    tables = unit_tables(parameter)
    published = publication(tables, Decisions(benchmark=Benchmark(method=method, target=target, level=level)))
    cells = published.cells.set_index("domain")
    size = cells["n_frame"].astype(float) if parameter == "mean" else 1
    wanted = tables.estimates.query("estimator == @target").set_index("domain")["estimate"]
    groups = cells["region"] if level == "region" else cells["period"]
    assert_allclose(
        *((size * each).drop(UNSAMPLED).groupby(groups).sum() for each in (cells["estimate"], wanted)), 1e-12
    )
    assert_allclose(published.sums["after"], published.sums["target"], 1e-12)
    assert cells.index[cells["adjustment"] == 0].tolist() == [UNSAMPLED, EXACT] and cells.loc[EXACT, "rmse"] == 0
    before = tables.estimates.query("estimator == 'eblup'").set_index("domain")
    assert_allclose(cells["rmse"] ** 2, before["rmse"] ** 2 + (cells["estimate"] - before["estimate"]) ** 2)
    assert (cells["ci_high"] - cells["ci_low"] >= before["ci_high"] - before["ci_low"]).all()
    assert published.sums["left_out"].sum() == 1 and any("no total of the whole" in each for each in published.remarks)


def test_adjustments_by_hand():
    estimate, mse, ones = np.array([10.0, 30, 60]), np.array([1.0, 4, 0]), np.ones(3)
    assert_allclose(adjust(estimate, mse, ones, 110, "ratio", True), [12.5, 37.5, 60])
    assert_allclose(adjust(estimate, mse, ones, 110, "mse", True), [12, 38, 60])
    assert_allclose(adjust(estimate, mse, np.array([2.0, 1, 1]), 118, "mse", True), [12, 34, 60])
    assert_allclose(adjust(-estimate, mse, ones, -110, "ratio", False), [-12.5, -37.5, -60])


def test_no_estimate_turns_negative():
    estimate, mse, ones = np.array([2.0, 50, 40]), np.array([100.0, 10, 30]), np.ones(3)
    found = adjust(estimate, mse, ones, 70, "mse", True)
    meets = {"type": "eq", "fun": lambda x: x.sum() - 70}
    best = minimize(lambda x: ((x - estimate) ** 2 / mse).sum(), estimate, bounds=[(0, None)] * 3, constraints=meets)
    assert_allclose(found, [0, 45, 25])
    assert_allclose(found, best.x, atol=1e-2)
    assert adjust(estimate, mse, ones, 70, "mse", False)[0] < 0


@pytest.mark.parametrize(
    ("estimate", "mse", "method", "words"),
    [
        ([5.0, 60], [1.0, 0], "ratio", "sign of"),
        ([5.0, 60], [1.0, 0], "mse", "sign of"),
        ([5.0, 60], [0.0, 0], "mse", "can move"),
        ([-5.0, 60], [1.0, 1], "ratio", "both signs"),
    ],
)
def test_a_total_that_cannot_be_met(estimate, mse, method, words):
    with pytest.raises(Unavailable, match=words):
        adjust(np.array(estimate), np.array(mse), np.ones(2), 50, method, min(estimate) > 0)


@pytest.mark.parametrize(("factor", "quality"), [(1.02, "sufficient"), (2, "unreliable"), (-1, "sufficient")])
def test_benchmarking_lowers_a_class_and_never_raises_it(factor, quality):
    tables = Tables.of(areas_results(areas([100.0, 110, 120], [1.0] * 3)))
    rows, model = tables.estimates, tables.estimates["estimator"] == "eblup"
    rows.loc[model, [*FIGURES, "quality"]] = [100, 16.8, 0.168, 67, 133, "sufficient"]
    rows.loc[~model, "estimate"] = 100 * factor
    published = publication(tables, Decisions(benchmark=Benchmark()))
    assert set(published.cells["quality"]) == {quality}
    assert any("Not benchmarked" in each for each in published.remarks) == (factor < 0)


@pytest.fixture(scope="module", params=["total", "mean"])
def census(request):
    values = {
        "even": [10, 10, 10, 10],
        "pair": [10, 10],
        "giant": [100, 50, 5, 4],
        "edge": [100, 50, 6, 5],
        "zeros": [0, 0, 0, 7, 7],
        "signs": [100, -90, 30, 20],
    }
    units = pd.DataFrame([(name, y) for name, each in values.items() for y in each], columns=["domain", "y"])
    units = units.assign(id=units.index, weight=1)
    given = {"frame.file": "frame.csv", "frame.id": "id", "frame.domain": "domain", "sample.file": "sample.csv"}
    given |= {"sample.id": "id", "sample.y": "y", "sample.weight": "weight", "estimation.estimators": ["direct"]}
    given |= {"estimation.parameter": request.param, "estimation.variance": "linearised"}
    return run(open_study(Description(given), as_files(frame=units[["id", "domain"]], sample=units)))


def test_disclosure_flags_by_hand(census):
    flags = disclosure_flags(census, publication(census, DIRECT), DisclosureRules(min_contributors=3, p=10))
    assert set(flags.loc[flags["few_contributors"], "domain"]) == {"pair", "zeros"}
    assert set(flags.loc[flags["dominated"], "domain"]) == {"pair", "zeros", "giant"}
    assert not flags["flag"].str.contains(r"\d|safe").any()
    table = publication(census, suppress_flagged(DIRECT, flags)).table
    assert set(table.loc[table["estimate"].isna(), "domain"]) == {"pair", "zeros", "giant"}


def test_what_cannot_be_checked_says_so(census):
    for results, rules in ((small_results(), DisclosureRules(p=10)), (census, DisclosureRules())):
        assert set(disclosure_flags(results, publication(results, DIRECT), rules)["flag"]) == {"Not checked"}
    assert "17" not in repr(DisclosureRules(min_contributors=17, p=17))


def test_benchmarking_to_a_cut_off_sample_warns():
    files = {name: InputFile(name, content) for name, content in demo_files("cut-off").items()}
    changes = {"estimation.estimators": ["direct", "unit_eblup"], "estimation.variance": "linearised"}
    description = Description.from_toml(files["study.toml"].content).with_changes(
        changes | {"unit_model.replicates": 5}
    )
    published = publication(run(open_study(description, files), scenarios=["base"]), Decisions(benchmark=Benchmark()))
    assert published.estimator == "unit_eblup" and "the target total is biased" in published.remarks[-1]
