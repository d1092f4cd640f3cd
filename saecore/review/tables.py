"""The results without the microdata: all that decisions, the publication table and an archive need."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice, counted, listed
from saecore.base.failures import Failure
from saecore.estimators.registry import REFERENCE, by_preference
from saecore.review.composition import derived_tables, hierarchy_of_regions, is_averaged
from saecore.review.digest import digest
from saecore.review.layouts import DERIVED, FIGURES, typed
from saecore.review.quality import classify
from saecore.review.results import COUNTS, DIAGNOSTICS, Results
from saecore.study.description import BASE, Description
from saecore.study.settings import Estimator

__all__ = ["DOMAIN_TYPES", "ESTIMATE_TYPES", "FIGURES", "KEYS", "Tables", "typed"]

KEYS = ["scenario", "period", "domain"]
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
        return tuple(self.hierarchy.loc[self.hierarchy["scenario"] == scenario, "level"].unique())

    @cached_property
    def description(self) -> Description:
        """With the defaults that the data gave, as the record has them."""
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
        return tuple(self.domains["scenario"].unique())

    @property
    def notices(self) -> tuple[Notice, ...]:
        return tuple(
            Notice(each["code"], each["message"], each["scenario"], each["period"]) for each in self.record["warnings"]
        )

    @property
    def failures(self) -> tuple[Failure, ...]:
        return tuple(Failure(**each) for each in self.record.get("failures", ()))

    def periods(self, scenario: str = BASE) -> tuple[str, ...]:
        """In order of time."""
        return tuple(self.domains.loc[self.domains["scenario"] == scenario, "period"].unique())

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
        return tuple(self.estimates.loc[self.estimates["scenario"] == scenario, "estimator"].unique())

    def default_estimator(self, scenario: str = BASE) -> Estimator:
        """Of those that have results, the one that the registry prefers: as a rule, the EBLUP.

        One that failed unexpectedly keeps its place, so that an accident never chooses what is published.
        """
        rows = self.estimates[self.estimates["scenario"] == scenario]
        requested = set(rows["estimator"].unique())
        failed = {each.name for each in self.failures if each.scenario == scenario}
        candidates = set(rows.dropna(subset="estimate")["estimator"].unique()) | (failed & requested)
        return next(iter(by_preference(candidates or requested)), REFERENCE)

    def with_thresholds(self, good: float, sufficient: float) -> "Tables":
        """The same estimates classed anew, which needs no data."""
        description = self.description.with_changes({"quality.good": good, "quality.sufficient": sufficient})
        settings = dict(self.record["settings"])
        for scenario in self.scenarios:
            thresholds = description.scenarios[scenario].quality
            settings[scenario] = {**settings.get(scenario, {}), "quality": thresholds.model_dump()}
        return replace(
            self,
            study=description.to_toml(),
            estimates=_classed(self.estimates, description),
            record={**self.record, "settings": settings},
            derived=self.derived and {**self.derived, "aggregates": _classed(self.aggregates, description)},
        )

    def _facts(self) -> dict[str, object]:
        return {
            "scenarios": listed(self.scenarios),
            "estimates": counted(len(self.estimates), "row"),
            "domains": counted(len(self.domains), "row"),
        }


def _classed(table: pd.DataFrame, description: Description) -> pd.DataFrame:
    table = table.copy()
    for scenario, settings in description.scenarios.items():
        rows = table["scenario"] == scenario
        table.loc[rows, "quality"] = classify(table.loc[rows, "rrmse"], settings.quality, table.loc[rows, "note"])
    return table
