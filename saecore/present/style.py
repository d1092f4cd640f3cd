"""The look that every figure shares. An estimator keeps its colour and symbol; a class has a sign and a pattern."""

from typing import Any

import plotly.graph_objects as go

from saecore.estimators.entry import Look
from saecore.estimators.registry import ESTIMATORS

INK = "#1b2430"
MUTED = "#566170"
GRID = "#e4e8ed"
ACCENT = "#1f5c99"

CONFIG = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["lasso2d", "select2d", "autoScale2d"],
}
"""Plotly's options, without the links and buttons that lead to another host."""

LABELS = ESTIMATORS.view(lambda entry: entry.label)
ESTIMATOR_LOOKS = ESTIMATORS.view(lambda entry: entry.look)

QUALITY_LOOKS = {
    "good": Look("#8cc7c0", "●"),
    "sufficient": Look("#f8e3a1", "◐", "/"),
    "unreliable": Look("#ec9a85", "○", "x"),
    "unavailable": Look("#d3d8de", "–", "."),
}


def quality_label(quality: str) -> str:
    """`● Good`."""
    return f"{QUALITY_LOOKS[quality].symbol} {quality.capitalize()}"


def quality_pattern(quality: str) -> dict[str, Any]:
    """For a bar's `marker.pattern` or an area's `fillpattern`."""
    look = QUALITY_LOOKS[quality]
    return {
        "shape": look.pattern,
        "bgcolor": look.colour,
        "fgcolor": "#ffffff",
        "fgopacity": 0.7,
        "size": 10,
        "solidity": 0.15,
    }


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def figure(height: int = 400, **layout: Any) -> go.Figure:
    """An empty figure with type large enough for a projector. `layout` is laid over the defaults."""
    axis: dict[str, Any] = {"gridcolor": GRID, "zerolinecolor": GRID, "automargin": True, "separatethousands": True}
    axis["title"] = {"standoff": 12}
    defaults = {
        "template": "none",
        "height": height,
        "font": {"family": '"Source Sans", "Segoe UI", Helvetica, Arial, sans-serif', "size": 16, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 10, "r": 10, "t": 36, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"size": 15, "color": INK}, "align": "left"},
        "xaxis": axis,
        "yaxis": axis,
    }
    return go.Figure(layout=_laid_over(defaults, layout))


def _laid_over(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    """As `update_layout` would, which checks every value a second time and takes several times as long."""
    nested = [key for key in above if isinstance(above[key], dict) and isinstance(below.get(key), dict)]
    return below | above | {key: _laid_over(below[key], above[key]) for key in nested}
