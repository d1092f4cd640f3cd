"""The top of the Diagnostics page: every model against every check, and the choice of one model."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from saecore.base.errors import counted
from saecore.base.words import joined
from saecore.estimators.fit import Fit
from saecore.estimators.registry import ESTIMATORS
from saecore.present.notices import REVISIONS, kind_of
from saecore.present.panels import Check, Outcome, Topic
from saecore.present.panels.checks import INFLUENCE
from saecore.present.panels.models import Diagnostics, Period
from saecore.present.style import LABELS
from saecore.present.tables.grid import LOOK, Outcomes, grid_html, marked, outcomes_of
from saecore.present.tables.summaries import estimator_cell
from saecore.review.diagnostics.agreement import agreement, references
from saecore.review.diagnostics.area import area_diagnostics, area_models
from saecore.review.diagnostics.kinds import diagnosed_estimators
from saecore.review.diagnostics.ranking import covariate_ranking
from saecore.review.diagnostics.selection import balance_table, propensity_histogram
from saecore.review.diagnostics.unit_models import unit_diagnostics, unit_models, working_residuals
from saecore.review.influence import LEAST_INFLUENCE, influence_table, weighting_estimators
from saecore.ui import widgets
from saecore.ui.sections.diagnostics import covariates
from saecore.ui.sections.diagnostics.view import View
from saecore.ui.sections.shared.reviewing import lead, tabs

_OTHERS = {"working": "Working model", "participation": "Participation model", "influence": "Influential units"}
# These two belong to no panel, so the page gives their outcomes itself.
_UNITS = Check(INFLUENCE, f"A unit moves its domain's estimate by over {LEAST_INFLUENCE:.0%}.", lambda _: None)
_WARNINGS = Check("Warnings", "The model gave a warning.", lambda _: None)


def choose_model(view: View) -> tuple[Any, Outcomes]:
    """An estimator's name, `working`, `participation` or `influence`, with the outcomes of its checks.

    With none on offer, the page ends here.
    """
    models = _models(view.fit)
    if not models:
        st.info("None of the estimators computed here rests on a model, so there is nothing to diagnose.")
        widgets.link("model", "Choose the estimators")
        st.stop()
    labels = {**LABELS, **_OTHERS}
    with st.container(gap="xsmall", key="grid"):
        with st.spinner("Checking the models"):
            found = {model: _outcomes(view, model) for model in models}
        if doubted := [labels[model] for model in models if marked(found[model])]:
            lead(f"{LOOK} says where to look: {joined(*doubted)}.")
        elif any(found.values()):
            lead("No check stands out. That does not prove a model right.")
        rows = [(_OTHERS.get(model) or estimator_cell(model), found[model]) for model in models]
        if any(found.values()):
            st.html(f'<div class="checks">{grid_html(rows)}</div>')
    model = tabs("Model", "diagnosed", models, format_func=labels.get)
    return model, found[model]


def _models(fit: Fit) -> list[str]:
    options = list(diagnosed_estimators(fit))
    computed = [] if fit.terms else [ESTIMATORS[name] for name in fit.computed]
    if fit.working_model or (fit.settings.sample and any(each.uses_working_model for each in computed)):
        options.append("working")
    if fit.participation or any(each.uses_participation and each.weighs_units for each in computed):
        options.append("participation")
    if weighting_estimators(fit):
        options.append("influence")
    return options


def _outcomes(view: View, model: str) -> Outcomes:
    fit = view.fit
    if model == "influence":
        units = view.if_available(influence_table, weighting_estimators(fit)[0])
        return {} if units is None else {_UNITS: Outcome(counted(len(units), "unit"), len(units) > 0)}
    if model == "working":
        period = Period(fit.period, working=view.if_available(working_residuals))
        found = outcomes_of(view.evidence(Diagnostics(periods=[period])), "working")
        notices = fit.working_model.notices if fit.working_model else ()
    elif model == "participation":
        histogram = view.if_available(propensity_histogram)
        weighting = Diagnostics(histogram=histogram, balance=view.if_available(balance_table))
        found = outcomes_of(view.evidence(weighting), "participation")
        notices = fit.participation.notices if fit.participation else ()
    else:
        found = _of_estimator(view, model)
        notices = fit.estimates[model].notices
    if doubts := [each for each in notices if kind_of(each) != REVISIONS]:  # That one says nothing of the fit.
        found[_WARNINGS] = Outcome(f"{len(doubts):,}", True)
    return found


def _of_estimator(view: View, estimator: str) -> dict[Check, Outcome]:
    fit = view.fit
    period = Period(fit.period)
    rankings = {}
    if estimator in area_models(fit) and (area := view.if_available(area_diagnostics, estimator)):
        period.areas[estimator] = area
        ranking = view.if_available(covariate_ranking, estimator, covariates.candidates(view).chosen)
        if ranking is not None:
            rankings[estimator] = ranking
    if estimator in unit_models(fit) and (unit := view.if_available(unit_diagnostics, estimator)):
        period.units[estimator] = unit
    if found := view.if_available(agreement, estimator, next(iter(references(fit, estimator)), None)):
        period.agreements[estimator] = found
    evidence = view.evidence(Diagnostics(periods=[period], rankings=rankings), estimator)
    topics: dict[Topic, Mapping[str, object]] = {
        "area": period.areas,
        "unit": period.units,
        "agreement": period.agreements,
        "covariates": rankings,
    }
    return outcomes_of(evidence, *(topic for topic, found in topics.items() if found))
