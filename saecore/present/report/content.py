"""All that the report and the workbook say. Every table of figures that leaves here has passed `Withheld`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

import pandas as pd

from saecore.base.arrays import ratio
from saecore.base.errors import InputError, counted, listed
from saecore.data.population import DOMAIN
from saecore.estimators.fit import Fit
from saecore.estimators.registry import ESTIMATORS, lineage
from saecore.present.amounts import Amounts, unit_of
from saecore.present.domains import domain_name
from saecore.present.notices import in_words
from saecore.present.panels.models import Diagnostics
from saecore.present.report import shielding
from saecore.present.report.derived import Derived
from saecore.present.report.diagnostics import diagnose
from saecore.present.report.methods import choices, methods
from saecore.present.report.record import Record
from saecore.present.report.withholding import Withheld, one_unit_alert, without_suppressed
from saecore.present.text import clock
from saecore.present.wording import quantity
from saecore.review.attention import needs_attention
from saecore.review.deciding.decisions import STATUSES
from saecore.review.deciding.joint import across_variables
from saecore.review.deciding.publication import Publication
from saecore.review.deciding.sums import sums_in_words
from saecore.review.quality import quantile_table, reliability_table
from saecore.review.record import differences
from saecore.review.record.history import now
from saecore.review.record.review import Review
from saecore.review.results import Results
from saecore.review.tables import FIGURES, KEYS
from saecore.study.ratios import TERMS
from saecore.study.settings import Settings

INTERNAL = (
    "Internal review document, not for release. It shows figures that are not published, and has not passed "
    "disclosure control."
)
_CHOSEN_COVARIATES = (
    "The MSE takes the area covariates as given. If they were chosen for their fit to these data, as saecore's guess "
    "and its ranking choose them, it is a little optimistic."
)
_NO_DATA = "Diagnostics need the data. This report was made from the review alone, without them."
_OTHER_DATA = "Diagnostics are left out, because the data and settings at hand do not give this review's estimates."


@dataclass(frozen=True, eq=False)
class Content(Record):
    """Of one variable. In a study with several, `of` gives the first, and `variables` has them all."""

    withheld: Withheld
    results: Results | None
    written: datetime
    variables: Mapping[str, "Content"] = field(default_factory=dict, repr=False)
    whole_results: Results | None = field(default=None, repr=False)

    @classmethod
    def of(cls, review: Review, results: Results | None = None) -> "Content":
        review = review.whole
        if review.tables is None or review.publication is None:
            raise InputError("The review holds no results to report. Estimate the study first.")
        if review.publication.problems:
            raise InputError(*review.publication.problems)
        written = now()
        names = review.tables.variables or (None,)
        sensitive = {each for name in names for each in shielding.sensitive_periods(review.publication.variable(name))}
        variables: dict[str, Content] = {}
        for name in names:
            view = review.variable(name) if name else review
            assert view.tables and view.publication
            own = results.variable(name) if results and (name is None or name in results.variables) else None
            withheld = shielding.shielded(view.publication, sensitive)
            content = cls(view, view.tables, view.publication, withheld, own, written, variables, results)
            if name is None:
                return content
            variables[name] = content
        return next(iter(variables.values()))

    def prepare(self) -> None:
        """Work out the costly tables that the page and the workbook share."""
        _ = self.minutes
        for each in self.variables.values() or [self]:
            _ = each.diagnostics, each.diagnostics_of_terms, each.derived.changes, each.derived.estimators_changes

    @property
    def all_published(self) -> Publication:
        """That of every variable."""
        return self.review.whole.publication or self.published

    @property
    def remarks_across(self) -> list[str]:
        """The remarks that concern no one variable."""
        whole = self.review.whole
        if not (self.variables and whole.tables):
            return []
        parts = {name: each.published for name, each in self.variables.items()}
        return list(across_variables(whole.tables, whole.decisions, parts))

    @property
    def title(self) -> str:
        return self.review.whole.title or "Small area estimates"

    @property
    def quantity(self) -> str:
        """The `label`, with its unit."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def label(self) -> str:
        areas = self.settings.areas
        if areas and not self.settings.label:
            return f"Estimates from the column “{areas.estimate}”"
        return quantity(self.settings)

    @property
    def unit(self) -> str:
        return self.amounts.unit or unit_of(self.settings)

    @cached_property
    def amounts(self) -> Amounts:
        """Fixed decimals are those of the files for release, which never see the data."""
        latest = self._fits[-1].data if self._fits and self.settings.publication.rounding != "decimals" else None
        return Amounts.of(self.settings, latest)

    @cached_property
    def _fits(self) -> list[Fit]:
        """Those of the scenario for publication. There are none unless the results at hand give the review's."""
        if self.results is None:
            return []
        keys = [*KEYS, "estimator"]
        mine, theirs = (
            each.loc[each["scenario"] == self.scenario, [*keys, *FIGURES]]
            for each in (self.tables.estimates, self.results.estimates)
        )
        if differences.in_table("estimates", mine, theirs[theirs["estimator"].isin(mine["estimator"])], keys):
            return []
        return [fit for fit in self.results.fits if fit.scenario == self.scenario]

    @cached_property
    def used(self) -> tuple[str, ...]:
        """The estimators that the publication is taken from or benchmarked to, and those that feed them."""
        benchmark = self.published.decisions.benchmark
        names = [*self.published.cells["estimator"].unique(), benchmark and benchmark.estimator]
        return tuple(dict.fromkeys(entry.name for name in names if name for entry in lineage(name)))

    @property
    def settings(self) -> Settings:
        return self.tables.description.scenarios[self.scenario]

    @property
    def methods(self) -> dict[str, str]:
        """A paragraph by heading."""
        described = methods(self.settings, self.tables.estimators(self.scenario))
        if self._has_covariates:
            described["Choice of covariates"] = _CHOSEN_COVARIATES
        return described | choices(self.tables.description, self.scenario)

    @property
    def _has_covariates(self) -> bool:
        """Whether the publication rests on an area model that has some."""
        has_area_model = any(ESTIMATORS[name].fed_by for name in self.used)
        return has_area_model and any(each.area_model.z for each in self.settings.terms or [self.settings])

    @cached_property
    def names(self) -> dict[str, str]:
        """What to call each domain: its code, and its label if it has one."""
        pairs = zip(self.published.cells["domain"], self.published.cells["label"], strict=True)
        return {code: domain_name(code, label) for code, label in pairs}

    @property
    def named_cells(self) -> pd.DataFrame:
        """The published table, with the `level`, `code` and `name` that the aggregates have."""
        table = self.published.table
        return table.assign(level=DOMAIN, code=table["domain"], name=table["domain"].map(self.names))

    @cached_property
    def alerts(self) -> list[str]:
        """What a reader must know before any figure."""
        alerts = []
        if not self.review.is_current:
            alerts.append("The settings or files have changed since these estimates were made. Estimate again.")
        if unmet := int((self.published.sums["note"] != "").sum()):
            alerts.append(f"Benchmarking could not be carried out for {counted(unmet, 'sum')}. The remarks say why.")
        if alone := one_unit_alert(self.tables, self.published):
            alerts.append(alone)
        if exposed := self.withheld.exposed:
            when = f" in {listed(exposed)}" if any(exposed) else ""
            alerts.append(
                f"The published sums give away a suppressed figure{when} that is confidential, or one unit's value. "
                "Suppress further figures before release. This report withholds those sums; the CSV files do not."
            )
        return alerts

    @cached_property
    def attention(self) -> pd.DataFrame:
        """The findings of the latest period. The `minutes` have every period's."""
        period = self.periods[-1]
        rows = [
            (period, each.kind.capitalize(), len(each.domains), each.sentence, ", ".join(each.domains))
            for each in needs_attention(self.tables, self.scenario, period, self.published.estimator)
        ]
        return pd.DataFrame(rows, columns=["period", "kind", "domains", "finding", "codes"])

    @cached_property
    def statuses(self) -> pd.DataFrame:
        """The number of cells with each status, by period."""
        cells = self.published.cells
        marked = cells.assign(**{status: cells["status"] == status for status in STATUSES})
        return marked.groupby("period", sort=False)[list(STATUSES)].sum().reset_index()

    @cached_property
    def reliability(self) -> pd.DataFrame:
        return reliability_table(self.tables.estimates)

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        return quantile_table(self.tables.estimates)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        return self.withheld.estimates(self.tables.estimates)

    @cached_property
    def derived(self) -> Derived:
        return Derived(
            self.review, self.tables, self.published, self.withheld, self._fits[-1].data.domains if self._fits else None
        )

    @cached_property
    def minutes(self) -> pd.DataFrame:
        """The agenda's items of every variable. Influential units that are still open are found only with the data."""
        whole = self.review.whole
        results = self.whole_results
        are_the_reviews = all(each._fits for each in self.variables.values() or [self])
        same_files = results and {each.sha256 for each in results.study.files.values()} == {
            *(whole.tables or self.tables).inputs.values()
        }
        rows = whole.agenda_with(results).minutes() if are_the_reviews and same_files else whole.minutes
        times = [clock(each) if pd.notna(each) else "" for each in rows["time"]]
        return rows.assign(finding=rows["finding"].map(in_words), time=times).drop(columns="item")

    @cached_property
    def sums(self) -> pd.DataFrame:
        return sums_in_words(self.withheld.sums(self.published))

    @cached_property
    def adjustments(self) -> pd.DataFrame:
        """What benchmarking did to each cell that is published."""
        cells = self.published.cells
        cells = cells[(cells["status"] != "suppress") & (cells["adjustment"].abs() > 0)]
        cells = cells[~self.withheld.covers(cells.assign(scenario=self.scenario))]
        cells = cells.assign(relative_adjustment=ratio(cells["adjustment"], cells["unadjusted"].abs()))
        figures = ["unadjusted", "adjustment", "relative_adjustment", "estimate"]
        return cells[["period", "domain", *figures, "unadjusted_quality", "quality"]]

    @cached_property
    def moved(self) -> pd.DataFrame:
        withheld = [
            (name, each.derived.aggregates, each.derived.changes)
            for name, each in (self.variables or {"": self}).items()
        ]
        moved = without_suppressed(self.review.moved(), self.all_published)
        table = differences.difference_table(shielding.without_withheld(moved, withheld))
        return table.rename(columns={"before": "signed", "after": "now"})

    @cached_property
    def diagnostics(self) -> Diagnostics:
        if self.results is None:
            return Diagnostics(absent=_NO_DATA)
        return diagnose(self._fits, self.withheld) if self._fits else Diagnostics(absent=_OTHER_DATA)

    @cached_property
    def diagnostics_of_terms(self) -> dict[str, Diagnostics]:
        """For a ratio, the models of its two totals. They hold no domain's figure: a total may be confidential."""
        if self.results is None or self.diagnostics.absent or not self.settings.terms:
            return {}
        every_cell = replace(self.withheld, single=pd.MultiIndex.from_frame(self.tables.domains[KEYS]))
        fits = {term: [fit for fit in self.results.term(term).fits if fit.scenario == self.scenario] for term in TERMS}
        return {term: diagnose(own, every_cell) for term, own in fits.items()}
