"""Published cells add up at every level, and the sums and changes say honestly how precise they are."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saecore
from saecore.data.estimates import NEVER_GOOD
from saecore.data.study import open_study
from saecore.review.deciding.decisions import Benchmark, Decisions, Total
from saecore.review.deciding.publication import publication
from saecore.review.layouts import CHANGE_FIGURES
from saecore.review.tables import FIGURES, Tables
from saecore.study.description import Description
from tests.review.studies import as_files

pytestmark = pytest.mark.filterwarnings("error")
LEVELS = ("section", "division", "size")
PERIODS = ("2023", "2024")
ESTIMATORS = ("direct", "eblup")
GROUP = ["period", "level", "code"]
UNSAMPLED = "D00"


@cache
def crossed(parameter="total", seed=0):
    """Divisions in random sections, crossed with size, on a fixed panel. One domain has no sample."""
    rng = np.random.default_rng(seed)
    cell = np.arange(360) % 12
    section = rng.permutation(list("AABBBC"))
    units = pd.DataFrame({"id": np.arange(360), "domain": [f"D{each:02}" for each in cell]})
    units = units.assign(division=cell // 2 + 10, section=section[cell // 2], size=np.where(cell % 2, "big", "small"))
    units["x"] = rng.lognormal(2 + cell % 2, 0.4)
    drawn = units[(units["id"] < 120) & (units["domain"] != UNSAMPLED)]
    level = drawn["x"] * rng.lognormal(0, 0.4, len(drawn))
    sample = pd.concat(
        drawn[["id"]].assign(
            year=period, y=level * rng.lognormal(0.2 * step, 0.1, len(drawn)), hours=drawn["x"], weight=360 / len(drawn)
        )
        for step, period in enumerate(PERIODS)
    )
    given = {"frame.file": "frame.csv", "frame.id": "id", "frame.domain": "domain", "frame.region": "section"}
    given |= {"frame.aggregates": ["division", "size"], "sample.file": "sample.csv", "sample.id": "id"}
    given |= {"sample.y": "y", "sample.weight": "weight", "sample.period": "year", "area_model.z": ["log(x)"]}
    given |= {"estimation.estimators": list(ESTIMATORS), "estimation.variance": "linearised"}
    given |= {"estimation.parameter": parameter, **({"sample.denominator": "hours"} if parameter == "ratio" else {})}
    return saecore.run(open_study(Description(given), as_files(frame=units, sample=sample)))


@cache
def tables_of(parameter="total", seed=0):
    return Tables.of(crossed(parameter, seed))


def own(table, estimator, keys=GROUP):
    return table[table["estimator"] == estimator].set_index(keys)


def added_up(tables, published, averaged):
    """By pandas, from the cells alone."""
    cells = published.cells.merge(tables.hierarchy)
    cells["term"] = (cells["weight"] * cells["estimate"]).fillna(cells["fill"])
    sums = cells.groupby(GROUP)[["term", "weight"]].sum()
    return sums["term"] / (sums["weight"] if averaged else 1)


def random_decisions(rng, tables, kind):
    decisions = Decisions(estimator=str(rng.choice(ESTIMATORS)))
    domains = tables.domains["domain"].unique()
    for domain in rng.choice(domains, 4):
        period = rng.choice([None, *PERIODS])
        decisions = decisions.with_override(str(domain), str(rng.choice(ESTIMATORS)), "Random", period)
    decisions = decisions.with_status(str(rng.choice(domains)), "suppress", "Random")
    levels = [str(each) for each in rng.choice(LEVELS, 2, replace=False)]
    # Ratios over crossed margins agree only under the denominators that they were made with.
    given = levels[:1] if tables.description.base.estimation.parameter == "ratio" else levels
    known = tables.aggregates[(tables.aggregates["estimator"] == "direct") & tables.aggregates["level"].isin(given)]
    rows = known[["level", "code", "period", "estimate"]].itertuples(index=False)
    totals = [Total(level=level, code=code, period=period, value=1.1 * value) for level, code, period, value in rows]
    benchmarks = {
        "none": None,
        "one level": Benchmark(target="direct", method="mse", level="region"),
        "levels": Benchmark(target="direct", method="difference", levels=levels),
        "given": Benchmark(method="difference", totals=totals),
    }
    return decisions.changed(benchmark=benchmarks[kind])


@pytest.mark.parametrize("kind", ["none", "one level", "levels", "given"])
@pytest.mark.parametrize(("parameter", "seed"), [("total", 0), ("mean", 1), ("ratio", 2)])
def test_cells_add_up_at_every_level(parameter, seed, kind):
    tables = tables_of(parameter, seed)
    rng = np.random.default_rng([seed, len(kind)])
    decisions = random_decisions(rng, tables, kind)
    published = publication(tables, decisions)
    figures = published.aggregate_cells.set_index(GROUP)["estimate"]
    expected = added_up(tables, published, parameter != "total")
    assert not published.problems and len(figures) == len(expected) == 2 * (1 + 3 + 6 + 2)
    assert_allclose(figures, expected[figures.index], 1e-12)
    assert not (published.cells["estimate"] < 0).any()
    assert_allclose(*(published.sums[each].to_numpy(float) for each in ("after", "target")), 1e-10)
    if kind == "given":
        given = {(each.period, each.level, each.code): each.value for each in decisions.benchmark.totals}
        assert_allclose(figures[list(given)], list(given.values()), 1e-10)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(("parameter", "seed"), [("total", 0), ("mean", 1), ("ratio", 2)])
def test_with_no_decision_they_are_the_estimators_own_gaps_included(parameter, seed, estimator):
    tables = tables_of(parameter, seed)
    published = publication(tables, Decisions(estimator=estimator))
    columns = [*FIGURES, "quality", "note"]
    found = published.aggregate_cells.set_index(GROUP)[columns]
    pd.testing.assert_frame_equal(found, own(tables.aggregates, estimator)[columns], rtol=1e-12)
    assert (UNSAMPLED in found["note"].iloc[0]) == (estimator == "direct")
    changes = published.changes.set_index(GROUP).query("status != 'suppress'")
    columns = [*CHANGE_FIGURES, "direction", "note"]
    pd.testing.assert_frame_equal(changes[columns], own(tables.changes, estimator).loc[changes.index, columns])


def test_an_override_adds_its_squared_gap_to_sums_and_changes():
    tables = tables_of()
    published = publication(tables, Decisions(estimator="eblup").with_override("D03", "direct", "Why not", "2024"))
    direct, eblup = (
        own(tables.estimates, each, ["period", "domain"]).loc[("2024", "D03"), "estimate"] for each in ESTIMATORS
    )
    place = ("2024", "total", "total")
    start, found = own(tables.aggregates, "eblup").loc[place], published.aggregates.set_index(GROUP).loc[place]
    assert_allclose(found["estimate"], start["estimate"] + direct - eblup)
    assert_allclose(found["rmse"], np.hypot(start["rmse"], direct - eblup))
    start, found = own(tables.changes, "eblup").loc[place], published.changes.set_index(GROUP).loc[place]
    totals = published.aggregates.query("level == 'total'")["estimate"].to_numpy()
    assert_allclose(found[["difference", "growth"]].tolist(), [totals[1] - totals[0], totals[1] / totals[0] - 1])
    assert_allclose(found["difference_rmse"], np.hypot(start["difference_rmse"], direct - eblup))
    assert_allclose(found["growth_rmse"], np.hypot(start["growth_rmse"], (direct - eblup) / totals[0]))


def test_a_benchmarked_aggregate_and_its_change_have_the_targets_error():
    tables = tables_of()
    benchmark = Benchmark(target="direct", method="difference", levels=["section", "size"])
    published = publication(tables, Decisions(estimator="eblup", benchmark=benchmark))
    for found, stored, columns in (
        (published.aggregate_cells, tables.aggregates, FIGURES),
        (published.changes, tables.changes, CHANGE_FIGURES),
    ):
        found = found.query("level in ('total', 'section', 'size') and status != 'suppress'").set_index(GROUP)
        assert len(found) > 3
        assert_allclose(found[columns], own(stored, "direct").loc[found.index, columns], 1e-8)


def test_a_gap_that_an_override_leaves_is_filled_and_noted():
    tables = tables_of()
    published = publication(tables, Decisions(estimator="eblup").with_override(UNSAMPLED, "direct", "No model"))
    assert "There is no estimate in 1 cell. Each is counted as" in published.aggregates["note"][0]


def test_what_is_suppressed_has_no_figure_and_no_change():
    decisions = Decisions().with_status("A", "suppress", "Asked", "2023", level="section")
    decisions = decisions.with_status("D05", "suppress", "Asked", "2024").with_status("Z", "caution", "?", level="size")
    published = publication(tables_of(), decisions)
    aggregates = published.aggregates.set_index(GROUP)
    assert aggregates.loc[("2023", "section", "A"), FIGURES].isna().all()
    assert aggregates.loc[("2024", "section", "A"), FIGURES].notna().all()
    changes = published.changes.set_index(["level", "code"])
    assert changes.loc[[("section", "A"), ("domain", "D05")], CHANGE_FIGURES].isna().all().all()
    assert changes.loc[("section", "B"), CHANGE_FIGURES].notna().all() and "size Z" in published.remarks[0]
    assert decisions.without_status("A", "2023") == decisions != decisions.without_status("A", "2023", "section")


def test_an_aggregate_of_one_suppressed_cell_cannot_be_published():
    tables = tables_of()
    hierarchy = tables.hierarchy.copy()
    hierarchy.loc[(hierarchy["domain"] == "D05") & (hierarchy["level"] == "size"), "code"] = "alone"
    decisions = Decisions().with_status("D05", "suppress", "Asked").with_status("alone", "publish", "?", level="size")
    published = publication(replace(tables, derived=tables.derived | {"hierarchy": hierarchy}), decisions)
    assert published.aggregates.query("code == 'alone'")[FIGURES].isna().all().all()


def test_a_doubted_cell_keeps_its_sums_from_being_good_and_their_changes_from_a_direction():
    tables = tables_of()
    decisions = Decisions(estimator="eblup").with_override("D03", "direct", "Why not")
    estimates = tables.estimates.assign(note=np.where(tables.estimates["estimator"] == "direct", NEVER_GOOD, ""))
    trusted, doubted = (publication(each, decisions) for each in (tables, replace(tables, estimates=estimates)))
    assert [each.aggregates["quality"][0] for each in (trusted, doubted)] == ["good", "sufficient"]
    assert doubted.aggregates["status"][0] == "caution" and NEVER_GOOD in doubted.aggregates["note"][0]
    directions = [each.changes.query("level == 'total'")["direction"].item() for each in (trusted, doubted)]
    assert directions == ["up", "unclear"]


def test_results_without_aggregates_give_sums_and_changes_but_no_error():
    tables = replace(tables_of("mean", 1), derived={})
    published = publication(tables, Decisions(estimator="eblup").with_status("D05", "suppress", "Asked", "2023"))
    latest = published.aggregates.query("period == '2024'").set_index(GROUP)
    assert set(latest.index.get_level_values("level")) == {"total", "section"} and set(latest["status"]) == {"caution"}
    assert_allclose(latest["estimate"], own(tables_of("mean", 1).aggregates, "eblup").loc[latest.index, "estimate"])
    assert latest[FIGURES[1:]].isna().all().all() and latest["note"].str.contains("error is unknown").all()
    assert published.aggregates["status"][0] == "suppress", "nobody has checked what that sum gives away"
    assert published.changes["growth"].notna().any() and published.changes["growth_rmse"].isna().all()
