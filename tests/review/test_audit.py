"""What sums give away, against rank arguments and against enumerating small tables of whole numbers."""

import io
import itertools
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse

from saecore.data.study import open_study
from saecore.pipeline import run
from saecore.review.deciding.additive import Additive, reaches
from saecore.review.deciding.audit import audit
from saecore.review.deciding.complementary import complement, needs_of
from saecore.review.deciding.decisions import Decisions, Ruling
from saecore.review.deciding.disclosure import DisclosureRules
from saecore.review.deciding.protection import protected
from saecore.review.deciding.publication import publication
from saecore.review.record.differences import described
from saecore.review.record.review import Review
from saecore.study.description import Description
from tests.helpers import TABLES
from tests.review.studies import areas, areas_results, as_files, small_results, unit_files, unit_tables


def crossed(rows, columns, fall, insider=None):
    """A table with its total, its rows' sums and its columns' sums."""
    row, column = np.divmod(np.arange(rows * columns), columns)
    members = np.vstack([np.ones(len(row)), row == np.arange(rows)[:, None], column == np.arange(columns)[:, None]])
    insider = np.zeros(len(row), dtype=bool) if insider is None else insider
    return Additive(sparse.csr_array(members), np.asarray(fall, float), np.full(len(row), np.inf), insider)


def hiding(table, figures):
    return np.isin(np.arange(sum(table.members.shape)), figures)


@pytest.mark.parametrize("seed", range(8))
def test_the_intervals_are_those_of_every_table_with_the_same_margins(seed):
    """The vertices of a two-way table are whole numbers, so enumerating those finds the limits."""
    rng = np.random.default_rng(seed)
    value = rng.integers(0, 3, 9)
    table = crossed(3, 3, value)
    cells = np.sort(rng.choice(9, 6, replace=False))
    guesses = np.indices([7] * 6).reshape(6, -1).T
    sums = table.members.toarray()[:, cells]
    fitting = guesses[(guesses @ sums.T == sums @ value[cells]).all(axis=1)]
    below, above = reaches(table, hiding(table, cells), cells, np.ones(6))
    np.testing.assert_allclose(
        [value[cells] - below, value[cells] + above], [fitting.min(0), fitting.max(0)], atol=1e-6
    )


@pytest.mark.parametrize("seed", range(8))
def test_without_a_range_a_figure_is_exact_just_where_the_published_ones_span_it(seed):
    table = crossed(4, 4, np.full(16, np.inf))
    hidden = np.random.default_rng(seed).random(25) < 0.4
    figures = np.vstack([np.eye(16), table.members.toarray()])
    spanned = np.abs(figures[hidden] @ linalg.null_space(figures[~hidden])).sum(axis=1) < 1e-9
    below, above = reaches(table, hidden, np.flatnonzero(hidden), np.ones(hidden.sum()))
    np.testing.assert_allclose([below, above], [np.where(spanned, 0, np.inf)] * 2, atol=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_the_complement_protects_all_has_nothing_spare_and_takes_no_zero(seed):
    rng = np.random.default_rng(seed)
    value = rng.lognormal(10, 3, 20) * (rng.random(20) > 0.15)
    table = crossed(5, 4, value, rng.random(20) < 0.1)
    every = np.r_[value, table.members @ value]
    targets = rng.choice(np.flatnonzero(every), 3, replace=False)
    margins = 0.2 * every[targets]

    def is_safe(figures):
        return bool(
            (np.minimum(*reaches(table, hiding(table, figures), targets, margins)) >= margins * (1 - 1e-6)).all()
        )

    loss = np.where(every > 0, 1 + np.log1p(every / np.median(value)), np.inf)
    added = complement(table, hiding(table, targets), needs_of(table, targets, margins), loss)
    assert is_safe([*targets, *added]) and every[added].all()
    assert not any(is_safe([*targets, *fewer]) for fewer in itertools.combinations(added, len(added) - 1))


def test_the_cheapest_rectangle_is_taken_and_an_aggregate_only_if_no_cell_will_do():
    def added(table, loss):
        target = np.array([0])
        return complement(table, hiding(table, target), needs_of(table, target, np.array([1.0])), loss).tolist()

    loss = np.r_[1, 2, 1, 2, 2, 2, 1, 2, 1, np.full(7, 0.01)]
    assert added(crossed(3, 3, np.full(9, 10)), loss) == [2, 6, 8]
    assert added(crossed(3, 3, np.full(9, 10), np.arange(9) == 8), loss) in ([1, 6, 7], [2, 3, 5])
    assert max(added(crossed(3, 3, [10, 0, 0, *[10] * 6]), np.r_[1, np.inf, np.inf, loss[3:]])) >= 9


def test_a_region_gives_its_one_suppressed_cell_away_until_the_proposal_is_accepted():
    results = small_results()
    decisions = Decisions(estimator="eblup").with_status("A0005", "suppress", "One firm")
    sums = [("total", "total"), ("region", "N"), ("region", "S")]
    decisions = decisions.with_rulings(Ruling(domain=c, level=v, status="publish", reason="Asked") for v, c in sums)
    decisions = decisions.with_rulings(Ruling(domain=f"A000{k}", status="publish", reason="Asked") for k in (4, 6, 7))
    found = audit(publication(results, decisions))
    assert found.figures[["code", "verdict"]].to_numpy().tolist() == [["A0005", "exact"]]

    accepted = found.accepted(decisions)
    published = publication(results, accepted)
    after = audit(published)
    hidden = published.cells.query("region == 'S' and status == 'suppress'")
    assert after.exposed.empty and after.proposal.empty and set(hidden["grounds"]) == {"confidential", "complementary"}
    assert after.figures[["low", "high"]].iloc[0].tolist() == pytest.approx([0, hidden["estimate"].sum()], abs=1e-6)
    assert audit(published, DisclosureRules(protection=99)).figures["verdict"].tolist() == ["narrow"]


@pytest.mark.parametrize("parameter", ["total", "mean"])
def test_a_reader_of_the_published_tables_finds_the_audits_upper_limit(parameter):
    tables = unit_tables(parameter)
    decisions = Decisions(estimator="eblup").with_status("D13", "suppress", "One firm")
    published = publication(tables, audit(publication(tables, decisions)).accepted(decisions))
    size = published.cells["n_frame"] if parameter == "mean" else pd.Series(1, published.cells.index)
    own = published.table["region"] == "R2"
    region = published.aggregates.set_index("code").loc["R2", "estimate"] * (
        size[own].sum() if parameter == "mean" else 1
    )
    left = region - (published.table["estimate"] * size)[own].sum()
    found = audit(published)
    assert found.exposed.empty and found.figures["high"].item() == pytest.approx(left / size.iloc[13])


def test_grounds_tell_confidentiality_from_quality_and_leave_earlier_seals_alone():
    earlier = Decisions(estimator="direct").with_status("A0000", "suppress", "See the minutes")
    assert "grounds" not in earlier.model_dump_json(exclude_defaults=True)
    stated = earlier.with_status("A0000", "suppress", "See the minutes", grounds="quality")
    assert described(stated) != described(earlier)
    for decisions, first in ((earlier, "confidential"), (stated, "quality")):
        published = publication(small_results(), decisions)
        assert published.cells["grounds"].tolist()[:3] == [first, "", "quality"]
        assert len(audit(published).figures) == (first == "confidential")


def test_no_published_change_has_a_suppressed_figure_at_either_end():
    table = pd.concat([areas([100.0 * k, 200, 300], 4.0, period=f"202{k}") for k in (1, 2, 3)])
    decisions = Decisions(estimator="direct").with_status("A0000", "suppress", "One firm", "2022")
    results = areas_results(table)
    published = publication(results, audit(publication(results, decisions)).accepted(decisions))
    assert published.cells["status"].tolist().count("suppress") == 2
    assert set(published.changes.dropna(subset="growth")["code"]) == {"A0002", "total"}


@cache
def with_ratio():
    sample = pd.read_csv(io.BytesIO(unit_files()["sample.csv"].content))
    variables = {
        "y.sample.y": "y",
        "cost.sample.y": "cost",
        "share.sample.denominator": "cost",
        "share.estimation.parameter": "ratio",
    }
    keys = {key: value for key, value in TABLES.items() if not key.startswith("source")}
    keys |= {"estimation.estimators": ["direct"], "estimation.variance": "linearised", "quality.sufficient": 1.0}
    keys |= {f"variables.{key}": value for key, value in variables.items()}
    return open_study(Description(keys), unit_files() | as_files(sample=sample.assign(cost=sample["y"] ** 0.5)))


@pytest.mark.parametrize("confidential", ["cost", "share"])
def test_a_ratio_and_its_totals_do_not_give_each_other_away(confidential):
    decisions = Decisions().with_status("D13", "suppress", "One firm")
    review = Review.of(run(with_ratio())).with_decisions(decisions, variable=confidential)
    after = review.with_decisions(protected(review.publication)).publication.parts
    shown = {name: each.table["estimate"].notna() for name, each in after.items()}
    assert shown["share"].any() and not (shown["share"] & ~(shown["y"] & shown["cost"])).any()
    assert not (shown["y"] & shown["cost"]).iloc[13]
    assert all(audit(each).exposed.empty for each in after.values())
