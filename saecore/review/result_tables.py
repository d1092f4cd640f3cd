"""The rows of the results' tables, from the fits' arrays."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats, Ints
from saecore.data.population import Population
from saecore.estimators.design.weighted import WeightedEstimates
from saecore.estimators.fit import Fit
from saecore.estimators.source.ipw.estimator import IpwEstimates
from saecore.precision.guards import possible_range
from saecore.review.quality import judged, quantile_table, relative_error, reliability_table, units_behind
from saecore.study.ratios import TERMS
from saecore.study.settings import Estimator

COUNTS = ("n_frame", "n_sample", "n_source", "n_overlap")
DIAGNOSTICS = ("coverage", "weight_cv", "balance", "score")
WEIGHT_COLUMNS = ("scenario", "period", "estimator", "id", "domain", "base_weight", "weight")
_KEYS = ("scenario", "period", "domain")
PRECISION_COLUMNS = (*_KEYS, "estimator", "component", "value")
ESTIMATE_COLUMNS = (*_KEYS, "estimator", "estimate", "rmse", "rrmse", "ci_low", "ci_high", "quality", "basis", "note")


def estimate_table(fits: Sequence[Fit]) -> pd.DataFrame:
    return _stacked([_estimate_rows(fit) for fit in fits if fit.estimates], ESTIMATE_COLUMNS)


def domain_table(fits: Sequence[Fit]) -> pd.DataFrame:
    table = _stacked([_domain_rows(fit) for fit in fits], (*_KEYS, *COUNTS, *DIAGNOSTICS))
    table["effective_coverage"] = effective_coverage(table)
    return table.astype(dict.fromkeys(COUNTS, "Int64")) if table["n_frame"].isna().any() else table


def effective_coverage(diagnostics: Mapping[str, Any] | pd.DataFrame) -> Any:
    """c/(1 + CV²): Kish's effective number of B's units over N (Čiginas 2026, section 3).

    It follows from `coverage` and `weight_cv`, so a review does not store it.
    """
    return diagnostics["coverage"] / (1 + diagnostics["weight_cv"] ** 2)


def precision_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """The parts whose sum is each estimate's MSE. An estimate with no RMSE has no row, and a part of 0 has none."""
    tables = [_precision_rows(fit, name) for fit in fits for name in fit.estimates]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=list(PRECISION_COLUMNS))


def _precision_rows(fit: Fit, name: Estimator) -> pd.DataFrame:
    found = fit.estimates[name]
    parts = found.mse_parts
    rows = [
        _in_reading_order(fit, {"estimator": name, "component": component, "value": value})
        for component, value in parts.items()
    ]
    table = pd.DataFrame({name: np.column_stack([each[name] for each in rows]).ravel() for name in PRECISION_COLUMNS})
    has_mse = np.isfinite(found.estimate + found.mse)[fit.data.domains.reading_order]
    is_first = np.arange(len(table)) % len(parts) == 0
    return table[np.repeat(has_mse, len(parts)) & (is_first | (table["value"] != 0))]


def weight_table(fits: Sequence[Fit]) -> pd.DataFrame:
    return of_totals(fits, _weight_tables, WEIGHT_COLUMNS)


def of_totals(
    fits: Sequence[Fit], tables_of: Callable[[Fit], Iterable[pd.DataFrame]], columns: Sequence[str]
) -> pd.DataFrame:
    """Tables that only totals and means have. Where there is a ratio, a last column `term` tells its two apart."""
    tables: list[pd.DataFrame] = []
    for fit in fits:
        tables += tables_of(fit)
        for name, term in zip(TERMS, fit.terms, strict=False):
            tables += [table.assign(term=name) for table in tables_of(term)]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=list(columns))


def summary_table(estimates: pd.DataFrame) -> pd.DataFrame:
    """The counts of the classes beside the RRMSE's quantiles, with what that precision rests on."""
    keys = ["scenario", "estimator"]
    bases = estimates[[*keys, "basis"]].drop_duplicates(keys)
    quantiles = quantile_table(estimates).rename(columns={"median": "median_rrmse", "p90": "p90_rrmse"})
    return bases.merge(reliability_table(estimates), on=keys).merge(quantiles[[*keys, "median_rrmse", "p90_rrmse"]])


def _stacked(parts: list[dict[str, np.ndarray]], columns: tuple[str, ...]) -> pd.DataFrame:
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts] or [np.empty(0)]) for name in columns})


def _in_reading_order(fit: Fit, columns: Mapping[str, Any]) -> dict[str, np.ndarray]:
    order = fit.data.domains.reading_order
    columns = {"scenario": fit.scenario, "period": fit.period, "domain": fit.data.domains.codes, **columns}
    return {name: as_column(values, len(order))[order] for name, values in columns.items()}


def as_column(values: Any, rows: int) -> np.ndarray:
    """One value serves every row. Text is held as objects, which have no fixed width."""
    return np.broadcast_to(np.array(values, dtype=object) if isinstance(values, str | tuple) else values, rows)


def _estimate_rows(fit: Fit) -> dict[str, np.ndarray]:
    least, most = possible_range(fit.data, fit.settings.estimation.parameter, fit.settings.guards)
    parts = []
    for name, each in fit.estimates.items():
        low = each.low.clip(np.minimum(least, each.estimate))
        high = each.high.clip(max=np.maximum(most, each.estimate))
        rmse = np.where(np.isfinite(each.estimate), np.sqrt(each.mse), np.nan)
        rrmse = relative_error(each.estimate, rmse)
        undefined = (each.estimate == 0) & (rmse > 0)
        notes = tuple(
            f"{note} An estimate of 0 has no relative error.".lstrip() if zero else note
            for note, zero in zip(each.notes, undefined, strict=True)
        )
        columns = {"estimator": name, "estimate": each.estimate, "rmse": rmse, "rrmse": rrmse}
        columns |= {"ci_low": low, "ci_high": high, "basis": each.basis, "note": notes}
        parts.append(_in_reading_order(fit, columns | judged(columns, units_behind(fit, name), fit.settings)))
    return {name: np.column_stack([part[name] for part in parts]).ravel() for name in ESTIMATE_COLUMNS}


def _domain_rows(fit: Fit) -> dict[str, np.ndarray]:
    data = fit.data
    ipw = (fit.terms[0] if fit.terms else fit).first(IpwEstimates)
    columns: dict[str, Any] = dict.fromkeys((*COUNTS, *DIAGNOSTICS), np.nan)
    if isinstance(data, Population):
        columns |= {name: getattr(data, name).round() for name in COUNTS}
        columns["coverage"] = data.n_source / data.n_frame if data.source else np.nan
    elif data.n is not None:
        columns["n_sample"] = data.n.round()
    if ipw:
        columns |= {name: getattr(ipw, name) for name in DIAGNOSTICS}
    return _in_reading_order(fit, columns)


def _weight_tables(fit: Fit) -> Iterator[pd.DataFrame]:
    data = fit.data
    if not isinstance(data, Population):
        return

    def table(name: Estimator, rows: Ints, base: Floats, weights: Floats) -> pd.DataFrame:
        domain = pd.Index(data.domains.codes).take(data.frame.domain[rows])
        values = (fit.scenario, fit.period, name, data.frame.ids[rows], domain, base, weights)
        return pd.DataFrame(dict(zip(WEIGHT_COLUMNS, values, strict=True)))

    for name, each in fit.computed.items():
        if isinstance(each, WeightedEstimates) and data.sample:
            yield table(name, data.sample.row, data.sample.weight, each.weights)
        elif isinstance(each, IpwEstimates) and data.source and fit.participation:
            yield table(name, data.source.row, 1 / fit.participation.propensity[data.source.row], each.weights)
