"""One run against the truth column, with no simulation (Čiginas 2026, tables 1 and 2 and figures 1 and 2)."""

from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from saecore.base.errors import counted
from saecore.base.output import csv_bytes
from saecore.estimators.registry import ESTIMATORS
from saecore.present.domains import domain_names
from saecore.present.figures import truth as truth_figures
from saecore.present.style import LABELS
from saecore.present.tables.summaries import estimator_cell, html_table
from saecore.present.text import MISSING, number, percent, plain, signed
from saecore.present.wording import quantity
from saecore.review.accuracy import accuracy_table, diagnostic_correlations, domain_errors, has_truth
from saecore.review.results import DIAGNOSTICS, Results
from saecore.ui import widgets
from saecore.ui.binding import remembered
from saecore.ui.sections.shared.reviewing import has_final_files
from saecore.ui.sections.simulation.experiment import is_synthetic
from saecore.ui.session import Session

_DIAGNOSTICS = {
    "score": "Reliability score",
    "coverage": "Coverage of B",
    "balance": "Imbalance",
    "weight_cv": "CV of weights",
}
_FEWEST_DOMAINS = 3


@dataclass(frozen=True)
class _Accuracy:
    """Every scenario in one period. `errors` has the diagnostics too."""

    errors: pd.DataFrame
    summary: pd.DataFrame
    correlations: pd.DataFrame


def show(session: Session, results: Results, corner: DeltaGenerator) -> None:
    """The summary of every scenario, and then the figures of the one in view."""
    with corner:
        scenario = widgets.scenario_choice(results)
        fit = results.fit(scenario, widgets.period_choice(results.periods(scenario)))
    if not has_truth(replace(results, fits=(fit,))) or not fit.estimates:
        st.info("These results have no estimates with a truth to compare them with.")
        return
    found = session.derived("accuracy", (results, fit.period), partial(_accuracy, results, fit.period))
    rows = found.errors[found.errors["scenario"] == scenario]
    rows = rows.assign(name=rows["domain"].map(domain_names(fit.data.domains)))
    _summary(found.summary, scenario, fit.period, is_synthetic(session))
    st.subheader("Errors by domain", anchor=False, help="|estimate − truth| / |truth|. A true 0 has none.")
    names = list(rows["estimator"].unique())
    if not fit.settings.sample:
        names.sort(key=lambda name: name not in _weighting_source())
    by = remembered(st.selectbox, "In the order of", "error order", names, format_func=LABELS.__getitem__, width=190)
    widgets.chart(truth_figures.errors_by_domain(rows, by), "errors")
    st.subheader("Estimates against the truth", anchor=False)
    widgets.chart(truth_figures.estimates_against_truth(rows, quantity(fit.settings)), "truth")
    _diagnostics(found.correlations, rows)
    _downloads(session, found)


def _weighting_source() -> tuple[str, ...]:
    """The estimators whose weights the diagnostics describe."""
    return ESTIMATORS.where(lambda entry: entry.weighs_units and entry.uses_participation)


def _accuracy(results: Results, period: str) -> _Accuracy:
    """IPW is included also where it only served as an input, since the diagnostics describe it."""
    fits = tuple(
        replace(
            fit,
            estimates={**fit.estimates, **{name: found for name in _weighting_source() if (found := fit.get(name))}},
        )
        for fit in results.fits
        if fit.period == period
    )
    results = replace(results, fits=fits)
    errors = domain_errors(results)
    keys = ["scenario", "period", "domain"]
    joined = errors.merge(results.domains[[*keys, *DIAGNOSTICS]], on=keys)
    return _Accuracy(joined, accuracy_table(errors), diagnostic_correlations(results, errors))


def _summary(summary: pd.DataFrame, scenario: str, period: str, synthetic: bool) -> None:
    own = summary[summary["scenario"] == scenario].dropna(subset="mape")
    several = summary["scenario"].nunique() > 1
    if len(own):
        best = own[own["domains"] == own["domains"].max()].sort_values("mape").iloc[0]
        named = f"scenario {scenario}" if several else ""
        where = ", ".join(filter(None, (named, period)))
        outcome = "comes closest to the truth: off" if len(own) > 1 else "misses the truth"
        lead = (
            f"In {where or 'this run'}, {LABELS[best['estimator']]} {outcome} by {percent(best['mape'])} on average "
            f"over {counted(best['domains'], 'domain')}."
        )
        note = "One run can be lucky; repeated samples tell."
        if synthetic:
            note += " These are synthetic demo data."
        st.html(f'<p class="lead"><b>{plain(lead)}</b></p><p class="slot">{note}</p>')
    rows = (
        [
            estimator_cell(row["estimator"]),
            *([row["scenario"]] if several else []),
            signed(percent(row["aggregate_relative_error"], 2), row["aggregate_relative_error"]),
            number(row["domain_rmse"]),
            percent(row["mape"], 2),
            f"{row['domains']:,}",
        ]
        for row in sorted(summary.to_dict("records"), key=lambda row: row["scenario"] != scenario)
    )
    header = ["Estimator", "Aggregate relative error", "Domain RMSE", "MAPE", "Domains"]
    if several:
        header.insert(1, "Scenario")
    st.html(html_table(header, rows))
    st.caption(
        "Over the domains that each estimator has a value for.",
        help="Aggregate error = (ΣŶ − ΣY)/ΣY. Domain RMSE = √mean(Ŷ − Y)². MAPE = mean |Ŷ − Y|/|Y|, where Y is not 0.",
    )


def _diagnostics(correlations: pd.DataFrame, rows: pd.DataFrame) -> None:
    st.subheader("Do the diagnostics foretell the error of IPW?", anchor=False)
    of_ipw = correlations[
        correlations["estimator"].isin(_weighting_source()) & (correlations["domains"] >= _FEWEST_DOMAINS)
    ]
    if of_ipw.empty:
        st.caption(f"This needs IPW or VI-FH, and so a source B, with a score in at least {_FEWEST_DOMAINS} domains.")
        return
    cells = (
        [
            row["scenario"],
            *(f"{row[name]:+.2f}" if pd.notna(row[name]) else MISSING for name in _DIAGNOSTICS),
            f"{row['domains']:,}",
        ]
        for row in of_ipw.to_dict("records")
    )
    st.html(html_table(["Scenario", *_DIAGNOSTICS.values(), "Domains"], cells))
    st.caption(
        "Correlations with IPW's absolute relative error, over the domains that have a score. If the diagnostics tell, "
        "they are negative for the score and the coverage, and positive for the other two."
    )
    scored = rows[rows["estimator"].isin(_weighting_source())].dropna(subset="score")
    for place, name in zip(st.columns(3), _DIAGNOSTICS, strict=False):
        with place:
            widgets.chart(truth_figures.error_against_diagnostic(scored, name, _DIAGNOSTICS[name]), f"error-{name}")


def _downloads(session: Session, found: _Accuracy) -> None:
    st.subheader("Download", anchor=False)
    if not has_final_files(session):
        return
    files = {"accuracy.csv": found.summary, "errors.csv": found.errors, "correlations.csv": found.correlations}
    with st.container(horizontal=True):
        for name, table in files.items():
            widgets.download(name, name, partial(csv_bytes, table), help="Every scenario, in the period in view.")
