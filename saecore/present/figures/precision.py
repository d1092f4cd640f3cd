"""How precise each estimator is: the count of domains in each class, and the spread of the RRMSE."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from saecore.present.amounts import AS_GIVEN, Amounts
from saecore.present.domains import domain_points
from saecore.present.style import (
    ESTIMATOR_LOOKS,
    INK,
    LABELS,
    MUTED,
    QUALITY_LOOKS,
    figure,
    quality_label,
    quality_pattern,
    translucent,
)
from saecore.present.tables.summaries import count_format
from saecore.present.text import number, plain
from saecore.review.quality import CLASSES
from saecore.study.settings import QualitySettings

MOST_POINTS = 1500
"""With more estimates than this, a boxplot draws only those beyond its whiskers: the worst, and an even spread."""
_WORST = 5
_GOLDEN = 0.6180339887


def reliability_bars(reliability: pd.DataFrame) -> go.Figure:
    """A stacked bar for each estimator, from one scenario's rows of `reliability_table`."""
    chart = figure(
        80 + 38 * max(2, len(reliability)),
        barmode="stack",
        bargap=0.2,
        uniformtext={"minsize": 14, "mode": "hide"},
        legend={"font": {"size": 14}, "x": -0.15},
        xaxis={"title": {"text": "Domains", "standoff": 4, "font": {"size": 15}}},
        yaxis={"type": "category", "autorange": "reversed", "ticksuffix": " ", "showgrid": False},
    )
    form = count_format(reliability[list(CLASSES)])
    for quality in CLASSES:
        chart.add_bar(
            x=reliability[quality].tolist(),
            y=[LABELS[each] for each in reliability["estimator"]],
            orientation="h",
            name=quality.capitalize(),
            marker={"color": QUALITY_LOOKS[quality].colour, "pattern": quality_pattern(quality)},
            text=[format(count, form) if count else "" for count in reliability[quality]],
            textposition="inside",
            textangle=0,
            insidetextanchor="middle",
            textfont={"color": INK},
            hovertemplate=f"%{{y}}: %{{x:{form}}} domains<extra>{quality_label(quality)}</extra>",
        )
    return chart


def rrmse_by_estimator(rows: pd.DataFrame, thresholds: QualitySettings, amounts: Amounts = AS_GIVEN) -> go.Figure:
    """One box for each estimator, over all the rows of `named_estimates` that are given."""
    estimators = list(rows["estimator"].unique())
    place = rows["estimator"].map({name: at for at, name in enumerate(estimators)})
    chart = _boxes(rows.assign(place=place), thresholds, amounts, 0.6, every_point=len(rows) <= MOST_POINTS)
    return _ticks(chart, [LABELS[each] for each in estimators]).update_layout(showlegend=False, margin={"t": 16})


def rrmse_by_period(rows: pd.DataFrame, thresholds: QualitySettings, amounts: Amounts = AS_GIVEN) -> go.Figure:
    """The estimators' boxes side by side in each period."""
    estimators = list(rows["estimator"].unique())
    periods = list(rows["period"].unique())
    step = 0.8 / len(estimators)
    offsets = {name: (at - (len(estimators) - 1) / 2) * step for at, name in enumerate(estimators)}
    place = rows["period"].map({name: at for at, name in enumerate(periods)}) + rows["estimator"].map(offsets)
    return _ticks(_boxes(rows.assign(place=place), thresholds, amounts, 0.8 * step, every_point=False), periods)


def _ticks(chart: go.Figure, names: list[str]) -> go.Figure:
    shown = list(range(0, len(names), len(names) // 25 + 1))
    return chart.update_xaxes(
        tickvals=shown,
        ticktext=[plain(names[each]) for each in shown],
        range=[-0.5, len(names) - 0.5],
        showgrid=False,
        zeroline=False,
    )


def _boxes(
    rows: pd.DataFrame, thresholds: QualitySettings, amounts: Amounts, width: float, every_point: bool
) -> go.Figure:
    """Tukey's boxes, with the quartiles of `quantile_table`. Only summaries travel to the browser, whatever the size.

    The axis ends a little above the whiskers, and a point beyond it stands on the edge as a triangle.
    """
    rows = rows[np.isfinite(rows["rrmse"])]
    rows = rows.assign(value=100 * rows["rrmse"])
    groups = rows.groupby("place")["value"]
    q1, q3 = groups.transform("quantile", 0.25), groups.transform("quantile", 0.75)
    within = rows["value"].between(q1 - 1.5 * (q3 - q1), q3 + 1.5 * (q3 - q1))
    reach = min(1.3 * rows["value"][within].max(), rows["value"].max(), max(100, 1.2 * q3.median()))
    top = float(np.fmax(120 * thresholds.sufficient, reach))
    points = rows
    if not every_point:
        beyond = rows[~within].sort_values("value", ascending=False, kind="stable")
        boxes = beyond.groupby("place")["value"]
        step = np.ceil(boxes.transform("size") * groups.ngroups / MOST_POINTS)
        points = beyond[(boxes.cumcount() < _WORST) | (boxes.cumcount() % step == 0)]
    chart = figure(420, yaxis={"title": {"text": "RRMSE"}, "ticksuffix": "%", "range": [-0.02 * top, 1.04 * top]})
    for estimator, own in rows.assign(inner=rows["value"].where(within)).groupby("estimator", sort=False):
        chart.add_trace(_box(str(estimator), own, width))
        chart.add_trace(_dots(str(estimator), points[points["estimator"] == estimator], amounts, width, top))
    for name, dash in (("good", "dash"), ("sufficient", "dot")):
        level = 100 * getattr(thresholds, name)
        line = {"color": MUTED, "dash": dash, "width": 1.5}
        chart.add_shape(type="line", xref="paper", x0=0, x1=1, y0=level, y1=level, line=line)
        meaning = "RRMSE" if thresholds.has_further_rules else name  # The line then parts no classes by itself.
        label = {"text": f"{meaning} {number(level)}%", "font": {"size": 14, "color": MUTED}, "showarrow": False}
        chart.add_annotation(xref="paper", x=1, xanchor="left", y=level, **label)
    return chart.update_layout(margin={"r": 112})


def _box(estimator: str, rows: pd.DataFrame, width: float) -> go.Box:
    groups = rows.groupby("place")
    colour = ESTIMATOR_LOOKS[estimator].colour
    q1, median, q3 = (groups["value"].quantile(level) for level in (0.25, 0.5, 0.75))
    return go.Box(
        x=median.index.tolist(),
        q1=q1.tolist(),
        median=median.tolist(),
        q3=q3.tolist(),
        lowerfence=np.minimum(groups["inner"].min(), q1).tolist(),
        upperfence=np.maximum(groups["inner"].max(), q3).tolist(),
        width=width,
        name=LABELS[estimator],
        legendgroup=estimator,
        line={"color": colour, "width": 2 if width > 0.2 else 1.5},
        fillcolor=translucent(colour, 0.2),
        hoverinfo="skip",
    )


def _dots(estimator: str, rows: pd.DataFrame, amounts: Amounts, width: float, top: float) -> go.Scatter:
    spread = (np.arange(len(rows)) * _GOLDEN + 0.5) % 1 - 0.5
    above = rows["value"] > top
    return go.Scatter(
        x=(rows["place"] + 0.7 * width * spread).tolist(),
        y=rows["value"].clip(upper=top).tolist(),
        mode="markers",
        marker={
            "color": translucent(ESTIMATOR_LOOKS[estimator].colour, 0.7),
            "size": np.where(above, 10, 6).tolist(),
            "symbol": np.where(above, "triangle-up", "circle").tolist(),
            "line": {"width": 0},
        },
        legendgroup=estimator,
        showlegend=False,
        **domain_points(rows, amounts),
    )
