"""Figures against a known truth: of a simulation, and of one run (Čiginas 2026, figures 1 and 2)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from saecore.present.figures.marks import chart_of, dots, no_data, rule, scale_of
from saecore.present.figures.prediction import Axis
from saecore.present.style import INK, LABELS, MUTED, translucent
from saecore.present.text import number, percent, plain
from saecore.simulation.measures import ROUNDING
from saecore.simulation.verdicts import LEAST_COVERAGE

MOST_POINTS = 2000
"""For each estimator. Of more, the worst and an even spread are drawn."""
_WORST = 100
_MOST_TICKS = 70
_SIMULATED = {"true_rrmse": "True RRMSE", "claimed_rrmse": "Claimed RRMSE", "coverage": "Coverage"}
_ONE_RUN = {"relative_error": "Error"}


def claimed_against_true(rows: pd.DataFrame, everything: pd.DataFrame, good: float) -> go.Figure:
    """From rows of `Simulation.domains` with a `name`, on axes that suit `everything`, so that figures compare."""
    chart = chart_of("True RRMSE", "Claimed RRMSE", 440, legend=True)
    both = ["true_rrmse", "claimed_rrmse"]
    rows = rows.dropna(subset=both)
    if rows.empty:
        return no_data(chart, "No estimate had an RMSE.")
    axis, layout = _percent_axis(np.r_[everything[both].dropna().to_numpy().ravel(), good])
    ends = axis.place([axis.low, axis.high]).tolist()
    chart.add_shape(type="line", x0=ends[0], x1=ends[1], y0=ends[0], y1=ends[1], line={"color": MUTED, "width": 1})
    for side in "xy":
        rule(chart, side, float(axis.place([good])[0]), "dot")
    _corner(chart, "Less precise than claimed")
    placed = rows.assign(x=axis.place(rows["true_rrmse"].to_numpy()), y=axis.place(rows["claimed_rrmse"].to_numpy()))
    _points(chart, placed.assign(harm=placed["x"] - placed["y"]), _SIMULATED, {"expected_units": "Expected units"})
    return chart.update_xaxes(layout).update_yaxes(layout)


def coverage_against_size(rows: pd.DataFrame, everything: pd.DataFrame, units_of: str) -> go.Figure:
    """The band is where chance alone leaves 95% of the domains, if the intervals are right."""
    chart = chart_of(f"Expected units of {units_of} in the domain", "Coverage of the 95% interval", 440, legend=True)
    rows = rows.dropna(subset="coverage")
    if rows.empty:
        return no_data(chart, "No estimate had an interval.")
    sizes = everything["expected_units"].to_numpy()
    axis = Axis(0, float(sizes.max()), 2.0 if sizes.max() > 40 else None)
    reach = 1.96 * np.sqrt(0.95 * 0.05 / rows["samples"].iloc[0])
    band = {"fillcolor": translucent(MUTED, 0.13), "line": {"width": 0}, "layer": "below"}
    chart.add_shape(type="rect", xref="paper", x0=0, x1=1, y0=0.95 - reach, y1=min(1, 0.95 + reach), **band)
    rule(chart, "y", 0.95)
    rule(chart, "y", LEAST_COVERAGE, "dot")
    placed = rows.assign(x=axis.place(rows["expected_units"].to_numpy()), y=rows["coverage"], harm=-rows["coverage"])
    _points(chart, placed, _SIMULATED, {"expected_units": "Expected units"})
    lowest = min(0.8, everything["coverage"].min())
    ticks = [each for each in (0, 3, *np.outer(10 ** np.arange(1, 7), (1, 3)).ravel().tolist()) if each <= axis.high]
    chart.update_xaxes(axis.layout() | (_ticks(axis, ticks, [number(each) for each in ticks]) if axis.unit else {}))
    return chart.update_yaxes(tickformat=".0%", range=[lowest - 0.02, 1.02])


def errors_by_domain(errors: pd.DataFrame, by: str) -> go.Figure:
    """From `domain_errors` with a `name`, for one scenario and period: in the order of the estimator `by`'s error."""
    chart = chart_of(f"Domains, by the error of {LABELS[by]}", "Absolute relative error", 430, legend=True)
    errors = errors.assign(harm=errors["relative_error"].abs())
    if errors["harm"].isna().all():
        return no_data(chart, "No estimate has a relative error.")
    placed = _in_order(chart, errors, errors[errors["estimator"] == by].sort_values("harm", kind="stable"))
    axis, layout = _percent_axis(errors["harm"].dropna().to_numpy())
    placed = placed.assign(y=axis.place(placed["harm"].to_numpy())).dropna(subset="y")
    return _points(chart, placed, _ONE_RUN, {"estimate": "Estimate", "truth": "Truth"}).update_yaxes(layout)


def estimates_against_truth(errors: pd.DataFrame, quantity: str) -> go.Figure:
    """The same rows, in the order of the truth, which is the line. The scale is logarithmic where sizes differ much."""
    chart = chart_of("Domains, by their true value", quantity, 430, legend=True)
    truth = errors.drop_duplicates("domain").sort_values("truth", kind="stable")
    placed = _in_order(chart, errors, truth).dropna(subset="estimate")
    axis = scale_of(np.r_[truth["truth"], placed["estimate"]])
    line = {"mode": "lines", "line": {"color": INK, "width": 2}, "hoverinfo": "skip"}
    chart.add_scatter(x=np.arange(1, len(truth) + 1), y=axis.place(truth["truth"].to_numpy()), name="Truth", **line)
    placed = placed.assign(y=axis.place(placed["estimate"].to_numpy()), harm=placed["relative_error"].abs())
    return _points(chart, placed, _ONE_RUN, {"estimate": "Estimate", "truth": "Truth"}).update_yaxes(axis.layout())


def error_against_diagnostic(errors: pd.DataFrame, diagnostic: str, label: str) -> go.Figure:
    """From one estimator's `domain_errors`, joined with the domains' diagnostics."""
    chart = chart_of(label, "Absolute relative error", 280)
    rows = errors.dropna(subset=[diagnostic, "relative_error"])
    if rows.empty:
        return no_data(chart, "No domain has this diagnostic.")
    size = rows["relative_error"].abs()
    axis, layout = _percent_axis(size.to_numpy())
    placed = rows.assign(x=rows[diagnostic], y=axis.place(size.to_numpy()), harm=size)
    return _points(chart, placed, _ONE_RUN, {diagnostic: label}).update_yaxes(layout)


def _percent_axis(values: np.ndarray) -> tuple[Axis, dict[str, Any]]:
    """From 0, and compressed above 10% if a few large shares would otherwise crowd the rest into a corner."""
    top = max(float(values.max()), ROUNDING)
    axis = Axis(0, top, 0.1 if top > 0.6 else None)
    if not axis.unit:
        return axis, axis.layout() | {"tickformat": ".1~%"}
    ticks = [each for each in (0, 0.1, 0.2, 0.5, 1, 2, 5, 10, 100, 1e3, 1e4, 1e6) if each <= top]
    ticks = [each for each in ticks if top < 20 or each not in (0.1, 0.5, 2, 5)]
    return axis, axis.layout() | _ticks(axis, ticks, [percent(each, 0) for each in ticks])


def _ticks(axis: Axis, values: list[float], texts: list[str]) -> dict[str, Any]:
    return {"tickvals": axis.place(values).tolist(), "ticktext": texts}


def _corner(chart: go.Figure, text: str) -> None:
    place = {"xref": "paper", "yref": "paper", "x": 0.99, "y": 0.05, "xanchor": "right"}
    chart.add_annotation(text=text, showarrow=False, font={"size": 14, "color": MUTED}, **place)


def _in_order(chart: go.Figure, rows: pd.DataFrame, ordered: pd.DataFrame) -> pd.DataFrame:
    """Give each row its domain's rank as `x`. Where there is room, the axis names the domains."""
    ranks = {code: rank for rank, code in enumerate(ordered["domain"], 1)}
    chart.update_xaxes(range=[0.5 - len(ranks) / 200, 0.5 + len(ranks) * 1.005], zeroline=False)
    if len(ranks) <= _MOST_TICKS:
        codes = [plain(code if len(code) <= 14 else code[:13] + "…") for code in ranks]
        chart.update_xaxes(tickvals=list(ranks.values()), ticktext=codes, tickfont_size=12 if len(ranks) > 30 else 14)
    return rows.assign(x=rows["domain"].map(ranks))


def _points(chart: go.Figure, rows: pd.DataFrame, shares: Mapping[str, str], amounts: Mapping[str, str]) -> go.Figure:
    """A trace for each estimator, from the columns `x` and `y`. Those with most `harm` are never thinned out."""
    for estimator in rows["estimator"].unique():
        own = rows.loc[rows["estimator"] == estimator]
        if len(own) > MOST_POINTS:
            spread = np.linspace(_WORST, len(own) - 1, MOST_POINTS - _WORST).astype(int)
            own = own.sort_values("harm", ascending=False, kind="stable").iloc[np.r_[:_WORST, spread]]
        label = LABELS[estimator]
        hover = [
            f"<b>{plain(row['name'])}</b><br>{', '.join(filter(None, (label, plain(row['period']))))}"
            + "".join(f"<br>{title} {number(row[column])}" for column, title in amounts.items())
            + "".join(f"<br>{title} {percent(row[column])}" for column, title in shares.items())
            for row in own[["name", "period", *amounts, *shares]].to_dict("records")
        ]
        chart.add_scatter(
            x=own["x"].tolist(),
            y=own["y"].tolist(),
            name=label,
            hovertext=hover,
            hovertemplate="%{hovertext}<extra></extra>",
            **dots(estimator, len(own)),
        )
    return chart.update_layout(legend_itemsizing="constant")
