"""Soft calibration against its own optimisation problem, and against the two methods that it lies between."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from saecore.weighting.constraints import auxiliary_margins, constraints_of
from saecore.weighting.soft import SoftCalibration
from tests.helpers import make_population

POPULATION = make_population(size=1500, domains=4)
SAMPLE = POPULATION.sample
D = SAMPLE.weight
SIZE = POPULATION.frame.variables["x"][SAMPLE.row]
DOMAIN = POPULATION.frame.domain[SAMPLE.row]


def soft(softness, population=POPULATION):
    margins = auxiliary_margins(population, ("x", "employees"), SAMPLE.row)
    return SoftCalibration(constraints_of(population, SAMPLE.row, [], margins, "domain"), D, SIZE, softness)


def gaps(found):
    z = found.constraints.system.columns
    achieved = np.array([found.weights[each == DOMAIN] @ z[each == DOMAIN] for each in range(4)])
    return achieved / found.constraints.totals - 1


def test_it_runs_from_exact_calibration_to_the_design_weights():
    assert_allclose(gaps(soft(1e-9)), 0, atol=1e-8)
    assert_allclose(soft(1e12).weights, D, rtol=1e-8)
    assert 0 < np.abs(gaps(soft(4))).sum() < np.abs(gaps(soft(40))).sum()


def test_the_weights_minimise_distance_plus_penalty():
    found = soft(4)
    z = found.constraints.system.columns
    c = (D - 1) / SIZE
    typical = (c[:, None] * z**2).sum(axis=0) / (c[:, None] * z**2 > 0).sum(axis=0)
    free = (DOMAIN == 0) & (D > 1)
    gap = found.constraints.totals[0] - D[DOMAIN == 0] @ z[DOMAIN == 0]
    # Σ (w − d)²/c + Σ (Σwz − T)²/(kP) is a least squares problem in w − d.
    penalty = 1 / np.sqrt(4 * typical)
    design = np.vstack([np.diag(c[free] ** -0.5), penalty[:, None] * z[free].T])
    change = np.linalg.lstsq(design, np.r_[np.zeros(free.sum()), penalty * gap])[0]
    assert_allclose(found.weights[free], D[free] + change)
    assert (found.weights[D == 1] == 1).all()


def test_a_columns_unit_does_not_matter():
    variables = {**POPULATION.frame.variables, "x": 1e9 * POPULATION.frame.variables["x"]}
    rescaled = replace(POPULATION, frame=replace(POPULATION.frame, variables=variables))
    assert_allclose(soft(4, rescaled).weights, soft(4).weights)


@pytest.mark.parametrize("unit", np.flatnonzero(D > 1)[[0, 50, -1]])
def test_a_residual_is_that_of_a_fit_without_the_unit(unit):
    found = soft(4)
    z = found.constraints.system.columns
    c = (D - 1) / SIZE
    typical = (c[:, None] * z**2).sum(axis=0) / (c[:, None] * z**2 > 0).sum(axis=0)
    others = (DOMAIN[unit] == DOMAIN) & (np.arange(len(D)) != unit)
    weighted = z[others].T * c[others]
    beta = np.linalg.solve(weighted @ z[others] + 4 * np.diag(typical), weighted @ SAMPLE.y[others])
    assert found.residuals(SAMPLE.y[:, None])[unit, 0] == pytest.approx(SAMPLE.y[unit] - z[unit] @ beta)
