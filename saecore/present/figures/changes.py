"""Growth with its 95% interval: of several figures in one period, or of one figure over the periods."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from saecore.present.changes import direction_label, growth_text
from saecore.present.figures.marks import chart_of, no_data, rows_of, rule
from saecore.present.figures.reach import steady_range
from saecore.present.style import ESTIMATOR_LOOKS, LABELS
from saecore.present.text import plain

_SYMBOLS = {"up": "triangle-up", "down": "triangle-down", "unclear": "circle-open"}
_ROW_HEIGHT = 26
_MOST_TICKS = 25
_NO_GROWTH = "Growth is undefined here, or one of the periods has no estimate."


def growth_by_code(rows: pd.DataFrame) -> go.Figure:
    """One row a code, from one estimator's rows of `Results.changes` against one period, each with a `name`."""
    chart = chart_of(
        f"Growth on {rows['against'].iloc[0]}, with 95% intervals", "", 110 + _ROW_HEIGHT * len(rows), True
    )
    if rows["growth"].isna().all():
        return no_data(chart, _NO_GROWTH)
    _add_points(chart, rows, "x", "y")
    return rows_of(chart, list(rows["name"]))


def growth_by_period(rows: pd.DataFrame, title: str) -> go.Figure:
    """One point a period, from one code's and estimator's rows of `Results.changes`, each with a `name`."""
    chart = chart_of("", title, 380, legend=True)
    if rows["growth"].isna().all():
        return no_data(chart, _NO_GROWTH)
    _add_points(chart, rows, "y", "x")
    ticks = list(range(0, len(rows), len(rows) // _MOST_TICKS + 1))
    periods = [plain(each) for each in rows["period"].iloc[ticks]]
    return chart.update_xaxes(tickvals=ticks, ticktext=periods, range=[-0.5, len(rows) - 0.5], zeroline=False)


def _add_points(chart: go.Figure, rows: pd.DataFrame, along: str, across: str) -> None:
    """One trace a direction. The growth lies `along` one axis, and the rows' places on the other."""
    rows = rows.assign(place=range(len(rows))).dropna(subset="growth")
    colour = ESTIMATOR_LOOKS[rows["estimator"].iloc[0]].colour
    for direction, symbol in _SYMBOLS.items():
        own = rows[rows["direction"] == direction]
        if own.empty:
            continue
        arms = {
            "array": (own["growth_high"] - own["growth"]).tolist(),
            "arrayminus": (own["growth"] - own["growth_low"]).tolist(),
        }
        places = {along: own["growth"].tolist(), across: own["place"].tolist(), f"error_{along}": {**arms, "width": 0}}
        chart.add_scatter(
            **places,
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 12, "line": {"width": 2, "color": colour}},
            name=direction.capitalize(),
            hovertext=[_hover(row) for row in own.itertuples()],
            hovertemplate="%{hovertext}<extra></extra>",
        )
    rule(chart, along, 0)
    figures = rows.rename(columns={"growth": "estimate", "growth_low": "ci_low", "growth_high": "ci_high"})
    chart.update_layout({f"{along}axis": {"tickformat": "+.1~%", "range": steady_range(figures)}})


def _hover(row: Any) -> str:
    return (
        f"<b>{plain(row.name)}</b><br>{LABELS[row.estimator]}, {plain(row.period)} on {plain(row.against)}"
        f"<br>Growth {growth_text(row.growth)}, {direction_label(row.direction)}"
        f"<br>95% interval {growth_text(row.growth_low)} to {growth_text(row.growth_high)}"
    )
