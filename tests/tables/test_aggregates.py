"""Aggregates against the textbook formulas, against identities, and in seeded simulations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.estimators.fit import fit_period
from saecore.tables.aggregates import aggregates_of
from tests.tables.panels import RECOMMENDED, drawn, results_of, stratified_variance, study_of, two_years

FRAME = two_years().query("period == 2023")
SAMPLE = drawn(FRAME)


def total(results, estimator="direct"):
    return results.aggregates.query("level == 'total' and estimator == @estimator").iloc[0]


def test_the_total_has_the_stratified_variance_which_is_less_than_the_sum_of_the_domains():
    results = results_of(FRAME, SAMPLE)
    scores = SAMPLE["weight"] * SAMPLE["y"]
    assert total(results)["estimate"] == pytest.approx(scores.sum())
    assert total(results)["rmse"] ** 2 == pytest.approx(stratified_variance(SAMPLE, scores))
    assert total(results)["rmse"] ** 2 < (results.estimates["rmse"] ** 2).sum() / 2


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"estimation.variance": "bootstrap", "estimation.replicates": 50},
        {"estimation.parameter": "mean"},
        {"direct.kind": "greg", "direct.level": "population", "direct.x": ["x"]},
    ],
)
def test_a_region_has_the_figures_that_it_would_have_as_a_domain(changes):
    regions = results_of(FRAME, SAMPLE, changes).aggregates.query("level == 'region'")
    as_domains = results_of(FRAME, SAMPLE, {**changes, "frame.domain": "region", "frame.region": None}).estimates
    figures = ["estimate", "rmse", "ci_low", "ci_high"]
    assert regions[figures].to_numpy() == pytest.approx(as_domains[figures].to_numpy())


def test_a_region_of_one_domain_has_that_domains_figures():
    results = results_of(FRAME.assign(region=FRAME["domain"]), SAMPLE, RECOMMENDED)
    figures = ["estimate", "rmse", "ci_low", "ci_high"]
    regions = results.aggregates.query("level == 'region'")
    assert regions[figures].to_numpy() == pytest.approx(results.estimates[figures].to_numpy())


@pytest.mark.parametrize("seed", range(3))
def test_every_estimators_regions_add_up_to_its_total_also_over_a_gap(seed):
    sample = drawn(FRAME, seed=seed).query("domain != @seed")
    changes = {**RECOMMENDED, "estimation.winsorise": seed == 1}
    by_level = results_of(FRAME, sample, changes).aggregates.groupby(["level", "estimator"])["estimate"].sum()
    assert by_level["region"].to_numpy() == pytest.approx(by_level["total"].to_numpy())


def test_a_gap_counts_as_zero_under_horvitz_thompson_and_is_predicted_under_hajek():
    sample = SAMPLE.query("domain != 4")
    plain = results_of(FRAME, sample)
    assert total(plain)["estimate"] == pytest.approx(plain.estimates["estimate"].sum())
    assert "1 domain (4). Each is counted as 0" in total(plain)["note"]

    hajek = results_of(FRAME, sample, {"direct.kind": "hajek"})
    filled = total(hajek)["estimate"] - hajek.estimates["estimate"].sum()
    assert filled == pytest.approx(FRAME.query("domain == 4")["y"].sum(), rel=0.25)
    assert "Each is counted as what a model" in total(hajek)["note"]


def test_figures_do_not_depend_on_which_other_estimators_were_asked_for():
    changes = {**RECOMMENDED, "estimation.estimators": ["mc", "eblup", "unit_eblup"], "unit_model.replicates": 20}
    study = study_of(FRAME, SAMPLE, changes)
    together = saecore.run(study).aggregates
    for name in ("eblup", "unit_eblup"):
        alone = saecore.run(study, estimators=name).aggregates
        pd.testing.assert_frame_equal(alone, together.query("estimator == @name").reset_index(drop=True))
    assert (together.query("estimator == 'unit_eblup'")["rmse"].to_numpy() >= together["rmse"].to_numpy()[::3]).all()


def test_an_aggregate_over_units_that_could_not_be_sampled_is_never_good():
    results = results_of(FRAME, SAMPLE.query("stratum > 0"))
    assert total(results)["rrmse"] < 0.1
    assert total(results)["quality"] == "sufficient"


def test_an_area_models_sum_has_the_mse_that_simulation_gives():
    rng = np.random.default_rng(2)
    z = rng.normal(size=30)
    table = pd.DataFrame({"area": np.arange(30), "zone": np.arange(30) % 3, "z": z, "variance": rng.uniform(1, 6, 30)})
    settings = {"areas.domain": "area", "areas.estimate": "y", "areas.region": "zone", "area_model.z": ["z"]}
    settings |= {"estimation.preset": "published", "area_model.scale": "identity"}
    study = saecore.Study.from_frames(areas=table.assign(y=z), settings=settings)
    (areas,) = study.inputs["base"].periods
    errors, claimed, apart = [], [], []
    for _ in range(60):
        truth = 50 + 2 * areas.estimate + rng.normal(size=30)
        given = replace(areas, estimate=truth + np.sqrt(areas.variance) * rng.normal(size=30))
        fit = fit_period(given, study.description.base)
        found = aggregates_of(fit, "eblup")
        errors.append(found.estimate[0] - truth.sum())
        claimed.append(found.mse[0])
        apart.append(fit.estimates["eblup"].mse.sum())
    true = np.mean(np.square(errors))
    assert 0.85 < np.sqrt(np.mean(claimed) / true) < 1.4
    assert np.mean(apart) < 0.75 * true


def test_ready_made_means_are_not_added_without_sizes():
    table = pd.DataFrame({"area": list("abcde"), "rate": [11, 14, 9, 20, 16], "variance": [4, 1, 2, 9, 1]})
    settings = {"areas.estimate": "rate", "estimation.parameter": "mean"}
    aggregates = saecore.run(saecore.Study.from_frames(areas=table, settings=settings)).aggregates
    assert aggregates["estimate"].isna().all()
    assert aggregates["note"].str.contains("sizes").all()
