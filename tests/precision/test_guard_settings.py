"""Each guard's setting acts on data that call for it, is part of the cache's keys, and is recorded."""

import json
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from saecore.base.cache import StageCache
from saecore.data.population import Population
from saecore.estimators.fit import fit_period
from saecore.present.report.methods import methods
from saecore.present.wording import key_label
from saecore.study.settings import DEFAULT_GUARDS, GuardSettings
from tests.estimators.sources import keeping, settings_with, with_source
from tests.helpers import ROOT, make_population
from tests.review.studies import areas, areas_results

PLAIN = make_population(size=1500, domains=20)
X = PLAIN.frame.variables["x"]
DOMAIN = PLAIN.frame.domain
QUICK = {"estimation.replicates": 20, "vifh.replicates": 8}


def with_y(y):
    return replace(PLAIN, sample=replace(PLAIN.sample, y=y[PLAIN.sample.row]))


def without_sample_in(units):
    sample = PLAIN.sample
    kept = ~units[sample.row]
    stratum = replace(sample.stratum, index=sample.stratum.index[kept])
    sample = replace(sample, row=sample.row[kept], y=sample.y[kept], weight=sample.weight[kept], stratum=stratum)
    return replace(PLAIN, sample=sample)


def one_domain_apart():
    """Many domains that keep close to y = 2x, and one whose y is a fifth of that."""
    population = make_population(size=6000, domains=100)
    rows = population.sample.row
    y = 2 * population.frame.variables["x"][rows] * np.random.default_rng(1).lognormal(0, 0.1, len(rows))
    y[population.frame.domain[rows] == 50] /= 5
    return replace(population, sample=replace(population.sample, y=y), source=None)


@dataclass
class Case:
    """Switching the guard moves `acts_on` of this estimator: `down` or `up` alone, or `either` way."""

    population: Population
    estimator: str
    acts_on: str
    direction: str
    changes: dict = field(default_factory=dict)


HT = {"direct.kind": "ht"}
UNEVEN = PLAIN.truth * np.exp(np.random.default_rng(1).normal(size=20) * 6 / np.sqrt(PLAIN.n_frame))[DOMAIN]
CASES = {
    "seen_residuals": Case(PLAIN, "mc", "mse", "down"),
    "imbalance_floor": Case(PLAIN, "direct", "mse", "down"),
    "cut_off_floor": Case(without_sample_in(PLAIN.frame.stratum.index == 0), "direct", "mse", "down", HT),
    "effective_degrees": Case(PLAIN, "direct", "high", "down"),
    "smoothed_log_variance": Case(PLAIN, "eblup", "estimate", "either"),
    "likeliest_multiple": Case(with_y(UNEVEN), "eblup", "estimate", "either"),
    "averaged_mse": Case(PLAIN, "eblup", "mse", "either"),
    "cautious_interval": Case(PLAIN, "eblup", "low", "up"),
    "outlying_domain": Case(one_domain_apart(), "eblup", "mse", "down"),
    "contradicted_synthetic": Case(with_y(PLAIN.truth * (DOMAIN != 19)), "eblup", "mse", "down"),
    "log_correction_limit": Case(PLAIN, "eblup", "estimate", "down"),
    "whole_source": Case(keeping(PLAIN, {3: None}), "ipw", "mse", "either"),
    "out_of_reach_floor": Case(with_source(PLAIN, X > 15), "ipw", "mse", "down", {"selection.x": ["x"]}),
    "source_bias": Case(with_source(PLAIN, X > 15), "ipw", "mse", "down"),
    "few_donors": Case(keeping(PLAIN, {0: 0, 1: 2}), "vifh", "mse", "down"),
    "limited_log_correction": Case(PLAIN, "eblup", "estimate", "up", {"guards.log_correction_limit": 1.001}),
    "within_range": Case(with_y(np.where(X > 40, X**2, 0)), "mc", "estimate", "up", {"estimation.y_kind": "zeros"}),
    "sample_check": Case(with_source(PLAIN, X > 15), "ipw", "mse", "up"),
    "unit_residuals": Case(with_y(X**3), "unit_eblup", "notes", "either", {"unit_model.replicates": 8}),
    "omitted_error": Case(PLAIN, "vifh", "notes", "either", {"selection.model_error": False}),
    "model_in_basis": Case(PLAIN, "mc", "basis", "either"),
    "binary_range": Case(with_y(np.ones(len(X))), "direct", "notes", "either", HT),
}


def switched(guard):
    return {f"guards.{guard}": 1.001 if guard == "log_correction_limit" else not getattr(DEFAULT_GUARDS, guard)}


def test_every_guard_has_a_case_and_a_row_on_the_page():
    page = (ROOT / "docs" / "methods" / "precision.md").read_text(encoding="utf-8")
    assert set(CASES) == set(GuardSettings.model_fields)
    assert [guard for guard in CASES if f"\n| `{guard}` |" not in page] == []


@pytest.mark.parametrize("guard", CASES)
def test_switching_a_guard_acts_and_a_warm_cache_follows(guard):
    case = CASES[guard]

    def run(changes, cache):
        settings = settings_with(QUICK | case.changes | changes)
        fit = fit_period(case.population, settings, estimators=[case.estimator], cache=cache)
        assert not {"failed", "unavailable"} & {notice.code for notice in fit.notices}
        return fit.get(case.estimator)

    cache = StageCache()
    on = run({}, cache)
    warm = run(switched(guard), cache)
    off = run(switched(guard), StageCache())
    for name in ("estimate", "mse", "low", "high", "notes"):
        np.testing.assert_array_equal(getattr(warm, name), getattr(off, name))
    np.testing.assert_array_equal(np.isfinite(off.mse), np.isfinite(on.mse))

    before = np.array(getattr(on, case.acts_on))
    after = np.array(getattr(off, case.acts_on))
    assert ((after != before) & np.isfinite(on.mse)).any()
    if case.direction == "down":
        assert not (after > before).any()
    if case.direction == "up":
        assert not (after < before).any()
    # On the log scale, two guards of the MSE also reach the estimate through exp(mse/2).
    if case.acts_on != "estimate" and guard not in ("averaged_mse", "few_donors", "whole_source"):
        np.testing.assert_array_equal(off.estimate, on.estimate)


@pytest.mark.parametrize("guard", CASES)
def test_a_changed_guard_is_in_the_record_and_in_the_methods(guard):
    results = areas_results(areas([100, 200, 50, 80.0], [100, 1600, 625, 90.0]), switched(guard))
    record = json.loads(results.files()["run.json"])
    assert record["settings"]["base"]["guards"] == {guard: switched(guard)[f"guards.{guard}"]}
    assert key_label(f"guards.{guard}") in methods(results.fits[0].settings)["Guards"]
    assert "Guards" not in methods(settings_with())
