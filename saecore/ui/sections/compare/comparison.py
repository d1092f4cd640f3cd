"""The upper half of the Compare page: the total and its change, and how precise each estimator is."""

from functools import partial

import streamlit as st

from saecore.base.output import csv_bytes
from saecore.data.population import TOTAL
from saecore.present.figures import precision
from saecore.present.policy import further_rules
from saecore.present.style import LABELS
from saecore.present.tables import summaries
from saecore.present.tables.headline import change_cards, figure_card, headline_html
from saecore.present.wording import WEIGHTS_FILE, key_label, quantity
from saecore.review.quality import quantile_table, reliability_table
from saecore.review.results import Results
from saecore.study.parameters import adds_up
from saecore.study.policy_settings import THRESHOLDS
from saecore.ui import clickable, controls, widgets
from saecore.ui.sections.compare.view import View
from saecore.ui.sections.shared import policy
from saecore.ui.sections.shared import warnings as shared_warnings
from saecore.ui.sections.shared.reviewing import cut_off, has_final_files, title

_TABLES = ("estimates", "aggregates", "changes", "domains", "reliability", "quantiles", "weights")
_FROM_FORMAT_2 = ("offsets", "precision")
_BOXES_HEIGHT = 320


def headline(view: View) -> None:
    """The whole population's figure under the estimator meant for publication, before any decision on a cell."""
    totals = view.aggregates[(view.aggregates["level"] == TOTAL) & (view.aggregates["estimator"] == view.estimator)]
    changes = view.changes[(view.changes["level"] == TOTAL) & (view.changes["estimator"] == view.estimator)]
    decisions = view.session.review.decisions
    estimated = view.amounts.titled(quantity(view.settings))
    by = f"by {LABELS[view.estimator]}" if adds_up(view.settings.estimation.parameter) else "from the whole sample"
    label = ", ".join(filter(None, (estimated, view.fit.period, by)))
    if decisions.scenario == view.scenario and (decisions.benchmark or decisions.overrides):
        label += ", before the decisions"
    cards = [figure_card(label, row, view.amounts) for row in totals.to_dict("records")]
    st.html(headline_html([*cards, *change_cards(changes, view.amounts)]))
    cut_off(view.results, view.fit, _of_cut_off(view.settings.estimation.model_mse, has_growth=len(changes) > 0))


def _of_cut_off(has_model_mse: bool, has_growth: bool) -> str:
    biased = f"Estimates that rest on the design{', and their growth,' if has_growth else ''} may then be biased"
    if has_model_mse:
        return f"{biased}. An RRMSE shows only the bias that the unit-level model expects, where its note says so."
    return f"{biased}. “{key_label('estimation.model_mse')}”, on the Model page, puts the expected bias in the RRMSE."


def reliability(view: View) -> None:
    """The count of domains in each class, what each count rests on, and the thresholds that make the classes."""
    with st.container(horizontal=True, wrap=False, gap="medium"):
        counts = reliability_table(view.rows).merge(view.rows[["estimator", "basis"]].drop_duplicates("estimator"))
        table = summaries.reliability_html(counts, view.settings.quality)
        with st.container(gap="xsmall"):
            st.html(f'<div class="reliability">{table}</div>')
            if rules := further_rules(view.settings):
                st.caption(rules)
            if view.period is None:
                st.caption(f"The counts are averages over {len(view.results.periods(view.scenario))} periods.")
        with st.container(width=170, gap="xsmall"):
            if set(THRESHOLDS) & set(view.results.study.description.overrides.get(view.scenario, ())):
                st.caption("This scenario has thresholds of its own.")
            else:
                for key in THRESHOLDS:
                    controls.threshold(view.session, key)
            policy.offer(view.session)


def warnings(view: View) -> None:
    """The warnings about the data, and those of the scenario and period in view."""
    found = (
        each
        for each in view.results.notices
        if each.scenario in ("", view.scenario) and (view.period is None or each.period in ("", view.period))
    )
    with st.container():
        shared_warnings.folded(found, with_periods=view.period is None)


def spread(view: View) -> None:
    """The RRMSE by estimator, with its quantiles."""
    reading = (
        "RRMSE = RMSE / |estimate|, over the domains that have one. A dot opens its domain; ▲ lies above the axis."
    )
    if view.period is None:
        reading += " The table averages the periods' quantiles, and the boxes pool the periods."
    if len(view.rows) > precision.MOST_POINTS:
        reading += " Only dots beyond the whiskers are drawn, thinned where they are many."
    with st.container(gap=None):
        title("RRMSE by estimator", reading)
        boxes, table = st.columns([3, 2], gap="medium", vertical_alignment="center")
    with boxes:
        figure = precision.rrmse_by_estimator(view.rows, view.settings.quality, view.amounts)
        clickable.chart(figure.update_layout(height=_BOXES_HEIGHT), "by-estimator", view.scenario)
    table.html(summaries.quantiles_html(quantile_table(view.rows)))


def downloads(view: View) -> None:
    """The files that `saecore run` writes, for every scenario and period."""
    results = view.results
    if not has_final_files(view.session):
        return
    names = list(_TABLES)
    if any(fit.settings.format > 1 for fit in results.fits):
        names += _FROM_FORMAT_2
    with st.container(horizontal=True, vertical_alignment="center", key="files"):
        st.html("<b>Download</b>", width="content")
        for name in names:
            hint = WEIGHTS_FILE if name == "weights" else None
            widgets.download(f"{name}.csv", f"{name}.csv", partial(_csv, results, name), help=hint, type="tertiary")
        hint = "The complete settings, the hashes of the files, the fitted parameters and every warning."
        widgets.download("run.json", "run.json", lambda: results.files()["run.json"], help=hint, type="tertiary")
        st.caption("weights.csv holds the ids of units.", width="content")


def _csv(results: Results, name: str) -> bytes:
    return csv_bytes(getattr(results, name))
