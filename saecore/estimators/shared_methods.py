"""The parts of the report's methods that estimators of several families share."""

from saecore.base.words import joined, number
from saecore.estimators.entry import Paragraphs
from saecore.models.registry import WORKING_MODELS
from saecore.study.settings import Settings


def working_model(settings: Settings) -> Paragraphs:
    model = settings.working_model
    source = settings.source
    terms = [*model.x, source.value] if source else list(model.x)
    kind = WORKING_MODELS[model.kind].words.format_map(model.model_dump())
    variables = joined(*terms) if terms else "no variable"
    fitted_to = "the units that are in both A and B" if source else "A"
    return {
        "Working model": [
            f"y is predicted for every unit of {'B' if source else 'the frame'} by {kind} on {variables}.",
            f"It is fitted to {fitted_to}, {'with' if model.weighted else 'without'} the design weights.",
        ]
    }


def participation(settings: Settings) -> Paragraphs:
    terms = joined("an intercept", *settings.selection.x)
    return {
        "Participation model": [
            f"The propensity π to be in B comes from a logistic regression on {terms}, fitted to the whole frame.",
            "Selection is assumed to be ignorable given these variables, which the data cannot confirm.",
        ]
    }


def distance(settings: Settings) -> str:
    """`by the raking distance`, and its bounds."""
    calibration = settings.calibration
    words = f"by the {calibration.distance} distance"
    if calibration.bounds:
        low, high = map(number, calibration.bounds)
        words += f", keeping each weight between {low} and {high} times its start"
    return words


def calibration_set(settings: Settings) -> list[str]:
    """Its totals in words, if there is one."""
    calibration = settings.calibration
    return [f"the totals of {joined(*calibration.x)} in each {calibration.level}"] if calibration.x else []


def area_covariates(settings: Settings, scale: str, *more: str) -> str:
    """`on the log scale, with an intercept and log(x)`."""
    return f"on the {scale} scale, with {joined('an intercept', *settings.area_model.z, *more)}"


def has_size_effect(settings: Settings) -> bool:
    return settings.area_model.size_effect and settings.sample is not None
