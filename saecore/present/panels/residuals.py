"""The residuals of a model that is fitted to units: one by one on the screen, and in bands in a file."""

from saecore.present.figures import diagnostic as figures
from saecore.present.figures.prediction import Axis
from saecore.present.panels.entry import Drawing, Evidence
from saecore.review.diagnostics.unit_models import FEWEST_IN_A_BAND, Residuals

LOGARITHMIC = "The axes are logarithmic away from 0."


def residual_drawing(residuals: Residuals, evidence: Evidence) -> Drawing:
    if not evidence.on_screen:
        remark = f"Each point is a band of at least {FEWEST_IN_A_BAND} units."
        return Drawing(figures.residual_bands(residuals), remark=remark)
    remarks = []
    if Axis.of(residuals.points["fitted"].to_numpy()).unit:
        remarks.append(LOGARITHMIC)
    if len(residuals.points) < residuals.units:
        remarks.append(f"{len(residuals.points):,} units are drawn.")
    return Drawing(figures.unit_residuals(residuals, evidence.names), remark=" ".join(remarks))
