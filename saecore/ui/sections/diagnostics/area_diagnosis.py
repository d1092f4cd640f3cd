"""The Diagnostics page for an area model, and any model's estimates against the direct ones."""

import pandas as pd
import streamlit as st

from saecore.base.errors import counted
from saecore.estimators.registry import REFERENCE
from saecore.present.figures import area as area_figures
from saecore.present.style import LABELS
from saecore.present.text import number, percent
from saecore.review.diagnostics.agreement import Agreement, agreement, references
from saecore.review.diagnostics.area import AreaDiagnostics, area_diagnostics
from saecore.review.diagnostics.readings import READINGS
from saecore.study.settings import Estimator
from saecore.ui import clickable, widgets
from saecore.ui.binding import remembered
from saecore.ui.sections.diagnostics import covariates
from saecore.ui.sections.diagnostics.diagnosis import View, fixed, p_value, qq_plot, stated_p
from saecore.ui.sections.shared.reviewing import cut_off, explained, figures, lead, panel

_BEYOND_TWO = 0.0455
_BY_DOMAIN = {
    "residual": "Standardised residual",
    "effect": "Effect",
    "shrinkage": "γ",
    "leverage": "Leverage",
    "cooks_distance": "Cook's distance",
}


def area_model(view: View, estimator: Estimator) -> None:
    if (model := view.kept(area_diagnostics, estimator)) is None:
        return
    residuals = model.domains["residual"].dropna()
    lead(
        f"The area model of {LABELS[estimator]} is fitted to {model.domains_fitted:,} of "
        f"{counted(len(model.domains), 'domain')}, on the {model.scale.replace('identity', 'original')} scale. "
        f"Standardised residuals lie beyond ±2 in {counted(int((residuals.abs() > 2).sum()), 'domain')}, "
        f"where chance would give about {_BEYOND_TWO * len(residuals):,.0f}."
    )
    _measures(model)
    left, right = st.columns(2, gap="medium")
    with left, panel("Standardised residuals", READINGS["area_residuals"]):
        view.chart(area_figures.area_residuals(model, estimator, view.names), "area-residuals")
    with right, panel("Coefficients", READINGS["coefficients"]):
        rows = (
            [row["term"], number(row["coefficient"], 3), number(row["standard_error"], 3), p_value(row["p_value"])]
            for row in model.coefficients.to_dict("records")
        )
        with st.container(height=340 if len(model.coefficients) > 8 else "content", border=False):
            figures(["Term", "Coefficient", "Standard error", "p"], rows)
    view.notices(view.fit.estimates[estimator].notices)
    _domains(view, estimator, model)
    against_direct(view, estimator)
    covariates.ranking(view, estimator)


def _measures(model: AreaDiagnostics) -> None:
    rows = [
        ["Converged", "Yes" if model.converged else "No", READINGS["convergence"]],
        ["Model variance", number(model.model_variance, 3), READINGS["model_variance"]],
        ["R²", fixed(model.r_squared), READINGS["r_squared"]],
        ["AIC, BIC", f"{fixed(model.aic, 1)}, {fixed(model.bic, 1)}", READINGS["criteria"]],
    ]
    if not pd.isna(model.inflation):
        rows.insert(2, ["Inflation τ", number(model.inflation, 3), READINGS["inflation"]])
    if not pd.isna(model.added_variance):
        rows.insert(2, ["Added variance", number(model.added_variance, 3), READINGS["added_variance"]])
    explained(["Measure", "Value", "How to read it"], rows)


def _domains(view: View, estimator: Estimator, model: AreaDiagnostics) -> None:
    names = view.names
    fit = view.fit
    left, right = st.columns(2, gap="medium")
    with left:
        qq_plot(view, estimator, "residuals", model.residuals, "Standardised residual")
    with right:
        qq_plot(view, estimator, "effects", model.effects, "Effect over its model SD")
    left, right = st.columns(2, gap="medium")
    with left, panel("Most influential domains", READINGS["cooks_distance"]):
        view.chart(area_figures.cooks_distances(model, estimator, names), "cooks")
    with right, panel("Shrinkage", READINGS["shrinkage"]):
        view.chart(area_figures.shrinkage(model, estimator, names), "shrinkage")
    with st.expander("These figures for every domain"):
        rows = model.domains.sort_values("residual", key=abs, ascending=False).assign(period=fit.period)
        shown = pd.DataFrame(
            {"Domain": rows["domain"].map(names)} | {label: rows[name] for name, label in _BY_DOMAIN.items()}
        )
        formats = dict.fromkeys(_BY_DOMAIN.values(), st.column_config.NumberColumn(format="%,.3f"))
        clickable.table(shown, rows, "area-domains", fit.scenario, formats)


def against_direct(view: View, estimator: Estimator) -> None:
    """Brown's W, the overlap of the intervals, and the sums by region."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.subheader("Does it agree with the estimates before smoothing?", anchor=False)
        options = references(view.fit, estimator)
        against = options[0] if options else None
        if len(options) > 1:
            against = remembered(st.selectbox, "Against", "against", options, format_func=LABELS.get, width=140)
    if (found := view.kept(agreement, estimator, against)) is None:
        return
    cut_off(
        view.results, view.fit, f"{found.against} may then be biased itself, so a gap need not be the model's fault."
    )
    degrees = f"{fixed(found.browns_w, 1)} on {found.degrees_of_freedom:,} df, {stated_p(found.p_value)}"
    overlap = f"{percent(found.overlap)}; narrowed, {percent(found.narrowed_overlap)}"
    rows = [["Brown's W", degrees, READINGS["browns_w"]], ["Intervals that overlap", overlap, READINGS["overlap"]]]
    explained([f"Against {found.against}", "Value", "How to read it"], rows)
    left, right = st.columns(2, gap="medium")
    reading = f"{READINGS['direct_against_model']} Here it is {fixed(found.slope, 2)}."
    with left, panel(f"{found.against} against {LABELS[estimator]}", reading):
        view.chart(area_figures.direct_against_model(found, estimator, view.names), "direct-against-model")
    with right:
        _sums(found, estimator, "Means" if view.fit.settings.estimation.parameter == "mean" else "Sums")


def _sums(found: Agreement, estimator: Estimator, what: str) -> None:
    sums = found.region_sums
    if sums.empty:
        st.caption("Means of ready-made estimates cannot be added up by region, as the domains' sizes are unknown.")
        return
    with panel(f"{what} {'by region' if len(sums) > 1 else 'over all domains'}", READINGS["region_sums"]):
        widgets.chart(area_figures.region_sums(found, estimator), "region-sums")
        rows = (
            [
                row["region"],
                *(number(row[name]) for name in (REFERENCE, "direct_rmse", "model")),
                "+" * (row["relative_difference"] > 0) + percent(row["relative_difference"]),
            ]
            for row in sums.to_dict("records")
        )
        with st.expander("As a table") if len(sums) > 1 else st.container():
            figures(["Region", found.against, "Its SE", LABELS[estimator], "Difference"], rows)
