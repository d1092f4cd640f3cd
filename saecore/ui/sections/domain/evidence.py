"""The Domain page below its status: every estimator's figure, and what lies behind them."""

from collections.abc import Callable, Iterable

import numpy as np
import streamlit as st

from saecore.data.population import TOTAL
from saecore.estimators.fit import Fit
from saecore.estimators.registry import ESTIMATORS
from saecore.present.amounts import Amounts
from saecore.present.domains import named_aggregates
from saecore.present.figures import domain as domain_figures
from saecore.present.notices import in_words
from saecore.present.style import LABELS
from saecore.present.tables.summaries import basis_cell, class_cell, estimator_cell, html_table, with_tip
from saecore.present.text import MISSING, markdown, percent, plain
from saecore.present.wording import term_labels
from saecore.review.deciding.decisions import STATUS_LABELS
from saecore.study.settings import Estimator
from saecore.ui import clickable, widgets
from saecore.ui.binding import remembered
from saecore.ui.sections.domain import precision, weights
from saecore.ui.sections.domain.summary import View
from saecore.ui.sections.shared.reviewing import figures, panel, tabs

_OWN_DATA = (
    "The weight of the domain's own data. The model has the rest. In an area model it is γ, and in a unit-level "
    "model f + (1 − f)γ, with f the sampled fraction."
)
_BLEND = "An area model gives the domain's own estimate the weight γ, and the regression 1 − γ."
_BORROWED = "A model over time or space first moves the regression towards the other periods, or the neighbours."
_BLEND_BY_SCALE = {
    "log": (
        "On the log scale it blends their logarithms, and corrects for the back-transformation, so the result can lie "
        "above both."
    ),
    "relative": (
        "On the relative scale, a sample's own data are its departure from the model, carried to all unsampled units. "
        "That is near the estimate whose weights it takes, but not the same."
    ),
}
_SERIES_HEIGHT = 320


def intervals(view: View) -> None:
    """Every estimator with its interval, beside the counts."""
    summary = view.summary
    chart, counts = st.columns([3, 1], gap="medium") if summary.counts else (st.container(), None)
    with chart:
        title = f"{view.quantity}, with 95% intervals"
        widgets.chart(domain_figures.estimator_intervals(summary, title, view.amounts), "estimators")
    if counts:
        with counts:
            figures(["Units", ""], _counts(view))


def _counts(view: View) -> list[tuple[str, str]]:
    sample = bool(view.fit.settings.sample)
    source = bool(view.fit.settings.source)
    kinds = (
        ("In the frame" if view.fit.settings.frame else "Known size", "n_frame", True),
        ("In sample A", "n_sample", sample),
        ("In the sample", "n_sample", bool(view.fit.settings.areas)),
        ("In source B", "n_source", source),
        ("In both", "n_overlap", sample and source),
    )
    counts = view.summary.counts
    return [(label, f"{counts[name]:,}") for label, name, exists in kinds if exists and name in counts]


def estimators(view: View) -> None:
    """One row an estimator. Below it, each note once, apart from that of the figure at the top of the page."""
    amounts = view.amounts
    rows = view.summary.estimates
    shares = view.summary.shares.set_index("estimator")["direct_share"].dropna()
    header = ["Estimator", "Estimate", "95% interval", "RMSE", with_tip("Class, RRMSE", "RRMSE = RMSE / |estimate|.")]
    lines = [
        [
            estimator_cell(row["estimator"]),
            amounts.text(row["estimate"]),
            amounts.interval(row["ci_low"], row["ci_high"]),
            amounts.error(row["rmse"]),
            with_tip(class_cell(row["quality"], row["rrmse"]), row["explanation"]),
            *([percent(shares.get(row["estimator"], np.nan), 0)] if len(shares) else []),
            basis_cell(row["basis"]),
        ]
        for row in rows.to_dict("records")
    ]
    header += [*([with_tip("Own data", _OWN_DATA)] if len(shares) else []), "Its RMSE rests on"]
    notes = "".join(
        f'<p class="reading">{estimator_cell(*own["estimator"])}: {plain(in_words(str(note)))}</p>'
        for note, own in rows[(rows["note"] != "") & (rows["estimator"] != view.estimator)].groupby("note", sort=False)
    )
    st.html(f'<div class="estimators">{html_table(header, lines)}{notes}</div>')


def chosen_tab(view: View) -> None:
    """A domain is offered those that it has something for."""
    summary = view.summary
    offered: dict[str, tuple[Callable[[View], None], bool]] = {
        "Over periods": (_over_periods, summary.over_periods["period"].nunique() > 1),
        "Part of": (_part_of, True),
        "The two totals": (_totals, bool(view.of_term)),
        "Data and model": (_blend, _has_blend(view)),
        "Parts of the RMSE": (precision.rmse_parts, bool((summary.precision["value"] > 0).any())),
        "Source B": (weights.selection, weights.has_selection(view) and not view.of_term),
        "Weights": (weights.weights, not (view.fit.settings.areas or view.of_term)),
    }
    name = tabs("Show", "evidence", [name for name, (_, applies) in offered.items() if applies])
    with st.container(key="pane", gap="xsmall"):
        offered[name][0](view)


def _over_periods(view: View) -> None:
    options = sorted(view.fit.estimates, key=lambda name: name != view.estimator)
    more = {"format_func": lambda name: f"95% intervals of {LABELS[name]}", "label_visibility": "collapsed"}
    shown = remembered(st.selectbox, "95% intervals of", "emphasised", options, width=250, **more)
    figure = domain_figures.over_periods(view.summary, view.quantity, shown, view.amounts)
    # A click stays on this page, so a new key must clear its selection.
    clickable.chart(
        figure.update_layout(height=_SERIES_HEIGHT), f"over-periods-{clickable.opened()}", view.fit.scenario
    )


def _part_of(view: View) -> None:
    """The aggregates that hold the domain, as they would be published, from the finest to the total."""
    amounts = view.amounts
    if view.cell:
        aggregates = view.published.aggregate_cells
        aggregates = aggregates[aggregates["period"] == view.fit.period]
    else:
        aggregates = view.of_period(view.tables.aggregates)
        aggregates = aggregates[aggregates["estimator"] == view.main]
    domains = view.fit.data.domains
    holding = view.of_period(view.tables.hierarchy)
    holding = holding.loc[holding["domain"] == view.summary.domain, ["level", "code"]]
    sizes = {level: len(groups.levels) for level, groups in domains.levels.items()}
    rows = named_aggregates(holding.merge(aggregates), domains)
    rows = rows.sort_values("level", key=lambda levels: levels.map(sizes), ascending=False, kind="stable")
    names = (rows["level"] + ": " + rows["name"]).mask(rows["level"] == TOTAL, rows["name"])
    columns: dict[str, Iterable[object]] = {
        "Part of": map(with_tip, names, map(in_words, rows["note"])),
        "Estimate": map(amounts.text, rows["estimate"]),
        "95% interval": map(amounts.interval, rows["ci_low"], rows["ci_high"]),
        "Class, RRMSE": map(class_cell, rows["quality"], rows["rrmse"]),
    }
    if view.fit.settings.estimation.parameter == "total" and not amounts.in_percent:
        columns["This domain's share"] = map(
            percent, view.figure["estimate"] / rows["estimate"].where(rows["estimate"] > 0)
        )
    if view.cell:
        columns["Status"] = (STATUS_LABELS[each] for each in rows["status"])
    st.html(f'<div class="aggregates">{html_table(list(columns), zip(*columns.values(), strict=True))}</div>')


def _totals(view: View) -> None:
    """A ratio's numerator or denominator, with all that lies behind a total."""
    assert view.of_term
    labels = term_labels(view.fit.settings)
    more = {"format_func": lambda name: markdown(labels[name]), "horizontal": True, "label_visibility": "collapsed"}
    total = view.of_term(remembered(st.radio, "Total", "term", list(labels), **more))
    estimators(total)
    if _has_blend(total):
        _blend(total)
    if weights.has_selection(total):
        weights.selection(total)
    weights.weights(total)


def _has_blend(view: View) -> bool:
    return bool(view.summary.shares["direct_share"].notna().any())


def _blend(view: View) -> None:
    """How much of each model's estimate is the domain's own data."""
    table = view.summary.shares.dropna(subset="direct_share")
    blended = table.merge(view.summary.estimates[["estimator", "estimate"]]).dropna(subset="regression")
    readings = [text for scale, text in _BLEND_BY_SCALE.items() if (blended["scale"] == scale).any()]
    if any(ESTIMATORS[name].over_periods or ESTIMATORS[name].uses_neighbours for name in blended["estimator"]):
        readings.append(_BORROWED)
    with panel(
        "How much is direct, and how much is model", " ".join([_BLEND, *readings]) if len(blended) else _OWN_DATA
    ):
        chart, values = st.columns(2, gap="medium") if len(blended) else (st.container(), None)
        with chart:
            widgets.chart(domain_figures.shares(view.summary), "shares")
        if values:
            with values:
                rows = (
                    [
                        estimator_cell(row["estimator"]),
                        _own_estimate(view.fit, row["estimator"], row["input"], view.amounts),
                        percent(row["direct_share"], 0),
                        view.amounts.text(row["regression"]),
                        view.amounts.text(row["estimate"]),
                    ]
                    for row in blended.to_dict("records")
                )
                figures(["Model", "Own data", "γ", "Regression", "Result"], rows)


def _own_estimate(fit: Fit, estimator: Estimator, value: float, amounts: Amounts) -> str:
    """The value that an area model starts from, after the name of the estimator that gave it."""
    if not np.isfinite(value):
        return MISSING
    source = fit.estimates[estimator].fed_by
    is_the_estimate = np.isclose(fit.computed[source].estimate, value, atol=0).any()
    text = amounts.text(value)
    return f"{LABELS[source]} {text}" if is_the_estimate else f"{text}, from {LABELS[source]}"
