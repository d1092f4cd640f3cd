"""Figures of one domain."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from saecore.present.domains import domain_points
from saecore.present.figures.marks import chart_of, dots, no_data, rows_of
from saecore.present.style import ESTIMATOR_LOOKS, GRID, INK, LABELS, MUTED, quality_label, translucent
from saecore.present.text import percent, plain
from saecore.review.domain_summary import DomainSummary

MOST_WEIGHTS = 1500


def estimator_intervals(story: DomainSummary, title: str) -> go.Figure:
    """One row an estimator: its estimate and 95% interval, with its RRMSE and class. `title` names the quantity."""
    rows = story.estimates.assign(name=story.label)
    chart = rows_of(chart_of(title, "", 90 + 42 * len(rows)), [LABELS[each] for each in rows["estimator"]])
    for place, (estimator, own) in enumerate(rows.groupby("estimator", sort=False)):
        chart.add_scatter(x=own["estimate"].tolist(), y=[place], error_x=_arms(own), **_trace(str(estimator), own, 13))
        quality = own["quality"].iloc[0]
        rrmse = own["rrmse"].iloc[0]
        text = quality_label(quality) + ("" if quality == "unavailable" else f", {percent(rrmse)}")
        chart.add_annotation(xref="paper", x=1, xanchor="left", xshift=8, y=place, text=text, showarrow=False)
    return chart.update_layout(margin={"r": 190}, xaxis_exponentformat="none", yaxis_tickfont_size=16)


def over_periods(story: DomainSummary, title: str, emphasised: str | None = None) -> go.Figure:
    """Each estimator's series. The `emphasised` one is drawn heavier, and alone has its intervals."""
    rows = story.over_periods.assign(name=story.label)
    periods = list(rows["period"].unique())
    chart = chart_of("", title, 380, legend=True)
    for estimator, own in rows.groupby("estimator", sort=False):
        main = estimator == emphasised
        trace = _trace(str(estimator), own, 10 if estimator == emphasised else 7)
        colour = ESTIMATOR_LOOKS[str(estimator)].colour
        chart.add_scatter(
            x=[periods.index(each) for each in own["period"]],
            y=own["estimate"].tolist(),
            error_y=_arms(own) | {"color": translucent(colour, 0.35), "thickness": 9} if main else None,
            line={"color": colour, "width": 3 if main else 1.5},
            **trace | {"mode": "lines+markers"},
        )
    ticks = list(range(0, len(periods), len(periods) // 25 + 1))
    chart.update_xaxes(tickvals=ticks, ticktext=[plain(periods[each]) for each in ticks], zeroline=False)
    return chart.update_layout(xaxis_tickangle=-45 if len(ticks) > 6 else 0, yaxis_exponentformat="none")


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


def _arms(rows: pd.DataFrame) -> dict[str, Any]:
    up, down = rows["ci_high"] - rows["estimate"], rows["estimate"] - rows["ci_low"]
    return {"array": up.tolist(), "arrayminus": down.tolist(), "width": 0, "thickness": 3}


def _trace(estimator: str, rows: pd.DataFrame, size: int) -> dict[str, Any]:
    look = ESTIMATOR_LOOKS[estimator]
    marker = {"color": look.colour, "symbol": look.symbol, "size": size}
    return {"mode": "markers", "marker": marker, "name": LABELS[estimator], **domain_points(rows)}
