"""A stray value costs its own domain's precision, and no other's. A warning names its row."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import saecore
from saecore.estimators.fit import fit_period
from saecore.precision.stray import stray_units
from tests.helpers import make_population, make_settings
from tests.test_pipeline import study_of, tables_of

ESTIMATORS = ["direct", "mc", "eblup"]
MODELS = {"format": 2, "working_model.x": ["x"], "area_model.z": ["log(x)"]}
CLEAN = make_population(size=2000, domains=16)
LARGEST = CLEAN.sample.y.max()
SMALL_IN_SOURCE = np.flatnonzero((CLEAN.sample.weight > 9) & CLEAN.in_source[CLEAN.sample.row])
FIRST, SECOND = SMALL_IN_SOURCE[[5, -5]]


def with_y(population, units, values):
    y = population.sample.y.copy()
    y[units] = values
    return replace(population, sample=replace(population.sample, y=y))


def with_source_value(population, unit, value):
    values = population.source.value.copy()
    values[np.searchsorted(population.source.row, population.sample.row[unit])] = value
    return replace(population, source=replace(population.source, value=values))


def with_x(population, unit, value):
    x = population.frame.variables["x"].copy()
    x[population.sample.row[unit]] = value
    return replace(population, frame=replace(population.frame, variables={"x": x}))


def estimates(population):
    return fit_period(population, make_settings(MODELS), estimators=ESTIMATORS).estimates


@cache
def without_stray(share_of_zeros):
    is_zero = np.random.default_rng(1).random(len(CLEAN.sample.y)) < share_of_zeros
    population = with_y(CLEAN, is_zero, 0)
    return population, estimates(population)


STRAYS = {
    "twice the largest": lambda clean: with_y(clean, FIRST, 2 * LARGEST),
    "a thousand times the largest": lambda clean: with_y(clean, FIRST, 1000 * LARGEST),
    "negative": lambda clean: with_y(clean, FIRST, -2 * LARGEST),
    "two": lambda clean: with_y(clean, [FIRST, SECOND], [10 * LARGEST, 8 * LARGEST]),
    "in B's value": lambda clean: with_source_value(clean, FIRST, 100 * LARGEST),
    "in x": lambda clean: with_x(clean, FIRST, 100 * LARGEST),
}


@pytest.mark.parametrize("share_of_zeros", [0, 0.7])
@pytest.mark.parametrize("stray", STRAYS)
def test_other_domains_keep_their_estimates_and_precision(stray, share_of_zeros):
    clean, before = without_stray(share_of_zeros)
    after = estimates(STRAYS[stray](clean))
    others = ~np.isin(np.arange(len(clean.domains)), clean.frame.domain[clean.sample.row[[FIRST, SECOND]]])
    for name in ESTIMATORS:
        rmse = np.sqrt(before[name].mse[others])
        growth = np.sqrt(after[name].mse[others]) / rmse
        moves = np.abs(after[name].estimate - before[name].estimate)[others] / rmse
        assert np.median(growth) < 1.5 and growth.max() < 2, name
        assert np.median(moves) < 0.5 and moves.max() < 2, name


@pytest.mark.parametrize("name", ["direct", "mc"])
def test_the_own_domain_is_unreliable_and_its_interval_holds_the_truth(name):
    row = CLEAN.sample.row[FIRST]
    domain = CLEAN.frame.domain[row]
    truth = CLEAN.domain_sums(CLEAN.truth)[domain] - CLEAN.truth[row] + 2 * LARGEST
    found = estimates(with_y(CLEAN, FIRST, 2 * LARGEST))[name]
    assert np.sqrt(found.mse[domain]) > found.estimate[domain] / 3
    assert found.low[domain] < truth < found.high[domain]


def warnings_of(tables, changes):
    results = saecore.run(study_of(tables, {"estimation.estimators": ["mc"], "estimation.replicates": 20} | changes))
    return results, [each for each in results.notices if each.code == "stray-value"]


@pytest.mark.parametrize(("study_format", "consequence"), [(1, "inflates the stabilised"), (2, "limit its say")])
def test_the_warning_names_the_row_of_the_file_and_no_id_or_value(study_format, consequence):
    tables = tables_of(CLEAN)
    assert not warnings_of(tables, {"format": study_format})[1]
    tables["sample"].loc[FIRST, "y"] = 7654.25
    tables["sample"] = tables["sample"][::-1]
    position = len(tables["sample"]) - 1 - FIRST
    results, (warning,) = warnings_of(tables, {"format": study_format})
    assert f"In sample.csv, row {position + 2}," in warning.message and consequence in warning.message
    assert warning.rows == (position,)
    recorded = json.dumps(results.record["warnings"])
    assert warning.message in (each["message"] for each in results.record["warnings"])
    assert "7654" not in recorded.replace(",", "") and tables["sample"].loc[FIRST, "id"] not in recorded


def test_one_stray_value_does_not_hide_another():
    y = np.random.default_rng(3).normal(100, 10, 60)
    y[[7, 30]] = [5000, -2000]
    assert np.flatnonzero(stray_units(y, np.full(60, 100.0))).tolist() == [7, 30]


@pytest.mark.parametrize("share_of_zeros", [0, 0.7])
def test_ordinary_skewed_data_are_seldom_warned_of(share_of_zeros):
    rng = np.random.default_rng(2)
    mean = rng.lognormal(3, 1, (200, 300))
    y = mean * rng.lognormal(-0.18, 0.6, mean.shape) * (rng.random(mean.shape) >= share_of_zeros)
    warned = [stray_units(*each).any() for each in zip(y, mean * (1 - share_of_zeros), strict=True)]
    assert np.mean(warned) < 0.03


def test_a_perfect_fit_and_a_rare_1_are_not_stray():
    mean = np.linspace(1, 50, 100)
    rounded = mean.copy()
    rounded[4] = np.nextafter(mean[4], np.inf)
    assert not stray_units(rounded, mean).any()
    ones = np.arange(100) < 30
    chance = np.where(ones, 0.999, 0.001)
    chance[0] = 0.001
    assert not stray_units(ones.astype(float), chance).any()
