import numpy as np
import pytest
from scipy import stats

from saecore.review.diagnostics.shapiro import shapiro_wilk


@pytest.mark.parametrize("count", [3, 4, 5, 6, 11, 12, 60, 5000])
def test_the_statistic_and_its_p_value_are_scipys(count):
    """SciPy's normal quantiles have seven digits, which limits the agreement."""
    rng = np.random.default_rng(count)
    one_apart = np.r_[np.zeros(count - 1), 1]
    for values in (rng.normal(size=count), rng.lognormal(size=count), np.arange(count), one_apart):
        expected = stats.shapiro(values)
        statistic, p_value = shapiro_wilk(np.sort(values))
        assert statistic == pytest.approx(expected.statistic, abs=1e-7)
        assert p_value == pytest.approx(expected.pvalue, rel=1e-4, abs=1e-7)
