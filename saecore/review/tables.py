"""The results without the microdata: all that decisions, the publication table and an archive need."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice, counted, listed, not_among
from saecore.base.failures import Failure
from saecore.estimators.registry import REFERENCE, by_preference
from saecore.review.composition import derived_tables, hierarchy_of_regions, is_averaged
from saecore.review.digest import digest
from saecore.review.layouts import DERIVED, FIGURES, typed
from saecore.review.quality import count_column, judged
from saecore.review.results import COUNTS, DIAGNOSTICS, Results
from saecore.review.run_record import complete_settings
from saecore.review.variable_tables import by_name, rows_of
from saecore.study.description import BASE, Description
from saecore.study.policy_settings import POLICY_TABLES
from saecore.study.settings import Estimator
from saecore.study.variables import merged_notices

__all__ = ["DOMAIN_TYPES", "ESTIMATE_TYPES", "FIGURES", "KEYS", "Tables", "typed"]

KEYS = ["scenario", "period", "domain"]
_AGGREGATE = ["scenario", "period", "level", "code"]
_SAMPLES = ["n_sample", "n_source"]
ESTIMATE_TYPES = {
    **dict.fromkeys([*KEYS, "estimator"], "str"),
    **dict.fromkeys(FIGURES, "float64"),
    **dict.fromkeys(["quality", "basis", "note"], "str"),
    **dict.fromkeys(["fallback", "synthetic"], "bool"),
}
DOMAIN_TYPES = {
    **dict.fromkeys([*KEYS, "label", "region"], "str"),
    **dict.fromkeys(COUNTS, "Int64"),
    **dict.fromkeys(DIAGNOSTICS, "float64"),
}


@dataclass(frozen=True, eq=False)
class Tables(Concise):
    """`study` is the study file that gave the results, `inputs` each file's SHA-256, and `record` is run.json.

    `estimates` adds `fallback` and `synthetic` to the columns of estimates.csv, and `domains` adds `label` and `region`
    (empty where there is none) to those of domains.csv. `derived` has the tables of `DERIVED` by name, and is empty for
    results that were saved in format 1.

    In a study with variables, every table has a last column `variable`. What takes a scenario takes the first variable.
    """

    study: str
    inputs: dict[str, str]
    estimates: pd.DataFrame
    domains: pd.DataFrame
    record: dict[str, Any]
    derived: dict[str, pd.DataFrame] = field(default_factory=dict)

    @classmethod
    def of(cls, results: "Results | Tables", derived: bool = True) -> "Tables":
        """Without `derived`, the aggregates and changes are not computed."""
        if isinstance(results, Tables):
            return results
        if results.variables:
            parts = {name: cls.of(results.variable(name), derived) for name in results.variables}
            inputs = {name: file.sha256 for name, file in results.study.files.items()}
            return cls._joined(results.study.description.to_toml(), inputs, results.record, parts)
        flags: dict[str, list[bool]] = {"fallback": [], "synthetic": []}
        names: dict[str, list[str]] = {"label": [], "region": []}
        for fit in results.fits:
            domains = fit.data.domains
            order = domains.reading_order
            region = domains.region
            names["label"] += [domains.labels[each] for each in order]
            names["region"] += [region.levels[region.index[each]] if region else "" for each in order]
            for flag, values in flags.items():
                values += np.array([getattr(each, flag)[order] for each in fit.estimates.values()]).T.ravel().tolist()
        return cls(
            results.study.description.to_toml(),
            {name: file.sha256 for name, file in results.study.files.items()},
            typed(pd.concat([results.estimates, pd.DataFrame(flags)], axis=1), ESTIMATE_TYPES),
            typed(pd.concat([results.domains, pd.DataFrame(names)], axis=1), DOMAIN_TYPES),
            results.record,
            derived_tables(results) if derived else {},
        )

    @classmethod
    def _joined(
        cls, study: str, inputs: dict[str, str], record: dict[str, Any], parts: dict[str, "Tables"]
    ) -> "Tables":
        first = next(iter(parts.values()))
        return cls(
            study,
            inputs,
            by_name({name: part.estimates for name, part in parts.items()}),
            by_name({name: part.domains for name, part in parts.items()}),
            {**record, "variables": {name: part.record for name, part in parts.items()}},
            {table: by_name({name: part.derived[table] for name, part in parts.items()}) for table in first.derived},
        )

    @property
    def variables(self) -> tuple[str, ...]:
        """Those that were estimated; empty if the study has none."""
        return tuple(self.record.get("variables", ()))

    def variable(self, name: str | None = None) -> "Tables":
        """One variable's, as they would be alone: by default the first, or these if the study has no variables."""
        if name is None:
            return next(iter(self._variables.values()), self)
        if name not in self._variables:
            raise not_among("variable", name, self.variables)
        return self._variables[name]

    @cached_property
    def _variables(self) -> dict[str, "Tables"]:
        if not self.variables:
            return {}
        description = Description.from_toml(self.study)
        return {
            name: Tables(
                description.variable(name).to_toml(),
                {file: each.get("sha256", "") for file, each in record["inputs"].items()},
                rows_of(self.estimates, name),
                rows_of(self.domains, name),
                record,
                {table: rows_of(rows, name) for table, rows in self.derived.items()},
            )
            for name, record in self.record["variables"].items()
        }

    @property
    def aggregates(self) -> pd.DataFrame:
        """As aggregates.csv. It has no rows if the results were saved without them."""
        return self.derived["aggregates"] if self.derived else DERIVED["aggregates"].empty()

    @property
    def changes(self) -> pd.DataFrame:
        """As changes.csv. It has no rows if the results were saved without them."""
        return self.derived["changes"] if self.derived else DERIVED["changes"].empty()

    @cached_property
    def hierarchy(self) -> pd.DataFrame:
        """Each domain's `code` at each `level`, the total included, by scenario and period."""
        if self.derived:
            return self.derived["hierarchy"]
        scenarios = self.domains.groupby("scenario", sort=False)
        parts = [hierarchy_of_regions(rows, self.description.scenarios[str(name)]) for name, rows in scenarios]
        return DERIVED["hierarchy"].typed(pd.concat([DERIVED["hierarchy"].empty(), *parts]))

    @cached_property
    def terms(self) -> pd.DataFrame:
        """What a domain adds to a sum: its `weight` times its estimate, or where it has none, its `fill`.

        The weight is 1 for a total, the domain's size for a mean, and its denominator for a ratio.
        """
        if self.derived:
            return self.derived["terms"]
        rows = self.estimates.merge(self.domains, on=KEYS, how="left")
        means = [name for name, each in self.description.scenarios.items() if is_averaged(each)]
        weight = rows["n_frame"].astype(float).where(rows["scenario"].isin(means), 1)
        return DERIVED["terms"].typed(rows.assign(weight=weight, fill=np.nan))

    def levels(self, scenario: str = BASE) -> tuple[str, ...]:
        """Those that have aggregates, the total first."""
        hierarchy = self.variable().hierarchy
        return tuple(hierarchy.loc[hierarchy["scenario"] == scenario, "level"].unique())

    @cached_property
    def description(self) -> Description:
        """With the defaults that the data gave, as the record has them."""
        if self.variables:
            by_variable = {name: each.description.kinds for name, each in self._variables.items()}
            return Description.from_toml(self.study).with_variable_kinds(by_variable)
        recorded = self.record.get("choices", {})
        kinds = {
            name: each["value"] for name in recorded for each in recorded[name] if each["key"] == "estimation.y_kind"
        }
        return Description.from_toml(self.study).with_kinds(kinds)

    @cached_property
    def sha256(self) -> str:
        """Of the tables and the warnings: what a sign-off binds."""
        derived = [self.derived[name] for name in DERIVED if self.derived]
        return digest(self.estimates, self.domains, self.record["warnings"], *derived)

    @property
    def release(self) -> str:
        """The saecore that computed them."""
        versions = self.record.get("versions")
        return str(versions.get("saecore", "unknown")) if isinstance(versions, dict) else "unknown"

    @property
    def scenarios(self) -> tuple[str, ...]:
        return tuple(self.variable().domains["scenario"].unique())

    @property
    def notices(self) -> tuple[Notice, ...]:
        if self.variables:
            return merged_notices({name: each.notices for name, each in self._variables.items()})
        return tuple(
            Notice(each["code"], each["message"], each["scenario"], each["period"]) for each in self.record["warnings"]
        )

    @property
    def failures(self) -> tuple[Failure, ...]:
        if self.variables:
            parts = self._variables.items()
            return tuple(replace(each, variable=name) for name, part in parts for each in part.failures)
        return tuple(Failure(**each) for each in self.record.get("failures", ()))

    def periods(self, scenario: str = BASE) -> tuple[str, ...]:
        """In order of time."""
        domains = self.variable().domains
        return tuple(domains.loc[domains["scenario"] == scenario, "period"].unique())

    def period(self, scenario: str = BASE, period: str | None = None) -> str:
        """The period asked for, or the latest, checked to have results."""
        if not (periods := self.periods(scenario)):
            raise InputError(
                f"There are no results for scenario {scenario!r}. There are for: {listed(self.scenarios)}."
            )
        if period is not None and period not in periods:
            raise InputError(f"There are no results for period {period!r}. There are for: {listed(periods)}.")
        return periods[-1] if period is None else period

    def estimators(self, scenario: str = BASE) -> tuple[Estimator, ...]:
        estimates = self.variable().estimates
        return tuple(estimates.loc[estimates["scenario"] == scenario, "estimator"].unique())

    def default_estimator(self, scenario: str = BASE) -> Estimator:
        """Of those that have results, the one that the registry prefers: as a rule, the EBLUP.

        One that failed unexpectedly keeps its place, so that an accident never chooses what is published.
        """
        if self.variables:
            return self.variable().default_estimator(scenario)
        rows = self.estimates[self.estimates["scenario"] == scenario]
        requested = set(rows["estimator"].unique())
        failed = {each.name for each in self.failures if each.scenario == scenario}
        candidates = set(rows.dropna(subset="estimate")["estimator"].unique()) | (failed & requested)
        return next(iter(by_preference(candidates or requested)), REFERENCE)

    def with_thresholds(self, good: float, sufficient: float) -> "Tables":
        """The same estimates classed anew, which needs no data."""
        return self.reclassified(
            self.description.with_changes({"quality.good": good, "quality.sufficient": sufficient})
        )

    def reclassified(self, description: Description) -> "Tables":
        """The same, under a study that differs from their own in `[quality]` and `[publication]` alone."""
        if self.variables:
            parts = {name: each.reclassified(description.variable(name)) for name, each in self._variables.items()}
            return self._joined(description.to_toml(), self.inputs, self.record, parts)
        settings = dict(self.record["settings"])
        for scenario in self.scenarios:
            kept = {name: each for name, each in settings.get(scenario, {}).items() if name not in POLICY_TABLES}
            complete = complete_settings(description.scenarios[scenario])
            settings[scenario] = kept | {name: complete[name] for name in POLICY_TABLES if name in complete}
        counts = self.domains[[*KEYS, *_SAMPLES]].fillna(dict.fromkeys(_SAMPLES, 0))
        derived = dict(self.derived)
        if derived:
            sums = counts.merge(self.hierarchy).groupby(_AGGREGATE, as_index=False)[_SAMPLES].sum()
            derived["aggregates"] = _classed(self.aggregates, pd.DataFrame(sums), description)
        return replace(
            self,
            study=description.to_toml(),
            estimates=_classed(self.estimates, counts, description),
            record={**self.record, "settings": settings},
            derived=derived,
        )

    def _facts(self) -> dict[str, object]:
        return {
            "scenarios": listed(self.scenarios),
            "estimates": counted(len(self.estimates), "row"),
            "domains": counted(len(self.domains), "row"),
        }


def _classed(table: pd.DataFrame, counts: pd.DataFrame, description: Description) -> pd.DataFrame:
    """`counts` has the numbers of units, by the table's keys."""
    counts = table.merge(counts, how="left")
    counted_in = table["estimator"].map({name: count_column(name) for name in table["estimator"].unique()})
    units = np.where(counted_in == "n_source", counts["n_source"].astype(float), counts["n_sample"].astype(float))
    table = table.copy()
    for scenario, settings in description.scenarios.items():
        rows = (table["scenario"] == scenario).to_numpy()
        for column, values in judged(table[rows], units[rows], settings).items():
            table.loc[rows, column] = values
    return table
