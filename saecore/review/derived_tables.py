"""The rows of aggregates.csv and changes.csv."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from saecore.base.threads import one_thread
from saecore.data.population import Population
from saecore.review.layouts import DERIVED
from saecore.review.quality import judged, relative_error, units_behind
from saecore.review.result_tables import as_column
from saecore.study.settings import Estimator
from saecore.tables.aggregates import aggregates_of
from saecore.tables.changes import Comparison, comparisons
from saecore.tables.summing import Summed

_Block = list[dict[str, Any]]
"""The columns of each estimator, for the same rows."""


@one_thread()
def aggregate_table(fits: Sequence[Summed]) -> pd.DataFrame:
    blocks = ([_aggregate_columns(each, name) for name in each.fit.estimates] for each in fits)
    return _interleaved(blocks, DERIVED["aggregates"].types)


@one_thread()
def change_table(fits: Sequence[Summed]) -> pd.DataFrame:
    """`fits` are in order of time within each scenario."""
    return _interleaved(_change_blocks(fits), DERIVED["changes"].types)


def _aggregate_columns(summed: Summed, name: Estimator) -> dict[str, Any]:
    fit = summed.fit
    found = aggregates_of(summed, name)
    rmse = np.sqrt(found.mse)
    rrmse = relative_error(found.estimate, rmse)
    least, most = _possible_range(summed)
    units = summed.rows.sum(units_behind(fit, name))[summed.rows.domains :]
    return {
        "scenario": fit.scenario,
        "period": fit.period,
        "level": found.levels,
        "code": found.codes,
        "estimator": name,
        "estimate": found.estimate,
        "rmse": rmse,
        "rrmse": rrmse,
        "ci_low": found.low.clip(np.minimum(least, found.estimate)),
        "ci_high": found.high.clip(max=np.maximum(most, found.estimate)),
        "basis": found.bases or fit.estimates[name].basis,
        **judged({"rmse": rmse, "rrmse": rrmse, "note": found.notes}, units, fit.settings),
    }


def _possible_range(summed: Summed) -> tuple[float, float]:
    fit = summed.fit
    kind = fit.settings.estimation.y_kind
    if kind == "signed" or not fit.settings.guards.within_range:
        return -np.inf, np.inf
    if fit.settings.estimation.parameter == "gini":
        return 0, 1
    whole = 1.0 if isinstance(fit.data, Population) else fit.data.whole
    return 0, whole if kind == "proportion" and summed.are_means else np.inf


def _change_blocks(fits: Sequence[Summed]) -> Iterator[_Block]:
    for _, group in groupby(fits, lambda each: each.fit.scenario):
        series = list(group)
        for earlier, later in comparisons([each.fit.period for each in series]):
            comparison = Comparison(series[earlier], series[later])
            yield [_change_columns(comparison, name) for name in series[later].fit.estimates]


def _change_columns(comparison: Comparison, name: Estimator) -> dict[str, Any]:
    fit = comparison.later.fit
    found = comparison.changes(name)
    domains = fit.data.domains
    order = np.r_[domains.reading_order, len(domains) : len(found.codes)]
    of_rows = {
        "level": found.levels,
        "code": found.codes,
        "difference": found.difference,
        "difference_rmse": np.sqrt(found.difference_mse),
        "growth": found.growth,
        "growth_rmse": np.sqrt(found.growth_mse),
        "growth_low": found.growth_low,
        "growth_high": found.growth_high,
        "direction": found.direction,
        "note": found.notes,
    }
    keys = {"scenario": fit.scenario, "period": fit.period, "against": comparison.earlier.fit.period, "estimator": name}
    return keys | {column: as_column(values, len(order))[order] for column, values in of_rows.items()}


def _interleaved(blocks: Iterator[_Block], types: dict[str, str]) -> pd.DataFrame:
    """Row by row, with the estimators of a row together, as in estimates.csv."""
    parts: dict[str, list[np.ndarray]] = {column: [] for column in types}
    for block in filter(None, blocks):
        rows = len(block[0]["code"])
        for column, values in parts.items():
            values.append(np.column_stack([as_column(each[column], rows) for each in block]).ravel())
    return pd.DataFrame({column: np.concatenate(values or [np.empty(0)]) for column, values in parts.items()}).astype(
        types
    )
