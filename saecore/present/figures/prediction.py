"""Observed against predicted values, readable also where a few units are thousands of times the rest."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from saecore.base.arrays import Floats, is_binary
from saecore.present.style import ACCENT, INK, MUTED, figure, translucent
from saecore.present.text import short

MOST_POINTS = 1500


@dataclass(frozen=True)
class Axis:
    """A scale from `low` to `high`. With a `unit` it is asinh(y/unit): logarithmic, yet defined at and below 0."""

    low: float
    high: float
    unit: float | None

    @classmethod
    def of(cls, observed: Floats, *predicted: Floats) -> "Axis":
        """One scale for several models. It is compressed if the largest y is over 20 times the typical one."""
        values = np.concatenate([observed, *predicted])
        sizes = np.abs(observed[observed != 0])
        skewed = len(sizes) and sizes.max() > 20 * np.median(sizes)
        return cls(float(values.min()), float(values.max()), float(np.quantile(sizes, 0.25)) if skewed else None)

    def place(self, values: Floats | list[float]) -> Floats:
        return np.arcsinh(np.asarray(values) / self.unit) if self.unit else np.asarray(values)

    def layout(self) -> dict[str, object]:
        low, high = self.place([self.low, self.high])
        margin = 0.04 * (high - low) or 1
        layout: dict[str, object] = {"range": [low - margin, high + margin], "tickfont": {"size": 13}, "tickangle": 0}
        if self.unit:
            sizes = 10.0 ** np.arange(np.ceil(np.log10(0.7 * self.unit)), np.log10(max(self.high, -self.low)))
            sizes = sizes[::-1][:: len(sizes) // 5 + 1]
            ticks = sorted(each for each in (0, *sizes, *-sizes) if self.low <= each <= self.high or not each)
            layout |= {"tickvals": self.place(ticks).tolist(), "ticktext": [short(each) for each in ticks]}
        return layout


def observed_against_predicted(observed: Floats, predicted: Floats, axis: Axis, height: int = 270) -> go.Figure:
    """y against ŷ, with the line of equality. Of very many units, the worst misses and an even spread are drawn."""
    x, y = axis.place(predicted), axis.place(observed)
    shown = np.arange(len(y))
    if len(y) > MOST_POINTS:
        spread = np.argsort(y, kind="stable")[np.linspace(0, len(y) - 1, MOST_POINTS - 20).astype(int)]
        shown = np.union1d(spread, np.argsort(np.abs(observed - predicted))[-20:])
    chart = figure(
        height,
        showlegend=False,
        margin={"t": 6},
        xaxis={"title": {"text": "Predicted ŷ", "standoff": 4, "font": {"size": 15}}, **axis.layout()},
        yaxis={"title": {"text": "Observed y", "standoff": 4, "font": {"size": 15}}, **axis.layout()},
    )
    ends = axis.place([axis.low, axis.high]).tolist()
    chart.add_scatter(x=ends, y=ends, mode="lines", line={"color": MUTED, "width": 1}, hoverinfo="skip")
    chart.add_scatter(
        x=x[shown],
        y=y[shown],
        mode="markers",
        marker={"size": 5, "color": translucent(ACCENT, 0.4)},
        customdata=np.column_stack([observed[shown], predicted[shown]]),
        hovertemplate="y %{customdata[0]:,.6~r}<br>ŷ %{customdata[1]:,.6~r}<extra></extra>",
    )
    return chart.add_trace(_shares(observed, predicted)) if is_binary(observed) else chart


def _shares(observed: Floats, predicted: Floats) -> go.Scatter:
    """Points at 0 and 1 say little, so this is the share of ones in each tenth of the units by ŷ."""
    groups = np.array_split(np.argsort(predicted, kind="stable"), min(10, len(observed)))
    return go.Scatter(
        x=[predicted[each].mean() for each in groups],
        y=[observed[each].mean() for each in groups],
        mode="lines+markers",
        marker={"size": 7, "color": INK},
        hovertemplate="Share of ones %{y:.3f}<br>Mean ŷ %{x:.3f}<extra></extra>",
    )
