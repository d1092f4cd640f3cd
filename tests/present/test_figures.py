import numpy as np
import pandas as pd
import pytest

from saecore.data.geography import Geography, read_geography
from saecore.data.population import Domains
from saecore.estimators.registry import ESTIMATORS
from saecore.present.domains import domain_names, named_estimates
from saecore.present.figures import maps, precision
from saecore.present.figures.intervals import intervals, ordered_domains
from saecore.present.figures.prediction import MOST_POINTS, Axis, observed_against_predicted
from saecore.present.style import ESTIMATOR_LOOKS, QUALITY_LOOKS
from saecore.present.tables.summaries import html_table
from saecore.present.text import number, percent
from saecore.review.quality import CLASSES, classify, quantile_table, reliability_table
from saecore.study.settings import QualitySettings
from tests.ui.studies import AWKWARD, awkward_results, squares

THRESHOLDS = QualitySettings()


@pytest.fixture
def rows():
    return named_estimates(awkward_results(), "base").query("period == '2024-02'")


def made_up(domains, periods):
    names = ["period", "domain", "estimator"]
    keys = [[f"p{each}" for each in range(periods)], [f"d{each}" for each in range(domains)], list(ESTIMATORS)[:5]]
    rows = pd.MultiIndex.from_product(keys, names=names).to_frame(index=False)
    rrmse = np.random.default_rng(1).lognormal(-2, 1, len(rows))
    quality = classify(rrmse, THRESHOLDS)
    return rows.assign(name=rows["domain"], rrmse=rrmse, quality=quality, estimate=1.0, ci_low=0.0, ci_high=2.0)


def dots(chart):
    return [trace for trace in chart.data if trace.type == "scatter" and trace.customdata]


def test_every_estimator_and_class_has_a_look_of_its_own():
    assert tuple(ESTIMATOR_LOOKS) == tuple(ESTIMATORS) and tuple(QUALITY_LOOKS) == CLASSES
    for looks, trait in ((ESTIMATOR_LOOKS, "colour"), (ESTIMATOR_LOOKS, "symbol"), (QUALITY_LOOKS, "pattern")):
        assert len({getattr(each, trait) for each in looks.values()}) == len(looks)


def test_the_boxes_agree_with_the_quantile_table(rows):
    chart = precision.rrmse_by_estimator(rows, QualitySettings(good=0.1, sufficient=0.25))
    boxes, table = [each for each in chart.data if each.type == "box"], quantile_table(rows)
    np.testing.assert_allclose([[each.median[0], each.q3[0]] for each in boxes], 100 * table[["median", "p75"]])
    assert [line.y0 for line in chart.layout.shapes] == [10, 25]


def test_points_carry_their_domain_as_typed_and_show_it_escaped(rows):
    for chart in (precision.rrmse_by_estimator(rows, THRESHOLDS), intervals(rows, AWKWARD, "<i>y")):
        for trace in dots(chart):
            hover = dict(zip((each[0] for each in trace.customdata), trace.hovertext, strict=True))
            assert set(AWKWARD) <= set(hover)
            assert "&lt;b&gt;x&lt;/b&gt;" in hover["<b>x</b>"]
    assert "<b>x" not in html_table(["<b>x</b>"], [["<b>x</b>", "<b>x</b>"]])


def test_a_wild_rrmse_stands_on_the_edge_and_keeps_its_value():
    rows = made_up(40, 1)
    rows.loc[0, "rrmse"] = 500
    chart = precision.rrmse_by_estimator(rows, THRESHOLDS)
    first = dots(chart)[0]
    assert first.y[0] < chart.layout.yaxis.range[1] < 110
    assert first.marker.symbol[0] == "triangle-up" and "50,000.0%" in first.hovertext[0]


def test_boxplots_of_2000_domains_in_12_periods_stay_small_and_keep_the_worst():
    rows = made_up(2000, 12)
    worst = rows.loc[rows["rrmse"].idxmax(), ["domain", "period", "estimator"]].tolist()
    for draw in (precision.rrmse_by_estimator, precision.rrmse_by_period):
        chart = draw(rows, THRESHOLDS)
        assert len(chart.to_json()) < 600_000
        assert worst in [list(point) for trace in dots(chart) for point in trace.customdata]


def test_intervals_reach_from_low_to_high(rows):
    codes = ordered_domains(rows, "Largest first")
    trace, own = intervals(rows, codes, "y").data[2], rows[rows["estimator"] == "eblup"]
    np.testing.assert_allclose(np.subtract(trace.y, trace.error_y.arrayminus), own["ci_low"])
    np.testing.assert_allclose(np.add(trace.y, trace.error_y.array), own["ci_high"])
    assert [codes[round(x)] for x in trace.x] == own["domain"].tolist()


def test_maps_fill_each_domain_once_in_its_class(rows):
    domains, own = awkward_results().fit().data.domains, rows[rows["estimator"] == "direct"]
    shapes = maps.outlines(read_geography(squares(domains.codes), domains))

    def filled(trace):
        return [domains.codes[int(x)] for x in np.r_[trace.x[0], trace.x[1:][np.isnan(trace.x[:-1])]]]

    quality = dict(zip(own["domain"], own["quality"], strict=True))
    for trace in maps.quality_map(own, shapes).data[:-1]:
        assert {quality[code] for code in filled(trace)} == {trace.name[2:].lower()}
    by_class = [own.set_index("domain")["estimate"][filled(each)] for each in maps.estimate_map(own, shapes).data[:-1]]
    assert [value for each in by_class for value in sorted(each)] == sorted(own["estimate"])


def test_the_point_of_a_ring_shaped_domain_is_not_in_its_hole():
    outer = np.array([[0.0, 0], [10, 0], [10, 10], [0, 10], [0, 0]])
    geography = Geography("code", (), {"a": ((outer, outer[::-1] * 0.6 + 1),)}, (), ())
    assert maps.outlines(geography).centres["a"] == (8.5, 5)


def test_skewed_values_get_a_compressed_axis_that_takes_zero_and_below():
    y = np.r_[0, np.random.default_rng(1).lognormal(5, 2, 5000)]
    axis = Axis.of(y, y - 50)
    points = observed_against_predicted(y, y - 50, axis).data[1]
    assert np.isfinite(points.x).all() and len(points.x) <= MOST_POINTS
    assert np.median(points.y) / max(points.y) > 0.05 and "0" in axis.layout()["ticktext"]
    assert Axis.of(np.array([0.0, 1]), np.array([0.2, 0.7])).unit is None


def test_a_binary_y_gets_the_share_of_ones_by_tenth():
    rng = np.random.default_rng(1)
    chance = rng.random(20_000)
    y = (rng.random(20_000) < chance).astype(float)
    shares = observed_against_predicted(y, chance, Axis.of(y, chance)).data[2]
    np.testing.assert_allclose(shares.y, np.arange(0.05, 1, 0.1), atol=0.04)


def test_names_and_numbers_read_well():
    assert list(domain_names(Domains(("10", "2"), ("Ten", "2"))).values()) == ["2", "10 Ten"]
    assert [number(each) for each in (1234567.8, 100, 0.012345678, 0, np.nan)] == [
        "1,234,568",
        "100",
        "0.01235",
        "0",
        "–",
    ]
    assert percent(0.1667) == "16.7%"


def test_a_code_stands_above_its_label_so_that_neighbours_do_not_run_together():
    results = awkward_results()
    rows = named_estimates(results, "base").query("period == '2024-01'").assign(name="38 Reedmere")
    assert intervals(rows, [rows["domain"].iloc[0]], "").layout.xaxis.ticktext == ("38<br>Reedmere",)


def test_a_single_bar_has_room_for_its_axis():
    counts = reliability_table(awkward_results().estimates)
    assert precision.reliability_bars(counts[:1]).layout.height >= 150


def test_a_runaway_figure_does_not_push_a_table_off_the_screen():
    assert (number(5.362e25), percent(2.9e14)) == ("5.362e+25", "2.9e+16%")
    assert (number(2e16), percent(120)) == ("20,000,000,000,000,000", "12,000.0%")
