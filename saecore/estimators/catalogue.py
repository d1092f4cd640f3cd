"""Every estimator's name for people, and what its precision rests on."""

from dataclasses import dataclass

from saecore.estimators.estimates import DESIGN, MODEL, SELECTION_MODEL
from saecore.study.settings import Estimator


@dataclass(frozen=True)
class Entry:
    label: str
    basis: str
    summary: str


CATALOGUE: dict[Estimator, Entry] = {
    "direct": Entry("Direct", DESIGN, "The domain's own sample, weighted by the design."),
    "mc": Entry("MC", DESIGN, "The sample, calibrated to the working model's predictions and the calibration set."),
    "eblup": Entry("EBLUP", MODEL, "The MC estimates, smoothed by the Fay–Herriot area model."),
    "yl": Entry("YL", SELECTION_MODEL, "The direct estimates, smoothed with B's weighted total as a noisy covariate."),
    "vifh": Entry("VI-FH", SELECTION_MODEL, "The IPW estimates, smoothed most where their diagnostics are weak."),
    "ipw": Entry("IPW", SELECTION_MODEL, "The source B, weighted by inverse propensities and calibrated."),
    "ipw_fh": Entry("IPW-FH", SELECTION_MODEL, "The IPW estimates, smoothed by the plain Fay–Herriot model."),
    "unit_eblup": Entry("Unit EBLUP", MODEL, "The sampled y, plus nested-error predictions for all other units."),
    "ebp": Entry("EBP", MODEL, "The same, with the nested-error model fitted to a transformed y."),
}

BASES = {
    DESIGN: "Rests on the sampling design. A poor working model costs precision, but adds little bias.",
    MODEL: "Rests on a model that links the domains. A domain that departs from it is less precise than stated.",
    SELECTION_MODEL: (
        "Rests on B's selection being ignorable given x, which the data cannot confirm. "
        "Bias from selection on y itself is mostly not in the RMSE."
    ),
}
