"""The data of a poverty rate or gap: y is replaced by each unit's term of it, whose mean every estimator can give."""

from collections.abc import Sequence
from dataclasses import replace

from saecore.base.cache import fingerprint
from saecore.base.errors import InputError, Notice
from saecore.base.indicators import poverty_values, weighted_median
from saecore.base.words import number
from saecore.data.population import PeriodData, Population
from saecore.study.parameters import POVERTY
from saecore.study.settings import EstimationSettings, Settings

_LINE_DIGITS = 6


def poverty_keys(settings: Settings) -> tuple[object, ...]:
    """What the data depend on beside the files and their roles."""
    estimation = settings.estimation
    return (estimation.parameter, estimation.poverty_line, estimation.share) if estimation.parameter in POVERTY else ()


def with_poverty_line(data: PeriodData, estimation: EstimationSettings) -> PeriodData:
    """A proxy in B stays as it is, and so does the truth. The data of any other parameter are unchanged."""
    if estimation.parameter not in POVERTY:
        return data
    assert isinstance(data, Population)
    sample = data.sample
    if sample is None:
        raise InputError(f"A poverty measure needs the sample A, which has no unit in {data.period}.")
    line = estimation.poverty_line or estimation.share * weighted_median(sample.y, sample.weight)
    if line <= 0:
        when = f" in {data.period}" if data.period else ""
        raise InputError(
            f"The median of y is not above 0{when}, so it gives no poverty line. Set estimation.poverty_line."
        )
    source = data.source
    if source and source.measures == "y":
        source = replace(source, value=poverty_values(estimation.parameter, source.value, line))
    sample = replace(sample, y=poverty_values(estimation.parameter, sample.y, line), welfare=sample.y)
    return replace(data, sample=sample, source=source, poverty_line=line)


def line_notices(periods: Sequence[PeriodData], estimation: EstimationSettings) -> tuple[Notice, ...]:
    """Where each period's line came to lie, if the study does not give it."""
    if estimation.poverty_line:
        return ()
    return tuple(
        Notice(
            "poverty-line",
            f"The poverty line is {number(each.poverty_line, _LINE_DIGITS)}, which is {estimation.line_in_words} in "
            "the sample A. The RMSEs take it as given.",
            period=each.period,
        )
        for each in periods
        if isinstance(each, Population) and each.poverty_line
    )


def of_welfare(population: Population) -> Population:
    """The frame and A with y as it was measured. B is left out."""
    sample = population.sample
    if sample is None or sample.welfare is None:
        return population
    sample = replace(sample, y=sample.welfare, welfare=None)
    return replace(population, key=fingerprint(population.key, "welfare"), sample=sample, source=None)
