from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import rankdata

from saecore.base import arrays
from saecore.data.study import load_study
from saecore.estimators.source.ipw.diagnostics import prior_probability, reliability_score
from saecore.precision.source_linearisation import linearised_variances
from tests.estimators.sources import PUBLISHED, codes, keeping, run_ipw, settings_with, with_source
from tests.helpers import CASES, make_population, needs_cases

pytestmark = pytest.mark.filterwarnings("error")
POPULATION, WITH_PROXY = make_population(measures="y"), make_population()
X, DOMAIN = POPULATION.frame.variables["x"], POPULATION.frame.domain
CALIBRATED = {"calibration.x": ["x"]}
REGIONAL = {"calibration.x": ["x", "sector"], "calibration.level": "region"}


@needs_cases
def test_reproduces_the_public_case():
    study = load_study(CASES / "swiss" / "source-only.toml")
    expected = pd.read_csv(CASES / "swiss" / "source-only.expected.csv", dtype={"domain": str})
    for scenario, rows in expected.groupby("scenario"):
        population = study.inputs[scenario].periods[0]
        result = run_ipw(population, study.description.scenarios[scenario])
        found = [getattr(result, row.column)[population.domains.codes.index(row.domain)] for row in rows.itertuples()]
        np.testing.assert_allclose(found, rows.value, rtol=1e-6, atol=1e-9)


def test_the_bootstrap_is_appendix_a_step_by_step():
    result = run_ipw(POPULATION, settings_with({**PUBLISHED, **CALIBRATED, "estimation.replicates": 8}))
    member, y, x = POPULATION.in_source, POPULATION.truth, np.column_stack([np.ones(len(X)), X])
    stream, totals = arrays.random_stream(1, "multiplier bootstrap"), np.empty((8, 12))
    for replicate in totals:
        xi = np.empty(len(X))
        xi[np.argsort(~member, kind="stable")] = stream.standard_exponential(len(X))
        model = sm.GLM(member * 1.0, sm.add_constant(np.log(X)), sm.families.Binomial(), freq_weights=xi)
        d = xi * member / model.fit().fittedvalues
        for domain in range(12):
            z, base = x[domain == DOMAIN], d[domain == DOMAIN]
            multipliers = np.linalg.solve((z.T * base) @ z, (1 - base) @ z)
            replicate[domain] = base * (1 + z @ multipliers) @ y[domain == DOMAIN]
    np.testing.assert_allclose(result.mse, totals.var(axis=0, ddof=1), rtol=1e-3)
    np.testing.assert_allclose(result.log_variance, np.log(totals).var(axis=0, ddof=1), rtol=1e-3)


@pytest.mark.parametrize("changes", [{}, CALIBRATED, REGIONAL, {**CALIBRATED, "calibration.distance": "raking"}])
def test_the_linearised_variance_agrees_with_appendix_a(changes):
    result = run_ipw(POPULATION, settings_with({**PUBLISHED, **changes, "estimation.replicates": 1500}))
    apart = np.abs(np.sqrt(linearised_variances(result.weighting, result.values)[0] / result.mse) - 1)
    assert np.median(apart) < 0.03 and np.quantile(apart, 0.75) < 0.07


@pytest.mark.parametrize("changes", [{}, CALIBRATED])
def test_the_stabilised_variance_is_that_of_redrawing_the_source(changes):
    settings, rng = settings_with({**changes, "estimation.replicates": 30}), np.random.default_rng(3)
    chance, truth = 1 / (1 + np.exp(2.5 - np.log(X))), POPULATION.domain_sums(POPULATION.truth)
    results = [run_ipw(with_source(POPULATION, rng.random(len(X)) < chance), settings) for _ in range(40)]
    estimate, mse, low, high = np.array([(each.estimate, each.mse, each.low, each.high) for each in results]).swapaxes(
        0, 1
    )
    assert 0.85 < np.median(np.sqrt(mse.mean(axis=0) / ((estimate - truth) ** 2).mean(axis=0))) < 1.2
    assert ((low < truth) & (truth < high)).mean() > 0.92


@pytest.mark.parametrize("distance", ["linear", "raking", "logit"])
def test_the_totals_are_met_within_the_bounds(distance):
    changes = {**CALIBRATED, "calibration.distance": distance, "calibration.bounds": [0.3, 3.0]}
    result = run_ipw(POPULATION, settings_with({**changes, "estimation.replicates": 10}))
    assert result.constraints == ("number of units", "x") and not result.fallback.any()
    np.testing.assert_allclose(result.achieved, np.column_stack([POPULATION.n_frame, POPULATION.domain_sums(X)]))
    factor = result.weights * result.weighting.participation.propensity[POPULATION.source.row]
    assert factor.min() >= 0.3 - 1e-9 and factor.max() <= 3 + 1e-9


def test_regional_totals_leave_out_a_domain_with_nothing_in_the_source():
    result = run_ipw(keeping(POPULATION, {0: 0, 1: None}), settings_with(REGIONAL))
    region, present = POPULATION.domains.region.index, np.arange(12) > 0
    achieved, targets = (
        arrays.group_sums(region[present], each[present], 3) for each in (result.achieved, result.targets)
    )
    np.testing.assert_allclose(achieved, targets)
    assert "left-out-of-region" in codes(result)


def test_bounds_that_cannot_be_met_fall_back_to_the_size():
    result = run_ipw(POPULATION, settings_with({**CALIBRATED, "calibration.bounds": [0.999, 1.001]}))
    plain = run_ipw(POPULATION, settings_with())
    assert result.fallback.all() and "fallback" in codes(result)
    assert all("size alone" in note and "cannot be met" in note for note in result.notes)
    np.testing.assert_allclose(result.estimate, plain.estimate)


def test_negative_weights_are_counted():
    result = run_ipw(with_source(POPULATION, POPULATION.in_source & (X > 40)), settings_with(CALIBRATED))
    negative = int((result.weights < 0).sum())
    assert negative > 1
    assert any(each.message.startswith(f"{negative} weights") for each in result.notices)


@pytest.mark.parametrize("preset", ["recommended", "published"])
def test_a_variance_that_cannot_be_estimated_is_missing(preset):
    population = keeping(POPULATION, {0: 0, 1: 1, 2: 2})
    values = np.where(DOMAIN == 3, 0.1, np.where(DOMAIN == 4, 0, np.where(DOMAIN == 5, 3 * X + 1, POPULATION.truth)))
    population = with_source(population, population.in_source, values)
    result = run_ipw(population, settings_with({**CALIBRATED, "estimation.preset": preset}))
    assert np.isnan(result.estimate[0]) and "No unit" in result.notes[0]
    assert result.fallback[1] and "'x'" in result.notes[1]
    assert np.isfinite(result.estimate[1:]).all() and (result.mse[6:] > 0).all()
    assert np.isnan([result.mse[:6], result.log_variance[:6], result.score[:6], result.low[:6]]).all()
    assert all("cannot be estimated" in note for note in result.notes[1:6])


def test_a_domain_covered_whole_is_exact_only_with_y_itself():
    population = keeping(POPULATION, {0: None})
    result = run_ipw(population, settings_with(CALIBRATED))
    assert result.estimate[0] == pytest.approx(POPULATION.truth[DOMAIN == 0].sum())
    assert result.mse[0] == 0 and result.notes[0].startswith("Exact")
    proxy = with_source(population, population.in_source, X, "proxy")
    assert run_ipw(proxy, settings_with()).mse[0] > 0
    assert np.isnan(run_ipw(proxy, settings_with({"selection.model_error": False})).mse[0])


def test_a_cut_off_source_owns_up_to_its_bias():
    result = run_ipw(with_source(POPULATION, X > 25), settings_with())
    truth = POPULATION.domain_sums(POPULATION.truth)
    assert np.isfinite(result.weights).all() and (result.estimate > 1.5 * truth).all()
    assert ((result.low < truth) & (truth < result.high)).all()
    assert all("bias is likely" in note for note in result.notes)


def test_a_proxy_with_no_sample_is_labelled():
    result = run_ipw(replace(WITH_PROXY, sample=None), settings_with())
    assert "proxy-total" in codes(result) and all("the proxy, not y" in note for note in result.notes)
    np.testing.assert_array_equal(result.values, WITH_PROXY.source.value)


@pytest.mark.parametrize("kind", ["linear", "knn", "linear-mixed"])
def test_the_working_models_error_restores_coverage(kind):
    covered, standardised = {True: [], False: []}, []
    for seed in range(8):
        population, rng = make_population(seed), np.random.default_rng(seed)
        proxy = population.truth * rng.lognormal(0, 0.2, 3000) * rng.lognormal(0, 0.15, 12)[population.frame.domain]
        population = with_source(population, population.in_source, proxy, "proxy")
        truth = population.domain_sums(population.truth)
        for included in (False, True):
            changes = {"working_model.kind": kind, "selection.model_error": included, "estimation.replicates": 30}
            result = run_ipw(population, settings_with({**CALIBRATED, **changes}))
            covered[included].extend((result.low < truth) & (truth < result.high))
            assert ("model-error-left-out" in codes(result)) != included
        standardised.extend((result.estimate - truth) ** 2 / result.mse)
    assert np.mean(covered[False]) < 0.8 and np.mean(covered[True]) > 0.92
    assert np.mean(standardised) > 0.3


def test_means_are_totals_over_the_size():
    total, mean = (run_ipw(WITH_PROXY, settings_with({"estimation.parameter": each})) for each in ("total", "mean"))
    np.testing.assert_allclose(mean.estimate * WITH_PROXY.n_frame, total.estimate)
    np.testing.assert_allclose(mean.mse * WITH_PROXY.n_frame**2, total.mse)
    np.testing.assert_allclose(mean.log_variance, total.log_variance)


def test_the_chunk_size_changes_nothing(monkeypatch):
    settings = settings_with({**CALIBRATED, "estimation.replicates": 20})
    whole = run_ipw(POPULATION, settings)
    monkeypatch.setattr(arrays, "CHUNK_CELLS", 80_000)
    np.testing.assert_allclose(run_ipw(POPULATION, settings).mse, whole.mse, rtol=1e-9)


def test_the_score_averages_mid_ranks_among_the_eligible():
    rng = np.random.default_rng(4)
    coverage, cv, balance = rng.integers(0, 4, (3, 5, 20)) + 1e-13 * rng.random((3, 5, 20))
    among = rng.random((5, 20)) < 0.7
    for row, score in enumerate(reliability_score(coverage, cv, balance, among)):
        ranks = [rankdata(each[row, among[row]].round(6)) for each in (coverage, -cv, -balance)]
        np.testing.assert_allclose(score[among[row]], (np.mean(ranks, axis=0) - 1) / (among[row].sum() - 1))
        assert np.isnan(score[~among[row]]).all()


def test_the_prior_rescales_the_score():
    scores = np.array([[0.2, 0.3, 0.6, np.nan], [0.4, 0.4, np.nan, np.nan], [np.nan] * 4])
    np.testing.assert_allclose(prior_probability(scores), [[0, 0.25, 1, 0], [0.5, 0.5, 0, 0], [0] * 4])


def test_the_sample_exposes_selection_on_y():
    population = make_population(measures="y", size=12_000)
    x, rng = population.frame.variables["x"], np.random.default_rng(7)
    member = rng.random(len(x)) < 1 / (1 + (2 * x / population.truth) ** 4)
    settings = settings_with({"estimation.replicates": 30})
    result, truth = run_ipw(with_source(population, member), settings), population.domain_sums(population.truth)
    assert "not-ignorable" in codes(result) and ((result.low < truth) & (truth < result.high)).all()
    assert not codes(run_ipw(population, settings))


def test_a_working_model_of_the_wrong_form_is_warned_of_and_counted():
    proxy = with_source(POPULATION, POPULATION.in_source, POPULATION.truth**2, "proxy")
    result = run_ipw(proxy, settings_with({"working_model.x": []}))
    truth = POPULATION.domain_sums(POPULATION.truth)
    assert "biased-predictions" in codes(result) - codes(run_ipw(WITH_PROXY, settings_with()))
    assert ((result.low < truth) & (truth < result.high)).mean() > 0.9
