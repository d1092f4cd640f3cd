import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from saecore.base.errors import Unavailable
from saecore.data.population import Domains, Frame, Population, Source, categories
from saecore.models import logistic
from saecore.models.participation import fit_participation
from tests.estimators.sources import codes, with_source
from tests.helpers import ROOT, make_population
from tests.models.units import with_variables

pytestmark = pytest.mark.filterwarnings("error")
POPULATION = make_population(measures="y")
X, SECTOR = POPULATION.frame.variables["x"], POPULATION.frame.variables["sector"].index


def test_matches_glm_with_values_of_1e9_beside_hundredths():
    folder = ROOT / "tests" / "reference" / "participation"
    table = pd.read_csv(folder / "frame.csv")
    variables = {name: table[name].to_numpy(float) for name in ("turnover", "share")}
    frame = Frame(table.index, np.zeros(len(table), dtype=np.intp), variables | {"sector": categories(table.sector)})
    rows = np.flatnonzero(table.member)
    population = Population("", "", Domains(("1",), ("1",)), frame, source=Source(rows, np.ones(len(rows))))
    fit = fit_participation(population, ["log(turnover)", "turnover", "share", "sector"])
    np.testing.assert_allclose(fit.propensity, table.propensity, rtol=1e-8)
    expected = pd.read_csv(folder / "coefficients.csv").value
    np.testing.assert_allclose(list(fit.parameters["coefficients"].values()), expected, rtol=1e-8)
    assert not fit.notices


@pytest.mark.parametrize("cells", [logistic.CHUNK_CELLS, 1])
def test_batched_refit_matches_statsmodels(cells, monkeypatch):
    monkeypatch.setattr(logistic, "CHUNK_CELLS", cells)
    fit, member = fit_participation(POPULATION, ["log(x)", "sector"]), POPULATION.in_source
    trials = np.random.default_rng(1).poisson(1, (3, len(member))).astype(float)
    found = fit.refit(fit.model, trials, (trials * member) @ fit.model.x)
    for each, weights in zip(found, trials, strict=True):
        expected = sm.GLM(member * 1.0, fit.model.x, sm.families.Binomial(), freq_weights=weights).fit(tol=1e-12)
        assert (np.abs(each - expected.params) < 0.002 * expected.bse).all()


def test_recovers_from_a_start_far_from_the_maximum():
    fit, member = fit_participation(POPULATION, ["log(x)"]), POPULATION.in_source
    found, converged = fit.model.fit(np.ones((1, len(X))), (member @ fit.model.x)[None], np.array([6.0, -4.0]), 1e-9)
    assert converged.all()
    np.testing.assert_allclose(found[0], fit.coefficients, atol=1e-8)


def test_no_terms_give_the_coverage():
    np.testing.assert_allclose(fit_participation(POPULATION, []).propensity, POPULATION.in_source.mean())


def test_redundant_columns_are_named_and_change_nothing():
    population = with_variables(POPULATION, constant=np.full(len(X), 7.0), double=2 * X)
    fit = fit_participation(population, ["x", "constant", "double"])
    assert "constant, double" in fit.notices[0].message
    np.testing.assert_allclose(fit.propensity, fit_participation(population, ["x"]).propensity)


@pytest.mark.parametrize("term", ["x", "log(x)"])
def test_a_cut_off_source_separates_completely(term):
    fit = fit_participation(with_source(POPULATION, X > 25), [term])
    assert codes(fit) == {"separation", "out-of-reach"}
    assert fit.separated.all() and fit.unreached.all()
    np.testing.assert_allclose(1 / fit.propensity[X > 25], 1, atol=1e-6)


@pytest.mark.parametrize("everybody", [True, False])
@pytest.mark.parametrize("level", [0, 2])
def test_a_cell_with_everybody_or_nobody_separates_that_cell_alone(everybody, level):
    cell = level == SECTOR
    member = np.where(cell, everybody, POPULATION.in_source)
    fit = fit_participation(with_source(POPULATION, member), ["log(x)", "sector"])
    assert codes(fit) == ({"separation"} if everybody else {"separation", "out-of-reach"})
    np.testing.assert_array_equal(fit.separated, cell)
    others = np.column_stack([np.ones(len(X)), np.log(X), SECTOR == 1])[~cell]
    expected = sm.Logit(member[~cell], others).fit(disp=0).predict()
    np.testing.assert_allclose(fit.propensity[~cell], expected, rtol=1e-6)


def test_a_source_equal_to_the_frame():
    fit = fit_participation(with_source(POPULATION, X > 0), ["log(x)"])
    assert [notice.code for notice in fit.notices] == ["separation"]
    np.testing.assert_allclose(fit.propensity, 1, atol=1e-9)


def test_steep_selection_is_out_of_reach_but_not_separation():
    member = np.random.default_rng(2).random(len(X)) < 1 / (1 + np.exp(8 * (3.5 - np.log(X))))
    assert codes(fit_participation(with_source(POPULATION, member), ["log(x)"])) == {"out-of-reach"}


def test_one_huge_unit_is_not_separation():
    largest = np.flatnonzero(POPULATION.in_source)[0]
    population = with_variables(POPULATION, x=np.where(np.arange(len(X)) == largest, 1e7, X))
    assert not fit_participation(population, ["x"]).notices


def test_an_empty_source_is_unavailable():
    with pytest.raises(Unavailable, match="No unit"):
        fit_participation(with_source(POPULATION, X < 0), ["x"])


@pytest.mark.parametrize("seed", range(4))
def test_a_cut_off_on_a_very_skewed_column_separates(seed):
    rng = np.random.default_rng(seed)
    turnover = rng.lognormal(10, 2.5, 30_000)
    population = with_variables(make_population(size=30_000), turnover=turnover)
    assert fit_participation(with_source(population, turnover > 2e4), ["turnover", "sector"]).separated.all()


def test_a_cut_off_with_ties_at_the_threshold_keeps_their_share():
    employees = POPULATION.frame.variables["employees"]
    member = (employees > 5) | ((employees == 5) & POPULATION.in_source)
    fit = fit_participation(with_source(POPULATION, member), ["employees"])
    np.testing.assert_array_equal(fit.separated, employees != 5)
    np.testing.assert_allclose(fit.propensity[employees == 5], member[employees == 5].mean())
