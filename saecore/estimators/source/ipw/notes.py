"""What a reviewer should know about IPW estimates, in words."""

import numpy as np

from saecore.base.arrays import Bools, Floats, Ints
from saecore.base.errors import Notice, counted
from saecore.data.estimates import NEVER_GOOD, notes_for
from saecore.data.population import Population
from saecore.precision.source_errors import MATERIAL_BIAS, ModelError, is_evident
from saecore.weighting.source import SourceWeights

_OF_PROXY = "This estimates the proxy, not y: there is no sample A to link the two."
_UNREACHED = "Some of the domain's units had next to no chance of being in B: bias is likely."
_NO_VARIANCE = "The variance cannot be estimated: the domain has too few units in B, or they do not vary."
_ERROR_LEFT_OUT = (
    "The working model's predictions are weighted as if they were y. That model's error is left out of the RMSE, "
    "which is therefore too small; selection.model_error = true includes it."
)


def caveats(weighted: str, unreached: Bools, is_understated: bool = False) -> tuple[str, ...]:
    everywhere = np.ones(len(unreached), dtype=bool)
    cases = [
        (everywhere & (weighted == "proxy"), _OF_PROXY),
        (unreached, _UNREACHED),
        (everywhere & is_understated, f"The RMSE leaves out the working model's error. {NEVER_GOOD}"),
    ]
    return notes_for(len(unreached), cases)


def notes(
    weighting: SourceWeights, weighted: str, left_out: bool, total: Floats, variance: Floats, last: tuple[str, ...]
) -> tuple[str, ...]:
    if weighted != "prediction":
        covered = "Exact: B covers the whole domain."
    else:
        covered = "B covers the whole domain, so the only error is the working model's"
        covered += ", which is not estimated." if left_out else "."
    present = np.isfinite(total)
    reasons = weighting.calibration.reasons
    cases: list[tuple[Bools, str | tuple[str, ...]]] = [
        (~present, "No unit of this domain is in B."),
        (weighting.whole, covered),
        (weighting.fallback, tuple(f"Calibrated to the domain's size alone: {reason}." for reason in reasons)),
        (present & np.isnan(variance), _NO_VARIANCE),
        (np.ones(len(total), dtype=bool), last),
    ]
    return notes_for(len(total), cases)


def warnings(
    population: Population, weighting: SourceWeights, weighted: str, left_out: bool, fell_back: Ints
) -> list[Notice]:
    domains = population.domains.described
    fallback = weighting.fallback
    negative = weighting.weights < 0
    empty = population.n_source == 0
    found = [
        (weighted == "proxy", "proxy-total", "With no sample A, the estimates are those of B's proxy, not of y."),
        (left_out, "model-error-left-out", _ERROR_LEFT_OUT),
        (
            fallback.any(),
            "fallback",
            f"B cannot be calibrated as asked in {domains(fallback)}, and is calibrated to the size alone there.",
        ),
        (
            weighting.asked.has_shared and empty.any(),
            "left-out-of-region",
            f"Left out of the regional totals, having no unit in B: {domains(empty)}.",
        ),
        (
            negative.any(),
            "negative-weights",
            f"{counted(int(negative.sum()), 'weight of B is', 'weights of B are')} negative, in "
            f"{domains(weighting.recipe.sum(negative.astype(float)) > 0)}. Calibration with the logit distance and "
            "bounds, such as [0.1, 10], keeps weights positive.",
        ),
        (
            fell_back.any(),
            "replicate-fallback",
            f"{counted(int(fell_back.sum()), 'bootstrap replicate')} of {domains(fell_back > 0)} could be calibrated "
            "to the domain's size alone.",
        ),
    ]
    return [Notice(code, message) for applies, code, message in found if applies]


def not_ignorable(overshoot: float, counted_in: bool) -> list[Notice]:
    if not overshoot:
        return []
    message = (
        "The sample A contradicts ignorable selection: by its account, weighting B gives a total of y that is "
        f"{abs(overshoot):.0%} too {'high' if overshoot > 0 else 'low'}. "
        f"{'The RMSE includes that average bias' if counted_in else 'The RMSE leaves that out'}. "
        "Add to selection.x or calibration.x, or prefer an estimator that rests on A."
    )
    return [Notice("not-ignorable", message)]


def biased_predictions(error: ModelError, total: Floats) -> list[Notice]:
    biased = is_evident(error.bias, error.parameters, total)
    if not biased.any():
        return []
    message = (
        f"Judged by its residuals, the working model's predictions are off by more than {MATERIAL_BIAS:.0%} in "
        f"{counted(int(biased.sum()), 'domain')}, as when a few large units decide the fit. The RMSE includes this. "
        "Another working model, or working_model.weighted = true, may do better."
    )
    return [Notice("biased-predictions", message)]
