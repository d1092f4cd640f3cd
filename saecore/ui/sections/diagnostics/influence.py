"""The Diagnostics page's list of influential units. It names rows of A's file, and never an id."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from saecore.base.errors import counted
from saecore.present.notices import in_words
from saecore.present.style import LABELS
from saecore.present.text import markdown
from saecore.review.influence import LEAST_INFLUENCE, influence_table, weighting_estimators
from saecore.ui import clickable, widgets
from saecore.ui.binding import remembered
from saecore.ui.sections.diagnostics.view import View
from saecore.ui.sections.shared.reviewing import amount_format, amounts_of, lead
from saecore.ui.sections.what_if.bench import bench_of

_HEADINGS = {
    "Weight": "The unit's final weight w.",
    "Share": "The unit's w y, as a share of the estimate. It can pass 100% where the model's part is negative.",
    "Excess": "Its conditional bias, as a share of the estimate: about how far that moved because it was drawn.",
    "Estimate": "The domain's estimate, before any winsorising.",
    "Without its excess": "The estimate less the conditional bias: as if the unit stood only for itself.",
}


def influential_units(view: View) -> None:
    """The units that move their domain's design-based estimate most."""
    fit = view.fit
    assert fit.settings.sample
    options = weighting_estimators(fit)
    estimator = options[0]
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        answer = st.container()
        if len(options) > 1:
            more = {"format_func": LABELS.get, "width": 140, "label_visibility": "collapsed"}
            estimator = remembered(st.selectbox, "Estimator", "influence-on", options, **more)
        hint = "Opens What-if, with a trial that limits the influence of such units. The study stays as it is."
        if not fit.settings.estimation.winsorise and st.button("Try winsorising", "button:try-winsorising", hint):
            _try_winsorising(view)
    table = view.cached(influence_table, estimator)
    if table is None:
        return
    how_far = f"{LABELS[estimator]} estimate by more than {LEAST_INFLUENCE:.0%}"
    with answer:
        if table.empty:
            lead(f"No sampled unit moves its domain's {how_far}.")
        else:
            domains = counted(table["domain"].nunique(), "domain")
            lead(f"{counted(len(table), 'unit')}, in {domains}, can each move the {how_far}.")
    notices = [each for each in fit.computed[estimator].notices if each.code in ("stray-value", "winsorised")]
    widgets.messages(view.session, [replace(each, message=in_words(each.message)) for each in notices], "influence")
    if table.empty:
        return
    _table(view, table)
    st.caption(
        f"Rows are those of {markdown(fit.settings.sample.file)}. Check the first ones for errors, though a correct "
        "value can be influential too. The figures let a unit's value be worked out, so mind who sees the screen."
    )


def _try_winsorising(view: View) -> None:
    scenario = view.fit.scenario
    bench = bench_of(view.session)
    bench.start_from({**view.results.study.description.overrides.get(scenario, {}), "estimation.winsorise": True})
    widgets.go_to("what-if")


def _table(view: View, table: pd.DataFrame) -> None:
    amounts = amounts_of(view.fit)
    shown = pd.DataFrame(
        {
            "Row": table["row"],
            "Domain": table["domain"].map(view.names),
            "Weight": table["weight"],
            "Share": 100 * table["share"],
            "Excess": 100 * table["influence"],
            "Estimate": amounts.shown(table["estimate"]),
            "Without its excess": amounts.shown(table["without_excess"]),
        }
    )
    amount = amount_format(table["estimate"], amounts)["type_config"]["format"]
    forms = ("%,.1f", "%.0f%%", "%+.0f%%", amount, amount)
    columns = {
        heading: st.column_config.NumberColumn(format=form, help=meaning)
        for (heading, meaning), form in zip(_HEADINGS.items(), forms, strict=True)
    }
    clickable.table(shown, table[["domain"]].assign(period=view.fit.period), "influence", view.fit.scenario, columns)
