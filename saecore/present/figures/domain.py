"""Figures of one domain."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from saecore.present.amounts import AS_GIVEN, Amounts
from saecore.present.domains import domain_points
from saecore.present.figures.marks import chart_of, dots, no_data, rows_of
from saecore.present.figures.reach import steady_range
from saecore.present.style import ESTIMATOR_LOOKS, GRID, INK, LABELS, MUTED, quality_label, translucent
from saecore.present.text import percent, plain
from saecore.review.domain_summary import DomainSummary

MOST_WEIGHTS = 1500


def estimator_intervals(story: DomainSummary, title: str, amounts: Amounts = AS_GIVEN) -> go.Figure:
    """One row an estimator: its estimate and 95% interval, with its RRMSE and class. `title` names the quantity."""
    rows = story.estimates.assign(name=story.label)
    chart = rows_of(chart_of(title, "", 76 + 34 * len(rows)), [LABELS[each] for each in rows["estimator"]])
    ends = steady_range(rows)
    for place, (estimator, own) in enumerate(rows.groupby("estimator", sort=False)):
        trace = _trace(str(estimator), own, 13, amounts)
        chart.add_scatter(x=amounts.shown(own["estimate"]).tolist(), y=[place], error_x=_arms(own, amounts), **trace)
        row = own.iloc[0]
        text = quality_label(row["quality"]) + ("" if row["quality"] == "unavailable" else f", {percent(row['rrmse'])}")
        chart.add_annotation(xref="paper", x=1, xanchor="left", xshift=8, y=place, text=text, showarrow=False)
        if ends:
            _name_cut_ends(chart, row, place, ends, amounts)
    chart.update_xaxes(_value_axis(ends, amounts))
    return chart.update_layout(margin={"r": 190}, yaxis_tickfont_size=16)


def _name_cut_ends(chart: go.Figure, row: pd.Series, place: int, ends: tuple[float, float], amounts: Amounts) -> None:
    """Where an interval runs off the axis, say how far it goes."""
    label = {"xref": "paper", "y": place, "showarrow": False, "bgcolor": "white", "font": {"size": 14}}
    if row["ci_low"] < ends[0]:
        chart.add_annotation(x=0, xanchor="left", text=f"◀ {amounts.text(row['ci_low'])}", **label)
    if row["ci_high"] > ends[1]:
        chart.add_annotation(x=1, xanchor="right", text=f"{amounts.text(row['ci_high'])} ▶", **label)


def over_periods(
    story: DomainSummary, title: str, emphasised: str | None = None, amounts: Amounts = AS_GIVEN
) -> go.Figure:
    """Each estimator's series. The `emphasised` one is drawn heavier, and alone has its intervals."""
    return series(story.over_periods.assign(name=story.label), title, emphasised, amounts)


def series(rows: pd.DataFrame, title: str, emphasised: str | None, amounts: Amounts, abreast: int = 12) -> go.Figure:
    """The same from one figure's rows of `named_estimates`. A triangle on the edge marks what lies beyond.

    The names of more than `abreast` periods are slanted.
    """
    periods = list(rows["period"].unique())
    chart = chart_of("", title, 380, legend=True)
    ends = steady_range(rows, drawn=rows["estimator"] == emphasised)
    for estimator, own in rows.groupby("estimator", sort=False):
        main = estimator == emphasised
        trace = _trace(str(estimator), own, 10 if main else 7, amounts)
        look = ESTIMATOR_LOOKS[str(estimator)]
        places = [periods.index(each) for each in own["period"]]
        chart.add_scatter(
            x=places,
            y=amounts.shown(own["estimate"]).tolist(),
            error_y=_arms(own, amounts) | {"color": translucent(look.colour, 0.35), "thickness": 9} if main else None,
            line={"color": look.colour, "width": 3 if main else 1.5},
            **trace | {"mode": "lines+markers"},
        )
        if ends:
            _mark_beyond(chart, own.assign(place=places), ends, main, amounts)
    ticks = list(range(0, len(periods), len(periods) // 25 + 1))
    chart.update_xaxes(tickvals=ticks, ticktext=[plain(periods[each]) for each in ticks], zeroline=False)
    chart.update_yaxes(_value_axis(ends, amounts))
    return chart.update_layout(xaxis_tickangle=-45 if len(ticks) > abreast else 0)


def _mark_beyond(
    chart: go.Figure, rows: pd.DataFrame, ends: tuple[float, float], with_intervals: bool, amounts: Amounts
) -> None:
    low, high = (rows[name if with_intervals else "estimate"] for name in ("ci_low", "ci_high"))
    for beyond, end, symbol in ((low < ends[0], ends[0], "triangle-down"), (high > ends[1], ends[1], "triangle-up")):
        if len(own := rows[beyond]):
            trace = _trace(own["estimator"].iloc[0], own, 12, amounts)
            trace["marker"]["symbol"] = symbol
            heights = [amounts.shown(end)] * len(own)
            chart.add_scatter(x=own["place"].tolist(), y=heights, cliponaxis=False, showlegend=False, **trace)


def _value_axis(ends: tuple[float, float] | None, amounts: Amounts) -> dict[str, Any]:
    limits = [amounts.shown(each) for each in ends] if ends else None
    return {"range": limits, "ticksuffix": amounts.sign, "exponentformat": "none"}


def weights(table: pd.DataFrame) -> go.Figure:
    """From `domain_weights`: final against base weights. These are microdata: for the screen, never for a file."""
    chart = chart_of("Base weight: d in A, 1/π in B", "Final weight", legend=True)
    if table.empty:
        return no_data(chart, "No unit of this domain has a weight.")
    ends = [0, float(table["base_weight"].max())]
    chart.add_scatter(
        x=ends, y=ends, mode="lines", line={"color": MUTED, "width": 1}, name="Unchanged", hoverinfo="skip"
    )
    for estimator, own in table.groupby("estimator", sort=False):
        ranked = own.drop_duplicates().sort_values("weight")
        shown = pd.concat([ranked[:: len(ranked) // MOST_WEIGHTS + 1], ranked[:20], ranked[-20:]]).drop_duplicates()
        chart.add_scatter(
            x=shown["base_weight"].tolist(),
            y=shown["weight"].tolist(),
            name=LABELS[str(estimator)],
            hovertemplate="Base %{x:,.4~r}<br>Final %{y:,.4~r}",
            **dots(str(estimator), len(shown)),
        )
    return chart


def shares(story: DomainSummary) -> go.Figure:
    """For each model, how much of the estimate is the domain's own data, and how much is the regression."""
    table = story.shares.dropna(subset="direct_share")
    chart = chart_of("", "", 70 + 42 * max(len(table), 1))
    if table.empty:
        return no_data(chart, "No model gave an estimate for this domain.")
    colours = [ESTIMATOR_LOOKS[each].colour for each in table["estimator"]]
    parts = (("direct_share", "Own data", [translucent(each, 0.5) for each in colours]), ("model_share", "Model", GRID))
    for column, name, colour in parts:
        chart.add_bar(
            x=table[column].tolist(),
            y=list(range(len(table))),
            orientation="h",
            marker={"color": colour},
            text=[f"{name} {percent(each, 0)}" for each in table[column]],
            textposition="inside",
            textangle=0,
            insidetextanchor="middle",
            textfont={"color": INK},
            hovertemplate="%{text}<extra></extra>",
        )
    chart.update_layout(barmode="stack", uniformtext={"minsize": 14, "mode": "hide"}, margin={"r": 24})
    chart.update_xaxes(tickformat=".0%", range=[0, 1]).update_yaxes(showgrid=False)
    return rows_of(chart, [LABELS[each] for each in table["estimator"]])


def _arms(rows: pd.DataFrame, amounts: Amounts) -> dict[str, Any]:
    up = amounts.shown(rows["ci_high"] - rows["estimate"])
    down = amounts.shown(rows["estimate"] - rows["ci_low"])
    return {"array": up.tolist(), "arrayminus": down.tolist(), "width": 0, "thickness": 3}


def _trace(estimator: str, rows: pd.DataFrame, size: int, amounts: Amounts) -> dict[str, Any]:
    look = ESTIMATOR_LOOKS[estimator]
    marker = {"color": look.colour, "symbol": look.symbol, "size": size}
    return {"mode": "markers", "marker": marker, "name": LABELS[estimator], **domain_points(rows, amounts)}
