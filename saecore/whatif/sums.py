"""What a change of settings does to the total, the aggregates and the growth of one period and estimator."""

from dataclasses import dataclass

import pandas as pd

from saecore.base.cache import StageCache
from saecore.base.concise import Concise
from saecore.base.progress import Progress
from saecore.estimators.fit import fit_period
from saecore.review.derived_tables import aggregate_table, change_table
from saecore.study.description import BASE
from saecore.study.settings import Estimator
from saecore.tables.changes import compared_with
from saecore.tables.summing import Summed
from saecore.whatif.variants import Variant


@dataclass(frozen=True)
class Sums(Concise):
    """Rows of `Results.aggregates`, and of `Results.changes` with the previous period first."""

    aggregates: pd.DataFrame
    changes: pd.DataFrame


def sums_of(variant: Variant, period: str, estimator: Estimator, cache: StageCache, progress: Progress) -> Sums:
    """The earlier periods that growth needs are estimated too. What has been done before is found in the cache."""

    def summed(own: str) -> Summed:
        data = variant.periods[own]
        return Summed(fit_period(data, variant.settings, BASE, [estimator], cache, progress, series=variant.series))

    later = summed(period)
    earlier = compared_with(list(variant.periods), period)
    changes = [change_table([summed(each), later]) for each in earlier] or [change_table([])]
    return Sums(aggregate_table([later]), pd.concat(changes, ignore_index=True))
