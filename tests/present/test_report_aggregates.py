"""The report's totals, aggregates, changes and previous release, and what they must not give away."""

import io
from functools import cache

import numpy as np
import pandas as pd
import pytest

from saecore.data.study import open_study
from saecore.pipeline import run
from saecore.present.amounts import AS_GIVEN, Amounts
from saecore.present.report import report_files
from saecore.present.report.content import Content
from saecore.present.report.published import change_columns
from saecore.present.tables.headline import change_cards
from saecore.review.deciding.decisions import Decisions
from saecore.review.record.review import Review
from saecore.study.description import Description
from tests.helpers import TABLES
from tests.present.reports import book, everything, found, rows, words
from tests.review.studies import MODELS, areas, areas_results, as_files, unit_files

PERIODS = ("2024-Q1", "2024-Q2", "2024-Q3")
SECRET, WEAK = "A0000", "A0001"
"""Both are in the north. The second is suppressed for its class."""
DIRECT = Decisions(estimator="direct")


@cache
def quarters(revised=1.0):
    """Figures so large that no other number meets one by chance."""
    random = np.random.default_rng(5)
    parts = []
    for period in PERIODS:
        estimates = revised * random.uniform(1e9, 9e9, 8)
        errors = estimates * np.where(np.arange(8) == 1, 0.5, 0.02)
        parts.append(areas(estimates, errors**2, region=["north"] * 4 + ["south"] * 4).assign(period=period))
    return areas_results(pd.concat(parts))


def confidential(results, *domains):
    decisions = DIRECT
    for each in domains:
        decisions = decisions.with_status(each, "suppress", "Confidential", period=PERIODS[1])
    return Review.of(results).with_decisions(decisions)


@cache
def plain():
    review = Review.of(quarters(1.01)).with_decisions(DIRECT)
    review = review.with_previous(Review.of(quarters()).with_decisions(DIRECT).signed("Chair"))
    return review, report_files(review)


def test_the_first_page_has_the_published_total_and_its_change():
    review, files = plain()
    first_page = words(files).partition("What needs attention")[0]
    total = review.publication.aggregates.query("level == 'total'").iloc[-1]
    change = review.publication.changes.query("level == 'total'").iloc[-1]
    assert found([total["estimate"]], first_page, within=total["rmse"] / 4)
    assert f"Change on 2024-Q2 {change['growth']:+.1%} ≈ Unclear no error" in first_page.replace("−", "-")


def test_a_change_is_printed_with_its_direction_and_its_interval():
    change = {"code": "a", "against": "2023", "difference": -5.0, "difference_rmse": 1.0, "direction": "down"}
    change |= {"growth": -0.05, "growth_low": -0.07, "growth_high": -0.03}
    changes, intervals = change_columns(["a", "b"], pd.DataFrame([change]), "code", AS_GIVEN)
    assert (changes.heading, changes.cells) == ("Change on 2023", ["−5.0% ▼", ""])
    assert intervals.cells == ["−7.0% to −3.0%", ""]


def test_the_workbook_has_the_aggregates_the_changes_and_domain_by_period():
    review, files = plain()
    published = review.publication
    sheets = {sheet.title: pd.DataFrame(rows(sheet)) for sheet in book(files)}
    np.testing.assert_allclose(sheets["Aggregates"]["Estimate"].astype(float), published.aggregates["estimate"])
    np.testing.assert_allclose(sheets["Changes"]["Growth"].astype(float), published.changes["growth"])
    np.testing.assert_allclose(sheets["Revisions"]["Relative revision"].dropna().astype(float), 0.01)
    wide = sheets["Domain by period"].query("Level == 'domain'")[list(PERIODS)].astype(float)
    np.testing.assert_allclose(wide.T.to_numpy().ravel(), published.table["estimate"])
    assert "Revisions of the total" in words(files)


def test_the_minutes_hold_every_item_of_the_agenda():
    review, files = plain()
    assert [row["Title"] for row in rows(book(files)["Minutes"])] == review.minutes["title"].tolist()
    printed = words(files).partition("The largest effect on the published figures")[2].partition("Decisions")[0]
    assert len(review.minutes) and all(each in printed for each in review.minutes.query("kind != 'warning'")["finding"])


def determined(content, period, domain):
    """The estimators under which the figures of the report and the publication fix the cell, by linear algebra."""
    hierarchy, public, estimates, sums = (
        each[each["period"] == period]
        for each in (
            content.tables.hierarchy,
            content.derived.aggregates,
            content.estimates,
            content.derived.estimators_aggregates,
        )
    )
    members = pd.crosstab(hierarchy["code"], hierarchy["domain"])
    benchmark = content.published.decisions.benchmark
    public = public.dropna(subset="estimate")
    fixed = []
    for name, own in estimates.groupby("estimator"):
        has_value = content.tables.estimates.loc[own.index, "estimate"].notna()
        unknown = own.loc[own["estimate"].isna() & has_value, "domain"].tolist()
        known = sums.loc[(sums["estimator"] == name) & sums["estimate"].notna(), "code"].tolist()
        if name == content.published.estimator:
            known += public["code"].tolist()
        if benchmark and name == benchmark.estimator:
            known += public.merge(content.published.sums[["period", "level", "code"]])["code"].tolist()
        equations = members.loc[known, unknown].to_numpy(dtype=float)
        alone = np.array([each == domain for each in unknown], dtype=float)
        rank = np.linalg.matrix_rank(equations) if equations.size else 0
        if domain not in unknown or np.linalg.matrix_rank(np.vstack([equations, alone])) == rank:
            fixed.append(name)
    return fixed


def test_a_cell_that_shields_a_confidential_one_has_no_figure_in_that_period():
    results = quarters()
    review = confidential(results, SECRET)
    content = Content.of(review)
    assert determined(content, PERIODS[1], SECRET) == []
    assert content.derived.aggregates["estimate"].notna().all() and not content.alerts

    text = everything(report_files(review, results))
    weak = results.estimates.query("domain == @WEAK and estimator == 'direct'")["estimate"].tolist()
    assert found(weak, text) == [weak[0], weak[2]]
    changes = results.changes.query("code in (@SECRET, @WEAK)")
    assert found(changes["difference"].abs(), text) == []
    assert found(changes["growth"].abs(), text, within=1e-12) == []
    of_model = content.derived.estimators_changes.query("estimator == 'eblup'").set_index("code")["growth"]
    assert of_model["south"].notna().all() and of_model[["north", "total"]].isna().all()


def test_published_sums_that_expose_a_cell_are_withheld_with_their_changes_and_revisions():
    results = quarters(1.01)
    signed = plain()[0].signed("Chair")
    review = signed.with_decisions(confidential(results, "A0005").decisions)
    content = Content.of(review)
    assert determined(content, PERIODS[1], "A0005") == []
    assert "give away a suppressed figure in 2024-Q2" in content.alerts[0]
    text = everything(report_files(review))
    south = review.publication.aggregates.query("code == 'south'")["estimate"].tolist()
    assert found(south, text) == [south[0], south[2]]
    assert found(review.publication.changes.query("code == 'south'")["difference"].abs(), text) == []


@cache
def with_one_sampled_unit():
    frame, sample, source = (pd.read_csv(io.BytesIO(each.content)) for each in unit_files().values())
    alone = frame[frame["domain"] == "D00"].iloc[0]
    sample.loc[len(sample)] = [alone["id"], 47.0, 5.0, alone["stratum"]]
    description = Description({**TABLES, **MODELS, "estimation.estimators": ["direct", "mc", "eblup"]})
    return run(open_study(description, as_files(frame=frame, sample=sample, source=source)))


@pytest.mark.parametrize("estimator", ["eblup", "direct"])
@pytest.mark.parametrize("levels", [None, (), ("region",)])
def test_no_sum_gives_the_one_sampled_unit_of_a_cell_back(estimator, levels):
    review = Review.of(with_one_sampled_unit()).with_decisions(Decisions(estimator=estimator))
    review = review.with_decisions(review.decisions.with_status("D00", "suppress", "Thin")) if levels == () else review
    review = review if levels is None else review.with_benchmark("mc", levels)
    assert {"direct", "mc"}.isdisjoint(determined(Content.of(review), "", "D00"))


def test_proportions_are_in_percent():
    table = areas([0.2, 0.3, 0.25, 0.4], [1e-4] * 4)
    results = areas_results(table, {"areas.proportion": True})
    files = report_files(Review.of(results).with_decisions(DIRECT), results)
    assert "A0001 30.0% 28.0% to 32.0%" in words(files)
    sheet = book(files)["Publication"]
    cell = sheet[3][[each.value for each in sheet[1]].index("Estimate")]
    assert cell.value == pytest.approx(0.3) and cell.number_format.endswith("0%")


def test_a_change_in_percentage_points_has_its_error_in_points():
    change = {"against": "2023", "difference": -0.023, "difference_rmse": 0.0036, "direction": "down", "note": ""}
    changes = pd.DataFrame([change | {"growth": -0.094, "growth_low": -0.121, "growth_high": -0.066}])
    (of_rate,) = change_cards(changes, Amounts(100, "%"))
    (of_amount,) = change_cards(changes, AS_GIVEN)
    assert (of_rate.value, of_rate.detail) == ("-2.3 pp", "RMSE 0.36 pp")
    assert (of_amount.value, of_amount.detail) == ("-9.4%", "95%: -12.1% to -6.6%")


def test_like_jumps_of_different_periods_share_a_row_of_the_minutes():
    steady = np.linspace(100, 200, 12)
    by_period = [steady, steady * np.where(steady == 100, 3, 1), steady]
    table = pd.concat(areas(each, np.ones(12)).assign(period=at) for each, at in zip(by_period, PERIODS, strict=True))
    text = words(report_files(Review.of(areas_results(table)).with_decisions(DIRECT)))
    assert "Jump (2) Since the period before" in text


def test_the_methods_say_that_chosen_covariates_flatter_the_mse_of_a_published_area_model():
    size = np.linspace(1, 9, 12)
    table = areas(10 * size + np.resize([3, -4, 1], 12), np.ones(12)).assign(size=size)
    review = Review.of(areas_results(table, {"area_model.z": ["size"]}))
    assert "a little optimistic" in Content.of(review).methods["Choice of covariates"]
    assert "Choice of covariates" not in Content.of(review.with_decisions(DIRECT)).methods
