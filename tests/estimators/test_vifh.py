from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from saecore.base import arrays
from saecore.base.errors import Unavailable
from saecore.data.matrices import area_covariates
from saecore.data.population import Categories, Frame, Source
from saecore.estimators.source.vifh.bootstrap import BlockDonors, Donors, Pipeline
from saecore.estimators.source.vifh.likelihood import fit_likelihood
from saecore.estimators.source.vifh.mixture import Mixture, fit_moments
from saecore.precision.source_linearisation import linearised_variances
from tests.estimators.sources import PUBLISHED, codes, keeping, run_ipw, run_vifh, settings_with, with_source
from tests.helpers import CASES, make_population, needs_cases

pytestmark = pytest.mark.filterwarnings("error")
POPULATION = make_population(measures="y", domains=20)
X = POPULATION.frame.variables["x"]
FITS = {"moments": lambda data: fit_moments(data, 0.6, 1e-9, 1000), "ml": lambda data: fit_likelihood(data, 1e-11)}


def simulated(replicates, domains=30):
    rng = np.random.default_rng(5)
    z = np.column_stack([np.ones(domains), rng.normal(size=domains)])
    variance, score = rng.uniform(0.05, 0.5, (replicates, domains)), rng.random((replicates, domains))
    y = rng.normal(z @ [5, 2], np.sqrt(1 + variance + 6 * (rng.random(score.shape) > score)))
    y[rng.random(y.shape) < 0.1] = np.nan
    return Mixture.of(y, variance, z, np.where(np.isfinite(y), score, np.nan))


@needs_cases
def test_reproduces_the_public_case():
    case = pd.read_csv(CASES / "vifh.csv")
    z = np.column_stack([np.ones(len(case)), case.z])
    data = Mixture.of(case.input.to_numpy(), case.variance.to_numpy(), z, case.score.to_numpy())
    moments, ml = FITS["moments"](data), FITS["ml"](data)
    np.testing.assert_allclose(moments.posterior[0], case.moments_posterior, atol=1e-7)
    np.testing.assert_allclose(moments.prediction[0], case.moments_prediction, atol=1e-7)
    np.testing.assert_allclose([moments.model_variance[0], moments.inflation[0]], [0.45537, 3.95440], atol=1e-5)
    np.testing.assert_allclose(ml.prediction[0], case.ml_prediction, atol=1e-3)
    np.testing.assert_allclose([ml.model_variance[0], ml.inflation[0]], [1.6206, 1.7040], atol=1e-3)


def test_no_general_optimiser_finds_a_higher_likelihood():
    data = simulated(8)
    fit = FITS["ml"](data)
    assert fit.converged.all()
    for row, used in enumerate(data.used):
        y, variance, z, prior = (each[row, used] for each in (data.y, data.variance, data.z, data.prior))

        def loss(point, y=y, variance=variance, z=z, prior=prior):
            spread = np.sqrt(variance + np.cumsum(point[2:])[:, None])
            ordinary, inflated = stats.norm.pdf(y, z @ point[:2], spread)
            return -np.log(prior * ordinary + (1 - prior) * inflated + 1e-300).sum()

        own = loss(np.r_[fit.coefficients[row], fit.model_variance[row], fit.inflation[row]])
        assert own == pytest.approx(-fit.log_likelihood[row])
        bounds = [(None, None)] * 2 + [(0, None)] * 2
        assert own < 1e-7 + min(optimize.minimize(loss, [5, 2, *at], bounds=bounds).fun for at in ((0.1, 8), (3, 0.1)))


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
def test_a_batch_equals_its_replicates_and_follows_the_unit_of_y(fit):
    data = simulated(4)
    together = fit(data).prediction
    np.testing.assert_allclose(fit(data.rows([2])).prediction[0], together[2], rtol=1e-7)
    rescaled = replace(data, y=1e8 * data.y, variance=1e16 * data.variance, z=data.z * [1, 1e9])
    np.testing.assert_allclose(fit(rescaled).prediction, 1e8 * together, rtol=1e-5)


def test_copies_are_multinomial_and_their_selection_binomial():
    domain, weights = np.array([0, 0, 0, 0, 2, 3, 3]), np.array([1, -2, 2.5, 1.5, 3, 0.3, 0])
    chance = np.array([0.2, 0.5, 0.9, 0.5, 1, 0.4, 0.5])
    copies, selected = Donors(domain, weights, np.array([10, 5, 3, 7])).counts(chance, 3000, np.random.default_rng(1))
    assert (copies[:, :4].sum(axis=1) == 10).all() and (copies[:, [1, 4, 5, 6]] == [0, 3, 7, 0]).all()
    np.testing.assert_allclose(copies.mean(axis=0)[:4], [2, 0, 5, 3], atol=0.1)
    np.testing.assert_allclose(copies.var(axis=0)[:4], [1.6, 0, 2.5, 2.1], atol=0.2)
    np.testing.assert_allclose(selected.mean(axis=0), chance * copies.mean(axis=0), atol=0.08)


def test_blocks_of_a_large_frame_fill_every_domain_whatever_the_chunks():
    domain, size = np.repeat([0, 1, 3, 4], 50), np.array([30_000, 90_000, 60_000, 500, 40_000])
    weights, chance = np.linspace(1, 3, 200), np.full(200, 0.5)
    whole, pieces = (BlockDonors(domain, weights, size, np.random.default_rng(1)) for _ in range(2))
    copies = whole.counts(chance, 3)[0]
    assert len(whole.blocks) == 2
    assert [np.bincount(domain, each).tolist() for each in copies] == [[30_000, 90_000, 0, 500, 40_000]] * 3
    np.testing.assert_array_equal(np.vstack([pieces.counts(chance, count)[0] for count in (1, 2)]), copies)


@pytest.mark.parametrize(
    "changes", [{}, {"calibration.x": ["x"]}, {"calibration.x": ["x"], "calibration.level": "region"}]
)
def test_copy_counts_give_what_copied_rows_give(changes):
    settings = settings_with({**PUBLISHED, **changes, "area_model.z": ["log(x)", "sector", "n_frame"]})
    given, frame, source = run_ipw(POPULATION, settings), POPULATION.frame, POPULATION.source
    chance = given.weighting.participation.propensity[source.row]
    donors = Donors(frame.domain[source.row], given.weights, POPULATION.n_frame)
    copies, selected = donors.counts(chance, 1, np.random.default_rng(2))
    covariates = area_covariates(POPULATION, settings.area_model.z, "total")
    found = Pipeline(POPULATION, given, covariates, settings).run(copies, selected)

    donor = np.repeat(np.arange(len(chance)), copies[0].astype(int))
    member = np.flatnonzero(np.arange(len(donor)) - np.searchsorted(donor, donor) < selected[0, donor])
    rows, sector = source.row[donor], frame.variables["sector"]
    variables = {"x": X[rows], "sector": Categories(sector.index[rows], sector.levels)}
    copied = replace(
        POPULATION,
        frame=Frame(frame.ids, frame.domain[rows], variables),
        source=Source(member, source.value[donor][member], "y"),
    )
    expected = run_ipw(copied, settings)
    np.testing.assert_allclose(found.truth[0], copied.domain_sums(source.value[donor]))
    np.testing.assert_allclose(found.estimate[0], expected.estimate, rtol=1e-4)
    np.testing.assert_allclose(found.variance[0], linearised_variances(expected.weighting, expected.values)[0], 1e-3)
    np.testing.assert_allclose(found.score[0], expected.score)
    np.testing.assert_allclose(found.covariates[0], area_covariates(copied, settings.area_model.z, "total").values)


@pytest.mark.parametrize("changes", [{}, {**PUBLISHED, "area_model.z": ["x"]}])
def test_intervals_cover_when_selection_is_ignorable(changes):
    settings, rng = settings_with({**changes, "estimation.replicates": 40}), np.random.default_rng(6)
    chance, truth = 1 / (1 + np.exp(3.5 - np.log(X))), POPULATION.domain_sums(POPULATION.truth)
    results = [run_vifh(with_source(POPULATION, rng.random(len(X)) < chance), settings) for _ in range(12)]
    assert np.mean([(each.low < truth) & (truth < each.high) for each in results]) > 0.9
    assert np.mean([(each.estimate - truth) ** 2 / each.mse for each in results]) > 0.3
    assert "weak-area-covariate" not in codes(results[0])


def test_empty_lone_and_whole_domains():
    result = run_vifh(keeping(POPULATION, {0: 0, 1: 1, 2: None}), settings_with())
    truth = POPULATION.domain_sums(POPULATION.truth)
    assert result.synthetic[:2].all() and all(note.startswith("Synthetic") for note in result.notes[:2])
    assert (result.mse[:2] / result.estimate[:2] ** 2 > result.model_variance[:2]).all()
    assert (result.low[:2] < truth[:2]).all() and (truth[:2] < result.high[:2]).all()
    assert result.estimate[2] == pytest.approx(truth[2]) and result.mse[2] == 0 and result.notes[2].startswith("Exact")
    assert np.isnan(result.posterior[:3]).all() and (result.prior[:2] == 0).all()
    np.testing.assert_array_equal(result.shrinkage[:3], [0, 0, 1])


@pytest.mark.parametrize("changes", [{}, {**PUBLISHED, "area_model.z": ["x"]}])
def test_two_nearly_equal_donors_do_not_make_a_domain_good(changes):
    first = POPULATION.frame.domain == 0
    donors = np.flatnonzero(first)[np.argsort(np.abs(X[first] - X[first].mean()))[:2]]
    member, values = POPULATION.in_source & ~first, POPULATION.truth.copy()
    member[donors], values[donors] = True, values[first].mean() * np.array([1, 1.001])
    result = run_vifh(with_source(POPULATION, member, values), settings_with(changes))
    assert np.sqrt(result.mse[0]) / result.estimate[0] > 0.1


def test_a_weak_covariate_is_warned_of():
    assert "weak-area-covariate" in codes(run_vifh(POPULATION, settings_with({"area_model.z": []})))


def test_too_few_domains_are_unavailable():
    with pytest.raises(Unavailable, match="more domains than coefficients"):
        run_vifh(make_population(measures="y", domains=2), settings_with())


def test_the_working_models_error_is_added_to_the_mse():
    population = keeping(make_population(), {0: 0})
    population = with_source(population, population.in_source, population.frame.variables["employees"], "proxy")
    full, without = (run_vifh(population, settings_with({"selection.model_error": each})) for each in (True, False))
    np.testing.assert_array_equal(full.estimate, without.estimate)
    assert (full.mse > without.mse).all() and (full.low < without.low).all() and (full.high > without.high).all()
    assert "model-error-left-out" in codes(without) - codes(full)


def test_a_proxy_with_no_sample_is_labelled():
    result = run_vifh(replace(make_population(), sample=None), settings_with())
    assert "proxy-total" in codes(result) and all("the proxy, not y" in note for note in result.notes)


def test_means_equal_totals_over_the_size_where_domains_are_alike():
    population = replace(POPULATION, frame=replace(POPULATION.frame, domain=np.arange(len(X)) // 150))
    total, mean = (run_vifh(population, settings_with({"estimation.parameter": each})) for each in ("total", "mean"))
    np.testing.assert_allclose(150 * mean.estimate, total.estimate, rtol=1e-5)
    np.testing.assert_allclose(150**2 * mean.mse, total.mse, rtol=5e-3)


@pytest.mark.parametrize("fit", FITS)
def test_the_chunk_size_changes_nothing(fit, monkeypatch):
    settings = settings_with({"vifh.fit": fit, "vifh.replicates": 12, "calibration.x": ["x"]})
    whole = run_vifh(POPULATION, settings)
    monkeypatch.setattr(arrays, "CHUNK_CELLS", 3000)
    np.testing.assert_allclose(run_vifh(POPULATION, settings).mse, whole.mse, rtol=1e-6)
