"""The parts of the report's methods that estimators of several families share."""

from collections.abc import Iterator

from saecore.base.words import joined, number
from saecore.estimators.entry import Paragraphs
from saecore.models.registry import WORKING_MODELS
from saecore.study.parameters import adds_up, is_per_unit, name_of
from saecore.study.settings import Settings

WITHOUT_SIZES = "The domains' sizes are not known, so a total is Σwy, and a mean is the ratio Σwy/Σw."


def working_model(settings: Settings) -> Paragraphs:
    model = settings.working_model
    if settings.lacks_frame:
        fitted = f"y is regressed linearly on {joined('an intercept', *model.x)} in A, with the design weights."
        return {"Working model": [fitted, "The sum of its predictions in a domain follows from the known totals."]}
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


def has_sizes(settings: Settings) -> bool:
    """Whether the domains' sizes are known, or do not matter."""
    return not settings.lacks_frame or bool(settings.value("totals.size")) or is_per_unit(settings.estimation.parameter)


def has_size_effect(settings: Settings) -> bool:
    return settings.area_model.size_effect and settings.sample is not None and adds_up(settings.estimation.parameter)


def softness(settings: Settings) -> str:
    units = number(settings.calibration.softness)
    return f"A domain of {units} typical sampled units closes half of the gap to a total, and a larger one more."


def area_input(settings: Settings, scale: str) -> Iterator[str]:
    """What is done to an area model's input."""
    if scale == "relative" and settings.areas:
        link = "logit" if settings.estimation.y_kind == "proportion" else "logarithm"
        yield (
            f"The model describes the {link} of the true value. Each estimate enters through its quasi-likelihood, "
            "with its variance as a function of that value. Intervals are normal on the model's scale."
        )
    elif scale == "relative" and not (has_sizes(settings) and adds_up(settings.estimation.parameter)):
        yield f"The model describes the logarithm of the true {name_of(settings.estimation.parameter)}."
        yield "Each estimate enters through its quasi-likelihood."
    elif scale == "relative":
        yield (
            "On that scale, a domain's value is its departure from what its units are expected to give, as a share of "
            "their size. The MSE includes the variation of the units that were not observed."
        )
    if settings.areas and settings.area_model.smooth_variances:
        size = " and the sample size" if settings.areas.n else ""
        yield f"Each given variance is blended with a variance function of the expected value{size}."
    elif settings.areas and settings.area_model.fill_variances:
        yield "An estimate with no variance above 0 takes one from a variance function of the expected value."
