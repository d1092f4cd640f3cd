"""The panels of a unit-level model. Its effects are in `normality`."""

from saecore.present.panels import checks
from saecore.present.panels.entry import Drawing, Evidence, PanelEntry
from saecore.present.panels.residuals import residual_drawing


def _fit(evidence: Evidence) -> Drawing:
    return Drawing(rows=evidence.own_rows(evidence.diagnostics.unit_fit()))


FIT = PanelEntry(
    name="unit_fit",
    topics=("unit",),
    title="Fit",
    reading="On the scale of the transform. With a domain variance of 0 the RMSE is a lower bound.",
    draw=_fit,
    check=checks.UNIT_FIT,
    place=1,
    wide=True,
)


def _residuals(evidence: Evidence) -> Drawing | None:
    return residual_drawing(evidence.unit.residuals, evidence) if evidence.unit else None


RESIDUALS = PanelEntry(
    name="unit_residuals",
    topics=("unit",),
    title="Residuals",
    reading=(
        "The model's MSE assumes an even band around 0. A funnel or a long tail means the MSE may be far too small."
    ),
    draw=_residuals,
    check=checks.UNIT_OUTLIERS,
    place=2,
    opens_domains=True,
)
