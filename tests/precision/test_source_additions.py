"""IPW's added errors and VI-FH's guard, against numbers worked by hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from saecore.precision.added_error import revealed_squared_bias, with_added_error
from saecore.precision.guards import with_few_donors
from saecore.precision.source_errors import source_stabiliser
from saecore.study.settings import GuardSettings
from tests.estimators.sources import run_vifh, settings_with
from tests.helpers import make_population

WEIGHTING = SimpleNamespace(
    participation=SimpleNamespace(unreached=np.array([False, True, False])),
    whole=np.array([False, False, True]),
    degrees_of_freedom=np.full(3, 6.0),
)


def test_the_stabilised_variance_of_selection():
    # S = 20 and b = 3. Within reach, (6 × 5 + 4 × 29)/10 = 14.6. Out of it, (6 × 5 + 4 × 20)/10 = 11, or the floor S.
    for floor, expected in ((True, 20), (False, 11)):
        guards = GuardSettings(out_of_reach_floor=floor)
        stabiliser = source_stabiliser(WEIGHTING, np.full(3, 20.0), np.full(3, 3.0), guards)
        assert stabiliser(np.full(3, 5.0))[:2] == pytest.approx([14.6, expected])


def test_the_revealed_bias_is_the_larger_of_two():
    # A total of 100 that is 25% too high has a bias of 20. One that is 95% too low counts as a tenth of the truth.
    total = np.full(3, 100.0)
    bias = np.full(3, 30.0)
    assert revealed_squared_bias(WEIGHTING, total, bias, 0.25) == pytest.approx([20**2, 30**2, 0])
    assert revealed_squared_bias(WEIGHTING, total, bias, -0.95) == pytest.approx([950**2, 950**2, 0])


def test_an_added_error_lengthens_each_side_of_the_interval():
    result = run_vifh(make_population(size=400, domains=4), settings_with({"vifh.replicates": 2}))
    estimate = np.full(4, 100.0)
    smoothed = replace(result, estimate=estimate, mse=np.full(4, 9.0), low=estimate - 6, high=estimate + 15)
    given = np.array([100, 100, 100, np.nan])
    added = np.array([0, 8, 36, np.nan]) ** 2 / 1.959964**2
    # The last domain has no input, and takes the median: 8. The sides are those of right triangles.
    plain = with_added_error(replace(smoothed, input=replace(result.input, scale="identity")), given, added)
    assert plain.mse == pytest.approx(9 + added[[0, 1, 2, 1]])
    assert plain.low[[0, 1, 3]] == pytest.approx([94, 90, 90])
    assert plain.high == pytest.approx([115, 117, 139, 117])
    logged = with_added_error(smoothed, given, added)
    reach = np.sqrt(np.log(1.15) ** 2 + 1.959964**2 * np.log(1 + added[1] / 100**2))
    assert logged.high[1] == pytest.approx(100 * np.exp(reach))


@pytest.mark.parametrize(("scale", "input_mse"), [("identity", 0.16), ("log", 10**2 * np.expm1(0.16))])
def test_few_donors_raise_a_small_bootstrap_mse(scale, input_mse):
    used = np.array([True, True, False, False, False])
    given = SimpleNamespace(scale=scale, used=used, source=SimpleNamespace(estimate=np.full(5, 10.0)))
    bootstrap = np.array([0.01, 0.2, 0.01, 0.9, np.nan])
    found = with_few_donors(bootstrap, given, 0.75 * used, np.full(5, input_mse), np.full(5, 0.48), np.ones(5))
    # m = 0.75² × 0.16 + 0.25² × 0.48 = 0.12, and (1 × 0.01 + 4 × 0.12)/5 = 0.098. Outside the fit, s = 0.48 is a floor.
    assert found == pytest.approx([0.098, 0.2, 0.48, 0.9, 0.48])
