"""The results of a study, as the tables and the record that users and scripts read."""

import json
import platform
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats, Ints
from saecore.base.cache import fingerprint
from saecore.base.concise import Concise
from saecore.base.errors import Notice
from saecore.base.output import csv_bytes
from saecore.base.version import __version__
from saecore.data.population import Population
from saecore.data.study import Study
from saecore.estimators.design.weighted import WeightedEstimates
from saecore.estimators.fit import Fit
from saecore.estimators.source.ipw.estimator import IpwEstimates
from saecore.precision.guards import possible_range
from saecore.review.quality import classify, quantile_table, relative_error, reliability_table
from saecore.study.description import BASE
from saecore.study.settings import Estimator, Settings

RECORD_FORMAT = 1
COUNTS = ("n_frame", "n_sample", "n_source", "n_overlap")
DIAGNOSTICS = ("coverage", "weight_cv", "balance", "score")
WEIGHT_COLUMNS = ("scenario", "period", "estimator", "id", "domain", "base_weight", "weight")
_LIBRARIES = ("numpy", "pandas", "scipy", "pyarrow")


@dataclass(frozen=True)
class Results(Concise):
    """One `Fit` for each scenario and period. The tables are built when first asked for."""

    study: Study
    fits: tuple[Fit, ...]

    @property
    def scenarios(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(fit.scenario for fit in self.fits))

    def periods(self, scenario: str = BASE) -> tuple[str, ...]:
        """In order of time. A study without periods has one, named by the empty text."""
        return tuple(fit.period for fit in self.fits if fit.scenario == scenario)

    def fit(self, scenario: str = BASE, period: str | None = None) -> Fit:
        """The fit of one scenario and period: by default the latest."""
        found = [fit for fit in self.fits if fit.scenario == scenario and period in (None, fit.period)]
        if not found:
            raise KeyError(f"There are no results for scenario {scenario!r} and period {period!r}.")
        return found[-1]

    def is_current(self, study: Study) -> bool:
        """Whether `study` would give these estimates: it may differ in its title, map and thresholds alone."""
        mine, theirs = estimation_keys(self.study), estimation_keys(study)
        return all(mine[scenario] == theirs.get(scenario) for scenario in self.scenarios)

    def reclassified(self, study: Study) -> "Results":
        """The same estimates under the title and thresholds of a study for which they are current."""
        if not self.is_current(study):
            raise ValueError("These results do not belong to that study: run it.")
        scenarios = study.description.scenarios
        return Results(study, tuple(replace(fit, settings=scenarios[fit.scenario]) for fit in self.fits))

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """One row for every scenario, period, frame domain and requested estimator."""
        return _stacked([_estimate_rows(fit) for fit in self.fits if fit.estimates], ESTIMATE_COLUMNS)

    @cached_property
    def domains(self) -> pd.DataFrame:
        """Each domain's sizes, and the diagnostics of its IPW weights where those were computed."""
        table = _stacked([_domain_rows(fit) for fit in self.fits], (*_KEYS, *COUNTS, *DIAGNOSTICS))
        return table.astype(dict.fromkeys(COUNTS, "Int64")) if table["n_frame"].isna().any() else table

    @cached_property
    def reliability(self) -> pd.DataFrame:
        return reliability_table(self.estimates)

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        return quantile_table(self.estimates)

    @property
    def weights(self) -> pd.DataFrame:
        """Each unit's weight under direct, MC and IPW. This is the one table that holds unit ids."""
        tables = [table for fit in self.fits for table in _weight_tables(fit)]
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=list(WEIGHT_COLUMNS))

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """Every warning: those about the data, which name no scenario unless it has data of its own, then the rest."""
        shared = self.study.inputs[BASE].notices
        own = [
            replace(notice, scenario=scenario)
            for scenario in self.scenarios
            for notice in self.study.inputs[scenario].notices
            if notice not in shared
        ]
        return (*shared, *own, *(notice for fit in self.fits for notice in fit.notices))

    @cached_property
    def record(self) -> dict[str, Any]:
        """The content of run.json: all that is needed to repeat and to audit the run, and no microdata."""
        description = self.study.description
        return _plain(
            {
                "format": RECORD_FORMAT,
                "versions": {"saecore": __version__, "python": platform.python_version()}
                | {name: metadata.version(name) for name in _LIBRARIES},
                "inputs": {name: {"sha256": file.sha256} for name, file in self.study.files.items()},
                "detected": self.study.inputs[BASE].detected,
                "settings": {name: _complete(description.scenarios[name]) for name in self.scenarios},
                "fitted": [_fitted(fit) for fit in self.fits],
                "warnings": [
                    {"code": each.code, "scenario": each.scenario, "period": each.period, "message": each.message}
                    for each in self.notices
                ],
            }
        )

    def files(self) -> dict[str, bytes]:
        """What `saecore run` writes, by file name."""
        names = ("estimates", "domains", "reliability", "quantiles", "weights")
        record = json.dumps(self.record, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        return {f"{name}.csv": csv_bytes(getattr(self, name)) for name in names} | {"run.json": record.encode()}


def estimation_keys(study: Study) -> dict[str, str]:
    """For each scenario, a hash of the data and of every setting that its estimates depend on."""
    return {
        name: fingerprint(
            [data.key for data in study.inputs[name].periods],
            settings.model_dump(exclude={"title", "quality", "map"}),
        )
        for name, settings in study.description.scenarios.items()
    }


_KEYS = ("scenario", "period", "domain")
ESTIMATE_COLUMNS = (*_KEYS, "estimator", "estimate", "rmse", "rrmse", "ci_low", "ci_high", "quality", "basis", "note")


def _stacked(parts: list[dict[str, np.ndarray]], columns: tuple[str, ...]) -> pd.DataFrame:
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts] or [np.empty(0)]) for name in columns})


def _in_reading_order(fit: Fit, columns: Mapping[str, Any]) -> dict[str, np.ndarray]:
    order = fit.data.domains.reading_order
    columns = {"scenario": fit.scenario, "period": fit.period, "domain": fit.data.domains.codes, **columns}
    return {
        name: np.broadcast_to(
            np.array(values, dtype=object) if isinstance(values, str | tuple) else values, len(order)
        )[order]
        for name, values in columns.items()
    }


def _estimate_rows(fit: Fit) -> dict[str, np.ndarray]:
    least, most = possible_range(fit.data, fit.settings.estimation.parameter, fit.settings.guards)
    parts = []
    for name, each in fit.estimates.items():
        low, high = each.low.clip(np.minimum(least, each.estimate)), each.high.clip(max=np.maximum(most, each.estimate))
        rmse = np.where(np.isfinite(each.estimate), np.sqrt(each.mse), np.nan)
        rrmse = relative_error(each.estimate, rmse)
        undefined = (each.estimate == 0) & (rmse > 0)
        notes = tuple(
            f"{note} An estimate of 0 has no relative error.".lstrip() if zero else note
            for note, zero in zip(each.notes, undefined, strict=True)
        )
        columns = {"estimator": name, "estimate": each.estimate, "rmse": rmse, "rrmse": rrmse}
        columns |= {"ci_low": low, "ci_high": high, "quality": classify(rrmse, fit.settings.quality)}
        parts.append(_in_reading_order(fit, columns | {"basis": each.basis, "note": notes}))
    return {name: np.column_stack([part[name] for part in parts]).ravel() for name in ESTIMATE_COLUMNS}


def _domain_rows(fit: Fit) -> dict[str, np.ndarray]:
    data, ipw = fit.data, fit.first(IpwEstimates)
    columns: dict[str, Any] = dict.fromkeys((*COUNTS, *DIAGNOSTICS), np.nan)
    if isinstance(data, Population):
        columns |= {name: getattr(data, name) for name in COUNTS}
        columns["coverage"] = data.n_source / data.n_frame if data.source else np.nan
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


def _complete(settings: Settings) -> dict[str, Any]:
    complete = settings.model_dump(mode="json")
    complete["estimation"]["estimators"] = settings.estimators
    complete["selection"]["balance"] = settings.selection.balance_terms
    for key in settings.unrecorded_keys:
        table, name = key.split(".")
        del complete[table][name]
    return {name: value for name, value in complete.items() if value != {}}


def _fitted(fit: Fit) -> dict[str, Any]:
    models: dict[Any, Any] = {"working_model": fit.working_model, "participation": fit.participation}
    models |= {**fit.supporting, **fit.estimates}
    parameters = {name: model.parameters for name, model in models.items() if model}
    return {"scenario": fit.scenario, "period": fit.period, **parameters}


def _plain(value: Any) -> Any:
    """The same value in JSON's types, with null for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
