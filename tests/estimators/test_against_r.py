"""The design-based estimators against the survey package, and Fay–Herriot against metafor."""

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.models.fay_herriot import fit_fay_herriot
from tests.helpers import CASES, ROOT, needs_cases

FOLDER = ROOT / "tests" / "reference" / "survey"
EXPECTED = pd.read_csv(FOLDER / "expected.csv", dtype={"domain": str})


@pytest.fixture(scope="module")
def estimates():
    return saecore.run(saecore.load_study(FOLDER / "study.toml")).estimates


@pytest.mark.parametrize(
    ("scenario", "estimator"), sorted(set(zip(EXPECTED.scenario, EXPECTED.estimator, strict=True)))
)
def test_totals_and_linearised_errors_match_survey(estimates, scenario, estimator):
    wanted = "scenario == @scenario and estimator == @estimator"
    found, expected = estimates.query(wanted), EXPECTED.query(wanted)
    assert found.domain.tolist() == expected.domain.tolist()
    np.testing.assert_allclose(found.estimate, expected.estimate, rtol=1e-8)
    if expected.rmse.notna().all():
        np.testing.assert_allclose(found.rmse, expected.rmse, rtol=1e-7)


@pytest.mark.parametrize("method", ["reml", "ml", "moments"])
def test_fay_herriot_matches_metafor(method):
    areas = pd.read_csv(FOLDER / "areas.csv")
    expected = pd.read_csv(FOLDER / "areas.expected.csv").query("method == @method")
    z = np.column_stack([np.ones(len(areas)), areas.z])
    fit = fit_fay_herriot(areas.estimate.to_numpy(), areas.variance.to_numpy(), z, method)
    np.testing.assert_allclose(fit.variance[0], expected.model_variance, rtol=1e-8)
    np.testing.assert_allclose(fit.prediction[0], expected.estimate, rtol=1e-8)
    np.testing.assert_allclose(fit.known_variance_mse()[0], expected.known_variance_mse, rtol=1e-8)


@needs_cases
@pytest.mark.parametrize(
    "case",
    [
        "milk/milk",
        "swiss/areas",
        "swiss/households",
        "swiss/industry",
        "swiss/no-source",
        "swiss/source-only",
        "states/rao-yu",
        "grapes/spatial",
    ],
)
def test_public_cases(case):
    results = saecore.run(saecore.load_study(CASES / f"{case}.toml"))
    keys = ["scenario", "period", "domain", "estimator"]
    expected = pd.read_csv(CASES / f"{case}.expected.csv", dtype=dict.fromkeys(keys, str), keep_default_na=False)
    for (table, column), rows in expected.groupby(["table", "column"]):
        found = getattr(results, table).rename(columns={"code": "domain"})
        rows = rows.merge(found, how="left", on=[key for key in keys if key in rows and key in found])
        wrong = rows[~((rows[column] - rows["value"]).abs() <= rows["tolerance"] * rows["value"].abs() + 1e-9)]
        assert wrong.empty
