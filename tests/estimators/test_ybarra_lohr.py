from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

from saecore.base import arrays
from saecore.base.errors import Unavailable
from saecore.data.matrices import Matrix, area_covariates
from saecore.data.population import Areas, Domains
from saecore.data.study import load_study
from saecore.estimators.area.eblup import eblup
from saecore.estimators.area.ybarra_lohr import noisy_covariate, ybarra_lohr
from saecore.estimators.design.direct import given_estimates
from saecore.study.settings import AreaModelSettings
from tests.estimators.sources import codes
from tests.helpers import CASES, needs_cases

pytestmark = pytest.mark.filterwarnings("error")
IDENTITY, LOG = (AreaModelSettings(z=("z",), scale=scale, size_effect=False) for scale in ("identity", "log"))


def make_areas(seed=1, domains=30):
    rng = np.random.default_rng(seed)
    z, covariate = rng.normal(0, 1, domains), rng.normal(20, 3, domains)
    truth = 5 + z + 2 * covariate + rng.normal(0, 2, domains)
    psi, error = rng.uniform(1, 6, domains), rng.uniform(0.2, 1.5, domains)
    names = tuple(map(str, range(domains)))
    estimate, noisy = rng.normal(truth, np.sqrt(psi)), rng.normal(covariate, np.sqrt(error))
    return Areas("", "", Domains(names, names), estimate, psi, {"z": z}, noisy, error), truth


def fitted(areas, settings=IDENTITY, **options):
    covariates = area_covariates(areas, settings.z, "total")
    return ybarra_lohr(given_estimates(areas), covariates, noisy_covariate(areas), settings, **options)


def by_eigenvectors(areas, among):
    """θ and g for every domain, from the fit on `among` as Ybarra and Lohr (2008) write it."""
    z = np.column_stack([np.ones(len(among)), areas.variables["z"], areas.noisy])
    w, count = among * 1.0, among.sum()
    for _ in range(60):
        roots, vectors = linalg.eigh(np.diag([0, 0, w @ areas.noisy_variance]), (z.T * w) @ z)
        beta = vectors * np.where(1 - roots > 1 / count, 1 / (1 - roots), 0) @ vectors.T @ (z.T * w) @ areas.estimate
        residual, noise = areas.estimate - z @ beta, beta[2] ** 2 * areas.noisy_variance
        around = max(0, (residual**2 - areas.variance - noise)[among].sum() / (count - 3)) + noise
        w = among / (around + areas.variance)
    gamma = around / (around + areas.variance)
    return z @ beta + gamma * residual, gamma * areas.variance


@needs_cases
def test_reproduces_the_public_case():
    study = load_study(CASES / "swiss" / "areas.toml")
    areas = study.inputs["base"].periods[0]
    result = fitted(areas, study.description.base.area_model)
    for row in pd.read_csv(CASES / "swiss" / "areas.expected.csv", dtype={"domain": str}).itertuples():
        found = result.estimate if row.column == "estimate" else np.sqrt(result.mse)
        assert found[areas.domains.codes.index(row.domain)] == pytest.approx(row.value, rel=row.tolerance)


@pytest.mark.parametrize("cells", [arrays.CHUNK_CELLS, 5000])
def test_the_batched_jackknife_equals_refitting_without_each_domain(cells, monkeypatch):
    monkeypatch.setattr(arrays, "CHUNK_CELLS", cells)
    areas, _ = make_areas()
    theta, g = by_eigenvectors(areas, np.ones(30, dtype=bool))
    thetas, gs = np.array([by_eigenvectors(areas, np.arange(30) != each) for each in range(30)]).swapaxes(0, 1)
    result = fitted(areas)
    np.testing.assert_allclose(result.estimate, theta, rtol=1e-8)
    np.testing.assert_allclose(result.mse, g + 29 / 30 * ((thetas - theta) ** 2 - (gs - g)).sum(axis=0), rtol=1e-6)


def test_intervals_cover_with_and_without_a_sample():
    areas, truth = make_areas(domains=1000)
    unsampled = np.arange(1000) < 300
    result = fitted(replace(areas, estimate=np.where(unsampled, np.nan, areas.estimate)))
    np.testing.assert_array_equal(result.synthetic, unsampled)
    np.testing.assert_allclose(result.estimate[unsampled], result.regression[unsampled])
    covered = (result.low < truth) & (truth < result.high)
    assert 0.92 < covered[unsampled].mean() < 0.98 and 0.92 < covered[~unsampled].mean() < 0.98
    assert result.coefficients[-1] == pytest.approx(2, abs=0.1)


def test_a_covariate_that_is_all_error_is_dropped_with_a_warning():
    areas = replace(make_areas()[0], noisy_variance=np.full(30, 100.0))
    result = fitted(areas)
    assert "noisy-covariate" in codes(result)
    np.testing.assert_allclose(result.estimate, by_eigenvectors(areas, np.ones(30, dtype=bool))[0], rtol=1e-8)


def test_plain_fay_herriot_stands_in_where_the_covariate_is_unusable():
    areas, _ = make_areas()
    areas.noisy[:2], areas.noisy_variance[2] = (np.nan, 0), np.nan
    result, plain = fitted(areas, LOG), eblup(given_estimates(areas), area_covariates(areas, ["z"], "total"), LOG)
    np.testing.assert_array_equal(result.fallback, np.arange(30) < 3)
    np.testing.assert_allclose([result.estimate[:3], result.mse[:3]], [plain.estimate[:3], plain.mse[:3]])
    for note, reason in zip(
        result.notes, ["nothing of it is in B", "not positive", "cannot be estimated"], strict=False
    ):
        assert note.startswith("Plain Fay–Herriot") and reason in note


def test_the_size_effect_keeps_more_of_a_domains_own_estimate():
    areas, _ = make_areas()
    sized = fitted(areas, size_effect=np.r_[50.0, np.zeros(29)])
    assert sized.shrinkage[0] > 0.9 > fitted(areas).shrinkage[0]


def test_too_few_domains_or_a_redundant_covariate_are_unavailable():
    with pytest.raises(Unavailable, match="two more domains"):
        fitted(make_areas(domains=4)[0])
    areas, _ = make_areas()
    known = Matrix(areas.noisy[:, None], ("same",)).with_intercept()
    with pytest.raises(Unavailable, match="combination"):
        ybarra_lohr(given_estimates(areas), known, noisy_covariate(areas), IDENTITY)
