"""Benchmarking to many sums at once, and to given totals."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse

from saecore.base.errors import InputError, Unavailable
from saecore.data.files import InputFile
from saecore.review.deciding.decisions import Benchmark, Decisions
from saecore.review.deciding.given_totals import read_totals
from saecore.review.deciding.reconciling import implied_sums, reconciled
from saecore.review.record.review import Review
from saecore.review.tables import Tables
from tests.review.studies import areas, areas_results, small_results

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("seed", range(25))
def test_the_least_change_meets_crossed_sums_and_the_conditions_of_an_optimum(seed):
    rng = np.random.default_rng(seed)
    start = rng.lognormal(0, 1, 15)
    possible = start * rng.lognormal(0, 1, 15) * (rng.random(15) > 0.3)
    share = (start * rng.lognormal(-1, 1, 15)) ** 2
    codes = [rng.integers(0, groups, 15) for groups in (5, 3, 1)]
    members = np.array([each == code for each in codes for code in np.unique(each)], dtype=float)
    implied = implied_sums(sparse.csr_array(members))
    kept = np.delete(members, list(implied), axis=0)
    assert len(kept) == np.linalg.matrix_rank(members)
    for row, (others, coefficients) in implied.items():
        assert_allclose(coefficients @ members[others], members[row], atol=1e-9)
    found = reconciled(start, share, sparse.csr_array(kept), kept @ possible, np.ones(15, dtype=bool))
    assert_allclose(members @ found, members @ possible, atol=1e-9)
    # Karush, Kuhn and Tucker: the gradient is a combination of the sums, and of the bounds that hold.
    normals = np.c_[kept.T, -kept.T, np.eye(15)[:, found < 1e-9]]
    assert found.min() >= 0 and optimize.nnls(normals, (found - start) / share)[1] < 1e-6


def test_sums_that_need_a_negative_figure_are_refused():
    members = sparse.csr_array([[1.0, 0], [1, 1]])
    with pytest.raises(Unavailable, match="below 0"):
        reconciled(np.ones(2), np.ones(2), members, np.array([5.0, 3]), np.ones(2, dtype=bool))
    assert_allclose(reconciled(np.ones(2), np.ones(2), members, np.array([5.0, 3]), np.zeros(2, dtype=bool)), [5, -2])


@pytest.fixture(scope="module")
def review():
    """Each EBLUP is 100 ± 5, but for an exact one. The direct estimate of A0001 is wild."""
    table = areas([100.0, 400, 104, 98, 100], [0, 9e4, 50, 50, 50], region=list("NNNSS"))
    tables = Tables.of(areas_results(table))
    estimates = tables.estimates.copy()
    is_model = estimates["estimator"] == "eblup"
    estimates.loc[is_model, "estimate"] = 100.0
    estimates.loc[is_model, "rmse"] = [0, 5, 5, 5, 5]
    estimates.loc[~is_model, "estimate"] = table["estimate"].to_numpy()
    return Review.of(replace(tables, estimates=estimates))


def test_an_unreliable_cell_takes_its_own_gap_and_is_named(review):
    published = review.with_benchmark("direct").publication
    share = np.array([0, 25 + 300**2, 25 + 4**2, 25 + 2**2, 25])
    assert_allclose(published.cells["adjustment"], 302 * share / share.sum())
    assert published.cells["status"][1] == "suppress"
    sums = review.with_benchmark("direct", "region").publication.sums.set_index("code")
    assert sums["rank"].to_dict() == {"total": 2, "N": 1, "S": 3}
    assert sums["causes"].to_dict() == {"total": ("A0001", "A0002"), "N": ("A0001", "A0002"), "S": ("A0003",)}
    assert_allclose(sums["effect"], np.array([302, 304, -2]) / 500)


def totals(*rows):
    return pd.DataFrame(rows, columns=["level", "code", "value"])


def test_given_totals_are_shared_out_by_mse_and_kept_in_the_decisions(review, tmp_path):
    totals(("total", "total", 530), ("region", "S", 190)).to_csv(tmp_path / "totals.csv", index=False, sep=";")
    benchmarked = review.with_benchmark(totals=tmp_path / "totals.csv")
    assert_allclose(benchmarked.publication.cells["estimate"], [100, 120, 120, 95, 95])
    assert Decisions(**json.loads(benchmarked.decisions.model_dump_json())) == benchmarked.decisions
    assert "given value of region S: absent → 190" in benchmarked.history[-1].text


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([("section", "N", 1)], "level 'section', which the results lack. They have 'total', 'region'"),
        ([("region", "W", 1)], "region W, which the results lack. That level's codes are 'N', 'S'"),
        ([("region", "N", 300), ("region", "N", 301)], "more than one value for region N"),
        ([("region", "N", 300), ("region", "S", 200), ("total", "total", 501)], "contradicts region S, region N, by 1"),
        ([("region", "N", 90)], "region N cannot be met: .* below 0"),
        ([("region", "N", "many")], "no number in row"),
        ([("region", None, 1)], "no value in row"),
    ],
)
def test_given_totals_that_cannot_be_met_are_refused(review, rows, words):
    with pytest.raises(InputError, match=words):
        review.with_benchmark(totals=totals(*rows))


def test_other_faults_name_their_cause(review):
    for attempt, words in (
        (lambda: review.with_benchmark(), "either"),
        (lambda: review.with_benchmark("eblup"), "design-based"),
        (lambda: review.with_benchmark("direct", ["size"]), "level 'size'"),
        (lambda: review.with_benchmark(totals=totals(("total", "total", 1)).assign(period="2024")), "period '2024'"),
        (lambda: Benchmark(levels=["region"]), "Only the method 'difference'"),
        (lambda: read_totals(InputFile("t.csv", b"level,code,sum\ntotal,total,1\n")), "no column 'value'"),
        (lambda: read_totals(InputFile("t.csv", b'level,code,value\ntotal,total,"1,234"\n')), "decimals or thousands"),
        (lambda: Review.of(small_results()).with_benchmark("mc"), "not estimated"),
    ):
        with pytest.raises(InputError, match=words):
            attempt()
