"""How each domain's sampling errors are correlated over all periods, for an area model that is fitted to them all."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from saecore.base.arrays import Floats, ratio
from saecore.base.progress import check_stop
from saecore.data.estimates import DomainEstimates
from saecore.data.population import Areas, PeriodData
from saecore.estimators.area.stacking import Stack
from saecore.estimators.design.weighted import WeightedEstimates
from saecore.study.settings import Settings
from saecore.tables import gaps
from saecore.tables.correlation import Pairing
from saecore.tables.rows import Rows
from saecore.tables.sampling import Sampling, sampling_of


def input_correlations(
    stack: Stack, series: Sequence[PeriodData], inputs: Sequence[DomainEstimates], settings: Settings
) -> tuple[Floats, Floats]:
    """Those of the inputs, domains × periods × periods with NaN where unknown; and those of single units' residuals.

    They are the ones that give the inputs' own changes their errors.
    """
    of_domains = np.full((stack.domains, len(series), len(series)), np.nan)
    of_units = np.eye(len(series))
    errors = [_sampling(data, given, settings) for data, given in zip(series, inputs, strict=True)]
    for earlier, later in combinations(range(len(series)), 2):
        check_stop()
        data = series[later]
        first = errors[earlier]
        second = errors[later]
        if first and second:
            pairing = Pairing(second.rows.places_in(first.rows))
            variances = (first.own + first.rest)[pairing.places] * (second.own + second.rest)
            found = np.nan_to_num(ratio(pairing.covariance(first, second), np.sqrt(variances), 0)).clip(-1, 1)
            of_units[earlier, later] = of_units[later, earlier] = pairing.correlations(first, second).units
        elif isinstance(data, Areas) and data.correlations:
            found = data.correlations[stack.periods[earlier]]
        else:
            continue
        of_domains[stack.places[later], earlier, later] = of_domains[stack.places[later], later, earlier] = found
    return of_domains, of_units


def _sampling(data: PeriodData, given: DomainEstimates, settings: Settings) -> Sampling | None:
    if isinstance(data, Areas) or not (isinstance(given, WeightedEstimates) and given.evidence):
        return None
    divisor = data.divisor(settings.estimation.parameter).astype(float)
    unsampled = gaps.left_out(np.isnan(given.estimate))
    return sampling_of(data, Rows.of(data.domains, aggregates=False), given, divisor, unsampled)
