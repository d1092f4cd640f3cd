"""The Domain page, below its estimates: how B was weighted, the weights, and the units that matter most."""

import pandas as pd
import streamlit as st

from saecore.estimators.registry import by_preference, of_family
from saecore.estimators.source.vifh.estimator import VifhEstimates
from saecore.present.figures import domain as domain_figures
from saecore.present.style import LABELS
from saecore.present.tables.summaries import estimator_cell, with_tip
from saecore.present.text import MISSING, number, percent, signed
from saecore.review.result_tables import effective_coverage
from saecore.review.results import DIAGNOSTICS
from saecore.review.units import domain_weights, influential_units, weight_summary
from saecore.ui import clickable, widgets
from saecore.ui.binding import remembered
from saecore.ui.sections.domain.summary import View
from saecore.ui.sections.shared.reviewing import figures, panel

_SELECTION = {
    "coverage": ("Coverage", "The share of the domain's units that B holds. Higher is better."),
    "weight_cv": ("Weight CV", "How much the IPW weights vary. The higher, the more rests on a few units."),
    "balance": ("Imbalance", "How far weighted B is from the frame on x, in standard deviations. Lower is better."),
    "score": ("Reliability score", "The mean rank of those three among the domains, from 0 (worst) to 1 (best)."),
    "effective_coverage": ("Effective coverage", "Coverage / (1 + CV²): what it is worth, given the uneven weights."),
    "prior": ("VI-FH prior", "The chance, from the score alone, that the IPW estimate is as precise as it states."),
    "posterior": (
        "VI-FH posterior",
        "The same chance, given the estimate's distance from the regression. The lower, the more it is smoothed.",
    ),
}


def has_selection(view: View) -> bool:
    return bool(view.summary.selection) and any(name in of_family("source") for name in view.fit.computed)


def selection(view: View) -> None:
    """The IPW diagnostics beside those of the other domains, and VI-FH's probabilities."""
    fit = view.fit
    own = view.summary.selection
    diagnostics = view.of_period(view.tables.domains)[list(DIAGNOSTICS)]
    medians = diagnostics.assign(effective_coverage=effective_coverage).median().to_dict()
    if mixture := fit.first(VifhEstimates):
        medians |= {name: pd.Series(getattr(mixture, name)).dropna().median() for name in ("prior", "posterior")}
    names = [name for name in _SELECTION if name in medians]
    here = ["This domain", *(_measure(name, own.get(name, float("nan"))) for name in names)]
    typical = ["Median domain", *(_measure(name, medians[name]) for name in names)]
    figures(["", *(with_tip(*_SELECTION[name]) for name in names)], [here, typical])
    if "score" not in own:
        least = fit.settings.selection
        st.caption(
            f"A score needs an IPW variance, {least.min_frame:,} units in the frame and {least.min_source:,} in B."
        )


def _measure(name: str, value: float) -> str:
    if name in ("coverage", "effective_coverage", "prior", "posterior"):
        return percent(value)
    return MISSING if pd.isna(value) else f"{value:,.3f}"


def weights(view: View) -> None:
    fit = view.fit
    code = view.summary.domain
    summary = weight_summary(fit, code)
    if summary.empty:
        st.caption("No unit of this domain has a weight under these estimators.")
        return
    chart, table = st.columns(2, gap="medium")
    with chart, panel("Before and after calibration", "Far from the line, a unit's weight was changed a lot."):
        widgets.chart(domain_figures.weights(domain_weights(fit, code)), "weights")
    reading = "Effective units are (Σw)²/Σw². Far fewer than the units means that a few weights dominate."
    with table, panel("Final weights", reading):
        measures = {"units": "Units", "effective_units": "Effective units", "sum": "Sum", "min": "Smallest"}
        measures |= {"median": "Median", "max": "Largest", "negative": "Negative"}
        rows = ([label, *(number(each, 3) for each in summary[name])] for name, label in measures.items())
        figures(["", *map(estimator_cell, summary["estimator"])], rows)
    _influential(view)


def _influential(view: View) -> None:
    """Ids reach the browser only while the fold is open, and it closes again for the next domain."""
    key = f"fold:units:{clickable.opened()}:{view.summary.domain}"
    fold = st.expander("The most influential units (shows their ids and values)", key=key, on_change="rerun")
    if not fold.open:
        return
    with fold:
        table = influential_units(view.fit, view.summary.domain)
        options = by_preference(set(table["estimator"]))
        estimator = remembered(st.radio, "Weights of", "influence", options, format_func=LABELS.get, horizontal=True)
        rows = (
            [
                row["id"],
                *(number(row[name]) for name in ("value", "base_weight", "weight")),
                percent(row["share"]),
                signed(number(row["influence"]), row["influence"]),
            ]
            for row in table[table["estimator"] == estimator].to_dict("records")
        )
        figures(["Unit", "Value", "Base weight", "Final weight", "Share", "Influence"], rows)
        reading = (
            "Influence is about how far the estimate moved because the unit was selected: (1 − 1/d) w e, with e its "
            "residual. A take-all unit has none. The share is the unit's part of Σ|wy|."
        )
        if estimator in of_family("source"):
            reading += f" Where B holds a proxy, {LABELS[estimator]}'s values are predictions of y."
        st.caption(reading)
