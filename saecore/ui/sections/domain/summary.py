"""The Domain page: one domain's estimates, and why they are what they are."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import streamlit as st

from saecore.estimators.fit import Fit
from saecore.present.domains import domain_names
from saecore.present.figures import domain as domain_figures
from saecore.present.figures.intervals import ORDERS, ordered_domains
from saecore.present.style import LABELS
from saecore.present.tables.summaries import bases_html, estimator_cell
from saecore.present.text import MISSING, markdown, number, percent, plain
from saecore.present.wording import quantity
from saecore.review.attention import disagreements, jumps
from saecore.review.deciding.decisions import Decisions
from saecore.review.domain_summary import DomainSummary, domain_summary
from saecore.review.results import Results
from saecore.review.tables import Tables
from saecore.study.settings import Estimator
from saecore.ui import clickable, widgets
from saecore.ui.binding import remembered
from saecore.ui.sections.shared.attention import findings_of, main_estimator
from saecore.ui.sections.shared.reviewing import explained, figures, lead, panel, tables_of
from saecore.ui.session import Session


@dataclass(frozen=True)
class View:
    """`estimator` is the one meant for publication, and `flags` the kinds of finding that list the domain."""

    tables: Tables
    fit: Fit
    summary: DomainSummary
    name: str
    estimator: Estimator
    flags: frozenset[str]
    decisions: Decisions


def choose_domain(session: Session, results: Results, fit: Fit) -> View:
    """The list of domains, with steps to the previous and the next."""
    tables = tables_of(session, results)
    names = domain_names(fit.data.domains)
    estimator = main_estimator(session, results, fit.scenario)
    rows = results.estimates
    rows = rows[(rows["scenario"] == fit.scenario) & (rows["period"] == fit.period) & (rows["estimator"] == estimator)]
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        picker = st.container()
        hidden = {"label_visibility": "collapsed"}
        codes = ordered_domains(
            rows, remembered(st.selectbox, "Order", "domain order", ORDERS[::-1], width=190, **hidden)
        )
        with picker:
            code = remembered(st.selectbox, "Domain", "domain", codes, format_func=names.__getitem__, **hidden)
        _steps(codes, codes.index(code))
    if (wanted := clickable.chosen("domain", code)) != code and (tables.domains["domain"] == wanted).any():
        st.info(markdown(f"Domain {wanted} is not in this period or scenario, so the first one is shown."))
    flags = frozenset(each.kind for each in findings_of(session, results, fit) if code in each.domains)
    summary = domain_summary(tables, code, fit.scenario, fit.period, fit)
    return View(tables, fit, summary, names[code], estimator, flags, session.review.decisions)


def _steps(codes: list[str], at: int) -> None:
    def step(label: str, key: str, to: int) -> None:
        move = partial(clickable.choose, domain=codes[to % len(codes)])
        st.button(label, key=f"button:{key}", on_click=move, disabled=not 0 <= to < len(codes), width=110)

    step("← Previous", "previous", at - 1)
    st.html(f"{at + 1:,}&nbsp;of&nbsp;{len(codes):,}", width="content")
    step("Next →", "next", at + 1)


def answer(view: View) -> None:
    """The main estimate and its class, every estimator with its interval, and the counts."""
    summary = view.summary
    row = summary.estimates.set_index("estimator").loc[view.estimator].to_dict()
    with st.container(gap="xsmall"):
        title = f"{view.name} ({summary.region})" if summary.region else view.name
        st.subheader(markdown(title), anchor=False)
        value = f" gives {number(row['estimate'])}." if np.isfinite(row["estimate"]) else ":"
        lead(f"{LABELS[view.estimator]}{value} {row['explanation']}")
        for sentence in (*_warnings(view), *_decided(view)):
            st.html(f'<p class="message">{plain(sentence)}</p>')
    chart, counts = st.columns([3, 1], gap="medium") if summary.counts else (st.container(), None)
    with chart:
        title = f"{quantity(view.fit.settings)}, with 95% intervals"
        widgets.chart(domain_figures.estimator_intervals(summary, title), "estimators")
    if counts:
        with counts:
            figures(["Units", ""], _counts(view))


def _warnings(view: View) -> list[str]:
    fit = view.fit
    code = view.summary.domain
    sentences = []
    if "disagreement" in view.flags:
        row = disagreements(view.tables, fit.scenario, fit.period).set_index("domain").loc[code].to_dict()
        sentences.append(f"The interval of {LABELS[row['higher']]} lies wholly above that of {LABELS[row['lower']]}.")
    if "jump" in view.flags:
        row = jumps(view.tables, fit.scenario, fit.period, view.estimator).set_index("domain").loc[code].to_dict()
        sentences.append(
            f"{LABELS[view.estimator]} jumps from {number(row['previous'])} in the previous period. "
            f"The common movement would have given {number(row['expected'])}."
        )
    return sentences


def _decided(view: View) -> list[str]:
    """Why the published figure may be another than the one in the first sentence."""
    decisions = view.decisions
    summary = view.summary
    if decisions.scenario != view.fit.scenario:
        return []
    own = [
        each for each in decisions.overrides if each.domain == summary.domain and each.period in (None, summary.period)
    ]
    own.sort(key=lambda each: each.period is None)
    sentences = [f"It was decided to use {LABELS[each.estimator]} here: {each.reason}" for each in own[:1]]
    if decisions.benchmark:
        sentences.append("These figures are before benchmarking.")
    return sentences


def _counts(view: View) -> list[tuple[str, str]]:
    sample = bool(view.fit.settings.sample)
    source = bool(view.fit.settings.source)
    kinds = (
        ("In the frame", "n_frame", True),
        ("In sample A", "n_sample", sample),
        ("In source B", "n_source", source),
        ("In both", "n_overlap", sample and source),
    )
    return [(label, f"{view.summary.counts[name]:,}") for label, name, exists in kinds if exists]


def classes(view: View) -> None:
    st.subheader("Why each estimate has its class", anchor=False, help="RRMSE = RMSE / |estimate|.")
    rows = (
        [
            estimator_cell(row["estimator"]),
            number(row["estimate"]),
            number(row["rmse"]),
            f"{number(row['ci_low'])} to {number(row['ci_high'])}" if np.isfinite(row["ci_low"]) else MISSING,
            row["explanation"],
        ]
        for row in view.summary.estimates.to_dict("records")
    )
    explained(["Estimator", "Estimate", "RMSE", "95% interval", "Class, and why"], rows)
    with st.expander("What each estimator's precision rests on"):
        st.html(bases_html(view.summary.estimates))


def over_periods(view: View) -> None:
    summary = view.summary
    if summary.over_periods["period"].nunique() < 2:
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.subheader("Over periods", anchor=False, help="A click on a point opens its period.")
        options = sorted(view.fit.estimates, key=lambda name: name != view.estimator)
        shown = remembered(st.selectbox, "95% intervals of", "emphasised", options, format_func=LABELS.get, width=160)
    figure = domain_figures.over_periods(summary, quantity(view.fit.settings), shown)
    # A click stays on this page, so a new key must clear its selection.
    clickable.chart(figure, f"over-periods-{clickable.opened()}", view.fit.scenario)


def shares(view: View) -> None:
    """How much of each model's estimate is the domain's own data."""
    table = view.summary.shares.dropna(subset="direct_share")
    if table.empty:
        return
    blended = table.merge(view.summary.estimates[["estimator", "estimate"]]).dropna(subset="regression")
    reading = ""
    if len(blended):
        reading += "An area model gives the domain's own estimate the weight γ, and the regression 1 − γ. "
    if (blended["scale"] == "log").any():
        reading += (
            "On the log scale it blends their logarithms, and corrects for the back-transformation, so the result can "
            "lie above both. "
        )
    if (blended["scale"] == "relative").any():
        reading += (
            "On the relative scale, a sample's own data are its departure from the model, carried to all unsampled "
            "units. That is near the estimate whose weights it takes, but not the same. "
        )
    if len(blended) < len(table):
        reading += "In a unit-level model the share is f + (1 − f)γ, with f the sampled fraction."
    with panel("How much is direct, and how much is model", reading):
        chart, values = st.columns(2, gap="medium") if len(blended) else (st.container(), None)
        with chart:
            widgets.chart(domain_figures.shares(view.summary), "shares")
        if values:
            with values:
                rows = (
                    [
                        estimator_cell(row["estimator"]),
                        _own_estimate(view.fit, row["estimator"], row["input"]),
                        percent(row["direct_share"], 0),
                        number(row["regression"]),
                        number(row["estimate"]),
                    ]
                    for row in blended.to_dict("records")
                )
                figures(["Model", "Own data", "γ", "Regression", "Result"], rows)


def _own_estimate(fit: Fit, estimator: Estimator, value: float) -> str:
    """The value that an area model starts from, after the name of the estimator that gave it."""
    if not np.isfinite(value):
        return MISSING
    source = fit.estimates[estimator].fed_by
    is_the_estimate = np.isclose(fit.computed[source].estimate, value, atol=0).any()
    return f"{LABELS[source]} {number(value)}" if is_the_estimate else f"{number(value)}, from {LABELS[source]}"
