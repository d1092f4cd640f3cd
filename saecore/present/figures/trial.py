"""A trial against its baseline: precision, movements, weights by domain size, and the ranked calibration sets."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from saecore.estimators.registry import ESTIMATORS
from saecore.present.figures.marks import Names, about_domains, chart_of, dots, no_data, rule, scale_of
from saecore.present.figures.prediction import Axis
from saecore.present.style import ESTIMATOR_LOOKS, INK, MUTED
from saecore.present.tables.trial import BASELINE, TRIAL
from saecore.present.text import number, percent, plain
from saecore.study.settings import QualitySettings

_WARNING = "#b3361f"
_VERDICTS = {"better": ("Better class", "triangle-up", "#007a5a"), "worse": ("Worse class", "triangle-down", _WARNING)}
_LABELLED = 5


def rrmse_against_baseline(moves: pd.DataFrame, names: Names, estimator: str, limits: QualitySettings) -> go.Figure:
    """Each domain's RRMSE in the trial against that in the baseline, from one estimator's `movements`."""
    chart = chart_of("RRMSE before (%)", "RRMSE after (%)", 280, legend=True)
    rows = moves.assign(x=100 * moves["rrmse_baseline"], y=100 * moves["rrmse_trial"]).dropna(subset=["x", "y"])
    if rows.empty:
        return no_data(chart, "No domain has an RRMSE both before and after")
    top = max(rows["x"].max(), rows["y"].max(), 110 * limits.good)
    axis = Axis(0, top, 5 if top > 100 else None)
    ends = axis.place([0, top]).tolist()
    chart.add_scatter(
        x=ends, y=ends, mode="lines", line={"color": MUTED, "width": 1}, showlegend=False, hoverinfo="skip"
    )
    for level, dash in ((limits.good, "dash"), (limits.sufficient, "dot")):
        for side in "xy":
            rule(chart, side, float(axis.place([100 * level])[0]), dash)
    _by_verdict(chart, rows, names, estimator, (axis, axis), {"x": "Before (%)", "y": "After (%)"})
    place = {"xref": "paper", "yref": "paper", "x": 0.99, "y": 0.03, "xanchor": "right"}
    return chart.add_annotation(text="More precise after", showarrow=False, font={"size": 14, "color": MUTED}, **place)


def moved(moves: pd.DataFrame, names: Names, estimator: str) -> go.Figure:
    """Each estimate's change in percent and in standard errors, from one estimator's `movements`."""
    chart = chart_of("Change of the estimate (%)", "Change in standard errors", 400, legend=True)
    rows = moves.assign(x=100 * moves["change"], y=moves["standard_errors"]).dropna(subset=["x", "y"])
    if not rows[["x", "y"]].to_numpy().any():
        return no_data(chart, "No estimate moved" if len(rows) else "No domain has an estimate and its error in both")
    across, up = max(rows["x"].abs().max(), 1e-6), max(rows["y"].abs().max(), 1.1)
    axes = Axis(-across, across, 10 if across > 100 else None), Axis(-up, up, 1 if up > 10 else None)
    for level in (-1, 1):
        rule(chart, "y", float(axes[1].place([level])[0]), "dash")
    rule(chart, "x", 0)
    _by_verdict(chart, rows, names, estimator, axes, {"x": "Change (%)", "y": "In standard errors"})
    return chart


def _by_verdict(
    chart: go.Figure, rows: pd.DataFrame, names: Names, estimator: str, axes: tuple[Axis, Axis], shown: Names
) -> None:
    looks = {"same": {"name": "Same class", **dots(estimator, len(rows))}} | {
        verdict: {"name": name, "mode": "markers", "marker": {"symbol": symbol, "color": colour, "size": 14}}
        for verdict, (name, symbol, colour) in _VERDICTS.items()
    }
    for verdict, look in looks.items():
        if len(own := rows[rows["verdict"] == verdict]):
            x, y = (axis.place(own[side].to_numpy()).tolist() for axis, side in zip(axes, "xy", strict=True))
            chart.add_scatter(x=x, y=y, **look, **about_domains(own, names, shown))
    chart.update_xaxes(axes[0].layout()).update_yaxes(axes[1].layout())


def weights_by_size(prices: Mapping[str, pd.DataFrame], names: Names, estimator: str, of: str) -> dict[str, go.Figure]:
    """For each table of `domain_weight_diagnostics`, the spread `of` the `weight` or the `ratio` w/d, all on one scale.

    Domains stand in order of their number of units, as in Lehtonen and Veijanen's figures 1 to 4.
    """
    extremes = np.concatenate([table[[f"{of}_min", f"{of}_max"]].to_numpy().ravel() for table in prices.values()])
    axis = scale_of(np.r_[0, extremes])
    if of == "ratio":
        axis = Axis(axis.low, axis.high, 1 if axis.high - axis.low > 20 else None)
    return {title: _weights(table, names, estimator, of, axis) for title, table in prices.items()}


def _weights(table: pd.DataFrame, names: Names, estimator: str, of: str, axis: Axis) -> go.Figure:
    whose = "Units in B" if ESTIMATORS[estimator].family == "source" else "Sampled units"
    chart = chart_of(
        f"Domains, by their number of {whose[0].lower()}{whose[1:]}", "w/d" if of == "ratio" else "Weight w", 380, True
    )
    rows = table.sort_values("units", kind="stable").reset_index(drop=True)
    colour = ESTIMATOR_LOOKS[estimator].colour
    width = float(np.clip(280 / len(rows), 1, 12))

    def placed(name: str, own: pd.DataFrame = rows) -> list[float]:
        return axis.place(own[f"{of}_{name}"].to_numpy()).tolist()

    for low, high, thickness in (("min", "max", min(1.5, width / 2)), ("q1", "q3", width)):
        y = [each for pair in zip(placed(low), placed(high), strict=True) for each in (*pair, None)]
        line = {"color": colour, "width": thickness}
        chart.add_scatter(x=rows.index.repeat(3).tolist(), y=y, line=line, showlegend=False, hoverinfo="skip")
    shown = {"units": whose, f"{of}_min": "Lowest", f"{of}_median": "Median", f"{of}_max": "Highest"}
    size = 8 if len(rows) <= 200 else 4
    for name, own, at, marker in (
        ("Median", rows[~rows["fell_back"]], "median", {"color": INK, "size": size - 2}),
        ("Fell back", rows[rows["fell_back"]], "median", {"color": INK, "size": size, "symbol": "square-open"}),
        ("Negative", rows[rows["negative"] > 0], "min", {"color": _WARNING, "size": size, "symbol": "triangle-down"}),
    ):
        about = about_domains(own, names, shown)
        chart.add_scatter(x=own.index.tolist(), y=placed(at, own), name=name, mode="markers", marker=marker, **about)
    rule(chart, "y", 0)
    ticks = np.unique(np.linspace(0, len(rows) - 1, 7).round().astype(int)).tolist()
    chart.update_xaxes(tickvals=ticks, ticktext=[f"{rows['units'][each]:,}" for each in ticks], zeroline=False)
    return chart.update_yaxes(axis.layout())


def good_by_period(rows: pd.DataFrame, estimator: str) -> go.Figure:
    """The number of good domains in each period, from one estimator's rows of the baseline and the trial."""
    chart = chart_of("Period", "Good domains", 320, legend=True)
    looks = {BASELINE: (MUTED, "dash", "circle-open"), TRIAL: (ESTIMATOR_LOOKS[estimator].colour, "solid", "square")}
    for name, (colour, dash, symbol) in looks.items():
        own = rows[rows["scenario"] == name]
        good = (own["quality"] == "good").groupby(own["period"], sort=False).sum()
        look = {"line": {"color": colour, "dash": dash}, "marker": {"symbol": symbol, "size": 10}}
        chart.add_scatter(x=list(map(plain, good.index)), y=good.tolist(), name=name, mode="lines+markers", **look)
    return chart.update_xaxes(type="category").update_yaxes(rangemode="tozero")


def set_label(variables: tuple[str, ...]) -> str:
    return " + ".join(variables) or "No variable"


def precision_against_stability(ranking: pd.DataFrame, estimator: str, chosen: int) -> go.Figure:
    """A point for each of the `ranked` sets, with its rank as `customdata`, and the `chosen` rank drawn large.

    A set that falls back keeps the stand-in's steady weights, so its point says how often it does.
    """
    chart = chart_of("Effective sample size: steadier weights →", "← Median RRMSE (%)", 420, legend=True)
    rows = ranking.dropna(subset=["median_rrmse", "effective_units"])
    if rows.empty:
        return no_data(chart, "No set gave an RRMSE")
    more = rows["fell_back"] > rows["fell_back"].min()
    colour = ESTIMATOR_LOOKS[estimator].colour
    most = rows["fell_back"] > rows["domains"] / 2
    for name, own, marker in (
        ("Fewest fallbacks", rows[~more & ~most], {"symbol": "circle", "color": colour}),
        ("More fallbacks", rows[more & ~most], {"symbol": "circle-open", "color": colour, "line": {"width": 2}}),
        ("Most domains fall back", rows[most], {"symbol": "x", "color": _WARNING}),
    ):
        chart.add_scatter(
            x=own["effective_units"].tolist(),
            y=(100 * own["median_rrmse"]).tolist(),
            name=name,
            mode="markers+text",
            marker={"size": np.where(own["rank"] == chosen, 22, 12).tolist(), "opacity": 1, **marker},
            unselected={"marker": {"opacity": 1}, "textfont": {"color": INK}},
            text=[f"<b>{rank}</b>" if rank <= _LABELLED or rank == chosen else "" for rank in own["rank"]],
            textposition="top center",
            cliponaxis=False,
            customdata=[[rank] for rank in own["rank"].tolist()],
            hovertext=[
                f"<b>{row['rank']}. {plain(set_label(row['variables']))}</b><br>Points "
                f"{number(row['points'])}<br>Fell back {number(row['fell_back'])}"
                f"<br>Median RRMSE {percent(row['median_rrmse'])}"
                f"<br>w/d from {number(row['lowest_ratio'], 3)} to {number(row['highest_ratio'], 3)}"
                for row in own.to_dict("records")
            ],
            hovertemplate="%{hovertext}<extra></extra>",
        )
    return chart
