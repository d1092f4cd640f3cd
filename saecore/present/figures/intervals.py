"""The estimates of some domains side by side, with their 95% intervals."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from saecore.present.amounts import AS_GIVEN, Amounts
from saecore.present.domains import domain_points
from saecore.present.style import ESTIMATOR_LOOKS, LABELS, figure
from saecore.present.text import plain

ORDERS = ("Largest first", "Least precise first", "By code")


def ordered_domains(rows: pd.DataFrame, order: str) -> list[str]:
    """The codes in one of `ORDERS`. A domain's size and precision are the medians over its estimators."""
    if order == "By code":
        return list(rows["domain"].unique())
    by_size = order == "Largest first"
    medians = rows.groupby("domain", sort=False)["estimate" if by_size else "rrmse"].median()
    return list(medians.sort_values(ascending=False, kind="stable", na_position="last" if by_size else "first").index)


def intervals(
    rows: pd.DataFrame, domains: Sequence[str], title: str, relative: bool = False, amounts: Amounts = AS_GIVEN
) -> go.Figure:
    """From one period's rows of `named_estimates`. `relative` divides by the domain's median estimate."""
    estimators = list(rows["estimator"].unique())
    rows = rows[rows["domain"].isin(domains)]
    names = dict(zip(rows["domain"], rows["name"], strict=True))
    unit: pd.Series | float = 1 / amounts.scale
    if relative:
        unit = rows.groupby("domain")["estimate"].transform("median").abs().replace(0, np.nan) / 100
    rows = rows.assign(
        place=rows["domain"].map({code: at for at, code in enumerate(domains)}),
        value=rows["estimate"] / unit,
        up=(rows["ci_high"] - rows["estimate"]) / unit,
        down=(rows["estimate"] - rows["ci_low"]) / unit,
    )
    axis = {"title": {"text": plain(title)}, "ticksuffix": amounts.sign, "exponentformat": "none"}
    if relative:
        axis = {"title": {"text": "Share of the median estimate"}, "ticksuffix": "%"}
    chart = figure(
        460,
        showlegend=True,
        xaxis={
            "tickvals": list(range(len(domains))),
            "ticktext": [_wrapped(names[code]) for code in domains],
            "tickangle": 0 if len(domains) <= 12 else -45,
            "tickfont": {"size": 13},
            "range": [-0.5, len(domains) - 0.5],
            "showgrid": False,
            "zeroline": False,
        },
        yaxis=axis,
        shapes=[_band(at) for at in range(1, len(domains), 2)],
    )
    for at, estimator in enumerate(estimators):
        own = rows[(rows["estimator"] == estimator) & rows["value"].notna()]
        look = ESTIMATOR_LOOKS[estimator]
        chart.add_scatter(
            x=(own["place"] + (at - (len(estimators) - 1) / 2) * 0.8 / len(estimators)).tolist(),
            y=own["value"].tolist(),
            error_y={"array": own["up"].tolist(), "arrayminus": own["down"].tolist(), "width": 0, "thickness": 2},
            mode="markers",
            marker={"color": look.colour, "symbol": look.symbol, "size": 9},
            name=LABELS[estimator],
            **domain_points(own, amounts),
        )
    return chart


def _wrapped(name: str) -> str:
    """A short code stands on a line of its own, so that neighbours do not run together."""
    code, _, label = name.partition(" ")
    lines = textwrap.wrap(code, 12) + textwrap.wrap(label, 12) if len(code) <= 6 else textwrap.wrap(name, 12)
    return "<br>".join(map(plain, lines if len(lines) <= 4 else [*lines[:3], f"{lines[3][:11]}…"]))


def _band(at: int) -> dict[str, object]:
    place = {"x0": at - 0.5, "x1": at + 0.5, "yref": "paper", "y0": 0, "y1": 1}
    return {"type": "rect", **place, "fillcolor": "rgba(27,36,48,0.04)", "line": {"width": 0}, "layer": "below"}
