import io
from functools import cache

import numpy as np
import pandas as pd
import pytest

from saecore.base.errors import InputError
from saecore.data.study import open_study
from saecore.pipeline import run
from saecore.present.notices import in_words
from saecore.present.panels import READINGS
from saecore.present.report import document, report_files, report_html, workbook
from saecore.review.deciding.decisions import Benchmark, Decisions
from saecore.review.deciding.disclosure import REASON
from saecore.review.diagnostics.agreement import agreement
from saecore.review.record.review import Review
from saecore.review.tables import FIGURES
from saecore.study.description import Description
from tests.estimators.borrowing import OF_BORROWING
from tests.helpers import TABLES
from tests.present.reports import AWKWARD, awkward_review, book, charts, everything, found, page, rows, words
from tests.review.studies import MODELS, areas, areas_results, as_files, small_results, unit_files

SECRET, ONE_UNIT = "D07", "D00"


def html_of(review, results=None):
    return {"report.html": report_html(review, results)}


@cache
def planted():
    """Means of values so large that no other number meets one by chance. ONE_UNIT has one sampled unit."""
    frame, sample, source = (pd.read_csv(io.BytesIO(each.content)) for each in unit_files().values())
    alone = frame[frame["domain"] == ONE_UNIT].iloc[0]
    sample.loc[len(sample)] = [alone["id"], 47.123456789, 5.0, alone["stratum"]]
    source.loc[len(source)] = ["UNIT0STRAY", 12.3456789]
    sample["y"], source["value"] = 1e9 * sample["y"], 1e9 * source["value"]
    description = Description({**TABLES, **MODELS, "estimation.parameter": "mean"})
    description = description.with_scenario("other", {"estimation.estimators": ["direct"]})
    results = run(open_study(description, as_files(frame=frame, sample=sample, source=source)))
    benchmarked = Decisions(benchmark=Benchmark(level="region"))
    signed = Review.of(results).with_decisions(benchmarked).signed("Chair")
    review = signed.with_decisions(benchmarked.with_status(SECRET, "suppress", REASON))
    files = report_files(review, results)
    return results, review, files, everything(files), [*sample["y"], *source["value"]]


def test_no_file_holds_a_units_id_or_value():
    results, _, _, text, values = planted()
    own = results.estimates.query("domain == @ONE_UNIT and estimator == 'direct'")["estimate"]
    assert found(own, " ".join(map(str, values))), "The mean of one sampled unit is its value."
    assert "UNIT0" not in text
    assert found(values, text) == []
    assert found(results.fit().working_model.fitted, text) == []


def test_a_cell_suppressed_by_a_decision_has_no_figure_anywhere():
    results, review, files, text, _ = planted()
    levels = ["estimate", "rmse", "ci_low", "ci_high"]
    cells = pd.concat([results.estimates, review.publication.cells])
    secret, open_cell = (cells[cells["domain"] == code] for code in (SECRET, "D09"))
    assert review.sign_offs[0].table.query("domain == @SECRET")["estimate"].notna().all()
    assert found(open_cell["estimate"], text) == list(open_cell["estimate"])
    assert found(secret[levels].to_numpy().ravel(), text) == []
    assert found(secret["rrmse"], text, within=1e-12) == []
    points = [trace for chart in charts(files) for trace in chart["data"] if trace["type"] != "box"]
    assert found(100 * secret["rrmse"], str(points), within=1e-12) == []
    assert not any(SECRET in str(chart) for chart in charts(files))
    assert any("D09" in str(chart) for chart in charts(files))


def test_no_sum_gives_a_suppressed_cell_back():
    results, review, files, text, _ = planted()
    region = review.publication.cells.set_index("domain").loc[SECRET, "region"]
    sums, whole = review.publication.sums.set_index("region"), agreement(results.fit(), "eblup").region_sums
    assert found(sums.loc[region, ["target", "before", "after"]], text) == []
    assert found(whole.set_index("region").loc[[region, "All"], ["direct", "model"]].to_numpy().ravel(), text) == []
    shown = [row for row in rows(book(files)["Benchmarked sums"]) if row["After"]]
    assert shown and all(row["After"] == pytest.approx(sums.loc[row["Region"], "target"]) for row in shown)


def test_every_diagnostic_comes_with_its_reading():
    results, _, files, _, _ = planted()
    assert [name for name, reading in READINGS.items() if reading not in words(files)] == OF_BORROWING
    shown = {row["Estimator"]: row["Brown's W"] for row in rows(book(files)["Model against direct"])}
    assert shown["EBLUP"] == pytest.approx(agreement(results.fit(), "eblup").browns_w)


def test_the_summary_says_what_the_chosen_estimator_rests_on_and_warns_of():
    results = planted()[0]
    text = words(html_of(Review.of(results).with_decisions(Decisions(estimator="unit_eblup"))))
    summary = text[text.index("The estimator for publication") : text.index("A suppressed cell is empty")]
    warned = [in_words(each.message) for each in results.notices if each.message.startswith("Unit EBLUP")]
    assert "The precision of Unit EBLUP rests on a model" in summary
    assert warned and all(each in summary for each in warned)


def test_a_stale_sign_off_shows_what_moved():
    text = words(planted()[2])
    assert "Stale sign-off" in text and "Signed off by" not in text
    assert f"estimate of {SECRET} withheld empty" in text


def test_publishing_the_value_of_one_unit_is_pointed_out():
    review = Review.of(planted()[0])
    decisions = Decisions().with_override(ONE_UNIT, "direct", "Asked for").with_status(ONE_UNIT, "publish", "Asked for")
    assert "single unit behind it, in D00" in words(html_of(review.with_decisions(decisions)))
    assert "single unit behind" not in words(planted()[2])


def test_the_publication_table_is_the_same_in_all_three_files():
    review = Review.of(small_results()).with_decisions(Decisions(estimator="direct"))
    files, table = report_files(review), review.publication.table
    sheet = book(files)["Publication"]
    written = pd.DataFrame(rows(sheet))[["Estimate", "RMSE", "RRMSE", "95% low", "95% high"]].astype(float)
    np.testing.assert_allclose(written, table[FIGURES], rtol=1e-14)
    np.testing.assert_allclose(pd.read_csv(io.BytesIO(files["publication.csv"]))[FIGURES], table[FIGURES])
    assert "A0001 200 120 to 280 20.0% ◐ Sufficient Caution" in words(files)
    assert "A0002 ○ Unreliable Suppress" in words(files)
    formats = {heading.value: cell.number_format for heading, cell in zip(sheet[1], sheet[2], strict=True)}
    assert (formats["Domain"], formats["Estimate"], formats["RRMSE"]) == ("@", "#,##0.0", "#,##0.0%")
    assert sheet.freeze_panes == "B2"
    for said in ("Not signed off", "Internal review document", "Diagnostics need the data"):
        assert said in words(files) and said in str(rows(book(files)["About"]))


def test_users_text_stays_text():
    files = report_files(*awkward_review())
    assert "Signed off by </title>Chair" in words(files)
    assert f"Reason {' '.join(AWKWARD)}" in words(files)
    assert "<b>x" not in page(files) and page(files).count("</script>") == len(charts(files))
    sheets = book(files)
    assert {row["Domain"] for row in rows(sheets["Publication"])} == set(AWKWARD)
    assert rows(sheets["Comments"])[0]["Text"] == f"=Comment {' '.join(AWKWARD)}"
    cells = [cell for sheet in sheets for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    assert b"\n,'=1+1," in files["publication.csv"]


def test_results_of_other_data_or_settings_are_not_passed_off_as_the_reviews():
    review = Review.of(small_results())
    assert "do not give this review's estimates" in words(html_of(review, awkward_review()[1]))
    assert "Q-Q plot" in words(html_of(review.with_thresholds(0.25, 0.5), small_results()))
    changed = review.with_settings(review.tables.description.with_changes({"area_model.method": "ml"}).to_toml())
    assert "have changed since these estimates" in words(html_of(changed))


def test_benchmarking_that_failed_is_not_claimed():
    review = Review.of(areas_results(areas([5.0, -4, 9, 2], [1.0, 9, 4, 1])))
    text = words(html_of(review.with_decisions(Decisions(benchmark=Benchmark()))))
    assert "could not be carried out for 1 sum" in text and "both signs" in text


def test_a_review_that_cannot_be_published_is_refused():
    with pytest.raises(InputError, match="no results"):
        report_files(Review())
    with pytest.raises(InputError, match="MC, which was not estimated"):
        report_files(Review.of(small_results()).with_decisions(Decisions(estimator="mc")))


@pytest.mark.parametrize("estimates", [[5.0], [np.nan, 1.0], [0.0] * 5, [-3e-9, 2e-9, 1e-9, 0.0]])
def test_degenerate_results_are_reported(estimates):
    results = areas_results(areas(estimates, np.abs(np.nan_to_num(estimates)) ** 2 / 50))
    files = report_files(Review.of(results), results)
    assert len(rows(book(files)["Publication"])) == len(estimates)
    assert not {"nan", "None", "inf"} & {*words(files).split()}


def test_long_tables_are_cut_openly_in_the_page_and_never_in_the_workbook(monkeypatch):
    table = areas(np.arange(1.0, 7) ** 2, np.ones(6))
    results = areas_results(pd.concat(table.assign(period=f"2024-Q{each}") for each in (1, 2, 3)))
    monkeypatch.setattr(document, "MOST_CELLS", 13)
    monkeypatch.setattr(workbook, "MOST_ROWS", 10)
    files = report_files(Review.of(results), results)
    assert "<details open><summary>2024-Q2" in page(files) and "<summary>2024-Q1" not in page(files)
    assert "Earlier periods are in publication.csv" in words(files)
    sheets = book(files)
    assert [len(rows(sheets[name])) for name in ("Publication", "Publication 2")] == [10, 8]
