"""Changes against the formulas for a fixed and a rotating panel, and in seeded simulations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.data.population import Categories, Sample
from saecore.estimators.fit import fit_period
from saecore.tables.changes import Comparison, comparisons
from tests.tables.panels import RECOMMENDED, drawn, first_in_queue, results_of, stratified_variance, study_of, two_years

FRAME = two_years()


def of_total(results):
    return results.changes.query("level == 'total'").iloc[0]


def years(sample):
    return [each.set_index("id") for _, each in sample.groupby("period")]


def test_on_a_fixed_panel_a_change_has_the_variance_of_the_units_own_changes():
    sample = drawn(FRAME)
    first, second = years(sample)
    found = of_total(results_of(FRAME, sample))
    before, after = ((each["weight"] * each["y"]).sum() for each in (first, second))
    assert (found["difference"], found["growth"]) == pytest.approx((after - before, after / before - 1))
    of_difference = first["weight"] * (second["y"] - first["y"])
    of_growth = first["weight"] * (second["y"] - after / before * first["y"]) / before
    assert found["difference_rmse"] ** 2 == pytest.approx(stratified_variance(first, of_difference))
    assert found["growth_rmse"] ** 2 == pytest.approx(stratified_variance(first, of_growth))
    assert found["direction"] == "up"


def test_on_a_rotating_panel_the_covariance_follows_the_overlap():
    sample = drawn(FRAME, rotation=0.3)
    first, second = years(sample)
    variance = sum(stratified_variance(each, each["weight"] * each["y"]) for each in (first, second))
    for stratum in (0, 1):
        one, other = (each.loc[each["stratum"] == stratum, "y"] for each in (first, second))
        size = (FRAME["stratum"] == stratum).sum() / 2
        common = len(one.index.intersection(other.index))
        factor = size**2 * (common / (len(one) * len(other)) - 1 / size)
        variance -= 2 * factor * one.corr(other) * one.std() * other.std()
    assert of_total(results_of(FRAME, sample))["difference_rmse"] ** 2 == pytest.approx(variance)


def test_psus_are_found_again_by_their_codes_when_all_their_units_are_new():
    frame = FRAME.assign(stratum=0, psu=FRAME["id"] // 10)
    frame["y"] *= np.random.default_rng(3).lognormal(0, 1, 90)[frame["psu"]]
    sample = frame[(frame["psu"] % 3 == 0) & (frame["id"] % 2 == frame["period"] % 2)].assign(weight=6.0)
    totals = sample.pivot_table("y", "psu", "period", "sum") * 6
    variance = (1 - 1 / 6) * len(totals) * (totals[2024] - totals[2023]).var()
    assert of_total(results_of(frame, sample, {"sample.psu": "psu"}))["difference_rmse"] ** 2 == pytest.approx(variance)


def test_births_deaths_rotation_and_changes_of_stratum_leave_the_error_honest():
    frame = two_years(churn=0.05)
    study = study_of(frame, drawn(frame))
    periods = study.inputs["base"].periods
    units = [year.loc[each.frame.ids.astype(int)] for each, year in zip(periods, years(frame), strict=True)]
    truth = units[1]["y"].sum() - units[0]["y"].sum()
    errors, claimed = [], []
    for seed in range(80):
        number = np.random.default_rng(seed).random(frame["id"].max() + 1)
        fits = []
        for step, (population, own) in enumerate(zip(periods, units, strict=True)):
            stratum = own["stratum"].to_numpy()
            row, weight = first_in_queue(stratum, number[own.index], 0.1 * step)
            sample = Sample(row, own["y"].to_numpy()[row], weight, Categories(stratum[row], ("0", "1", "2")))
            fits.append(fit_period(replace(population, sample=sample), study.description.base))
        found = Comparison(*fits).changes("direct")
        errors.append(found.difference[found.levels.index("total")] - truth)
        claimed.append(found.difference_mse[found.levels.index("total")])
    assert 0.85 < np.sqrt(np.mean(claimed) / np.mean(np.square(errors))) < 1.2


def test_the_default_estimators_gain_from_a_fixed_panel_and_cover_the_truth():
    results = results_of(FRAME, drawn(FRAME), RECOMMENDED)
    changes = results.changes.query("level == 'domain'")
    levels = results.estimates.query("period == '2024'")
    assert (changes["difference_rmse"].to_numpy() < 0.6 * levels["rmse"].to_numpy()).all()
    totals = FRAME.pivot_table("y", "domain", "period", "sum")
    truth = (totals[2024] / totals[2023] - 1)[changes["code"].astype(int)].to_numpy()
    assert ((changes["growth_low"] < truth) & (truth < changes["growth_high"])).mean() > 0.85


def test_growth_from_below_zero_is_undefined_and_the_difference_gives_the_direction():
    frame = FRAME.assign(y=FRAME["y"] - 40)
    found = of_total(results_of(frame, drawn(frame)))
    assert np.isnan(found["growth"])
    assert (found["direction"], found["note"][:19]) == ("up", "Growth is undefined")


def test_ready_made_estimates_have_a_change_but_no_error():
    table = pd.DataFrame(
        {"area": list("abcde") * 2, "year": [2023] * 5 + [2024] * 5, "y": np.arange(10.0, 20), "v": 0.1}
    )
    settings = {"areas.domain": "area", "areas.estimate": "y", "areas.variance": "v", "areas.period": "year"}
    changes = saecore.run(saecore.Study.from_frames(areas=table, settings=settings)).changes
    assert changes.query("estimator == 'direct'")["difference"].tolist() == [5] * 5 + [25]
    assert changes["difference_rmse"].isna().all()
    assert set(changes["direction"]) == {"unclear"}
    assert changes["note"].str.contains("covariance between the two periods is not known").all()


@pytest.mark.parametrize(
    ("periods", "pairs"),
    [
        ([""], []),
        (["2023", "2024"], [(0, 1)]),
        (["2023-Q3", "2023-Q4", "2024-Q3"], [(0, 1), (1, 2), (0, 2)]),
        (["2023-05", "2024-04", "2024-05"], [(0, 1), (1, 2), (0, 2)]),
        (["wave 1", "wave 2", "wave 3"], [(0, 1), (1, 2)]),
    ],
)
def test_each_period_is_set_against_the_previous_one_and_the_year_before(periods, pairs):
    assert list(comparisons(periods)) == pairs
