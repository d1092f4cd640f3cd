"""The files for the public."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from pysdmx.io import read_sdmx

import saecore
from saecore.base.errors import InputError
from saecore.present.release import file_stem, release_files, rounded_table
from saecore.present.release.rounding import rounded_figures
from saecore.present.release.sdmx import codes_for
from saecore.review.deciding.decisions import Ruling
from saecore.study.policy_settings import PublicationSettings
from tests.review.studies import areas, areas_results, small_results

SETTINGS = {
    "title": "Sales <b>& co</b>",
    "unit": "EUR thousand",
    "estimation.estimators": ["direct"],
    "publication.dataflow": "NSI:SALES(1.2)",
    "publication.domain_dimension": "ACTIVITY",
}
CODES = ["=1+1", "10.1", "caution", "poor", "primary", "second"]


def reviewed(periods=("2024-H1", "2024-H2"), hidden=(7654.0, 4321.0), variance=(100.0, 100.0), **settings):
    estimate = [1234.56, 86.04, 200, 50, *hidden]
    one = areas(estimate, [2500, 0.25, 1600, 625, *variance], region=list("NNNSSS")).assign(domain=CODES)
    table = pd.concat([one.assign(period=each) for each in periods])
    review = saecore.Review.of(areas_results(table, SETTINGS | settings))
    rulings = (
        Ruling(domain="primary", status="suppress", reason="One firm dominates", grounds="confidential"),
        Ruling(domain="second", status="suppress", reason="Protects it", grounds="complementary"),
    )
    return review.with_decisions(review.decisions.changed(rulings=rulings)).with_comment("Between us.")


def table_of(content):
    return pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)


@pytest.fixture(scope="module")
def review():
    return reviewed()


@pytest.fixture(scope="module")
def files(review):
    return release_files(review)


@pytest.mark.parametrize(
    ("figures", "rule", "expected"),
    [
        ((123456, 2345, 118860, 128052), {}, ["123000", "2300", "118000", "129000"]),
        ((123456, 1999, 119538, 127374), {}, ["123500", "2000", "119500", "127400"]),
        ((100 * 0.0145, 0.5, 0.47, 2.43), {}, ["1.5", "0.50", "0.4", "2.5"]),
        ((-0.004, 1, -2, 2), {}, ["0.0", "1.0", "-2.0", "2.0"]),
        ((1234567, 0, 1234567, 1234567), {}, ["1234567", "0", "1234567", "1234567"]),
        ((1234.5, np.nan, np.nan, np.nan), {}, ["1230", "", "", ""]),
        ((2500, 10, 2480, 2520), {"rounding": "decimals", "digits": -3}, ["3000", "10", "2000", "3000"]),
        ((99.96, 1, 98, 101.9), {"rounding": "significant", "digits": 3}, ["100", "1.0", "98", "102"]),
    ],
)
def test_rounding(figures, rule, expected):
    assert rounded_figures(*figures, PublicationSettings(**rule)) == expected


def test_rounding_by_the_rmse_moves_a_figure_by_a_quarter_of_it_at_most():
    random = np.random.default_rng(1)
    for estimate, rmse in zip(random.normal(size=300) * 1e4, 10 ** random.uniform(-6, 6, 300), strict=True):
        low, high = estimate - 2 * rmse, estimate + 2 * rmse
        shown, _, shown_low, shown_high = map(float, rounded_figures(estimate, rmse, low, high, PublicationSettings()))
        assert abs(shown - estimate) <= rmse / 4
        assert shown_low <= low < high <= shown_high


def test_the_long_and_the_wide_table_agree(review, files):
    long = table_of(files["publication.rounded.csv"])
    latest = long[long["period"] == "2024-H2"].set_index("code")
    assert latest.index.tolist() == ["total", "N", "S", "10.1", "'=1+1", *CODES[2:]]
    assert latest["estimate"].tolist()[3:] == ["86.0", "1230", "200", "", "", ""]
    assert latest["flag"].tolist()[3:] == ["", "", "u", "x", "c", "c"]
    assert set(long["unit"]) == {"EUR thousand"}
    wide = table_of(files["publication.wide.csv"])
    assert wide[["code", "2024-H2", "2024-H2 flag"]].to_numpy().tolist() == (
        latest.reset_index()[["code", "estimate", "flag"]].to_numpy().tolist()
    )
    assert rounded_table(review)["estimate"].sum() == pytest.approx(pd.to_numeric(long["estimate"]).sum())


def test_nothing_public_depends_on_a_confidential_cell(files):
    """With their sum and its variance kept, the two cells swap roles, and one goes from good to unreliable."""
    other = reviewed(hidden=(11974.0, 1.0), variance=(150.0, 50.0))
    first, second = other.decisions.rulings
    swapped = (first.changed(grounds="complementary"), second.changed(grounds="confidential"))
    assert release_files(other.with_decisions(other.decisions.changed(rulings=swapped))) == files
    assert not re.search(rb"dominates|Protects|Between us|areas\.csv|complementary", b"".join(files.values()))


def test_pysdmx_reads_the_figures_and_their_statuses(files):
    (dataset,) = read_sdmx(io.BytesIO(files["publication.sdmx.csv"]), validate=False).data
    assert dataset.short_urn == "Dataflow=NSI:SALES(1.2)"
    rows = dataset.data
    assert list(rows)[:6] == ["FREQ", "INDICATOR", "LEVEL", "ACTIVITY", "TIME_PERIOD", "OBS_VALUE"]
    assert set(zip(rows["FREQ"], rows["TIME_PERIOD"], strict=True)) == {("S", "2024-S1"), ("S", "2024-S2")}
    assert not rows.duplicated(list(rows)[:5]).any()
    latest = rows[rows["TIME_PERIOD"] == "2024-S2"].set_index("ACTIVITY")
    assert latest.index.tolist() == ["_T", "N", "S", "10_1", "1_1", *CODES[2:]]
    assert (latest["OBS_STATUS"] + latest["CONF_STATUS"]).tolist()[3:] == ["AF", "AF", "UF", "QN", "QC", "QC"]
    np.testing.assert_array_equal(pd.to_numeric(latest["OBS_VALUE"])[3:], [86, 1230, 200, np.nan, np.nan, np.nan])
    assert ["ACTIVITY", "10_1", "10.1", "domain"] in table_of(files["publication.sdmx.codes.csv"]).to_numpy().tolist()


def test_periods_that_are_no_dates_make_no_time_dimension():
    named = table_of(release_files(reviewed(periods=("wave 1", "wave 2")))["publication.sdmx.csv"])
    assert set(named["PERIOD"]) == {"wave_1", "wave_2"}
    single = table_of(release_files(saecore.Review.of(small_results()))["publication.sdmx.csv"])
    assert not {"TIME_PERIOD", "FREQ"} & {*named, *single}


def test_codes_are_valid_and_distinct():
    texts = ["10.1", "10_1", "10 1", "Šiauliai", "Київ", "Львів", "-1", "@a", "×", "C × small", "A-B"]
    codes = codes_for(texts)
    assert len(set(codes.values())) == len(texts)
    assert all(re.fullmatch(r"\w[\w-]*", each, re.ASCII) for each in codes.values())
    assert [codes[each] for each in ("10_1", "Šiauliai", "C × small", "A-B")] == ["10_1", "Siauliai", "C_small", "A-B"]


def test_an_unreliable_figure_that_is_published_keeps_a_flag(review):
    table = rounded_table(review.with_decisions(review.decisions.with_status("poor", "publish", "Asked for")))
    assert table.loc[table["code"] == "poor", ["estimate", "flag"]].to_numpy().tolist() == [[50, "u"]] * 2


def test_each_variable_has_its_unit_and_rounding():
    own = {
        "variables.a.unit": "t",
        "variables.b.publication.rounding": "decimals",
        "variables.b.publication.digits": -2,
    }
    table = rounded_table(saecore.Review.of(areas_results(areas([1234.56, 86.0], [2500, 1.0]), SETTINGS | own)))
    first = table.loc[table["code"] == "A0000", ["variable", "unit", "estimate"]]
    assert first.to_numpy().tolist() == [["a", "t", 1230], ["b", "EUR thousand", 1200]]


def test_the_note_is_a_draft_until_signed(review, files):
    note = files["quality-note.html"].decode()
    assert "Sales &lt;b&gt;&amp; co" in note
    assert "need not add up" in note
    assert "Draft" in note
    assert b"Draft" not in release_files(review.signed("Chair"))["quality-note.html"]


def test_names_and_refusals(review):
    assert file_stem(review) == "sales-b-co-b-2024-H2"
    assert file_stem(saecore.Review()) == "study"
    with pytest.raises(InputError, match="no results"):
        release_files(saecore.Review())
    with pytest.raises(InputError, match="not estimated"):
        release_files(review.with_decisions(review.decisions.changed(estimator="eblup")))


def test_the_unrounded_files_have_no_class_of_a_confidential_figure_and_the_sealed_table_keeps_it(review):
    ruling = Ruling(level="region", domain="S", status="suppress", reason="Two firms", grounds="confidential")
    decisions = review.decisions.with_rulings([ruling])
    signed = review.with_decisions(decisions).signed("Chair")
    files = {name: table_of(content) for name, content in signed.publication.files().items()}
    cells, aggregates = files["publication.csv"], files["publication.aggregates.csv"]
    assert list(cells) == list(signed.sign_offs[0].table)
    assert set(cells.loc[cells["quality"] == "", "domain"]) == {"primary", "second"}
    assert set(aggregates.loc[aggregates["quality"] == "", "code"]) == {"S"}
    assert set(cells.loc[cells["domain"] == "poor", "quality"]) == {"unreliable"}
    assert (signed.sign_offs[0].table["quality"] != "").all() and signed.state == "signed"
