import numpy as np
import pytest

from saecore.base import arrays
from saecore.estimators.source.proxy_total import copy_counts, proxy_total
from saecore.models.participation import fit_participation
from tests.estimators.sources import keeping, with_source
from tests.helpers import make_population

pytestmark = pytest.mark.filterwarnings("error")
POPULATION = make_population()


def total_of(population, **options):
    return proxy_total(population, fit_participation(population, ["log(x)"]), **options)


def test_equation_10_and_the_poisson_variance_of_a_ratio():
    rows, value = POPULATION.source.row, POPULATION.source.value
    w = 1 / fit_participation(POPULATION, ["log(x)"]).propensity[rows]
    size = POPULATION.domain_sums(w, rows)
    mean = POPULATION.domain_sums(w * value, rows) / size
    residual = value - mean[POPULATION.frame.domain[rows]]
    variance = POPULATION.domain_sums(w * (w - 1) * residual**2, rows) / size**2
    result = total_of(POPULATION, replicates=2000)
    np.testing.assert_allclose(result.estimate, POPULATION.n_frame * mean)
    assert np.median(np.sqrt(result.variance / variance) / POPULATION.n_frame) == pytest.approx(1, abs=0.06)
    np.testing.assert_allclose(result.log_variance, result.variance / result.estimate**2, rtol=0.2)
    means = total_of(POPULATION, replicates=2000, parameter="mean")
    np.testing.assert_allclose(means.variance * POPULATION.n_frame**2, result.variance)


def test_random_rounding_keeps_the_sum_and_each_mean():
    weight, rng = np.array([0.4, 1.0, 2.7, 3.25, 2.65]), np.random.default_rng(1)
    counts = np.array([copy_counts(3 * weight, 10, rng) for _ in range(2000)])
    assert (counts.sum(axis=1) == 10).all() and (np.abs(counts - weight) < 1).all()
    np.testing.assert_allclose(counts.mean(axis=0), weight, atol=0.04)


def test_empty_lone_and_whole_domains():
    result = total_of(keeping(POPULATION, {0: 0, 1: 1, 2: None}))
    assert np.isnan([result.estimate[0], *result.variance[:2], *result.log_variance[:2]]).all()
    assert result.estimate[2] == pytest.approx(POPULATION.domain_sums(POPULATION.truth)[2])
    assert result.variance[2] == 0 and (result.variance[3:] > 0).all()


def test_a_cut_off_source_has_no_selection_variance():
    assert (total_of(with_source(POPULATION, POPULATION.frame.variables["x"] > 25)).variance == 0).all()


def test_the_chunk_size_changes_nothing(monkeypatch):
    whole = total_of(POPULATION, replicates=50)
    monkeypatch.setattr(arrays, "CHUNK_CELLS", 80_000)
    np.testing.assert_allclose(total_of(POPULATION, replicates=50).variance, whole.variance, rtol=1e-10)
