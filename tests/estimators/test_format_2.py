"""What format 2's defaults promise, on synthetic populations of every kind of y."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

from saecore.base.cache import fingerprint
from saecore.base.errors import InputError
from saecore.data.estimates import NEVER_GOOD
from saecore.data.kinds import check_kind, kind_of
from saecore.data.population import Source
from saecore.estimators.fit import fit_period
from saecore.precision.sample_check import CONTRADICTED
from saecore.review.quality import classify
from tests.estimators.sources import codes, keeping, settings_with, with_source
from tests.helpers import make_population

KINDS = ("amount", "zeros", "count", "signed", "proportion")
QUICK = {"format": 2, "estimation.replicates": 20, "vifh.replicates": 8, "unit_model.replicates": 8}


def population_of(kind, seed=1, **options):
    population = make_population(seed, **{"size": 1500, "domains": 20, **options})
    rng = np.random.default_rng(seed)
    amount = population.truth
    event = rng.random(len(amount)) < expit(np.log(amount) - 4.5)
    y = {
        "amount": amount,
        "zeros": amount * event,
        "count": 1.0 * rng.poisson(amount / 40),
        "signed": amount * rng.normal(0.3, 1, len(amount)),
        "proportion": 1.0 * event,
    }[kind]
    proxy = np.where(rng.random(len(y)) < 0.8, y, rng.permutation(y))
    rows = population.source.row
    sample = replace(population.sample, y=y[population.sample.row])
    source = Source(rows, proxy[rows], "proxy")
    return replace(population, key=fingerprint(population.key, kind), sample=sample, source=source, truth=y)


def run(population, changes=None, estimators=None):
    kind = kind_of([population], "total")
    settings = settings_with({**QUICK, "estimation.y_kind": kind, **(changes or {})})
    fit = fit_period(population, settings, estimators=estimators)
    assert "failed" not in codes(fit)
    return fit


@pytest.mark.parametrize("kind", KINDS)
def test_the_kind_is_seen_in_the_data(kind):
    assert kind_of([population_of(kind)], "total") == kind


def test_a_declared_kind_that_the_data_leave_is_refused():
    with pytest.raises(InputError, match="are below 0"):
        check_kind([population_of("signed")], "amount")
    with pytest.raises(InputError, match="are above 1"):
        check_kind([population_of("count")], "proportion")


@pytest.mark.parametrize("kind", ["zeros", "count", "proportion"])
@pytest.mark.parametrize("seed", [1, 2])
def test_estimates_and_intervals_keep_to_the_range_of_y_however_thin_the_sample(kind, seed):
    population = population_of(kind, seed, size=500, rates=(0.03, 0.1, 0.5))
    for name, found in run(population, {"estimation.parameter": "mean"}).estimates.items():
        figures = np.array([found.low, found.estimate, found.high])[:, np.isfinite(found.mse)]
        assert figures.shape[1] >= 10, name
        assert figures.min() >= 0 and (np.diff(figures, axis=0) >= 0).all(), name
        assert kind != "proportion" or figures.max() <= 1, name


@pytest.mark.parametrize("kind", KINDS)
def test_the_area_model_takes_every_sampled_domain_and_keeps_the_sum(kind):
    population = population_of(kind, size=3000)
    fit = run(population, estimators=["mc", "eblup"])
    mc, eblup = fit.estimates.values()
    assert eblup.input.used.all()
    assert abs(eblup.estimate.sum() - mc.estimate.sum()) < np.sqrt(mc.mse.sum())


@pytest.mark.parametrize("kind", KINDS)
def test_intervals_cover_and_good_is_seldom_false(kind):
    covered, good, far = [], [], []
    for seed in range(6):
        population = population_of(kind, seed, size=4000)
        truth = population.domain_sums(population.truth)
        for found in run(population, estimators=["direct", "mc", "eblup"]).estimates.values():
            covered += list((found.low <= truth) & (truth <= found.high))
            good += list(np.sqrt(found.mse) < 0.167 * np.abs(found.estimate))
            far += list(np.abs(found.estimate - truth) > np.abs(truth) / 3)
    assert np.mean(covered) >= 0.9
    assert (np.array(good) & far).sum() <= 0.07 * sum(good) + 2


def test_the_direct_mse_approaches_the_design_variance():
    def distance(size):
        population = population_of("amount", size=size, domains=8)
        own, design = (
            run(population, {"estimation.variance": each}, ["direct"]).get("direct")
            for each in ("conditional", "linearised")
        )
        assert (own.basis, design.basis) == ("design-model", "design")
        assert_array_equal(own.estimate, design.estimate)
        return np.abs(np.log(own.mse / design.mse)).mean()

    assert distance(100_000) < 0.02 < distance(1000)


def test_the_calibration_set_acts_in_every_domain_with_a_unit_free_to_move():
    population = population_of("amount", size=600)
    plain, calibrated = (run(population, {"calibration.x": x}, ["mc"]).get("mc") for x in ([], ["employees"]))
    free = population.domain_sums(1.0 * (population.sample.weight > 1), population.sample.row) > 0
    assert free.sum() >= 18 and not calibrated.fallback.any()
    assert (calibrated.estimate != plain.estimate)[free].all()


@pytest.mark.parametrize("changes", [{}, {"calibration.soft": False}, {"estimation.preset": "published"}])
def test_model_free_calibration_is_blind_to_the_working_model(changes):
    population = population_of("amount", size=600)
    changes = {"calibration.prediction": False, "calibration.x": ["x", "employees"], **changes}
    one, other = (
        run(population, changes | {"working_model.kind": kind}, ["mc"]).get("mc") for kind in ("ratio", "knn")
    )
    assert_array_equal(one.estimate, other.estimate)
    assert_array_equal(one.mse, other.mse)


def test_published_vifh_has_the_mse_of_equation_8():
    population = keeping(population_of("amount"), {1: 2})
    found = run(population, {"estimation.preset": "published", "area_model.z": ["x"]}, ["vifh"]).get("vifh")
    assert_allclose(found.mse, found.bootstrap_mse)


def test_a_source_that_selects_on_y_is_contradicted_by_the_sample():
    population = population_of("amount", size=6000, domains=10)
    x = population.frame.variables["x"]
    chance = expit(6 * np.log(population.truth / (2 * x)) - 1)
    population = with_source(population, np.random.default_rng(1).random(len(x)) < chance)
    truth = population.domain_sums(population.truth)
    unchecked = {"guards.sample_check": False, "guards.source_bias": False}
    trusting = run(population, unchecked, ["ipw"]).get("ipw")
    checked = run(population, {"guards.source_bias": False}, ["ipw"]).get("ipw")
    assert (trusting.low <= truth).mean() < 0.5 and (checked.low <= truth).mean() >= 0.9
    assert sum(CONTRADICTED in note for note in checked.notes) >= 5
    assert checked.parameters["gap_in_sum"] == pytest.approx(checked.estimate.sum() / truth.sum() - 1, abs=0.04)


def test_a_source_that_is_selected_on_x_alone_is_seldom_contradicted():
    found = run(make_population(size=6000, domains=20, measures="y"), estimators=["ipw"]).get("ipw")
    assert sum(CONTRADICTED in note for note in found.notes) <= 2 and "gap_in_sum" not in found.parameters


def test_a_unit_model_that_its_residuals_break_is_never_good():
    fit = run(population_of("amount", size=4000), {"unit_model.x": ["x"]}, ["unit_eblup"])
    found = fit.get("unit_eblup")
    rrmse = np.sqrt(found.mse) / found.estimate
    assert (rrmse < 0.167).any() and all(NEVER_GOOD in note for note in found.notes)
    assert "good" not in set(classify(rrmse, fit.settings.quality, found.notes))


def test_the_interval_reaches_further_on_the_side_of_the_long_tail():
    population = population_of("amount")
    y = population.sample.y * np.random.default_rng(1).lognormal(0, 1, len(population.sample.y))
    changes = {"estimation.y_kind": "signed"}
    right, left = (
        run(replace(population, sample=replace(population.sample, y=each)), changes, ["direct"]).get("direct")
        for each in (y, -y)
    )
    assert (right.high - right.estimate > 1.1 * (right.estimate - right.low)).all()
    assert_allclose([left.low, left.high], [-right.high, -right.low])
