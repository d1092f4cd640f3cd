"""Tables and figures as HTML."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup, escape
from plotly.io.json import to_json_plotly

from saecore.present.amounts import AS_GIVEN, Amounts
from saecore.present.changes import direction_label
from saecore.present.report import columns
from saecore.present.style import QUALITY_LOOKS
from saecore.present.tables.summaries import estimator_cell
from saecore.present.text import MISSING

MOST_ROWS = 60
_PERCENT_DECIMALS = 2
"""With fewer, an adjusted or a revised rate would print as it did before."""
_STATUSES = {"publish": "Publish", "caution": "Caution", "suppress": "Suppress"}
_HYPHENATED = re.compile(r"(?<!\S)[\w.,;()]{0,12}\w-[\w.,;()-]{1,12}(?!\S)")


class Column(NamedTuple):
    """Its `heading` is text, its `kind` a class of the style sheet, and its `cells` are HTML."""

    heading: str
    kind: str
    cells: Sequence[str]


def table(rows: pd.DataFrame, most: int = MOST_ROWS, missing: str = MISSING, amounts: Amounts = AS_GIVEN) -> Markup:
    """Numbers are set to the right. A longer table is cut, and says so."""
    rows = columns.trimmed(rows)
    shown = columns.as_shown(rows[:most], amounts)
    laid_out = []
    for name in map(str, rows):
        is_number = columns.is_number(rows[name])
        if amounts.in_percent and is_number and columns.is_figure(name):
            sign = " pp" if name in columns.POINTS else amounts.sign
            figures = _numbers(shown, name, missing, _PERCENT_DECIMALS)
            texts = [each if each == missing else each + sign for each in figures]
        else:
            texts = cells(shown, name, missing)
        laid_out.append(Column(columns.heading(name), "n" if is_number else name, texts))
    rest = ""
    if len(rows) > most:
        rest = f'<p class="aside">The first {most:,} of {len(rows):,} rows. The workbook has them all.</p>'
    return listing(laid_out) + Markup(rest)


def listing(laid_out: Sequence[Column], look: str = "listing") -> Markup:
    head = "".join(f'<th scope="col" class="{each.kind}">{unbroken(each.heading)}</th>' for each in laid_out)
    by_column = [[f'<td class="{each.kind}">{cell}</td>' for cell in each.cells] for each in laid_out]
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*by_column, strict=True))
    return Markup(f'<table class="{look}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>')


def unbroken(text: str) -> Markup:
    """As HTML. A short word such as `10-49` or `2024-Q1` is not broken at its hyphen."""
    return Markup(_HYPHENATED.sub(r'<span class="whole">\g<0></span>', str(escape(text))))


def cells(rows: pd.DataFrame, column: str, missing: str = MISSING) -> list[str]:
    """One column's values, each as HTML."""
    return _numbers(rows, column, missing) if columns.is_number(rows[column]) else _text(rows[column])


def chart(figure: go.Figure, width: int) -> Markup:
    """The figure as inert JSON, which report.js draws. The width is fixed, so that paper shows what the screen does."""
    spec = figure.to_plotly_json()
    drawn = to_json_plotly({**spec, "layout": {**spec["layout"], "width": width}})
    return Markup('<div class="chart" style="height:{}px"><script type="application/json">{}</script></div>').format(
        figure.layout.height, Markup(drawn.replace("<", "\\u003c"))
    )


def _numbers(rows: pd.DataFrame, column: str, missing: str, least_decimals: int = 0) -> list[str]:
    places = columns.decimals(rows, column)
    places = places if places is None else max(places, least_decimals)

    def shown(value: float) -> str:
        if not math.isfinite(value):
            return missing
        if column in columns.P_VALUES and value < 0.001:
            return "&lt; 0.001"
        if column in columns.SHARES:
            return f"{value:z,.1%}"
        own = places
        if places is None or (column in columns.FIGURES and value and not round(value, places)):
            own = columns.own_decimals(value, 4 if places is None else 1)
        return f"{value:.3e}" if own is None else f"{value:z,.{own}f}"

    return [shown(each).replace("-", "−") for each in columns.numbers(rows[column])]


def _text(column: pd.Series) -> list[str]:
    if column.name == "estimator":
        return [estimator_cell(each) for each in column]
    if column.name == "direction":
        return [each and direction_label(each) for each in column]
    if column.name in ("status", "previous_status"):
        return [f'<span class="{each}">{_STATUSES[each]}</span>' for each in column]
    if str(column.name).endswith("quality"):
        return [f"{QUALITY_LOOKS[each].symbol}&nbsp;{each.capitalize()}" for each in column]
    return [unbroken(each) for each in columns.words(column)]
