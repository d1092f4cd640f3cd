"""The figures of aggregates, changes and classes, and the axis that a wild interval cannot flatten."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from saecore.base.errors import InputError
from saecore.present.amounts import Amounts
from saecore.present.domains import named_estimates
from saecore.present.figures.classes import class_heatmap
from saecore.present.figures.domain import estimator_intervals, over_periods
from saecore.present.figures.reach import steady_range
from saecore.present.style import QUALITY_LOOKS
from saecore.present.tables.headline import change_cards
from saecore.review.domain_summary import domain_summary
from saecore.review.tables import Tables
from tests.ui.studies import finished, session_with, tables

PERIODS = ("2023-Q4", "2024-Q3", "2024-Q4")


@cache
def results():
    found = tables(size=600, periods=PERIODS)
    frame = found["frame"].assign(region=np.where(found["frame"]["domain"] < "D05", "<b>East", "West"))
    sample = found["sample"]
    sample["turnover"] *= sample["period"].map(dict(zip(PERIODS, (1, 1.5, 1.2), strict=True)))
    sample["turnover"] *= np.random.default_rng(1).lognormal(0, 0.1, len(sample))
    settings = {"estimation.estimators": ["direct"], "frame.region": "region", "estimation.replicates": 30}
    settings |= {"quality.good": 0.05, "quality.sufficient": 0.1}
    return finished(session_with({"frame": frame, "sample": sample}, settings)).results


def test_the_plots_of_aggregates_have_the_tables_figures():
    rows = results().aggregates
    (series,) = results().plot.aggregates().data
    assert_allclose(series.y, rows.query("level == 'total'")["estimate"])
    chart = results().plot.aggregates("region", period="2024-Q3")
    regions = rows.query("level == 'region' and period == '2024-Q3'")
    assert_allclose(np.add(chart.data[0].y, chart.data[0].error_y.array), regions["ci_high"])
    assert chart.layout.xaxis.ticktext == ("&lt;b&gt;East", "West")


def test_the_plots_of_changes_tell_the_previous_period_from_the_year_before():
    rows = results().changes.set_index(["level", "period", "against"]).sort_index()
    up, down = results().plot.changes().data
    assert (up.name, up.x, down.name, down.x) == ("Up", (0,), "Down", (1,))
    assert_allclose(down.y, rows.loc["total", "2024-Q4", "2024-Q3"]["growth"])
    (yearly,) = results().plot.changes("region", year_before=True).data
    assert_allclose(
        np.subtract(yearly.x, yearly.error_x.arrayminus), rows.loc["region", "2024-Q4", "2023-Q4"]["growth_low"]
    )


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda plot: plot.aggregates("regoin"), "The nearest is 'region'"),
        (lambda plot: plot.changes(estimator="mc"), "no results for estimator 'mc'"),
        (lambda plot: plot.changes(period="2023-Q4"), "no change on the previous period"),
        (lambda plot: plot.changes(period="2024-Q3", year_before=True), "no change on the year before"),
    ],
)
def test_a_plot_of_what_the_results_lack_says_so(draw, message):
    with pytest.raises(InputError, match=message):
        draw(results().plot)


def test_each_cell_of_the_heatmap_has_its_class_as_colour_and_sign_and_the_worst_come_first():
    rows = named_estimates(results(), "base")
    quality = rows.set_index(["domain", "period"])["quality"]
    colours, signs = class_heatmap(rows).data
    assert quality.nunique() > 1 and len(signs.text) == len(rows)
    for x, y, sign, (code, period, _) in zip(signs.x, signs.y, signs.text, signs.customdata, strict=True):
        look = QUALITY_LOOKS[quality[code, period]]
        assert (PERIODS[x], sign, colours.colorscale[2 * int(colours.z[y][x])][1]) == (period, look.symbol, look.colour)
    assert (np.diff((np.array(colours.z) >= 2).sum(axis=1)) <= 0).all()


def test_a_wild_interval_is_cut_and_says_how_far_it_goes():
    summary = domain_summary(Tables.of(results()), "D05")
    rows = summary.over_periods.assign(estimate=[10.0, 11, 12], ci_low=[9.0, 10, 8], ci_high=[11.0, 12, 900])
    assert steady_range(rows[:2]) is None and steady_range(rows.assign(ci_low=np.nan)) is None
    chart = estimator_intervals(replace(summary, estimates=rows.assign(estimator=["direct", "mc", "eblup"])), "Total")
    low, high = chart.layout.xaxis.range
    assert low < 8 and 12 < high < 15 and "900 ▶" in [each.text for each in chart.layout.annotations]
    chart = over_periods(replace(summary, over_periods=rows), "Total", "direct")
    assert (chart.data[1].x, chart.data[1].y, chart.layout.yaxis.range[1]) == ((2,), (high,), high)


def test_a_change_with_no_error_or_no_growth_claims_neither():
    row = {"against": "2023", "difference": 0.02, "difference_rmse": np.nan, "growth": 0.1, "growth_low": np.nan}
    rows = pd.DataFrame([row, row | {"growth": np.nan, "difference_rmse": 0.01}]).assign(direction="unclear", note="")
    shown = [(card.value, card.detail) for card in change_cards(rows, Amounts())]
    assert shown == [("+10.0%", "no error can be given"), ("+0.02", "RMSE 0.01")]
    assert change_cards(rows, Amounts(100, "%"))[0].value == "+2.0 pp"
