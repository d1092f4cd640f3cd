"""Conditional biases, the list of influential units, and winsorising."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import saecore
from saecore.estimators.fit import fit_period
from saecore.present.report.methods import methods
from saecore.review.influence import influence_table
from saecore.review.units import influential_units
from saecore.weighting.influence import conditional_biases, robust_shift, trimmed_biases
from saecore.weighting.recipe import Recipe
from tests.helpers import make_population, make_settings
from tests.precision.test_stray import CLEAN, FIRST, LARGEST, MODELS, with_y
from tests.test_pipeline import study_of, tables_of

JUMPED = with_y(CLEAN, FIRST, 2 * LARGEST)
ON = {"estimation.winsorise": True}
NOWHERE = np.zeros(1, dtype=bool)
WEIGHTINGS = {
    "soft": {},
    "means": {"estimation.parameter": "mean"},
    "exact": {"format": 1, "estimation.replicates": 20},
    "regional": {"calibration.x": ["employees"], "calibration.level": "region"},
}


def fitted(changes, estimators=("direct", "mc"), population=JUMPED):
    return fit_period(population, make_settings(MODELS | changes), estimators=estimators)


def test_the_conditional_bias_is_the_mean_error_of_the_samples_that_hold_the_unit():
    y = np.array([3.0, -8, 20, 5])
    chance = np.array([0.2, 0.5, 0.1, 1])
    samples = np.array(list(product([0, 1], repeat=len(y))))
    probability = np.where(samples, chance, 1 - chance).prod(axis=1)
    error = samples @ (y / chance) - y.sum()
    expected = (probability * error) @ samples / chance
    recipe = Recipe(np.zeros(len(y), dtype=np.intp), 1, 1 / chance)
    np.testing.assert_allclose(conditional_biases(recipe, y, NOWHERE), expected, atol=1e-9)


def test_biases_are_cut_at_one_threshold_a_domain():
    biases = np.array([10.0, 9, 1, -2, -12, 4, 6, 5, -5])
    recipe = Recipe(np.array([0, 0, 0, 0, 1, 1, 2, 3, 3]), 5, np.ones(len(biases)))
    assert robust_shift(recipe, biases).tolist() == [4, -4, 3, 0, 0]
    assert trimmed_biases(recipe, biases).tolist() == [2.5, 1.5, 0, 0, -4, 0, 3, 0, 0]


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_the_estimate_moves_by_the_midpoint_of_the_biases_and_its_mse_holds_the_square(weighting):
    plain = fitted(WEIGHTINGS[weighting])
    robust = fitted(WEIGHTINGS[weighting] | ON)
    by_domain = [influential_units(plain, code, most=1000) for code in JUMPED.domains.codes]
    for name, after in robust.estimates.items():
        before = plain.estimates[name]
        biases = [np.r_[0, units.loc[units["estimator"] == name, "influence"]] for units in by_domain]
        shift = np.array([(each.min() + each.max()) / 2 for each in biases])
        np.testing.assert_allclose(after.estimate, before.estimate - shift)
        np.testing.assert_allclose(after.parts["winsorising"], shift**2, atol=1e-6)
        np.testing.assert_allclose(sum(after.parts.values()), after.mse)
        assert (after.high - after.estimate > 1.95 * np.sqrt(after.mse)).all()
        np.testing.assert_array_equal(after.weights, before.weights)
        assert ["Winsorised" in note for note in after.notes] == (shift != 0).tolist()
        (effect,) = (each.message for each in after.notices if each.code == "winsorised")
        size = JUMPED.divisor(plain.settings.estimation.parameter)
        assert f"in {np.count_nonzero(shift)} domains" in effect
        assert f"fell by {shift @ size / (before.estimate @ size):.1%}" in effect


def test_area_models_and_their_check_take_the_values_as_reported():
    changes = {"selection.x": ["log(x)"], "estimation.replicates": 20}
    plain, robust = (fitted(changes | each, ["eblup", "yl"]) for each in ({}, ON))
    for name, before in plain.estimates.items():
        assert np.isfinite(before.mse).all()
        np.testing.assert_array_equal(robust.estimates[name].estimate, before.estimate)
        np.testing.assert_array_equal(robust.estimates[name].mse, before.mse)


@pytest.mark.parametrize(
    ("population", "said"),
    [
        (replace(CLEAN, sample=replace(CLEAN.sample, y=1.0 * (CLEAN.sample.y > 60))), "a y of 0 and 1"),
        (make_population(size=200, rates=(1, 1, 1)), "changed no value"),
    ],
)
def test_a_proportion_and_a_census_are_left_as_they_are(population, said):
    before, after = (fitted(each, ["direct"], population).estimates["direct"] for each in ({}, ON))
    np.testing.assert_array_equal(after.estimate, before.estimate)
    assert said in after.notices[-1].message


def test_in_repeated_samples_the_error_falls_and_good_stays_true():
    rng = np.random.default_rng(4)
    y = CLEAN.truth * np.where(rng.random(len(CLEAN.truth)) < 0.02, 6, 1)
    truth = CLEAN.domain_sums(y)
    stratum = CLEAN.frame.stratum
    sizes = np.bincount(CLEAN.sample.stratum.index)
    weights = np.bincount(stratum.index) / sizes
    found = []
    for _ in range(40):
        drawn = [rng.choice(np.flatnonzero(stratum.index == h), size, replace=False) for h, size in enumerate(sizes)]
        rows = np.sort(np.concatenate(drawn))
        strata = replace(stratum, index=stratum.index[rows])
        sample = replace(CLEAN.sample, row=rows, y=y[rows], weight=weights[strata.index], stratum=strata)
        robust = fitted(ON, ["direct"], replace(CLEAN, sample=sample)).estimates["direct"]
        covered = [(each.low < truth) & (truth < each.high) for each in (robust.reported, robust)]
        found.append((robust.reported.estimate, robust.estimate, robust.mse, *covered))
    plain, estimate, mse, plain_covered, covered = np.array(found).swapaxes(0, 1)
    assert np.nanmean((estimate / truth - 1) ** 2) < 0.8 * np.nanmean((plain / truth - 1) ** 2)
    assert np.nansum(estimate) < np.nansum(plain)
    assert covered.mean() > max(0.9, plain_covered.mean() - 0.02)
    good = np.sqrt(mse) < 0.167 * estimate
    assert good.sum() > 100 and (np.abs(estimate / truth - 1) > 1 / 3)[good].mean() < 0.03


def test_the_list_leads_with_the_jumper_by_its_row_in_the_file():
    tables = tables_of(JUMPED)
    tables["sample"] = tables["sample"][::-1]
    results = saecore.run(study_of(tables, {"format": 2, "estimation.estimators": ["direct", "mc"]}))
    units = results.influential_units()
    first = units.iloc[0]
    domain = JUMPED.frame.domain[JUMPED.sample.row[FIRST]]
    assert first["row"] == len(tables["sample"]) - FIRST + 1 and first["domain"] == f"{domain:02}"
    assert first["estimate"] == pytest.approx(results.fit().estimates["mc"].estimate[domain])
    assert first["share"] == pytest.approx(first["weight"] * 2 * LARGEST / first["estimate"])
    truth = CLEAN.domain_sums(CLEAN.truth)[domain] + 2 * LARGEST
    assert first["without_excess"] == pytest.approx(truth, rel=0.15)
    assert (units["influence"].abs() > 0.1).all() and len(results.influential_units(least=0)) > len(units)
    assert "id" not in units and not units.equals(results.influential_units("direct"))


def test_the_list_is_the_same_under_winsorising():
    assert influence_table(fitted(ON)).equals(influence_table(fitted({})))


@pytest.mark.parametrize(
    ("estimators", "arguments", "message"),
    [
        (["mc"], {"estimator": "eblup"}, "The nearest is 'mc'"),
        (["mc"], {"least": -1}, "0 or more"),
        ([], {}, "no unit"),
    ],
)
def test_a_list_that_cannot_be_made_says_why(estimators, arguments, message):
    with pytest.raises(saecore.InputError, match=message):
        influence_table(fitted({}, estimators), **arguments)


@pytest.mark.parametrize("study_format", [1, 2])
def test_it_is_off_by_default_and_the_methods_say_when_it_is_on(study_format):
    assert "Winsorising" not in methods(make_settings({"format": study_format}))
    assert "plus Δ² for the bias" in methods(make_settings({"format": study_format} | ON))["Winsorising"]
