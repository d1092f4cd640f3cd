"""The spatial model against the same model written out in full, and Moran's I. R's values are in test_against_r."""

import json

import numpy as np
import pytest
from scipy import linalg, sparse

import saecore
from saecore.base import limits
from saecore.data.study import InputFile, open_study
from saecore.review.diagnostics.area import area_diagnostics
from saecore.review.diagnostics.moran import moran
from saecore.tables.summing import Summed
from tests.estimators.borrowing import (
    PLAIN,
    codes_of,
    dense_parts,
    dense_reml,
    grid_weights,
    over_space,
    run,
    space_study,
)

pytestmark = pytest.mark.filterwarnings("error")
AREAS, NEIGHBOURS = over_space()
WITH_EBLUP = PLAIN | {"estimation.estimators": ["eblup", "spatial_fh"]}


def in_full():
    """The REML fit, and its MSE as g₁ + g₂ + g₃ less the bias of g₁. All derivatives are by differences."""
    s = np.diag(AREAS["variance"])
    x = np.column_stack([np.ones(49), AREAS["z"]])
    y = AREAS["estimate"].to_numpy()

    def parts(theta):
        filtered = np.eye(49) - theta[1] * grid_weights(7)
        g = theta[0] * linalg.inv(filtered.T @ filtered)
        return dense_parts(g, s, x)

    def first(theta):
        return s - s @ parts(theta)[1] @ s

    theta = dense_reml(parts, y, [1, 0.3], [(0.01, 9), (-0.9, 0.9)])
    g, w, _, p = parts(theta)
    steps = 1e-4 * np.eye(2)
    slopes = [(parts(theta + step)[0] - parts(theta - step)[0]) / 2e-4 for step in steps]
    h = linalg.inv([[np.trace(p @ one @ p @ other) / 2 for one in slopes] for other in slopes])
    weights = [s @ w @ each @ w for each in slopes]
    third = sum(h[j, k] * weights[j] @ (g + s) @ weights[k].T for j, k in np.ndindex(2, 2))
    bias = sum(
        h[j, k] * a * b * first(theta + a * steps[j] + b * steps[k]) / 8e-8
        for j, k in np.ndindex(2, 2)
        for a in (1, -1)
        for b in (1, -1)
    )
    return y - s @ p @ y, s - s @ p @ s + third - bias, s - s @ p @ s + 2 * third


@pytest.fixture(scope="module")
def results():
    return run(space_study(AREAS, NEIGHBOURS, WITH_EBLUP))


def test_the_estimates_their_mse_and_that_of_the_total(results):
    estimate, mse, uncorrected = in_full()
    rows = results.estimates.query("estimator == 'spatial_fh'")
    np.testing.assert_allclose(rows["estimate"], estimate, rtol=1e-5)
    np.testing.assert_allclose(rows["rmse"] ** 2, mse.diagonal(), rtol=1e-3)
    # The correlations leave out the last correction, which could make the variance of a sum negative.
    scale = np.sqrt(mse.diagonal() / uncorrected.diagonal())
    total = Summed(results.fit()).errors("spatial_fh").mse[-1]
    assert total == pytest.approx(scale @ uncorrected @ scale, rel=1e-3) and total > 1.2 * mse.trace()


@pytest.mark.parametrize("scale", ["identity", "log", "relative"])
def test_an_unsampled_domain_borrows_from_its_neighbours_and_an_island_cannot(scale):
    areas = AREAS.copy()
    areas.loc[[0, 24], "estimate"] = np.nan
    areas.loc[[17, 23, 25, 31], "estimate"] += 4
    joined = NEIGHBOURS[(NEIGHBOURS != "D00").all(axis=1)]
    results = run(space_study(areas, joined, {"area_model.scale": scale}))
    details = results.details("spatial_fh")
    assert details.loc["D24", "prediction"] > details.loc["D24", "regression"] and details.loc["D24", "synthetic"]
    assert details.loc["D00", "prediction"] == pytest.approx(details.loc["D00", "regression"])
    assert "1 domain (D00)" in next(each.message for each in results.notices if each.code == "islands")
    assert (details["rmse"] > 0).all()


def test_with_no_effects_it_is_the_regression_and_says_so():
    results = run(space_study(AREAS.assign(estimate=30 + 2 * AREAS["z"]), NEIGHBOURS))
    found = results.fit().estimates["spatial_fh"]
    assert found.parameters["model_variance"] == 0 and found.parameters["spatial_correlation"] is None
    assert found.synthetic.all() and (found.mse > 0).all() and "zero-model-variance" in codes_of(results)


def test_a_trend_that_takes_rho_near_1_keeps_a_positive_mse():
    trend = AREAS.assign(estimate=30 + 2 * AREAS["z"] + np.arange(49) // 7, variance=0.5)
    found = run(space_study(trend, NEIGHBOURS)).fit().estimates["spatial_fh"]
    assert found.parameters["spatial_correlation"] > 0.95 and (found.mse > 0).all() and found.converged


def test_no_estimate_is_good_where_rho_is_on_its_bound():
    chequered = AREAS.assign(estimate=30 + 2 * AREAS["z"] + (-1.0) ** np.arange(49), variance=0.5)
    results = run(space_study(chequered, NEIGHBOURS))
    assert results.fit().estimates["spatial_fh"].parameters["spatial_correlation"] == -0.999
    assert "correlation-on-bound" in codes_of(results) and set(results.estimates["quality"]) == {"sufficient"}


def test_options_that_it_lacks_are_named():
    lacking = PLAIN | {"area_model.method": "moments", "area_model.mse": "bootstrap"}
    assert codes_of(run(space_study(AREAS, NEIGHBOURS, lacking))) >= {"no-moments-fit", "no-bootstrap-mse"}


def test_it_refuses_too_many_domains(monkeypatch):
    monkeypatch.setattr(limits, "SPATIAL_DOMAINS", 48)
    assert "49 domains; this model's limit is 48" in run(space_study(AREAS, NEIGHBOURS)).estimates["note"][0]


def with_map(study, codes):
    def square(place, code):
        y, x = divmod(place, 7)
        ring = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1], [x, y]]
        return {"properties": {"code": code}, "geometry": {"type": "Polygon", "coordinates": [ring]}}

    content = json.dumps({"type": "FeatureCollection", "features": list(map(square, range(49), codes))}).encode()
    description = study.description.with_changes({"map.file": "map.geojson"})
    return open_study(description, {**study.files, "map.geojson": InputFile("map.geojson", content)})


def test_a_map_gives_the_same_as_its_table_and_a_new_map_is_noticed(results):
    study = space_study(AREAS, None, WITH_EBLUP)
    assert "needs a table of neighbours, or a map" in run(study).estimates["note"].iloc[-1]
    cache = saecore.StageCache()
    mapped = saecore.run(with_map(study, AREAS["domain"]), cache=cache)
    np.testing.assert_allclose(mapped.estimates["estimate"], results.estimates["estimate"])

    shuffled = with_map(study, AREAS["domain"].sample(frac=1, random_state=1))
    assert not mapped.is_current(shuffled)
    assert not np.allclose(saecore.run(shuffled, cache=cache).estimates["estimate"], mapped.estimates["estimate"])
    assert (cache.computed["eblup"], cache.computed["spatial_fh"]) == (1, 2)


def test_a_map_that_arrives_after_the_run_gives_morans_i(results):
    study = space_study(AREAS, None, PLAIN | {"estimation.estimators": ["eblup"]})
    before = run(study)
    assert np.isnan(area_diagnostics(before.fit(), "eblup").morans_i)
    after = area_diagnostics(before.reclassified(with_map(study, AREAS["domain"])).fit(), "eblup")
    assert after.morans_i == pytest.approx(area_diagnostics(results.fit(), "eblup").morans_i)


def test_morans_i_finds_neighbours_that_are_alike():
    only_eblup = PLAIN | {"estimation.estimators": ["eblup"]}
    alike, apart = (run(space_study(*over_space(side=12, rho=rho), only_eblup)).fit() for rho in (0.8, 0))
    assert area_diagnostics(alike, "eblup").morans_p < 0.001 < area_diagnostics(apart, "eblup").morans_p


def test_morans_i_has_its_stated_mean_and_level_where_domains_are_independent():
    rng = np.random.default_rng(1)
    weights = sparse.csr_array(grid_weights(7))
    z = np.column_stack([np.ones(49), np.arange(49) // 7, np.arange(49) % 7])  # Smooth, so that it biases I.
    found = [moran(rng.normal(size=49), z, weights) for _ in range(1000)]
    assert np.mean([each.statistic for each in found]) == pytest.approx(found[0].expected, abs=0.01)
    assert found[0].expected < -0.05
    assert np.mean([each.p_value < 0.1 for each in found]) == pytest.approx(0.1, abs=0.025)

    chequered = (-1.0) ** np.arange(49)
    assert moran(chequered, np.ones((49, 1)), weights).statistic == pytest.approx(-1, abs=0.01)
    assert moran(chequered, z, sparse.csr_array((49, 49))) is None


def test_morans_i_needs_more_domains_than_coefficients():
    assert moran(np.array([1.0, -1]), np.eye(2), sparse.csr_array(1 - np.eye(2))) is None


def test_an_input_that_stands_in_adds_only_its_own_variance_to_the_total():
    def total_mse(variance):
        areas = AREAS.astype({"z": str})
        areas.loc[24, ["estimate", "variance", "z"]] = [30, variance, "x"]
        return run(space_study(areas, NEIGHBOURS, PLAIN | {"areas.missing": ["x"]})).aggregates["rmse"].item() ** 2

    assert total_mse(9) - total_mse(1) == pytest.approx(8)
