"""The diagnostics laid out as panels, each with a line on how to read it."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from saecore.present.figures import area as area_figures
from saecore.present.figures import diagnostic as diagnostic_figures
from saecore.present.figures.marks import Names
from saecore.present.report import columns
from saecore.present.report.diagnostics import OPTIONAL_MEASURES, Diagnostics
from saecore.present.style import LABELS
from saecore.review.diagnostics.normality import Normality
from saecore.review.diagnostics.readings import READINGS
from saecore.study.settings import Estimator

_BANDS = "Each point is a band of at least 20 units."


@dataclass(frozen=True)
class Panel:
    """A figure takes half the page's width, and a table all of it."""

    title: str
    reading: str
    figure: go.Figure | None = None
    rows: pd.DataFrame | None = None


def diagnostic_panels(diagnostics: Diagnostics, names: Names) -> dict[str, list[Panel]]:
    """By the model's heading. Figures are of the latest period, and tables of the fit cover every period."""
    if not diagnostics.periods:
        return {}
    latest = diagnostics.periods[-1]
    fitted = dict.fromkeys(name for each in diagnostics.periods for name in (*each.areas, *each.units))
    parts = {"Working model": _working(diagnostics), "Participation model": _participation(diagnostics)}
    for name in fitted:
        area = any(name in each.areas for each in diagnostics.periods)
        panels = [*(_area if area else _unit)(diagnostics, name, names), *_agreement(diagnostics, name, names)]
        scale = f", on the {latest.areas[name].scale} scale" if name in latest.areas else ""
        parts[f"{LABELS[name]}: {'area' if area else 'unit-level'} model{scale}"] = iter(panels)
    return {heading: shown for heading, each in parts.items() if (shown := list(each))}


def _working(diagnostics: Diagnostics) -> Iterator[Panel]:
    if len(fit := diagnostics.working_fit()):
        fitted = [name for name in fit if name not in diagnostics.validation]
        yield Panel(
            "Fit to the sampled units", "Unweighted, on the units that the model was fitted to.", rows=fit[fitted]
        )
    if diagnostics.validation:
        yield Panel("Cross-validation", READINGS["cross_validation"], rows=pd.DataFrame([diagnostics.validation]))
    if residuals := diagnostics.periods[-1].working:
        yield Panel(
            "Residuals", f"{READINGS['working_residuals']} {_BANDS}", diagnostic_figures.residual_bands(residuals)
        )


def _participation(diagnostics: Diagnostics) -> Iterator[Panel]:
    if diagnostics.histogram is not None:
        yield Panel("Propensities", READINGS["propensities"], diagnostic_figures.propensities(diagnostics.histogram))
    if diagnostics.balance is not None:
        yield Panel("Balance", READINGS["balance"], diagnostic_figures.balance(diagnostics.balance))


def _area(diagnostics: Diagnostics, name: Estimator, names: Names) -> Iterator[Panel]:
    fit = _of(diagnostics.area_fit(), name)
    reading = "Model variance: {model_variance} R²: {r_squared} AIC, BIC: {criteria} {convergence}".format_map(READINGS)
    for measure in OPTIONAL_MEASURES:
        if fit[measure].notna().any():
            reading += f" {columns.heading(measure)}: {READINGS[measure]}"
        else:
            fit = fit.drop(columns=measure)
    yield Panel("Fit", reading, rows=fit)
    if not (model := diagnostics.periods[-1].areas.get(name)):
        return
    yield Panel("Coefficients", READINGS["coefficients"], rows=model.coefficients)
    if name in diagnostics.rankings and len(ranking := _of(diagnostics.ranking(), name).reset_index(drop=True)) > 1:
        shown = ["terms", "current", "model_variance", "variance_explained", "delta_aic", "delta_bic"]
        best = ranking.loc[(ranking.index < area_figures.MOST_BARS) | ranking["current"], shown]
        yield Panel("Covariate sets, best AIC first", READINGS["ranking"], rows=best)
    yield Panel("Standardised residuals", READINGS["area_residuals"], area_figures.area_residuals(model, name, names))
    yield Panel("Shrinkage", READINGS["shrinkage"], area_figures.shrinkage(model, name, names))
    yield _qq("residuals", model.residuals, name, names, "Standardised residual")
    yield _qq("effects", model.effects, name, names, "Effect over its model SD")
    yield Panel(
        "Most influential domains", READINGS["cooks_distance"], area_figures.cooks_distances(model, name, names)
    )


def _unit(diagnostics: Diagnostics, name: Estimator, names: Names) -> Iterator[Panel]:
    reading = "On the scale of the transform. With a domain variance of 0 the RMSE is a lower bound."
    yield Panel("Fit", reading, rows=_of(diagnostics.unit_fit(), name))
    if model := diagnostics.periods[-1].units.get(name):
        bands = diagnostic_figures.residual_bands(model.residuals)
        yield Panel("Residuals", f"{READINGS['unit_residuals']} {_BANDS}", bands)
        yield _qq("effects", model.effects, name, names, "Domain effect")


def _agreement(diagnostics: Diagnostics, name: Estimator, names: Names) -> Iterator[Panel]:
    if found := diagnostics.periods[-1].agreements.get(name):
        figure = area_figures.direct_against_model(found, name, names)
        yield Panel(f"{found.against} against {LABELS[name]}", READINGS["direct_against_model"], figure)
        if len(found.region_sums) > 1:
            yield Panel("Sums by region", READINGS["region_sums"], area_figures.region_sums(found, name))
        elif len(found.region_sums):
            yield Panel("Sum over the domains", READINGS["region_sums"], rows=found.region_sums.drop(columns="region"))
    if len(table := diagnostics.agreement()) and len(rows := _of(table, name)):
        yield Panel("Brown's W and interval overlap", f"{READINGS['browns_w']} {READINGS['overlap']}", rows=rows)


def _qq(what: str, normality: Normality, name: Estimator, names: Names, axis: str) -> Panel:
    test = "p\u00a0<\u00a00.001" if normality.p_value < 0.001 else f"p\u00a0=\u00a0{normality.p_value:.3f}"
    tested = f" Here W\u00a0=\u00a0{normality.shapiro_w:.3f}, {test}." if normality.p_value >= 0 else ""
    figure = area_figures.qq_plot(normality, name, names, axis)
    return Panel(f"Q-Q plot of the {what}", READINGS[f"qq_{what}"] + tested, figure)


def _of(table: pd.DataFrame, estimator: Estimator) -> pd.DataFrame:
    return table[table["estimator"] == estimator].drop(columns="estimator")
