"""The class of every domain in every period, told by a sign as well as by colour."""

import textwrap

import pandas as pd
import plotly.graph_objects as go

from saecore.present.amounts import AS_GIVEN, Amounts
from saecore.present.domains import domain_points
from saecore.present.style import INK, QUALITY_LOOKS, figure
from saecore.present.text import plain
from saecore.review.quality import CLASSES

MOST_PERIODS = 36
MOST_DOMAINS = 100
"""Beyond these, the cells become too small to read and too many to draw quickly."""
_ROW_HEIGHT = 22
_LONGEST_NAME = 34
_FLAT_LABELS = 12


def worst_first(rows: pd.DataFrame) -> list[str]:
    """The codes: by the number of periods that are unreliable or unavailable, and then of those that are not good."""
    marks = pd.DataFrame({"bad": rows["quality"].isin(CLASSES[2:]), "not_good": rows["quality"] != CLASSES[0]})
    counts = marks.groupby(rows["domain"], sort=False).sum()
    return list(counts.sort_values(["bad", "not_good"], ascending=False, kind="stable").index)


def class_heatmap(rows: pd.DataFrame, amounts: Amounts = AS_GIVEN) -> go.Figure:
    """From one estimator's rows of `named_estimates`: the latest periods, and the worst domains from the top."""
    periods = list(rows["period"].unique())[-MOST_PERIODS:]
    rows = rows[rows["period"].isin(periods)]
    codes = worst_first(rows)[:MOST_DOMAINS]
    rows = rows[rows["domain"].isin(codes)]
    rows = rows.assign(
        x=rows["period"].map({name: at for at, name in enumerate(periods)}),
        y=rows["domain"].map({code: at for at, code in enumerate(codes)}),
        z=rows["quality"].map(CLASSES.index),
    )
    names = dict(zip(rows["domain"], rows["name"], strict=True))
    is_flat = len(periods) <= _FLAT_LABELS
    top = 52 if is_flat else 92  # The tools that show on hovering lie above the periods.
    bare = {"showgrid": False, "zeroline": False, "fixedrange": True, "tickfont": {"size": 14}}
    chart = figure(
        top + 10 + _ROW_HEIGHT * len(codes),
        showlegend=False,
        margin={"t": top},
        xaxis={**bare, "side": "top", "tickangle": 0 if is_flat else -90, "range": [-0.5, len(periods) - 0.5]},
        yaxis={**bare, "range": [len(codes) - 0.5, -0.5]},
    )
    chart.update_xaxes(tickvals=list(range(len(periods))), ticktext=list(map(plain, periods)))
    chart.update_yaxes(tickvals=list(range(len(codes))), ticktext=[_shortened(names[code]) for code in codes])
    steps = [
        ((at + end) / len(CLASSES), QUALITY_LOOKS[name].colour) for at, name in enumerate(CLASSES) for end in (0, 1)
    ]
    chart.add_heatmap(
        z=rows.pivot_table(index="y", columns="x", values="z").reindex(columns=range(len(periods))).to_numpy(),
        zmin=-0.5,
        zmax=len(CLASSES) - 0.5,
        colorscale=steps,
        showscale=False,
        xgap=2,
        ygap=2,
        hoverinfo="skip",
    )
    return chart.add_scatter(
        x=rows["x"].tolist(),
        y=rows["y"].tolist(),
        mode="markers+text",
        marker={"size": _ROW_HEIGHT - 4, "color": "rgba(0,0,0,0)"},  # Text alone cannot be clicked.
        text=[QUALITY_LOOKS[each].symbol for each in rows["quality"]],
        textfont={"size": 14, "color": INK},
        **domain_points(rows, amounts),
    )


def _shortened(name: str) -> str:
    return plain(textwrap.wrap(name, _LONGEST_NAME, max_lines=1, placeholder="…")[0]) + " "
