"""The Diagnostics page for one estimator: the model that its results hold, and its agreement with a reference."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from saecore.base.errors import counted
from saecore.estimators.unit.best_predictors import modelled_y
from saecore.present.panels import Topic, panels_of
from saecore.present.panels.models import Diagnostics, Period
from saecore.present.style import LABELS
from saecore.present.tables.grid import Outcomes, marked
from saecore.present.text import markdown
from saecore.review.diagnostics.agreement import agreement, references
from saecore.review.diagnostics.area import AreaDiagnostics, area_diagnostics, area_models, why_missing
from saecore.review.diagnostics.unit_models import unit_diagnostics, unit_models
from saecore.study.parameters import adds_up, is_mean, why_no_sum
from saecore.study.settings import Estimator
from saecore.ui import clickable
from saecore.ui.binding import remembered
from saecore.ui.sections.diagnostics import covariates
from saecore.ui.sections.diagnostics.panels import show_topic
from saecore.ui.sections.diagnostics.view import View
from saecore.ui.sections.shared import warnings
from saecore.ui.sections.shared.reviewing import cut_off, lead

_BEYOND_TWO = 0.0455
"""The chance that a standard normal value lies beyond ±2."""
_BY_DOMAIN = {
    "residual": "Standardised residual",
    "effect": "Effect",
    "shrinkage": "γ",
    "leverage": "Leverage",
    "cooks_distance": "Cook's distance",
}


def diagnose(view: View, estimator: Estimator, outcomes: Outcomes) -> None:
    """The kind of its results decides what is shown."""
    fit = view.fit
    results = fit.estimates[estimator]
    if estimator in area_models(fit):
        _area_model(view, estimator, outcomes)
    elif estimator in unit_models(fit):
        _unit_model(view, estimator)
    elif np.isnan(results.estimate).all():
        st.info(markdown(f"{LABELS[estimator]} has no estimates to diagnose. {why_missing(fit, estimator)}"))
    else:
        lead(f"{LABELS[estimator]} is judged by how well it agrees with other estimates.")
        warnings.folded(results.notices)
        _against_reference(view, estimator)


def _area_model(view: View, estimator: Estimator, outcomes: Outcomes) -> None:
    """A part in which a check is marked comes before the others."""
    if (model := view.cached(area_diagnostics, estimator)) is None:
        return
    period = Period(view.fit.period, areas={estimator: model})
    parts: dict[Topic, Callable[[], None]] = {
        "area": partial(_area_fit, view, estimator, period),
        "agreement": partial(_against_reference, view, estimator),
        "covariates": partial(covariates.ranking, view, estimator, period),
    }
    to_look_at = marked(outcomes)
    for topic in sorted(parts, key=lambda each: not any(panel.check in to_look_at for panel in panels_of(each))):
        with st.container(key=f"topic-{topic}"):
            parts[topic]()


def _area_fit(view: View, estimator: Estimator, period: Period) -> None:
    model = period.areas[estimator]
    residuals = model.domains["residual"].dropna()
    lead(
        f"Fitted to {model.domains_fitted:,} of {counted(len(model.domains), 'domain')}, on the "
        f"{model.scale.replace('identity', 'original')} scale. Residuals beyond ±2: {(residuals.abs() > 2).sum():,}, "
        f"where chance gives about {_BEYOND_TWO * len(residuals):,.0f}."
    )
    evidence = view.evidence(Diagnostics(periods=[period]), estimator)
    show_topic(view, "area", evidence, view.fit.estimates[estimator].notices)
    _every_domain(view, model)


def _every_domain(view: View, model: AreaDiagnostics) -> None:
    with st.expander("These figures for every domain"):
        rows = model.domains.sort_values("residual", key=abs, ascending=False).assign(period=view.fit.period)
        shown = pd.DataFrame(
            {"Domain": rows["domain"].map(view.names)} | {label: rows[name] for name, label in _BY_DOMAIN.items()}
        )
        formats = dict.fromkeys(_BY_DOMAIN.values(), st.column_config.NumberColumn(format="%,.3f"))
        clickable.table(shown, rows, "area-domains", view.fit.scenario, formats)


def _unit_model(view: View, estimator: Estimator) -> None:
    if (model := view.cached(unit_diagnostics, estimator)) is None:
        return
    y = modelled_y(model.transform)
    if (power := view.fit.estimates[estimator].parameters.get("power")) is not None:
        y += f", with the power {power:g},"
    lead(
        f"Nested-error model of {y} on {', '.join(view.fit.settings.unit_model.x) or 'a constant'}, fitted to "
        f"{counted(model.residuals.units, 'unit')}."
    )
    period = Period(view.fit.period, units={estimator: model})
    evidence = view.evidence(Diagnostics(periods=[period]), estimator)
    show_topic(view, "unit", evidence, view.fit.estimates[estimator].notices)
    _against_reference(view, estimator)


def _against_reference(view: View, estimator: Estimator) -> None:
    """Brown's W, the overlap of the intervals, and the sums by region."""
    fit = view.fit
    row = st.container(horizontal=True, vertical_alignment="center")
    with row:
        st.subheader("Does it agree with the estimates before smoothing?", anchor=False)
        options = references(fit, estimator)
        against = options[0] if options else None
        if len(options) > 1:
            more = {"format_func": lambda name: f"Against {LABELS[name]}", "label_visibility": "collapsed"}
            against = remembered(st.selectbox, "Against", "against", options, width=180, **more)
    if (found := view.cached(agreement, estimator, against)) is None:
        return
    if len(options) < 2:
        row.html(f"Against {found.against}", width="content")
    cut_off(view.results, fit, f"{found.against} may then be biased itself, so a gap need not be the model's fault.")
    period = Period(fit.period, agreements={estimator: found})
    show_topic(view, "agreement", view.evidence(Diagnostics(periods=[period]), estimator))
    parameter = fit.settings.estimation.parameter
    if not adds_up(parameter):
        st.caption(f"{why_no_sum(parameter)} So there are no sums by region.")
    elif found.region_sums.empty and not fit.terms:
        st.caption("Means of ready-made estimates cannot be added up by region, as the domains' sizes are unknown.")
    elif is_mean(parameter):
        st.caption("The study estimates means, so each sum is the mean of its domains, weighted by their sizes.")
