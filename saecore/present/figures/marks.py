"""The parts that the diagnostic figures and those of one domain are made of."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from saecore.base.arrays import Floats
from saecore.present.figures.prediction import Axis
from saecore.present.style import ESTIMATOR_LOOKS, MUTED, figure, translucent
from saecore.present.text import number, plain

Names = Mapping[str, str]
"""What to call each domain, by code."""


def chart_of(x: str, y: str, height: int = 340, legend: bool = False) -> go.Figure:
    """An empty figure with its axes' titles, which are users' text."""

    def axis(title: str) -> dict[str, Any]:
        return {"title": {"text": plain(title), "standoff": 8, "font": {"size": 15}}, "tickfont": {"size": 14}}

    top = 36 if legend else 12
    return figure(
        height, showlegend=legend, legend={"font": {"size": 14}}, margin={"t": top}, xaxis=axis(x), yaxis=axis(y)
    )


def scale_of(values: Floats) -> Axis:
    """Nearly logarithmic if the values span well over an order of magnitude, so that the small ones stay apart."""
    sizes = np.abs(values[values != 0])
    small = float(np.quantile(sizes, 0.1)) if len(sizes) else 0
    return Axis(float(values.min()), float(values.max()), small / 2 if sizes.max(initial=0) > 40 * small else None)


def rows_of(chart: go.Figure, labels: list[str]) -> go.Figure:
    """Name the rows 0, 1, … from the top. They are places and not categories, so that equal labels stay apart."""
    lines = (textwrap.wrap(each, 34, max_lines=2, placeholder="…") for each in labels)
    return chart.update_yaxes(
        tickvals=list(range(len(labels))),
        ticktext=["<br>".join(map(plain, each)) + " " for each in lines],
        range=[max(len(labels), 1) - 0.5, -0.5],
        zeroline=False,
    )


def rule(chart: go.Figure, axis: str, at: float, dash: str = "solid") -> None:
    """A line across the figure, where `axis` has the value `at`."""
    across = "y" if axis == "x" else "x"
    place = {f"{axis}0": at, f"{axis}1": at, f"{across}ref": "paper", f"{across}0": 0, f"{across}1": 1}
    chart.add_shape(type="line", line={"color": MUTED, "dash": dash, "width": 1}, **place)


def dots(estimator: str, count: int) -> dict[str, Any]:
    """Arguments for a trace of `count` points in an estimator's colour. The more points, the lighter."""
    size, opacity = (9, 0.8) if count <= 100 else (6, 0.6) if count <= 600 else (4, 0.45)
    look = ESTIMATOR_LOOKS[estimator]
    return {
        "mode": "markers",
        "marker": {"color": translucent(look.colour, opacity), "symbol": look.symbol, "size": size},
    }


def about_domains(rows: pd.DataFrame, names: Names, shown: Mapping[str, str]) -> dict[str, Any]:
    """Arguments for a trace with one point a domain: the `shown` columns as hover text, its code as `customdata`."""
    columns = [[f"<br>{label} {number(each)}" for each in rows[column]] for column, label in shown.items()]
    titles = [f"<b>{plain(names.get(code, code))}</b>" for code in rows["domain"]]
    return {
        "customdata": [[code] for code in rows["domain"]],
        "hovertext": ["".join(parts) for parts in zip(titles, *columns, strict=True)],
        "hovertemplate": "%{hovertext}<extra></extra>",
    }


def no_data(chart: go.Figure, why: str) -> go.Figure:
    """Say why there is nothing to draw."""
    chart.add_annotation(text=why, xref="paper", yref="paper", x=0.5, y=0.5, showarrow=False, font={"color": MUTED})
    return chart.update_xaxes(visible=False).update_yaxes(visible=False)
