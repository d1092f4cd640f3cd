"""The Diagnostics page: which model is in view, and the models that are fitted to units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import streamlit as st

from saecore.base.errors import Notice, Unavailable, counted
from saecore.estimators.fit import Fit
from saecore.estimators.registry import ESTIMATORS
from saecore.present.domains import domain_names
from saecore.present.figures import area as area_figures
from saecore.present.figures import diagnostic as diagnostic_figures
from saecore.present.figures.marks import Names
from saecore.present.figures.prediction import Axis, is_binary, observed_against_predicted
from saecore.present.style import LABELS
from saecore.present.text import MISSING, markdown, number, plain
from saecore.present.wording import value_label
from saecore.review.diagnostics.normality import Normality
from saecore.review.diagnostics.readings import READINGS
from saecore.review.diagnostics.selection import balance_table, propensity_histogram
from saecore.review.diagnostics.unit_models import (
    Residuals,
    unit_diagnostics,
    working_cross_validation,
    working_residuals,
)
from saecore.review.results import Results, estimation_keys
from saecore.study.settings import Estimator
from saecore.ui import clickable, widgets
from saecore.ui.binding import remembered
from saecore.ui.sections.shared.reviewing import figures, lead, panel
from saecore.ui.session import Session

T = TypeVar("T")

_OTHERS = {"working": "Working model", "participation": "Participation model"}


@dataclass(frozen=True)
class View:
    session: Session
    results: Results
    fit: Fit

    @property
    def names(self) -> Names:
        return domain_names(self.fit.data.domains)

    def kept(self, diagnostic: Callable[..., T], *arguments: Any) -> T | None:
        """`diagnostic(fit, *arguments)`, worked out once a session. Where it is unavailable, the page says why."""
        fit = self.fit

        def compute() -> T | str:
            try:
                return diagnostic(fit, *arguments)
            except Unavailable as error:
                return str(error)

        reads = (estimation_keys(self.results.study)[fit.scenario], fit.period, tuple(fit.estimates), arguments)
        if isinstance(found := self.session.cache.get(diagnostic.__name__, reads, compute), str):
            st.info(markdown(found))
            return None
        return found

    def chart(self, figure: Any, key: str) -> None:
        """A figure whose points open their domains."""
        clickable.chart(figure, key, self.fit.scenario, self.fit.period)

    def notices(self, notices: Sequence[Notice]) -> None:
        if notices:
            with st.expander(f"⚠ {counted(len(notices), 'warning')} about this model"):
                widgets.messages(self.session, [replace(each, rows=()) for each in notices], "warning")


def choose_model(fit: Fit) -> Any:
    """An estimator's name, `working` or `participation`. The page ends here if the results have no model."""
    options = [name for name, entry in ESTIMATORS.items() if name in fit.estimates and not entry.weighs_units]
    computed = [ESTIMATORS[name] for name in fit.computed]
    if fit.working_model or (fit.settings.sample and any(each.uses_working_model for each in computed)):
        options.append("working")
    if fit.participation or any(each.uses_participation and each.weighs_units for each in computed):
        options.append("participation")
    if not options:
        st.info("None of the estimators computed here rests on a model, so there is nothing to diagnose.")
        widgets.link("model", "Choose the estimators")
        st.stop()

    def tabs(label: str, index: int, **more: Any) -> Any:
        return st.segmented_control(label, default=options[index], required=True, label_visibility="collapsed", **more)

    return remembered(tabs, "Model", "diagnosed", options, format_func={**LABELS, **_OTHERS}.get)


def fixed(value: float, decimals: int = 3) -> str:
    return f"{value:z,.{decimals}f}" if np.isfinite(value) else MISSING


def p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else fixed(value)


def stated_p(value: float) -> str:
    return f"p {'= ' * (not value < 0.001)}{p_value(value)}"


def qq_plot(view: View, estimator: Estimator, what: str, normality: Normality, axis: str) -> None:
    """Of the `residuals` or the `effects`, with the Shapiro–Wilk test."""
    with panel(f"Q-Q plot of the {what}", READINGS[f"qq_{what}"]):
        if np.isfinite(normality.p_value):
            st.html(plain(f"Shapiro–Wilk W = {fixed(normality.shapiro_w)}, {stated_p(normality.p_value)}"))
        else:
            st.html("Shapiro–Wilk needs 3 to 5,000 values that differ.")
        view.chart(area_figures.qq_plot(normality, estimator, view.names, axis), f"qq-{what}")


def _residual_plot(view: View, residuals: Residuals, model: str) -> None:
    reading = READINGS[f"{model}_residuals"]
    reading += " The axes are logarithmic away from 0." * bool(Axis.of(residuals.points["fitted"].to_numpy()).unit)
    reading += f" {len(residuals.points):,} units are drawn." * (len(residuals.points) < residuals.units)
    with panel("Residuals", reading):
        view.chart(diagnostic_figures.unit_residuals(residuals, view.names), f"{model}-residuals")


def working_model(view: View) -> None:
    """Residuals, and the fit on units that the model did not see."""
    fit = view.fit
    if (residuals := view.kept(working_residuals)) is None or fit.working_model is None:
        return
    settings = fit.settings.working_model
    whose = "that A and B share" if fit.settings.source else "of A"
    terms = ["B's value"] * bool(fit.settings.source) + list(settings.x)
    lead(
        f"{value_label('working_model.kind', settings.kind)} model of y on {', '.join(terms) or 'a constant'}, "
        f"fitted to the {counted(residuals.units, 'unit')} {whose}."
    )
    measures = st.container()
    (left, right) = st.columns(2, gap="medium")
    with left:
        _residual_plot(view, residuals, "working")
    rows = [["On the units it was fitted to", fixed(residuals.r_squared), number(residuals.rmse)]]
    with right:
        with st.spinner("Cross-validating"):
            folds = view.kept(working_cross_validation)
        if folds:
            rows.append([f"In {folds.folds}-fold cross-validation", fixed(folds.r_squared), number(folds.rmse)])
            axis = Axis.of(folds.observed, folds.predicted)
            reading = READINGS["cross_validation"] + " The axes are logarithmic away from 0." * bool(axis.unit)
            reading += " The dark line is the share of ones in each tenth by ŷ." * is_binary(folds.observed)
            with panel("Cross-validated fit", reading):
                figure = observed_against_predicted(folds.observed, folds.predicted, axis, 340)
                widgets.chart(figure, "cross-validation")
    with measures.container(width=500):
        figures(["Fit", "R²", "RMSE"], rows)
    view.notices(fit.working_model.notices)
    widgets.link("model", "Compare it with the other working models")


def participation_model(view: View) -> None:
    """Whether weighting can make B look like the frame."""
    fit = view.fit
    if (histogram := view.kept(propensity_histogram)) is None or fit.participation is None:
        return
    inside, outside = (int(histogram[group].sum()) for group in ("inside", "outside"))
    lead(
        f"B holds {inside:,} of the frame's {counted(inside + outside, 'unit')}. "
        f"The chance of being in it is modelled on {', '.join(fit.settings.selection.x) or 'a constant'}."
    )
    left, right = st.columns(2, gap="medium")
    with left, panel("Propensities inside and outside B", READINGS["propensities"]):
        widgets.chart(diagnostic_figures.propensities(histogram), "propensities")
    with right, panel("Balance", READINGS["balance"]):
        if (balance := view.kept(balance_table)) is not None:
            widgets.chart(diagnostic_figures.balance(balance), "balance")
    view.notices(fit.participation.notices)


def unit_model(view: View, estimator: Estimator) -> bool:
    """Residuals and effects of the nested-error model. Returns whether there is a fit."""
    if (model := view.kept(unit_diagnostics, estimator)) is None:
        return False
    y = "y" if model.transform == "none" else f"{model.transform}(y)"
    residuals = model.residuals
    lead(
        f"Nested-error model of {y} on {', '.join(view.fit.settings.unit_model.x) or 'a constant'}, fitted to "
        f"{counted(residuals.units, 'unit')}. The variance between domains is {number(model.domain_variance)}, and "
        f"within them {number(model.unit_variance)}. R² is {fixed(residuals.r_squared)}."
    )
    left, right = st.columns(2, gap="medium")
    with left:
        _residual_plot(view, residuals, "unit")
    with right:
        qq_plot(view, estimator, "effects", model.effects, "Domain effect")
    view.notices(view.fit.estimates[estimator].notices)
    return True
