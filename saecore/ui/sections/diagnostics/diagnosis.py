"""The Diagnostics page: the two models that several estimators share."""

from dataclasses import replace
from functools import cache, partial

from saecore.base.errors import counted
from saecore.present.panels.models import Diagnostics, Period
from saecore.present.wording import value_label
from saecore.review.diagnostics.selection import balance_table, propensity_histogram
from saecore.review.diagnostics.unit_models import working_cross_validation, working_residuals
from saecore.ui import widgets
from saecore.ui.sections.diagnostics.panels import show_topic
from saecore.ui.sections.diagnostics.view import View
from saecore.ui.sections.shared.reviewing import lead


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
