"""Properties of the calibration solver, on seeded random systems."""

import re

import numpy as np
import pytest

from saecore.base.arrays import group_sums
from saecore.weighting.constraints import Constraints, calibrate_domains
from saecore.weighting.distances import Distance
from saecore.weighting.solver import System, calibrate

DISTANCES = [
    Distance(),
    Distance("raking"),
    Distance("logit", (0.4, 2.5)),
    Distance("linear", (0.4, 2.5)),
    Distance("raking", (0.4, 2.5)),
]


def random_problem(seed, local=3, domains=6):
    """Totals that some weights with w/d in (0.5, 2) meet, on columns of very different scales."""
    rng = np.random.default_rng(seed)
    domain = np.repeat(np.arange(domains), rng.integers(8, 40, domains))
    size = len(domain)
    columns = np.column_stack([np.ones(size), rng.lognormal(size=size) * 1e9, rng.normal(size=size) * 0.01])
    base = rng.uniform(1, 20, size)
    totals = group_sums(domain, columns * (base * rng.uniform(0.5, 2, size))[:, None], domains)
    group = np.arange(domains) if local == 3 else np.arange(domains) % 2
    return System(domain, columns, local, group), base, totals


def achieved(system, weights):
    return group_sums(system.domain, system.columns * weights[:, None], system.domains)


@pytest.mark.parametrize("distance", DISTANCES, ids=str)
@pytest.mark.parametrize("local", [3, 2, 0])
def test_solved_weights_meet_their_totals_and_bounds(distance, local):
    for seed in range(12):
        system, base, totals = random_problem(seed, local)
        solution = calibrate(system, base[:, None], totals, distance)
        weights = solution.weights()[:, 0]
        assert solution.solved.all()
        found = achieved(system, weights)
        np.testing.assert_allclose(found[:, :local], totals[:, :local], rtol=1e-7, atol=1e-9)
        np.testing.assert_allclose(system.over_groups(found), system.over_groups(totals), rtol=1e-7, atol=1e-9)
        low, high = distance.limits
        assert (weights / base >= low - 1e-12).all()
        assert (weights / base <= high + 1e-12).all()


@pytest.mark.parametrize("distance", DISTANCES, ids=str)
def test_whatever_is_called_solved_meets_its_totals(distance):
    """Many of these sparse replicates cannot be calibrated. None may pass for solved."""
    system, base, totals = random_problem(3)
    replicates = base[:, None] * np.random.default_rng(0).poisson(0.3, (len(base), 150)) / 0.3
    solution = calibrate(system, replicates, totals, distance)
    assert 0.05 < solution.solved.mean() < 1
    for weights, solved in zip(solution.weights().T, solution.solved.T, strict=True):
        np.testing.assert_allclose(achieved(system, weights)[solved], totals[solved], rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("distance", DISTANCES[:3], ids=str)
def test_a_batch_equals_its_replicates_one_at_a_time(distance):
    system, base, totals = random_problem(5, local=2)
    replicates = base[:, None] * np.random.default_rng(0).uniform(0.8, 1.2, (len(base), 7))
    batch = calibrate(system, replicates, totals, distance)
    single = [calibrate(system, each[:, None], totals, distance).weights()[:, 0] for each in replicates.T]
    np.testing.assert_allclose(batch.weights().T, single, rtol=1e-8)
    np.testing.assert_allclose(batch.sums(system.columns), system.sums(system.columns, batch.weights()), rtol=1e-8)


@pytest.mark.parametrize("distance", DISTANCES[:3], ids=str)
def test_redundant_empty_and_zero_total_constraints(distance):
    system, base, totals = random_problem(1)
    totals[:, 2] = 0
    plain = calibrate(system, base[:, None], totals, distance)

    def padded(values):
        return np.column_stack([values, 0 * values[:, 0], 3 * values[:, 0] - 2e-9 * values[:, 1]])

    wider = System(system.domain, padded(system.columns), 5, system.group)
    solution = calibrate(wider, base[:, None], padded(totals), distance)
    assert solution.solved.tolist() == plain.solved.tolist()
    assert solution.solved.sum() >= 5
    solved = solution.solved[system.domain, 0]
    np.testing.assert_allclose(solution.weights()[solved], plain.weights()[solved], rtol=1e-7)


def test_an_inconsistent_constraint_is_named_and_the_other_domains_keep_their_weights():
    system, base, totals = random_problem(2)
    wider = System(system.domain, np.column_stack([system.columns, 2 * system.columns[:, 0]]), 4, system.group)
    wanted = np.column_stack([totals, 2 * totals[:, 0]])
    wanted[4, 3] += 1
    constraints = Constraints(wider, wanted, ("size", "x", "z", "twice the size"), "domain")
    found = calibrate_domains(constraints, base, Distance(), np.ones(6, dtype=bool))
    assert found.solved.tolist() == [True, True, True, True, False, True]
    assert "'twice the size'" in found.reasons[4]
    others = system.domain != 4
    np.testing.assert_allclose(found.weights[others], calibrate(system, base[:, None], totals).weights()[others, 0])
    np.testing.assert_array_equal(found.weights[~others], base[~others])


@pytest.mark.parametrize("local", [3, 0])
@pytest.mark.parametrize("seed", range(4))
def test_the_hinted_bounds_can_be_met(seed, local):
    system, base, totals = random_problem(seed, local)
    constraints = Constraints(system, totals, ("size", "x", "z"), "domain" if local else "region")
    everywhere = np.ones(6, dtype=bool)
    tight = calibrate_domains(constraints, base, Distance("logit", (0.95, 1.05)), everywhere)
    assert not tight.solved.any()
    for domain, reason in enumerate(tight.reasons):
        bounds = tuple(map(float, re.search(r"bounds of \[(.+), (.+)\] can be met", reason).groups()))
        assert calibrate_domains(constraints, base, Distance("logit", bounds), everywhere).solved[domain]


def test_a_region_that_cannot_be_met_keeps_its_domains_own_constraints():
    system, base, totals = random_problem(2, local=2)
    totals[0, 2] = 1e3
    constraints = Constraints(system, totals, ("size", "x", "z"), "region")
    found = calibrate_domains(constraints, base, Distance("logit", (0.4, 2.5)), np.ones(6, dtype=bool))
    assert found.solved.all()
    assert found.without_shared.tolist() == [True, False] * 3
    assert "'z' over the region" in found.reasons[0]
    np.testing.assert_allclose(achieved(system, found.weights)[:, :2], totals[:, :2], rtol=1e-7)
