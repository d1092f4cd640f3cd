"""The Q-Q plots of a model's residuals and domain effects, each with its Shapiro–Wilk test."""

import math

from saecore.present.figures.area import qq_plot
from saecore.present.panels import checks
from saecore.present.panels.entry import Drawing, Evidence, PanelEntry
from saecore.present.text import fixed, stated_p
from saecore.review.diagnostics.normality import MOST_TESTED, Normality


def _drawing(normality: Normality, axis: str, evidence: Evidence) -> Drawing:
    remark = ""
    if math.isfinite(normality.p_value):
        statements = (f"W = {fixed(normality.shapiro_w)}", stated_p(normality.p_value))
        unbroken = ", ".join(each.replace(" ", "\N{NO-BREAK SPACE}") for each in statements)
        remark = f"Here {unbroken}."
    elif evidence.on_screen:
        remark = f"Shapiro–Wilk needs 3 to {MOST_TESTED:,} values that differ."
    return Drawing(qq_plot(normality, evidence.estimator, evidence.names, axis), remark=remark)


def _residuals(evidence: Evidence) -> Drawing | None:
    return _drawing(evidence.area.residuals, "Standardised residual", evidence) if evidence.area else None


RESIDUALS = PanelEntry(
    name="qq_residuals",
    topics=("area",),
    title="Q-Q plot of the residuals",
    reading=(
        "Points near the line agree with normal errors. Shapiro–Wilk's p-value falls with any departure once domains "
        "are many, so look at the tails."
    ),
    draw=_residuals,
    check=checks.AREA_NORMALITY,
    place=4,
    opens_domains=True,
)


def _effects(evidence: Evidence) -> Drawing | None:
    if evidence.area:
        return _drawing(evidence.area.effects, "Effect over its model SD", evidence)
    if evidence.unit:
        return _drawing(evidence.unit.effects, "Domain effect", evidence)
    return None


EFFECTS = PanelEntry(
    name="qq_effects",
    topics=("area", "unit"),
    title="Q-Q plot of the effects",
    reading=(
        "Points near a straight line agree with normal domain effects. Predicted effects are shrunk towards 0, so "
        "expect a flat middle where samples are small."
    ),
    draw=_effects,
    check=checks.UNIT_NORMALITY,
    place=5,
    opens_domains=True,
)
