"""One estimator's own results, from those of the estimator that feeds it."""

from dataclasses import replace
from functools import partial

from saecore.base.errors import Notice, Unavailable
from saecore.data.estimates import DomainEstimates
from saecore.data.population import Population
from saecore.estimators.area.incomplete import lacking_domains, set_aside, with_own_estimates
from saecore.estimators.context import Stages
from saecore.estimators.design.winsorised import as_reported
from saecore.estimators.entry import Entry
from saecore.estimators.registry import ESTIMATORS
from saecore.study.settings import Estimator


def estimates_of(stages: Stages, name: Estimator) -> DomainEstimates:
    """One estimator's results, as a cached stage of its name. Raises Unavailable."""
    return stages.result(name, partial(_estimate, entry=ESTIMATORS[name]))


def _estimate(stages: Stages, entry: Entry) -> DomainEstimates:
    if not entry.gives(stages.settings.estimation.parameter):
        raise Unavailable(f"It needs {entry.missing_input(stages.settings)}.")
    if entry.fed_by is None:
        return entry.estimate(stages)
    feeder, given = _input(stages, entry)
    result = replace(_fed(stages, entry, given), fed_by=feeder)
    if feeder == entry.fed_by or not isinstance(stages.data, Population) or stages.settings.missing_input(entry.fed_by):
        return result  # No other input could have been had, so there is nothing to warn of.
    label = ESTIMATORS[entry.fed_by].label
    message = f"{label} is unavailable, so the area model smooths the {entry.stand_in} estimates."
    return replace(result, notices=(*result.notices, Notice(f"{entry.name}-on-{entry.stand_in}", message)))


def _input(stages: Stages, entry: Entry) -> tuple[Estimator, DomainEstimates]:
    """The estimator that feeds another, or else its stand-in, and its results."""
    assert entry.fed_by
    try:
        return entry.fed_by, as_reported(estimates_of(stages, entry.fed_by))
    except Unavailable:
        if entry.stand_in is None:
            raise
    return entry.stand_in, as_reported(estimates_of(stages, entry.stand_in))


def _fed(stages: Stages, entry: Entry, given: DomainEstimates) -> DomainEstimates:
    def input_of(period: Stages) -> DomainEstimates:
        return set_aside(_input(period, entry)[1], lacking_domains(period))

    estimate = partial(entry.estimate, input_of=input_of) if entry.over_periods else entry.estimate
    lacking = lacking_domains(stages)
    if not lacking.any():
        return estimate(stages, given)
    return with_own_estimates(estimate(stages, set_aside(given, lacking)), given, lacking)
