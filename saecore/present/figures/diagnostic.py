"""Figures of the models that are fitted to units: working, participation and unit-level. See also `area`."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from saecore.estimators.registry import of_family, origin
from saecore.present.figures.marks import Names, chart_of, no_data, rows_of, rule, scale_of
from saecore.present.figures.prediction import Axis
from saecore.present.style import ACCENT, MUTED, translucent
from saecore.present.text import number, plain
from saecore.review.diagnostics.unit_models import FEWEST_IN_A_BAND, Residuals

MOST_TERMS = 20
_OF_IPW = origin(of_family("source")[0]).look
_STAGES = {
    "unweighted": ("B unweighted", MUTED, "circle-open"),
    "inverse_propensity": ("Weighted by 1/π", ACCENT, "triangle-up"),
    "calibrated": ("IPW, calibrated", _OF_IPW.colour, _OF_IPW.symbol),
}


def unit_residuals(residuals: Residuals, names: Names) -> go.Figure:
    """Each unit's residual against its fitted value. These are microdata: for the screen, never for a file."""
    points = residuals.points
    fitted = points["fitted"].to_numpy()
    residual = points["residual"].to_numpy()
    across = Axis.of(fitted)
    up = Axis.of(residual) if across.unit else Axis(residual.min(), residual.max(), None)
    chart = _residual_chart(across, up, "")
    return chart.add_scatter(
        x=across.place(fitted).tolist(),
        y=up.place(residual).tolist(),
        mode="markers",
        marker={"size": 5, "color": translucent(ACCENT, 0.4)},
        customdata=[[code] for code in points["domain"]],
        hovertext=[
            f"<b>{plain(names.get(code, code))}</b><br>Fitted {number(x)}<br>Residual {number(y)}"
            for code, x, y in zip(points["domain"], fitted, residual, strict=True)
        ],
        hovertemplate="%{hovertext}<extra></extra>",
    )


def residual_bands(residuals: Residuals) -> go.Figure:
    """The mean residual and its standard deviation in bands of the fitted value. It shows no single unit."""
    bands = residuals.bands
    if bands.empty:
        return no_data(chart_of("", "", 120), f"Not drawn: fewer than {FEWEST_IN_A_BAND} units.")
    fitted, mean, sd = (bands[name].to_numpy() for name in ("fitted", "residual", "sd"))
    ends = np.r_[mean - sd, mean + sd, 0]
    across, up = scale_of(fitted), scale_of(ends)
    chart = _residual_chart(across, up, ", mean of a band")
    middle = up.place(mean)
    return chart.add_scatter(
        x=across.place(fitted).tolist(),
        y=middle.tolist(),
        error_y={
            "array": (up.place(mean + sd) - middle).tolist(),
            "arrayminus": (middle - up.place(mean - sd)).tolist(),
            "width": 0,
        },
        mode="markers",
        marker={"size": 9, "color": ACCENT},
        hovertext=[
            f"{units:,} units<br>Mean fitted {number(x)}<br>Mean residual {number(y)}<br>SD {number(spread)}"
            for units, x, y, spread in zip(bands["units"], fitted, mean, sd, strict=True)
        ],
        hovertemplate="%{hovertext}<extra></extra>",
    ).update_yaxes(title_text="Residual, mean ± SD")


def _residual_chart(across: Axis, up: Axis, suffix: str) -> go.Figure:
    chart = chart_of(f"Fitted value{suffix}", "Residual").update_xaxes(across.layout()).update_yaxes(up.layout())
    rule(chart, "y", 0)
    return chart


def propensities(histogram: pd.DataFrame) -> go.Figure:
    """From `propensity_histogram`: the shares of the units inside and outside B, side by side."""
    chart = chart_of("Propensity to be in B", "Share of the group", legend=True)
    for group, colour, pattern in (("inside", ACCENT, ""), ("outside", "#e69f00", "/")):
        chart.add_bar(
            x=((histogram["low"] + histogram["high"]) / 2).tolist(),
            y=histogram[f"{group}_share"].tolist(),
            name=f"{group.capitalize()} B ({histogram[group].sum():,})",
            marker={"color": colour, "pattern": {"shape": pattern, "bgcolor": colour, "fgcolor": "white", "size": 5}},
            customdata=histogram[["low", "high", group]].to_numpy().tolist(),
            hovertemplate="%{customdata[0]:.3f} to %{customdata[1]:.3f}: %{customdata[2]:,} units<extra></extra>",
        )
    return chart.update_layout(bargap=0.15, yaxis_tickformat=".0%", xaxis_showgrid=False)


def balance(table: pd.DataFrame) -> go.Figure:
    """From `balance_table`. Of many terms, those that are worst balanced at any stage."""
    if table.empty:
        return no_data(chart_of("", "", 120), "The participation model has no variable to balance.")
    shown = table.loc[table[list(_STAGES)].abs().max(axis=1).nlargest(MOST_TERMS).index.sort_values()]
    title = "B less the frame, in SD"
    title += f" (worst {len(shown)} of {len(table):,})" if len(shown) < len(table) else ""
    chart = rows_of(chart_of(title, "", max(220, 120 + 30 * len(shown)), legend=True), list(shown["term"]))
    for stage, (name, colour, symbol) in _STAGES.items():
        outline = 2 if stage == "unweighted" else 0
        if shown[stage].notna().any():
            chart.add_scatter(
                x=shown[stage].tolist(),
                y=list(range(len(shown))),
                mode="markers",
                name=name,
                marker={"color": colour, "symbol": symbol, "size": 11, "line": {"width": outline}},
                hovertext=[plain(each) for each in shown["term"]],
                hovertemplate="%{hovertext}: %{x:.3f}",
            )
    rule(chart, "x", 0)
    reach = 1.15 * float(np.fmax(0.1, shown[list(_STAGES)].abs().max().max()))
    return chart.update_xaxes(range=[-reach, reach])
