"""The panels of the working model: its residuals, and its fit on units that it did and did not see."""

import pandas as pd

from saecore.base.arrays import is_binary
from saecore.present.figures.prediction import Axis, observed_against_predicted
from saecore.present.panels import checks
from saecore.present.panels.entry import Drawing, Evidence, PanelEntry
from saecore.present.panels.models import validation_measures
from saecore.present.panels.residuals import LOGARITHMIC, residual_drawing

_FIGURE_HEIGHT = 340
"""That of the residuals beside it."""
_WAITING = "Cross-validating"


def _fit(evidence: Evidence) -> Drawing | None:
    fit = evidence.diagnostics.working_fit()
    return Drawing(rows=fit.drop(columns=list(evidence.diagnostics.validation))) if len(fit) else None


FIT = PanelEntry(
    name="working_fit",
    topics=("working",),
    title="Fit to the sampled units",
    reading="Unweighted, on the units that the model was fitted to.",
    draw=_fit,
    check=checks.WORKING_FIT,
    place=1,
)


def _cross_validation(evidence: Evidence) -> Drawing | None:
    measures = evidence.diagnostics.validation
    if evidence.cross_validate and (folds := evidence.cross_validate()):
        measures = validation_measures(folds)
    return Drawing(rows=pd.DataFrame([measures])) if measures else None


CROSS_VALIDATION = PanelEntry(
    name="cross_validation",
    topics=("working",),
    title="Cross-validation",
    reading="Each unit is predicted without its own fold. The lower the RMSE, the more MC gains.",
    draw=_cross_validation,
    place=2,
    waiting=_WAITING,
)


def _residuals(evidence: Evidence) -> Drawing | None:
    residuals = evidence.latest.working
    return residual_drawing(residuals, evidence) if residuals else None


RESIDUALS = PanelEntry(
    name="working_residuals",
    topics=("working",),
    title="Residuals",
    reading=(
        "Residuals should scatter around 0 at every fitted value. A curve means a missing term, which costs MC "
        "precision but does not bias it."
    ),
    draw=_residuals,
    place=3,
    opens_domains=True,
)


def _cross_validated_fit(evidence: Evidence) -> Drawing | None:
    folds = evidence.cross_validate() if evidence.cross_validate else None
    if folds is None:
        return None
    axis = Axis.of(folds.observed, folds.predicted)
    remarks = [f"There are {folds.folds} folds."]
    if axis.unit:
        remarks.append(LOGARITHMIC)
    if is_binary(folds.observed):
        remarks.append("The dark line is the share of ones in each tenth by ŷ.")
    figure = observed_against_predicted(folds.observed, folds.predicted, axis, _FIGURE_HEIGHT)
    return Drawing(figure, remark=" ".join(remarks))


CROSS_VALIDATED_FIT = PanelEntry(
    name="cross_validated_fit",
    topics=("working",),
    title="Cross-validated fit",
    reading="Points near the line are well predicted.",
    draw=_cross_validated_fit,
    screen_only=True,
    place=4,
    waiting=_WAITING,
    chart_key="cross-validation",
)
