"""One variable's aggregates, changes and revisions, without those that would give a withheld cell away."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from saecore.data.population import DOMAIN, TOTAL, Domains
from saecore.present.domains import ALL_DOMAINS, named_aggregates
from saecore.present.report import shielding
from saecore.present.report.withholding import Withheld
from saecore.review.deciding.publication import Publication
from saecore.review.record.review import Review
from saecore.review.tables import Tables


@dataclass(frozen=True, eq=False)
class Derived:
    """The `domains` give the aggregates their labels, where the data are at hand."""

    review: Review
    tables: Tables
    published: Publication
    withheld: Withheld
    domains: Domains | None

    @cached_property
    def aggregates(self) -> pd.DataFrame:
        """The published ones, each with its `name`."""
        rows = shielding.published_aggregates(self.published, self.withheld)
        if self.domains:
            return named_aggregates(rows, self.domains)
        return rows.assign(name=rows["code"].mask(rows["level"] == TOTAL, ALL_DOMAINS))

    @cached_property
    def changes(self) -> pd.DataFrame:
        """The published ones."""
        return shielding.changes_between(self.published.changes, self.aggregates)

    @cached_property
    def estimators_aggregates(self) -> pd.DataFrame:
        return shielding.estimators_aggregates(self.tables, self.published, self.withheld)

    @cached_property
    def estimators_changes(self) -> pd.DataFrame:
        """Of the aggregates."""
        changes = self.tables.changes
        return shielding.changes_between(changes[changes["level"] != DOMAIN], self.estimators_aggregates)

    @cached_property
    def revisions(self) -> pd.DataFrame:
        return shielding.beside_previous(self.review.revisions, self.aggregates)

    @cached_property
    def since_previous(self) -> pd.DataFrame:
        return shielding.beside_previous(self.review.since_previous, self.aggregates)
