import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.neighbors import KNeighborsRegressor

from saecore.data.population import categories
from saecore.models.working import fit_working_model
from saecore.study.settings import WorkingModelSettings
from tests.models.units import codes_of, population_of

pytestmark = pytest.mark.filterwarnings("error")


def knn(y, k, sampled=None, weight=None, **variables):
    settings = WorkingModelSettings(kind="knn", x=tuple(variables), k=k, weighted=weight is not None)
    return fit_working_model(population_of(y, None, sampled, weight, **variables), settings)


@pytest.mark.parametrize("k", [1, 5, 20])
def test_it_matches_scikit_learn_without_ties(k):
    rng = np.random.default_rng(k)
    x, y, sampled = rng.lognormal(size=(400, 2)) * [1, 1000], rng.normal(size=400), np.arange(400) < 150
    scaled = x / x[sampled].std(axis=0)
    reference = KNeighborsRegressor(k, weights="distance").fit(scaled[sampled], y[sampled])
    expected = np.r_[reference.predict(None), reference.predict(scaled[~sampled])]
    assert_allclose(knn(y, k, sampled, a=x[:, 0], b=x[:, 1]).prediction, expected, rtol=1e-9)


def unit_by_unit(x, y, weight, sampled, k):
    for unit in range(len(y)):
        others = np.flatnonzero(sampled & (np.arange(len(y)) != unit))
        distance = np.linalg.norm((x[others] - x[unit]) / x[sampled].std(axis=0), axis=1).round(10)
        edge = np.sort(distance)[k - 1]
        share = (distance < edge) + (distance == edge) * (k - (distance < edge).sum()) / (distance == edge).sum()
        closeness = distance == 0 if distance.min() == 0 else share / distance
        yield np.average(y[others], weights=closeness * weight[others])


@pytest.mark.parametrize("seed", range(8))
def test_ties_follow_the_definition(seed):
    rng = np.random.default_rng(seed)
    x = rng.integers(0, 5, (150, 1 + seed % 4)) * 0.1
    y, weight, sampled, k = rng.poisson(3, 150), rng.uniform(1, 9, 150), rng.random(150) < 0.5, int(rng.integers(1, 9))
    model = knn(y, k, sampled, weight, **{f"x{place}": column for place, column in enumerate(x.T)})
    assert_allclose(model.prediction, list(unit_by_unit(x, y, weight, sampled, k)), atol=1e-8)


def test_a_tie_wider_than_the_first_search_is_shared_by_all():
    level = categories([str(each) for each in range(12)])
    assert_allclose(knn(np.arange(12), 2, level=level).prediction, (66 - np.arange(12)) / 11)


@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_units_and_of_levels_does_not_matter(seed):
    rng = np.random.default_rng(seed)
    x, level = rng.poisson(4, 300) * 1.0, rng.choice(list("abc"), 300, p=[0.7, 0.2, 0.1])
    y, sampled = rng.poisson(2, 300), rng.random(300) < 0.2

    def predicted(order):
        return knn(y[order], 5, sampled[order], x=x[order], level=categories(level[order])).prediction

    order = np.argsort(level)[::-1]
    assert_allclose(predicted(order), predicted(np.arange(300))[order], atol=1e-12)


def test_k_is_cut_to_the_units_there_are():
    model = knn([1, 2, 6], 5)
    assert codes_of(model) == ["few-neighbours"]
    assert_allclose(model.prediction, [4, 3.5, 1.5])
