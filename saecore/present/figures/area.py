"""Figures of the diagnostics that have one point a domain. A point's `customdata` starts with the domain's code."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from saecore.data.estimates import NORMAL_95
from saecore.estimators.registry import REFERENCE
from saecore.present.figures.marks import Names, about_domains, chart_of, dots, no_data, rows_of, rule, scale_of
from saecore.present.style import ESTIMATOR_LOOKS, LABELS, MUTED, translucent
from saecore.present.text import number, percent, plain
from saecore.review.diagnostics.agreement import Agreement
from saecore.review.diagnostics.area import AreaDiagnostics
from saecore.review.diagnostics.normality import Normality

MOST_BARS = 8
MOST_REGIONS = 25
_LINE = {"mode": "lines", "hoverinfo": "skip", "showlegend": False, "line": {"color": MUTED, "width": 1}}


def area_residuals(model: AreaDiagnostics, estimator: str, names: Names) -> go.Figure:
    """Standardised residuals against the regression's predictions, with which they are uncorrelated."""
    rows = model.domains.dropna(subset="residual")
    chart = chart_of(_on_scale("Regression prediction", model), "Standardised residual")
    for level, dash in ((0, "solid"), (-2, "dot"), (2, "dot")):
        rule(chart, "y", level, dash)
    reach = 1.1 * float(np.fmax(2.2, rows["residual"].abs().max()))
    chart.update_yaxes(range=[-reach, reach])
    shown = {"regression": "Prediction", "residual": "Standardised residual"}
    return chart.add_scatter(
        x=rows["regression"].tolist(),
        y=rows["residual"].tolist(),
        **dots(estimator, len(rows)),
        **about_domains(rows, names, shown),
    )


def neighbours(model: AreaDiagnostics, estimator: str, names: Names) -> go.Figure:
    """Each domain's standardised residual against the mean of its neighbours'."""
    rows = model.domains.dropna(subset=["residual", "neighbours_residual"])
    shown = {"residual": "Standardised residual", "neighbours_residual": "Mean of its neighbours"}
    chart = chart_of(shown["residual"], shown["neighbours_residual"])
    rule(chart, "x", 0, "solid")
    rule(chart, "y", 0, "solid")
    return chart.add_scatter(
        x=rows["residual"].tolist(),
        y=rows["neighbours_residual"].tolist(),
        **dots(estimator, len(rows)),
        **about_domains(rows, names, shown),
    )


def _on_scale(title: str, model: AreaDiagnostics) -> str:
    return title if model.scale == "identity" else f"{title}, {model.scale} scale"


def qq_plot(normality: Normality, estimator: str, names: Names, what: str) -> go.Figure:
    """Domains' residuals or effects, as `what` names them, with the line through the quartiles."""
    points = normality.points
    chart = chart_of("Normal quantile", what)
    if points.empty or not points["observed"].any():
        return no_data(chart, "Nothing to draw: all are 0, or undefined.")
    ends = points["theoretical"].iloc[[0, -1]]
    chart.add_scatter(x=ends.tolist(), y=(normality.intercept + normality.slope * ends).tolist(), **_LINE)
    return chart.add_scatter(
        x=points["theoretical"].tolist(),
        y=points["observed"].tolist(),
        **dots(estimator, len(points)),
        **about_domains(points, names, {"observed": plain(what)}),
    )


def cooks_distances(model: AreaDiagnostics, estimator: str, names: Names) -> go.Figure:
    """The domains that move the coefficients most."""
    rows = model.domains.dropna(subset="cooks_distance").nlargest(MOST_BARS, "cooks_distance")
    chart = rows_of(chart_of("Cook's distance", ""), [names.get(code, code) for code in rows["domain"]])
    shown = {"cooks_distance": "Cook's distance", "leverage": "Leverage", "residual": "Standardised residual"}
    return chart.add_bar(
        x=rows["cooks_distance"].tolist(),
        y=list(range(len(rows))),
        orientation="h",
        marker={"color": ESTIMATOR_LOOKS[estimator].colour},
        **about_domains(rows, names, shown),
    ).update_yaxes(showgrid=False, tickfont={"size": 13})


def shrinkage(model: AreaDiagnostics, estimator: str, names: Names) -> go.Figure:
    """The weight γ of each fitted domain's own estimate, against that estimate's standard error."""
    rows = model.domains[model.domains["fitted"]]
    rows = rows.assign(error=np.sqrt(rows["input_variance"]))
    chart = chart_of(_on_scale("Standard error of the input", model), "Weight of the input, γ")
    return chart.add_scatter(
        x=rows["error"].tolist(),
        y=rows["shrinkage"].tolist(),
        **dots(estimator, len(rows)),
        **about_domains(rows, names, {"shrinkage": "γ", "error": "Standard error"}),
    ).update_layout(xaxis_rangemode="tozero", yaxis_range=[-0.04, 1.04])


def direct_against_model(agreement: Agreement, estimator: str, names: Names) -> go.Figure:
    """The reference against the model's estimate, on one scale, with the line of equality."""
    rows = agreement.domains
    chart = chart_of(LABELS[estimator], agreement.against)
    if rows.empty:
        return no_data(chart, "No domain has both estimates.")
    direct = rows[REFERENCE].to_numpy()
    model = rows["model"].to_numpy()
    axis = scale_of(np.r_[direct, model])
    ends = axis.place([axis.low, axis.high]).tolist()
    chart.add_scatter(x=ends, y=ends, **_LINE)
    shown = {REFERENCE: agreement.against, "model": LABELS[estimator], "difference": "Difference in standard errors"}
    chart.add_scatter(
        x=axis.place(model).tolist(),
        y=axis.place(direct).tolist(),
        **dots(estimator, len(rows)),
        **about_domains(rows, names, shown),
    )
    return chart.update_xaxes(axis.layout()).update_yaxes(axis.layout())


def region_sums(agreement: Agreement, estimator: str) -> go.Figure:
    """How far each region's model sum is from the reference, beside the reference's 95% margin.

    Of many regions, those that differ by most standard errors.
    """
    sums = agreement.region_sums.dropna(subset="relative_difference")
    title = f"{LABELS[estimator]} less {agreement.against}"
    if sums.empty:
        return no_data(chart_of("", "", 120), "There are no sums to compare.")
    if len(sums) > MOST_REGIONS:
        title += f" (furthest {MOST_REGIONS} of {len(sums):,})"
        distance = ((sums["model"] - sums[REFERENCE]).abs() / sums["direct_rmse"]).fillna(0)
        sums = sums.loc[distance.nlargest(MOST_REGIONS).index.sort_values()]
    margin = NORMAL_95 * sums["direct_rmse"] / sums[REFERENCE].abs()
    places = list(range(len(sums)))
    chart = rows_of(chart_of(title, "", max(200, 120 + 26 * len(sums)), legend=True), list(sums["region"]))
    chart.add_bar(
        x=(2 * margin).tolist(),
        base=(-margin).tolist(),
        y=places,
        orientation="h",
        width=0.6,
        name=f"95% margin of {agreement.against}",
        marker={"color": translucent(MUTED, 0.25)},
        hoverinfo="skip",
    )
    rule(chart, "x", 0)
    return chart.add_scatter(
        x=sums["relative_difference"].tolist(),
        y=places,
        name=LABELS[estimator],
        **dots(estimator, 1),
        hovertext=[
            f"<b>{plain(row['region'])}</b><br>{agreement.against} {number(row['direct'])}"
            f"<br>{LABELS[estimator]} {number(row['model'])}<br>Difference {percent(row['relative_difference'])}"
            for row in sums.to_dict("records")
        ],
        hovertemplate="%{hovertext}<extra></extra>",
    ).update_xaxes(tickformat=".1~%")


def coefficients(model: AreaDiagnostics, estimator: str) -> go.Figure:
    """Each coefficient over its standard error, which puts terms of any unit on one scale."""
    table = model.coefficients
    chart = chart_of("Coefficient over its standard error", "", max(180, 90 + 30 * len(table)))
    for level, dash in ((0, "solid"), (-2, "dot"), (2, "dot")):
        rule(chart, "x", level, dash)
    return rows_of(chart, list(table["term"])).add_scatter(
        x=table["z"].tolist(),
        y=list(range(len(table))),
        **dots(estimator, 1),
        hovertext=[
            f"{number(value)} ± {number(error)}"
            for value, error in zip(table["coefficient"], table["standard_error"], strict=True)
        ],
        hovertemplate="%{hovertext}<extra></extra>",
    )


def set_name(terms: tuple[str, ...]) -> str:
    return " + ".join(terms) or "No covariate"


def ranking(table: pd.DataFrame, estimator: str) -> go.Figure:
    """From `covariate_ranking`: how far the best sets, and the present one, are behind the best."""
    shown = table[(table.index < MOST_BARS) | table["current"]]
    labels = [
        f"In use: {set_name(terms)}" if current else set_name(terms)
        for terms, current in zip(shown["terms"], shown["current"], strict=True)
    ]
    chart = rows_of(chart_of("Behind the best set", "", max(200, 120 + 38 * len(shown)), legend=True), labels)
    for name, colour, symbol in (("AIC", ESTIMATOR_LOOKS[estimator].colour, "circle"), ("BIC", MUTED, "square-open")):
        chart.add_scatter(
            x=shown[f"delta_{name.lower()}"].tolist(),
            y=list(range(len(shown))),
            mode="markers",
            name=name,
            marker={"color": colour, "symbol": symbol, "size": 11},
            hovertemplate="%{x:.1f}",
        )
    rule(chart, "x", 2, "dot")
    return chart
