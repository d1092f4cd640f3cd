"""What a domain's total holds beside Σ w y, so that weights.csv can reproduce it."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from saecore.data.population import Population
from saecore.estimators.design.weighted import WeightedEstimates
from saecore.estimators.fit import Fit
from saecore.review.result_tables import of_totals

OFFSET_COLUMNS = ("scenario", "period", "domain", "estimator", "offset")


def offset_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """Σ_U μ − Σ w μ in each sampled domain, under the estimators that weight A. It is 0 where no model assists."""
    return of_totals(fits, _offset_tables, OFFSET_COLUMNS)


def _offset_tables(fit: Fit) -> Iterator[pd.DataFrame]:
    data = fit.data
    if not isinstance(data, Population):
        return
    order = data.domains.reading_order
    sampled = order[data.n_sample[order] > 0]
    for name, each in fit.computed.items():
        if isinstance(each, WeightedEstimates):
            total_of_zeros = each.plan.recipe.estimate(np.zeros(len(each.weights)))
            offset = np.where(data.n_sample == data.n_frame, 0, total_of_zeros)
            values = (fit.scenario, fit.period, pd.Index(data.domains.codes).take(sampled), name, offset[sampled])
            yield pd.DataFrame(dict(zip(OFFSET_COLUMNS, values, strict=True)))
