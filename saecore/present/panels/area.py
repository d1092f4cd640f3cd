"""The panels of an area model. Its Q-Q plots are in `normality`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import plotly.graph_objects as go

from saecore.present.figures import area as figures
from saecore.present.figures.marks import Names
from saecore.present.panels import checks
from saecore.present.panels.entry import Drawing, Evidence, Measure, PanelEntry
from saecore.present.text import fixed, number, stated_p
from saecore.review.diagnostics.area import AreaDiagnostics

_CONVERGENCE = Measure(
    "convergence", "Converged", "If the fit did not converge, neither the estimates nor their RMSE should be relied on."
)
_MODEL_VARIANCE = Measure(
    "model_variance",
    "Model variance",
    "How far domains truly stray from the regression. At 0, and with no added variance, the estimates lean wholly on "
    "the regression, and their RMSE is probably too small.",
)
_ADDED_VARIANCE = Measure(
    "added_variance",
    "Added variance",
    "What the median domain adds to the model variance: the size effect, or the error of YL's covariate. It keeps "
    "weight on the domain's own estimate even where the model variance is 0.",
)
_INFLATION = Measure(
    "inflation",
    "Inflation",
    "The variance that VI-FH adds to a domain whose IPW estimate is less precise than it states.",
)
_R_SQUARED = Measure(
    "r_squared",
    "R²",
    "The share of the weighted variation between domains that the covariates explain. For totals it is high merely "
    "because domains differ in size.",
)
_CRITERIA = Measure(
    "criteria",
    "AIC, BIC",
    "They mean something only beside those of other covariates for the same model. Lower is better.",
)
_AUTOCORRELATION = Measure(
    "autocorrelation",
    "Autocorrelation",
    "How much of a domain's fading effect is left one period later. The nearer to 1, the more other periods count.",
)
_SPATIAL_CORRELATION = Measure(
    "spatial_correlation",
    "Spatial correlation",
    "How far a domain's effect follows the mean of its neighbours'. Near 0, the model is the EBLUP's.",
)
_MORANS_I = Measure(
    "morans_i",
    "Moran's I",
    "How alike the residuals of neighbours are. Well above 0, with a small p, a spatial model is worth trying.",
)
_OPTIONAL = (_ADDED_VARIANCE, _INFLATION, _AUTOCORRELATION, _SPATIAL_CORRELATION, _MORANS_I)
"""Only some area models have these."""
_RELATIVE_SCALE = (
    "The relative scale, however, describes a domain's departure from what its units are expected to give, as "
    "a share of their size. That expectation has done most of the work, so small coefficients are usual, and so "
    "is an R² near or below 0."
)


def _labelled(*measures: Measure) -> str:
    return " ".join(f"{each.label}: {each.reading}" for each in measures)


def _with_p(model: AreaDiagnostics) -> str:
    return f"{fixed(model.morans_i, 2)} ({stated_p(model.morans_p)})"


def _values(model: AreaDiagnostics) -> tuple[tuple[Measure, str], ...]:
    values = [(_CONVERGENCE, "Yes" if model.converged else "No"), (_MODEL_VARIANCE, number(model.model_variance, 3))]
    for measure in _OPTIONAL:
        if not math.isnan(value := getattr(model, measure.name)):
            values.append((measure, _with_p(model) if measure is _MORANS_I else number(value, 3)))
    r_squared = _R_SQUARED
    if model.scale == "relative":
        r_squared = replace(r_squared, reading=f"{r_squared.reading} {_RELATIVE_SCALE}")
    values.append((r_squared, fixed(model.r_squared)))
    values.append((_CRITERIA, f"{fixed(model.aic, 1)}, {fixed(model.bic, 1)}"))
    return tuple(values)


def _fit(evidence: Evidence) -> Drawing:
    rows = evidence.own_rows(evidence.diagnostics.area_fit())
    present = [each for each in _OPTIONAL if each.name in rows and rows[each.name].notna().any()]
    absent = [each.name for each in _OPTIONAL if each not in present] + ([] if _MORANS_I in present else ["morans_p"])
    values = _values(evidence.area) if evidence.area else ()
    remark = _labelled(*present)
    if evidence.area and evidence.area.scale == "relative":
        remark = f"{remark} {_RELATIVE_SCALE}".strip()
    return Drawing(rows=rows.drop(columns=absent, errors="ignore"), remark=remark, values=values)


FIT = PanelEntry(
    name="area_fit",
    topics=("area",),
    title="Fit",
    reading=f"{_labelled(_MODEL_VARIANCE, _R_SQUARED, _CRITERIA)} {_CONVERGENCE.reading}",
    draw=_fit,
    measures=(_CONVERGENCE, _MODEL_VARIANCE, *_OPTIONAL, _R_SQUARED, _CRITERIA),
    check=checks.AREA_FIT,
    place=1,
    wide=True,
)


def _coefficients(evidence: Evidence) -> Drawing | None:
    if not evidence.area:
        return None
    rows = evidence.area.coefficients
    # Half a screen has no room for z, which p repeats.
    return Drawing(rows=rows.drop(columns="z") if evidence.on_screen else rows)


COEFFICIENTS = PanelEntry(
    name="coefficients",
    topics=("area",),
    title="Coefficients",
    reading=(
        "A coefficient within two standard errors of 0 adds little. On the log scale, that of a logged total is "
        "often near 1."
    ),
    draw=_coefficients,
    place=3,
)


def _ranking(evidence: Evidence) -> Drawing | None:
    """The best sets and the one in use. The rows keep the ranking's index, by which the page adopts one."""
    table = evidence.diagnostics.rankings.get(evidence.estimator)
    if table is None or (len(table) < 2 and not evidence.on_screen):
        return None
    shown = ["terms", "current", "model_variance", "variance_explained", "delta_aic", "delta_bic"]
    best = table.loc[(table.index < figures.MOST_BARS) | table["current"], shown]
    return Drawing(rows=best.assign(terms=best["terms"].map(figures.set_name)))


RANKING = PanelEntry(
    name="ranking",
    topics=("covariates",),
    title="Covariate sets, best AIC first",
    reading=(
        "Lower is better, and a difference under 2 is slight. Every set is a plain Fay–Herriot fit by maximum "
        "likelihood on the same domains. The MSE does not allow for having chosen among them."
    ),
    draw=_ranking,
    check=checks.COVARIATES,
    place=1,
    wide=True,
)


def _figure(draw: Callable[[AreaDiagnostics, str, Names], go.Figure], evidence: Evidence) -> Drawing | None:
    return Drawing(draw(evidence.area, evidence.estimator, evidence.names)) if evidence.area else None


RESIDUALS = PanelEntry(
    name="area_residuals",
    topics=("area",),
    title="Standardised residuals",
    reading=(
        "About 95% should lie between −2 and 2, with no trend or funnel. A domain far outside is one that the model "
        "may pull the wrong way."
    ),
    draw=partial(_figure, figures.area_residuals),
    check=checks.AREA_OUTLIERS,
    place=2,
    opens_domains=True,
)


def _neighbours(evidence: Evidence) -> Drawing | None:
    if not evidence.area or math.isnan(evidence.area.morans_i):
        return None
    drawing = figures.neighbours(evidence.area, evidence.estimator, evidence.names)
    return Drawing(drawing, title=f"Are neighbours alike? Moran's I is {_with_p(evidence.area)}")


NEIGHBOURS = PanelEntry(
    name="neighbours",
    topics=("area",),
    title="Are neighbours alike?",
    reading=(
        "If the points rise from left to right, a domain departs from the regression as its neighbours do. Look first "
        "for a covariate that would explain it, and then try a spatial model."
    ),
    draw=_neighbours,
    check=checks.NEIGHBOURS,
    screen_only=True,  # A domain with one neighbour would show that neighbour's residual, even if it is withheld.
    place=8,
    opens_domains=True,
)
COOKS_DISTANCE = PanelEntry(
    name="cooks_distance",
    topics=("area",),
    title="Most influential domains",
    reading="How far the coefficients move without the domain. Look at any that stands well above the rest.",
    draw=partial(_figure, figures.cooks_distances),
    check=checks.AREA_INFLUENCE,
    place=6,
    opens_domains=True,
    chart_key="cooks",
)
SHRINKAGE = PanelEntry(
    name="shrinkage",
    topics=("area",),
    title="Shrinkage",
    reading="The weight of the domain's own estimate: near 1 the model changes little, and near 0 it decides.",
    draw=partial(_figure, figures.shrinkage),
    place=7,
    opens_domains=True,
)
