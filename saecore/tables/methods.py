"""How aggregates and changes are estimated, in the words of the report."""

from collections.abc import Iterator

from saecore.base.words import joined
from saecore.data.estimates import MODEL
from saecore.estimators.entry import Paragraphs
from saecore.estimators.registry import ESTIMATORS, labels_over_periods
from saecore.study.parameters import adds_up, why_no_sum
from saecore.study.settings import Settings


def derived_methods(settings: Settings) -> Paragraphs:
    paragraphs = {"Aggregates": _of_aggregates(settings)}
    has_periods = any(getattr(table, "period", None) for table in settings.tables.values())
    return {**paragraphs, "Change": _of_changes(settings)} if has_periods else paragraphs


def _of_aggregates(settings: Settings) -> Iterator[str]:
    entries = [ESTIMATORS[name] for name in settings.estimators]
    if not adds_up(parameter := settings.estimation.parameter):
        yield f"{why_no_sum(parameter)} So under every estimator, it is the direct estimate from their sample."
        return
    yield "An aggregate is made of its domains' estimates, and its note says what stands in for one that is missing."
    if settings.areas:
        yield "The ready-made estimates are taken to have independent errors."
    elif settings.sample and not settings.estimation.model_mse:
        yield "Under the estimators that weight A, its variance is that of its own total, on the whole design."
    if any(entry.family == "area" and entry.basis == MODEL for entry in entries):
        yield (
            "Under the area model, its MSE allows for the regression that the domains share, and for the gap between "
            "their sum and the design-based total."
        )
    if any(entry.family != "design" and (entry.family, entry.basis) != ("area", MODEL) for entry in entries):
        yield (
            "Where the covariance of the domains' errors is not known, the MSE is the design-based one plus the "
            "squared gap to it. Failing that, the RMSE is the sum of the domains' RMSEs."
        )


def _of_changes(settings: Settings) -> Iterator[str]:
    yield "Each period is compared with the previous one, and with the same one a year before."
    over_periods = labels_over_periods(settings)
    if over_periods:
        yield f"Under {joined(*over_periods)}, the model itself gives the covariance between the periods' errors."
    if settings.covariances:
        yield "That of the ready-made estimates is from the table of covariances. The area models build on it."
    if not (settings.sample and adds_up(settings.estimation.parameter)):
        start = "Elsewhere the" if over_periods or settings.covariances else "The"
        yield f"{start} covariance between the periods' errors is not known, so a change has no RMSE."
        return
    yield (
        "The MSE of a change allows for the units that both samples hold, for births, deaths and changes of stratum, "
        "and for how far the errors of a model persist."
    )
    if settings.estimation.model_mse:
        yield (
            "Under a cut-off, growth is biased unless the excluded units grew as the estimate assumes. An MSE from the "
            "unit-level model holds the bias of growth that follows from the two periods' models."
        )
    yield "A change is up or down only where its 95% interval leaves out 0."
