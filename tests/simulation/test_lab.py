"""The simulation lab, and quick versions of the validation in docs/validation.md."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.base.errors import InputError
from saecore.base.progress import Stopped
from saecore.data.demos import demo_files
from saecore.data.estimates import unavailable
from saecore.data.population import Categories
from saecore.data.study import InputFile, open_study
from saecore.review.accuracy import accuracy_table, diagnostic_correlations, domain_errors
from saecore.simulation.designs import sample_design, source_design
from saecore.simulation.lab import Experiment, simulate
from saecore.simulation.measures import Simulation, Tally, measure, summed_up
from saecore.simulation.pseudo import pseudo_truth
from saecore.study.description import Description
from tests.helpers import CASES, ROOT, make_population, make_settings, needs_cases

pytestmark = pytest.mark.filterwarnings("error")

POPULATION = make_population()
QUICK = {"estimation.estimators": ["direct", "mc", "eblup"], "estimation.replicates": 50}


def demo(name, changes=QUICK):
    files = {name: InputFile(name, content) for name, content in demo_files(name).items()}
    return open_study(Description.from_toml(files["study.toml"].content).only("base").with_changes(changes), files)


@pytest.fixture(scope="module")
def small():
    study = saecore.load_study(ROOT / "tests" / "reference" / "survey" / "study.toml")
    return study.with_description(study.description.only("base"))


def test_samples_follow_the_studys_design():
    design = sample_design(POPULATION, POPULATION.sample, make_settings().sample)
    rng, times = np.random.default_rng(1), np.zeros(len(POPULATION.frame))
    for _ in range(400):
        drawn = design.draw(POPULATION.truth, rng)
        times[drawn.row] += 1
    np.testing.assert_allclose(np.sort(drawn.weight), np.sort(POPULATION.sample.weight))
    np.testing.assert_allclose(times / 400, design.probability, atol=0.1)
    assert not design.notices


def test_psus_are_drawn_whole_and_the_total_is_unbiased():
    frame = POPULATION.frame
    psu = np.arange(len(frame)) % 40
    population = replace(POPULATION, frame=replace(frame, stratum=None, variables={"village": psu.astype(float)}))
    rows = np.flatnonzero(psu < 8)
    one_stratum = Categories(np.zeros(len(rows), dtype=np.intp), ("",))
    sample = replace(POPULATION.sample, row=rows, weight=np.full(len(rows), 5.0), stratum=one_stratum, psu=psu[rows])
    design = sample_design(population, sample, make_settings({"sample.psu": "village"}).sample)
    rng = np.random.default_rng(1)
    draws = [design.draw(POPULATION.truth, rng) for _ in range(300)]
    assert all(np.bincount(each.psu).tolist() == [75] * 8 for each in draws)
    assert np.mean([each.weight @ each.y for each in draws]) == pytest.approx(POPULATION.truth.sum(), rel=0.01)
    with pytest.raises(InputError, match="'school'"):
        sample_design(population, sample, make_settings({"sample.psu": "school"}).sample)


def test_selection_strength_ties_b_to_y_and_keeps_its_size():
    y, rng = POPULATION.truth, np.random.default_rng(1)
    designs = [source_design(POPULATION, POPULATION.source, y, ("log(x)",), strength, rng) for strength in (-1, 0, 1)]
    means = [np.average(y, weights=each.probability) for each in designs]
    assert means == sorted(means)
    np.testing.assert_allclose([each.probability.sum() for each in designs], len(POPULATION.source.row))
    assert np.median((designs[0].value / y)[~POPULATION.in_source]) == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize("kind", ["continuous", "binary", "no sample"])
def test_a_pseudo_population_resembles_the_real_one(kind):
    y = 1.0 * (POPULATION.truth > 60) if kind == "binary" else POPULATION.truth
    population = replace(POPULATION, sample=replace(POPULATION.sample, y=y[POPULATION.sample.row]), truth=None)
    if kind == "no sample":
        population = replace(make_population(measures="y"), sample=None, truth=None)
    made = pseudo_truth(population, make_settings({"working_model.x": ["x"], "selection.x": ["log(x)"]}))
    observed = (population.sample or population.source).row
    np.testing.assert_array_equal(made[observed], y[observed])
    assert [made.mean(), made.std()] == pytest.approx([y.mean(), y.std()], rel=0.08)
    assert kind != "binary" or set(made) == {0, 1}


def test_the_measures_by_hand():
    def one(value, rmse):
        value, rmse = np.array([value]), np.array([rmse])
        found = replace(
            unavailable(1, "", ""), estimate=value, mse=rmse**2, low=value - 2 * rmse, high=value + 2 * rmse
        )
        return measure(found, np.array([100.0]), make_settings().quality)

    sums = one(110, 10.0) + one(140, 10.0) + one(70, 20.0) + one(80, np.nan) + one(np.nan, np.nan)
    tally = Tally("base", "", "mc", make_population(domains=1).domains, np.array([100.0]), np.array([9.5]), sums)
    row = Simulation((tally,), 5, False, False, ()).domains.iloc[0]
    measures = ["relative_bias", "true_rrmse", "claimed_rrmse", "coverage", "good", "false_good"]
    assert row[measures].tolist() == pytest.approx(
        [0, np.sqrt(3000 / 4) / 100, np.sqrt(200) / 100, 2 / 3, 2 / 5, 1 / 2]
    )
    assert row.size_class == "small"


def test_the_bias_ratio_and_the_bias_of_the_mse_by_hand():
    def one(values):
        found = replace(unavailable(3, "", ""), estimate=np.array(values), mse=np.array([50.0, 100, 0]))
        return measure(found, truth, make_settings().quality)

    truth = np.full(3, 100.0)
    sums = one([102.0, 90, 100]) + one([114.0, 90, 100])
    tally = Tally("base", "", "mc", make_population(domains=3).domains, truth, np.ones(3), sums)
    rows = Simulation((tally,), 2, False, False, ()).domains
    expected = [[0.8, 0.64, -0.5], [-1, 1, 0], [np.nan] * 3]
    np.testing.assert_allclose(rows[["bias_ratio", "squared_bias_share", "mse_relative_bias"]], expected)
    assert list(summed_up(rows).values())[-3:] == pytest.approx([0.9, 0.82, -0.25])


def test_horvitz_thompson_is_unbiased_and_its_variance_right(small):
    study = small.with_changes({"direct.kind": "ht", "estimation.estimators": ["direct"]})
    simulation = simulate(study, Experiment(600))
    assert simulation.domains.relative_bias.abs().max() < 0.02
    np.testing.assert_allclose(simulation.domains.claimed_rrmse, simulation.domains.true_rrmse, rtol=0.1)
    assert set(simulation.domains.population) == {"pseudo-population"}
    assert "pseudo-population" in simulation.notices[0].message


def test_results_depend_on_neither_the_workers_nor_a_stop(small):
    def stop_at_half(share, doing):
        if share >= 0.5:
            raise Stopped

    alone = simulate(small, Experiment(6, "redrawn", 0.5))
    stopped = simulate(small, Experiment(12, "redrawn", 0.5), jobs=2, progress=stop_at_half)
    assert stopped.samples == 6
    pd.testing.assert_frame_equal(alone.domains, stopped.domains, check_exact=True)


def assert_good_means_good(simulation):
    for estimator, rows in simulation.domains.groupby("estimator"):
        small, overall = rows.size_class == "small", summed_up(rows)
        assert min(summed_up(rows[small])["coverage"], summed_up(rows[~small])["coverage"]) >= 0.9, estimator
        assert overall["false_good"] <= 0.05, estimator
        assert 0.85 <= overall["claimed_to_true"] <= 1.35, estimator


@pytest.mark.parametrize("name", ["investment", "vacancies"])
def test_recommended_precision_is_real_on_the_demos(name):
    assert_good_means_good(simulate(demo(name), Experiment(100)))


def test_recommended_precision_is_real_where_y_is_alike_within_psus():
    rng, village = np.random.default_rng(1), np.arange(9000) // 15
    frame = pd.DataFrame({"id": range(9000), "village": village, "domain": (village**2 // 12_000)})
    frame["y"] = 1 * (rng.normal(0, 1.5, 600)[village] + rng.logistic(size=9000) > 0)
    tables = {"frame": frame, "sample": frame[village % 5 == 0].assign(weight=5)}
    files = {role: InputFile(role, table.to_csv(index=False).encode()) for role, table in tables.items()}
    keys = {"frame.file": "frame", "frame.id": "id", "frame.domain": "domain", "frame.truth": "y"}
    keys |= {"sample.file": "sample", "sample.id": "id", "sample.y": "y", "sample.weight": "weight"}
    study = open_study(Description(keys | QUICK | {"sample.psu": "village"}), files)
    overall = summed_up(simulate(study, Experiment(100), estimators=["direct"]).domains)
    assert overall["coverage"] >= 0.9
    assert 0.85 <= overall["claimed_to_true"] <= 1.35


@needs_cases
def test_recommended_beats_published_on_swiss_households():
    study = saecore.load_study(CASES / "swiss" / "five-estimators.toml").with_changes(QUICK)
    recommended = simulate(study, Experiment(100))
    published = simulate(study.with_changes({"estimation.preset": "published"}), Experiment(100))
    assert_good_means_good(recommended)
    medians = [each.domains.groupby("estimator").true_rrmse.median() for each in (recommended, published)]
    assert (medians[0] / medians[1])[["mc", "eblup"]].max() <= 0.8


def test_one_run_against_the_truth():
    results = saecore.run(demo("vat-only", {"estimation.estimators": ["ipw"], "estimation.replicates": 20}))
    population, estimate = results.fit().data, results.fit().estimates["ipw"]
    present = np.isfinite(estimate.estimate)
    truth, found = population.domain_sums(population.truth)[present], estimate.estimate[present]
    errors = domain_errors(results)
    expected = [found.sum() / truth.sum() - 1, np.sqrt(np.mean((found - truth) ** 2)), np.abs(found / truth - 1).mean()]
    assert accuracy_table(errors).iloc[0, -3:].tolist() == pytest.approx(expected)
    scored = np.isfinite(estimate.score[present])
    correlation = np.corrcoef(estimate.coverage[present][scored], np.abs(found / truth - 1)[scored])[0, 1]
    assert diagnostic_correlations(results, errors).coverage[0] == pytest.approx(correlation)
