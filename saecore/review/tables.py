"""The results without the microdata: all that decisions, the publication table and an archive need."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice, counted, listed
from saecore.base.failures import Failure
from saecore.estimators.registry import REFERENCE, by_preference
from saecore.review.digest import digest
from saecore.review.quality import classify
from saecore.review.results import COUNTS, DIAGNOSTICS, Results
from saecore.study.description import BASE, Description
from saecore.study.settings import Estimator

KEYS = ["scenario", "period", "domain"]
FIGURES = ["estimate", "rmse", "rrmse", "ci_low", "ci_high"]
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
    (empty where there is none) to those of domains.csv.
    """

    study: str
    inputs: dict[str, str]
    estimates: pd.DataFrame
    domains: pd.DataFrame
    record: dict[str, Any]

    @classmethod
    def of(cls, results: "Results | Tables") -> "Tables":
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
        )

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
        """Of the estimates, the domains and the warnings: what a sign-off binds."""
        return digest(self.estimates, self.domains, self.record["warnings"])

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
        estimates = self.estimates.copy()
        settings = dict(self.record["settings"])
        for scenario in self.scenarios:
            rows = estimates["scenario"] == scenario
            thresholds = description.scenarios[scenario].quality
            estimates.loc[rows, "quality"] = classify(
                estimates.loc[rows, "rrmse"], thresholds, estimates.loc[rows, "note"]
            )
            settings[scenario] = {**settings.get(scenario, {}), "quality": thresholds.model_dump()}
        record = {**self.record, "settings": settings}
        return replace(self, study=description.to_toml(), estimates=estimates, record=record)

    def _facts(self) -> dict[str, object]:
        return {
            "scenarios": listed(self.scenarios),
            "estimates": counted(len(self.estimates), "row"),
            "domains": counted(len(self.domains), "row"),
        }


def typed(table: pd.DataFrame, types: dict[str, str]) -> pd.DataFrame:
    """The named columns, in that order and of those types."""
    return table[list(types)].astype(types).reset_index(drop=True)
