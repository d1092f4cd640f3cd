"""The Diagnostics page: which model is in view, and the two models that several estimators share."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import streamlit as st

from saecore.base.errors import counted
from saecore.estimators.fit import Fit
from saecore.estimators.registry import ESTIMATORS
from saecore.present.panels.models import Diagnostics, Period
from saecore.present.style import LABELS
from saecore.present.wording import value_label
from saecore.review.diagnostics.kinds import diagnosed_estimators
from saecore.review.diagnostics.selection import balance_table, propensity_histogram
from saecore.review.diagnostics.unit_models import working_cross_validation, working_residuals
from saecore.review.influence import weighting_estimators
from saecore.ui import widgets
from saecore.ui.binding import remembered
from saecore.ui.sections.diagnostics.panels import show_topic
from saecore.ui.sections.diagnostics.view import View
from saecore.ui.sections.shared.reviewing import lead

_OTHERS = {"working": "Working model", "participation": "Participation model", "influence": "Influential units"}


def choose_model(fit: Fit) -> Any:
    """An estimator's name, `working`, `participation` or `influence`. With none on offer, the page ends here."""
    options = list(diagnosed_estimators(fit))
    computed = [ESTIMATORS[name] for name in fit.computed]
    if fit.working_model or (fit.settings.sample and any(each.uses_working_model for each in computed)):
        options.append("working")
    if fit.participation or any(each.uses_participation and each.weighs_units for each in computed):
        options.append("participation")
    if weighting_estimators(fit):
        options.append("influence")
    if not options:
        st.info("None of the estimators computed here rests on a model, so there is nothing to diagnose.")
        widgets.link("model", "Choose the estimators")
        st.stop()

    def tabs(label: str, index: int, **more: Any) -> Any:
        return st.segmented_control(label, default=options[index], required=True, label_visibility="collapsed", **more)

    return remembered(tabs, "Model", "diagnosed", options, format_func={**LABELS, **_OTHERS}.get)


def working_model(view: View) -> None:
    """Residuals, and the fit on units that the model did not see."""
    fit = view.fit
    if (residuals := view.cached(working_residuals)) is None or fit.working_model is None:
        return
    settings = fit.settings.working_model
    terms = list(settings.x)
    whose = "of A"
    if fit.settings.source:
        terms.insert(0, "B's value")
        whose = "that A and B share"
    lead(
        f"{value_label('working_model.kind', settings.kind)} model of y on {', '.join(terms) or 'a constant'}, "
        f"fitted to the {counted(residuals.units, 'unit')} {whose}."
    )
    evidence = view.evidence(Diagnostics(periods=[Period(fit.period, working=residuals)]))
    # Two panels ask for it, and the page should say only once why it is unavailable.
    cross_validate = cache(partial(view.cached, working_cross_validation))
    show_topic(view, "working", replace(evidence, cross_validate=cross_validate), fit.working_model.notices)
    widgets.link("model", "Compare it with the other working models")


def participation_model(view: View) -> None:
    """Whether weighting can make B look like the frame."""
    fit = view.fit
    if (histogram := view.cached(propensity_histogram)) is None or fit.participation is None:
        return
    inside = int(histogram["inside"].sum())
    outside = int(histogram["outside"].sum())
    lead(
        f"B holds {inside:,} of the frame's {counted(inside + outside, 'unit')}. "
        f"The chance of being in it is modelled on {', '.join(fit.settings.selection.x) or 'a constant'}."
    )
    diagnostics = Diagnostics(periods=[Period(fit.period)], histogram=histogram, balance=view.cached(balance_table))
    show_topic(view, "participation", view.evidence(diagnostics), fit.participation.notices)
