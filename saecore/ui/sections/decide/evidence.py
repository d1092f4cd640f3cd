"""What the meeting looks at for an item of the agenda. It needs no microdata."""

import pandas as pd
import streamlit as st

from saecore.data.population import DOMAIN
from saecore.present.amounts import Amounts
from saecore.present.domains import domain_name
from saecore.present.figures.domain import series
from saecore.present.style import LABELS
from saecore.present.tables.summaries import class_cell, estimator_cell, html_table
from saecore.present.text import MISSING, percent, plain, signed
from saecore.present.wording import quantity
from saecore.review.agenda.agenda import Agenda
from saecore.review.agenda.items import OF_ONE_FIGURE, ON_DISCLOSURE, Figures, Item, places_of, records
from saecore.review.deciding.decisions import place_name
from saecore.ui import widgets
from saecore.ui.sections.decide.publishing import STATUS_WORDS

_ROWS = 7
_CHART_PIXELS = 290
_PERIODS_ABREAST = 8
"""As many names of months as fit beside the form."""


def of_item(agenda: Agenda, item: Item) -> None:
    """For one figure, every estimator's and their series. For several, the largest of them."""
    figures = agenda.parts.get(item.variable)
    if not (figures and item.places):
        return
    amounts = Amounts.of(figures.settings)
    if item.kind in OF_ONE_FIGURE:
        _one_figure(agenda, figures, item, amounts)
    elif item.kind == "gap":
        _causes(figures, item, amounts)
    else:
        _several(figures, item, amounts)


def _show(header: list[str], rows: list[list[object]]) -> None:
    st.html(f'<div class="evidence">{html_table(header, rows)}</div>')


def _one_figure(agenda: Agenda, figures: Figures, item: Item, amounts: Amounts) -> None:
    is_cell = item.level == DOMAIN
    published = figures.cells if is_cell else figures.aggregates
    own = records(published[(published["level"] == item.level) & (published["code"] == item.code)])
    now = next(row for row in own if row["period"] == item.period)
    if is_cell:
        rows = figures.estimates[figures.estimates["domain"] == item.code]
        name = domain_name(item.code, now["label"])
    else:
        rows = figures.tables.aggregates
        rows = rows[(rows["scenario"] == figures.published.scenario) & (rows["level"] == item.level)]
        rows = rows[rows["code"] == item.code].assign(domain=item.code)
        name = place_name(item.level, item.code)
    estimator = now["estimator" if is_cell else "starts_from"]
    facts = [f"{STATUS_WORDS[now['status']]}, {amounts.with_unit(now['estimate'])} by {LABELS[estimator]}"]
    facts += _counts(figures, item) if is_cell else []
    if item.kind == "revision":
        before = agenda.review.variable(item.variable or None).revisions.set_index(["period", "level", "code"])
        facts.append(f"published as {amounts.text(before['previous'][item.period, item.level, item.code])}")
    st.html(f'<p class="tight"><b>{plain(name)}</b>: {plain("; ".join(facts))}</p>')
    if len(own) > 1 and item.kind != "disagreement":
        chart = series(rows.assign(name=name), "", estimator, amounts, _PERIODS_ABREAST)
        chart.update_layout(height=_CHART_PIXELS)
        at = list(rows["period"].unique()).index(item.period)
        chart.add_vrect(at - 0.4, at + 0.4, fillcolor="#fdf3d1", line_width=0, layer="below")
        widgets.chart(chart, "evidence")
        return
    _show(
        ["Estimator", amounts.titled(quantity(figures.settings)), "95% interval", "Class, RRMSE"],
        [
            [
                estimator_cell(row["estimator"]),
                amounts.text(row["estimate"]),
                amounts.interval(row["ci_low"], row["ci_high"]),
                class_cell(row["quality"], row["rrmse"]),
            ]
            for row in records(rows[rows["period"] == item.period])
        ],
    )


def _counts(figures: Figures, item: Item) -> list[str]:
    domains = figures.tables.domains
    key = {"scenario": figures.published.scenario, "period": item.period, "domain": item.code}
    count = pd.DataFrame([key]).merge(domains)["n_sample"].iloc[0]
    return [f"n = {count:,}"] if pd.notna(count) and figures.settings.sample else []


def _causes(figures: Figures, item: Item, amounts: Amounts) -> None:
    cells = figures.cells[figures.cells["period"] == item.period].set_index("domain", drop=False)
    _show(
        ["Cause", "Before", "Target", "Adjustment", "Class, RRMSE"],
        [
            [
                domain_name(row["domain"], row["label"]),
                amounts.text(row["unadjusted"]),
                amounts.text(row["target"]),
                signed(percent(row["adjustment"] / abs(row["unadjusted"])), row["adjustment"])
                if row["unadjusted"]
                else MISSING,
                class_cell(row["quality"], row["rrmse"]),
            ]
            for row in records(cells.loc[[code for _, code, _ in item.places]])
        ],
    )


def _several(figures: Figures, item: Item, amounts: Amounts) -> None:
    """The figures of an item on disclosure stay off the screen."""
    places = set(item.places)
    rows = figures.all[[each in places or (*each[:2], None) in places for each in places_of(figures.all)]]
    rows = rows.sort_values("share", ascending=False, kind="stable")
    shown = rows.iloc[:_ROWS]
    lines: list[list[object]] = [
        [
            place_name(*place),
            MISSING if item.kind in ON_DISCLOSURE else amounts.text(row["estimate"]),
            STATUS_WORDS[row["status"]],
        ]
        for place, row in zip(places_of(shown), records(shown), strict=True)
    ]
    which = f"The largest {_ROWS} of {len(rows):,} figures" if len(rows) > _ROWS else "Figure"
    _show([which, amounts.titled("Estimate"), "Status"], lines)
