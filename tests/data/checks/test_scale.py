"""The scale of weights that meet the frame only on average."""

from dataclasses import replace

import numpy as np
import pytest

from saecore.data.checks.weights import checked_weights
from tests.data.checks.designs import DESIGNS, drawn


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("factor", [100, 0.001])
def test_implied_decimals_are_undone_exactly(design, factor):
    population = drawn(design, np.random.default_rng(4))
    weight = population.sample.weight
    settled, notices = checked_weights(population.frame, replace(population.sample, weight=factor * weight), "A")
    np.testing.assert_allclose(settled.weight, weight, rtol=1e-3)
    assert [notice.code for notice in notices] == ["weights-sum"]
    assert not settled.doubts
