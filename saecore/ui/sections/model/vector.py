"""The calibration vector in words: every total that the weights are to meet, and not only the further ones."""

from saecore.base.arrays import is_binary
from saecore.data.population import Population
from saecore.study.settings import Settings

_SIZE = "number of units"


def of_sample(data: Population, settings: Settings) -> list[str]:
    """What A's weights are calibrated on. A column of codes stands for all its levels."""
    calibration = settings.calibration
    further = [f"{term} by region" if calibration.level == "region" else term for term in calibration.x]
    if not (data.sample and data.knows_sizes):
        return further
    split = calibration.prediction and data.source is not None
    if calibration.soft and not (data.framed or settings.working_model.x):
        return [_SIZE, *further]  # The prediction is the same for every unit.
    if calibration.soft:
        predicted = "predicted p(1 − p)" if is_binary(data.sample.y) and data.framed else "predicted y"
        return [f"{predicted} in B", f"{predicted} outside B", *further] if split else [predicted, *further]
    sizes = ["units outside B", "units in B"] if split else [_SIZE]
    predicts = calibration.prediction and (data.framed or bool(settings.working_model.x))
    predictions = ["predicted y in B" if split else "predicted y"] if predicts else []
    return [*(sizes if calibration.type == "ht" else []), *predictions, *further]


def sentence(data: Population, settings: Settings) -> str:
    if not settings.sample:
        return f"B's weights meet each domain's totals of: {', '.join([_SIZE, *settings.calibration.x])}."
    if not (vector := of_sample(data, settings)):
        return "There is no total to calibrate on."
    verb = "approach" if settings.calibration.soft else "meet"
    return f"A's weights {verb} the totals of: {', '.join(vector)}."
