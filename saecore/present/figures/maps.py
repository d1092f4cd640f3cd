"""Maps drawn as filled outlines, which need neither tiles nor a network."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from saecore.base.arrays import Floats
from saecore.data.geography import Geography
from saecore.present.amounts import AS_GIVEN, Amounts
from saecore.present.domains import domain_points
from saecore.present.style import MUTED, QUALITY_LOOKS, figure, quality_label, quality_pattern
from saecore.present.text import number

_CLASSES = 5
_RESOLUTION = 1500
_GRID = 48
_GAP = np.full((1, 2), np.nan)


@dataclass(frozen=True)
class Outlines:
    """By domain code: its rings, joined by gaps of NaN, and a point within it. `aspect` stretches y against x."""

    lines: Mapping[str, Floats]
    centres: Mapping[str, tuple[float, float]]
    aspect: float


def outlines(geography: Geography) -> Outlines:
    """Thin the rings to what a screen can show, so that a detailed map stays light."""
    rings = geography.rings
    if not rings:
        return Outlines({}, {}, 1)
    points = np.vstack([ring for each in rings.values() for ring in each])
    cell = float(np.ptp(points, axis=0).max()) / _RESOLUTION or 1
    latitude = np.radians(min(80, abs(points[:, 1].min() + points[:, 1].max()) / 2))
    return Outlines(
        {code: np.vstack([_thinned(ring, cell) for ring in each]) for code, each in rings.items()},
        {code: _within(max(each, key=_extent)) for code, each in geography.polygons.items()},
        float(1 / np.cos(latitude)) if geography.in_degrees else 1,
    )


def estimate_map(rows: pd.DataFrame, shapes: Outlines, amounts: Amounts = AS_GIVEN) -> go.Figure:
    """One estimator's and period's rows of `named_estimates`, in five classes of about equally many domains."""
    rows = rows[rows["domain"].isin(list(shapes.lines))]
    chart = _blank(shapes)
    known = rows[rows["estimate"].notna()]
    rank = (known["estimate"].rank(method="min") - 1) * _CLASSES // max(1, len(known))
    colours = sample_colorscale("Blues", np.linspace(0.15, 0.95, _CLASSES).tolist())
    for level in sorted(rank.unique()):
        own = known[rank == level]
        ends = (own["estimate"].min(), own["estimate"].max())
        span = " to ".join(dict.fromkeys(number(amounts.shown(each), 3) + amounts.sign for each in ends))
        _fill(chart, shapes, own["domain"], span, fillcolor=colours[int(level)])
    _fill(chart, shapes, rows["domain"][rows["estimate"].isna()], "No estimate", **_look("unavailable"))
    return _with_points(chart, rows, shapes, amounts)


def quality_map(rows: pd.DataFrame, shapes: Outlines, amounts: Amounts = AS_GIVEN) -> go.Figure:
    """The same rows by class, told by pattern as well as colour."""
    rows = rows[rows["domain"].isin(list(shapes.lines))]
    chart = _blank(shapes)
    for quality in QUALITY_LOOKS:
        _fill(chart, shapes, rows["domain"][rows["quality"] == quality], quality_label(quality), **_look(quality))
    return _with_points(chart, rows, shapes, amounts)


def with_targets(
    chart: go.Figure, rows: pd.DataFrame, spots: Mapping[str, Floats], amounts: Amounts = AS_GIVEN
) -> go.Figure:
    """Add the unseen points of `target_grid` to a map of these rows, so that a click finds the domain beneath it."""
    rows = rows[rows["domain"].isin(list(spots))]
    if rows.empty:
        return chart
    within = [spots[code] for code in rows["domain"]]
    return _unseen(
        chart, rows.iloc[np.repeat(np.arange(len(rows)), list(map(len, within)))], np.vstack(within), amounts
    )


def target_grid(shapes: Outlines) -> dict[str, Floats]:
    """By domain, those points of one grid over the map that lie within it."""
    points = np.vstack(list(shapes.lines.values()))
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    step = (float(((high - low) * [1, shapes.aspect]).max()) or 1) / _GRID / np.array([1, shapes.aspect])
    across, up = (np.arange(low[axis] + step[axis] / 2, high[axis], step[axis]) for axis in (0, 1))
    spots = {}
    for code, line in shapes.lines.items():
        levels = up[(up > np.nanmin(line[:, 1])) & (up < np.nanmax(line[:, 1]))]
        found = [(x, y) for y in levels for x in across[np.searchsorted(_crossings(line, y), across) % 2 == 1]]
        spots[code] = np.reshape(found, (-1, 2))
    return spots


def _look(quality: str) -> dict[str, Any]:
    return {"fillcolor": QUALITY_LOOKS[quality].colour, "fillpattern": quality_pattern(quality)}


def _blank(shapes: Outlines) -> go.Figure:
    return figure(
        440,
        showlegend=True,
        hoverdistance=60,
        legend={"y": 0, "yanchor": "top", "font": {"size": 14}},
        margin={"t": 4, "b": 70},
        xaxis={"visible": False},
        yaxis={"visible": False, "scaleanchor": "x", "scaleratio": shapes.aspect},
    )


def _fill(chart: go.Figure, shapes: Outlines, codes: Iterable[str], name: str, **look: Any) -> None:
    if lines := [shapes.lines[code] for code in codes]:
        x, y = np.vstack(lines).T
        line = {"color": MUTED, "width": 0.7}
        chart.add_scatter(x=x, y=y, mode="lines", fill="toself", line=line, name=name, hoverinfo="skip", **look)


def _with_points(chart: go.Figure, rows: pd.DataFrame, shapes: Outlines, amounts: Amounts) -> go.Figure:
    """A filled outline cannot be hovered or clicked by domain, so each has an unseen point that can."""
    return _unseen(chart, rows, np.reshape([shapes.centres[code] for code in rows["domain"]], (-1, 2)), amounts)


def _unseen(chart: go.Figure, rows: pd.DataFrame, points: Floats, amounts: Amounts) -> go.Figure:
    x, y = points.T.tolist()
    marker = {"size": 6, "color": "rgba(0,0,0,0)"}
    return chart.add_scatter(x=x, y=y, mode="markers", marker=marker, showlegend=False, **domain_points(rows, amounts))


def _thinned(ring: Floats, cell: float) -> Floats:
    moves = np.diff(np.round(ring / cell), axis=0).any(axis=1)
    return np.vstack([ring[:1], ring[1:][moves], ring[:1], _GAP])


def _extent(polygon: tuple[Floats, ...]) -> float:
    return float(np.ptp(polygon[0], axis=0).prod())


def _within(polygon: tuple[Floats, ...]) -> tuple[float, float]:
    """The middle of the widest stretch of the polygon at half its height. A centroid may lie in a neighbour."""
    y = float(polygon[0][:, 1].min() + polygon[0][:, 1].max()) / 2
    stretches = _crossings(np.vstack([part for ring in polygon for part in (ring, _GAP)]), y).reshape(-1, 2)
    if not len(stretches):
        return float(polygon[0][:, 0].mean()), y
    return float(stretches[np.ptp(stretches, axis=1).argmax()].mean()), y


def _crossings(line: Floats, y: float) -> Floats:
    """Where rings that are joined by gaps cross the height y, from left to right."""
    above, below = line[:, 1] > y, line[:, 1] <= y
    crosses = (above[:-1] & below[1:]) | (below[:-1] & above[1:])
    (x0, y0) = line[:-1][crosses].T
    (x1, y1) = line[1:][crosses].T
    return np.sort(x0 + (y - y0) * (x1 - x0) / (y1 - y0))
