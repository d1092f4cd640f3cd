"""The decisions carried out on the estimates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from saecore.base.concise import Concise
from saecore.base.errors import InputError, counted, listed, not_among
from saecore.base.failures import Failure
from saecore.base.output import csv_bytes
from saecore.estimators.registry import ESTIMATORS, origin
from saecore.review.composition import is_averaged
from saecore.review.deciding.aggregating import PUBLISHED_AGGREGATES, aggregated, with_statuses
from saecore.review.deciding.balancing import balanced
from saecore.review.deciding.benchmarking import MSE_EFFECT, benchmarked
from saecore.review.deciding.comparing import PUBLISHED_CHANGES, published_changes
from saecore.review.deciding.decisions import PROPOSED, Benchmark, Decisions, Place, decided, place_name
from saecore.review.deciding.grounds import COMPLEMENTARY, CONFIDENTIAL, aggregates_with_grounds, with_grounds
from saecore.review.deciding.groups import Groups
from saecore.review.deciding.sums import no_sums
from saecore.review.layouts import DERIVED
from saecore.review.quality import without_policy
from saecore.review.results import Results
from saecore.review.tables import FIGURES, Tables, typed
from saecore.review.variable_tables import VARIABLE
from saecore.study.parameters import adds_up, is_mean, why_no_sum
from saecore.study.settings import Estimator

MARKS = ["synthetic", "fallback"]
PUBLICATION_TYPES = {
    **dict.fromkeys(["period", "domain", "label", "region", "estimator"], "str"),
    **dict.fromkeys(FIGURES, "float64"),
    **dict.fromkeys(["quality", "basis", "status"], "str"),
    **dict.fromkeys(MARKS, "bool"),
}
PUBLISHED = {"aggregates": PUBLISHED_AGGREGATES, "changes": PUBLISHED_CHANGES}
"""The tables that go out beside that of the domains, by their names in a `Publication`."""
_CELL = ["period", "domain"]
_BIASED_TARGET = "Some units could not be sampled, so the target total is biased, and benchmarking passes that bias on."


@dataclass(frozen=True)
class Publication(Concise):
    """`table`, `aggregates` and `changes` are what goes out. `cells` and `aggregate_cells` are the meeting's view, and
    still hold the suppressed figures. Their `grounds` say why: `confidential`, `complementary` or `quality`.

    `cells` adds `target`, `unadjusted`, `adjustment` and `unadjusted_quality` (benchmarking), `proposed` (the status
    from the class), `estimator_reason`, `status_reason`, `note`, and the `weight` and `fill` of `Tables.terms`.
    """

    scenario: str
    estimator: Estimator
    cells: pd.DataFrame
    sums: pd.DataFrame
    """The benchmarked sums, or means, with each one's gap and its causes: see `sum_table`."""
    problems: tuple[str, ...]
    """Decisions that cannot be carried out. The table is neither signed nor written while there is one."""
    remarks: tuple[str, ...]
    failures: tuple[Failure, ...] = ()
    """The unexpected errors that keep a figure from the table. They are among the problems."""
    tables: Tables | None = None
    decisions: Decisions = field(default_factory=Decisions)
    """What it was made from. The aggregates and changes follow when they are first asked for."""

    def variable(self, name: str | None = None) -> "Publication":
        """One variable's: by default the first, or this one itself if the study has no variables."""
        if name is not None:
            raise not_among("variable", name, ())
        return self

    def require_one_variable(self) -> None:
        """For what cannot be said of several variables at once, and must not be said of the first alone."""
        if VARIABLE in self.cells:
            raise InputError("This publication has variables. Take them one by one, with variable(name).")

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row a period and domain. A suppressed cell has no estimate, RMSE, RRMSE or interval."""
        table = typed(self.cells, PUBLICATION_TYPES)
        table.loc[table["estimate"].isna(), MARKS] = False
        table.loc[table["status"] == "suppress", FIGURES] = np.nan
        return table

    @cached_property
    def groups(self) -> Groups:
        """Which rows of `cells` make up each row of the aggregates."""
        hierarchy = self.tables.hierarchy if self.tables else DERIVED["hierarchy"].empty()
        return Groups.of(_of_scenario(hierarchy, self.scenario), self.cells)

    @cached_property
    def aggregate_cells(self) -> pd.DataFrame:
        """As `aggregates`, with `proposed`, `status_reason` and the estimator that the error `starts_from`."""
        if not self.tables or self.cells.empty:
            return PUBLISHED_AGGREGATES.empty()
        benchmark = self.decisions.benchmark
        target = benchmark.estimator if benchmark and len(self.sums) else None
        stored = _of_scenario(self.tables.aggregates, self.scenario)
        settings = self.tables.description.scenarios[self.scenario]
        rows = aggregated(self.cells, self.groups, stored, self.estimator, target, settings)
        rows = with_statuses(rows, self.cells, self.groups, self.decisions, has_errors=bool(self.tables.derived))
        return aggregates_with_grounds(rows, self.cells, self.groups, self.decisions)

    @cached_property
    def changes(self) -> pd.DataFrame:
        """Of the published figures, for domains and aggregates. A change has no figures if either one is suppressed."""
        if not self.tables or len(periods := self.tables.periods(self.scenario)) < 2:
            return PUBLISHED_CHANGES.empty()
        stored = _of_scenario(self.tables.changes, self.scenario)
        return published_changes(self.cells, self.aggregate_cells, stored, self.estimator, periods)

    @cached_property
    def aggregates(self) -> pd.DataFrame:
        """One row a period, level and code: the sum of its cells, suppressed ones included. Suppressed, it is empty."""
        table = PUBLISHED_AGGREGATES.typed(self.aggregate_cells)
        table.loc[table["status"] == "suppress", FIGURES] = np.nan
        if len(table):  # The policy's reasons bound a figure's sample and its RMSE.
            is_confidential = self.aggregate_cells["grounds"].isin([CONFIDENTIAL, COMPLEMENTARY]).to_numpy()
            table["note"] = table["note"].mask(is_confidential, table["note"].map(without_policy))
        return table

    @property
    def tables_beside(self) -> dict[str, pd.DataFrame]:
        return {"aggregates": self.aggregates, "changes": self.changes}

    def csv(self) -> bytes:
        return self._csv(_discreet(self.table, self.cells))

    def files(self) -> dict[str, bytes]:
        """The three tables that go out, by file name. In them, a confidential figure has no class or note."""
        tables = self.tables_beside | {"aggregates": _discreet(self.aggregates, self.aggregate_cells)}
        beside = {published_file(name): self._csv(table) for name, table in tables.items()}
        return {"publication.csv": self.csv(), **beside}

    def _csv(self, table: pd.DataFrame) -> bytes:
        if self.problems:
            raise InputError(*self.problems)
        return csv_bytes(table)

    def _facts(self) -> dict[str, object]:
        counts = {str(status): count for status, count in self.cells["status"].value_counts().items()}
        return {"scenario": self.scenario, "estimator": self.estimator, **counts, "problems": len(self.problems)}


def _discreet(table: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """A class bounds a figure's RRMSE, and so a rate of a known sample. The sealed tables keep it."""
    if table.empty:
        return table
    is_confidential = cells["grounds"].isin([CONFIDENTIAL, COMPLEMENTARY]).to_numpy()
    telling = [name for name in ("quality", "note") if name in table]
    return table.assign(**{name: table[name].mask(is_confidential, "") for name in telling})


def published_file(name: str) -> str:
    return f"publication.{name}.csv"


def publication(results: Results | Tables, decisions: Decisions) -> Publication:
    """Choose each cell's estimator, benchmark, class it again and give it its status."""
    tables = Tables.of(results)
    if tables.variables:
        raise InputError("These results have variables. Choose one with variable(name), or publish all from a Review.")
    scenario = decisions.scenario
    estimator = decisions.estimator or tables.default_estimator(scenario)
    benchmark = decisions.benchmark
    estimates = _of_scenario(tables.estimates, scenario).merge(_of_scenario(tables.terms, scenario), how="left")
    cells = _chosen(_of_scenario(tables.domains, scenario), estimates, decisions, estimator)
    failures = _needed_failures(tables, decisions, cells)
    problems = (*_problems(tables, decisions, cells), *_on_failures(failures))
    sums = no_sums()
    if benchmark and not problems:
        try:
            cells, sums = _benchmarked(cells, estimates, benchmark, tables, scenario)
        except InputError as error:
            problems = tuple(each.message for each in error.problems)

    ruled, reasons = decided(_places(cells), decisions.rulings, "status")
    proposed = [PROPOSED[each] for each in cells["quality"]]
    status = [ruling or proposal for ruling, proposal in zip(ruled, proposed, strict=True)]
    cells = cells.assign(proposed=proposed, status=status, status_reason=reasons)
    remarks = (*_idle(cells, tables, decisions), *_on_benchmarking(cells, sums, benchmark))
    cells["status"] = cells["status"].mask(cells["estimate"].isna(), "suppress")
    cells = with_grounds(cells, _places(cells), decisions)
    if any(each.code == "cut-off" and each.scenario in ("", scenario) for each in tables.notices):
        remarks += tuple(_on_cut_off(cells, benchmark.estimator if benchmark and len(sums) else None))
    return Publication(scenario, estimator, cells, sums, problems, remarks, failures, tables, decisions)


def _of_scenario(table: pd.DataFrame, scenario: str) -> pd.DataFrame:
    return table[table["scenario"] == scenario].drop(columns="scenario")


def _places(cells: pd.DataFrame) -> list[Place]:
    return [(None, *cell) for cell in zip(cells["domain"].tolist(), cells["period"].tolist(), strict=True)]


def _chosen(domains: pd.DataFrame, estimates: pd.DataFrame, decisions: Decisions, estimator: str) -> pd.DataFrame:
    """Each cell with the figures of its estimator."""
    cells = domains[[*_CELL, "label", "region", "n_frame"]]
    chosen, reasons = decided(_places(cells), decisions.overrides, "estimator")
    cells = cells.assign(estimator=pd.array([each or estimator for each in chosen], "str"), estimator_reason=reasons)
    cells = cells.merge(estimates, how="left", on=[*_CELL, "estimator"])
    cells = cells.fillna({"quality": "unavailable", "basis": "", "note": "", "fallback": False, "synthetic": False})
    cells = cells.astype({"fallback": bool, "synthetic": bool})
    return cells.assign(
        target=np.nan, unadjusted=cells["estimate"], adjustment=0.0, unadjusted_quality=cells["quality"]
    )


def _benchmarked(
    cells: pd.DataFrame, estimates: pd.DataFrame, benchmark: Benchmark, tables: Tables, scenario: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Ratios take the target's denominators too. With any others, its aggregates would contradict each other."""
    target = cells[_CELL].merge(estimates[estimates["estimator"] == benchmark.estimator], how="left")
    cells = cells.assign(weight=target["weight"].fillna(cells["weight"]))
    settings = tables.description.scenarios[scenario]
    region = tables.levels(scenario)[1] if (cells["region"] != "").any() else ""
    if benchmark.method != "difference":
        cells, sums = benchmarked(cells, target["estimate"].to_numpy(), benchmark, settings)
        return cells, sums.assign(level=region) if benchmark.level == "region" else sums
    groups = Groups.of(_of_scenario(tables.hierarchy, scenario), cells)
    cells = cells.assign(target=target["estimate"])
    cells, sums = balanced(cells, target["fill"].to_numpy(), groups, benchmark, settings)
    return cells, sums.assign(region=sums["code"].where(sums["level"] == region, ""))


def _problems(tables: Tables, decisions: Decisions, cells: pd.DataFrame) -> Iterator[str]:
    if cells.empty:
        yield f"There are no results for scenario {decisions.scenario!r}. Choose one of: {listed(tables.scenarios)}."
        return
    benchmark = decisions.benchmark
    present = tables.estimators(decisions.scenario)
    for name in dict.fromkeys([*cells["estimator"].unique(), benchmark.estimator if benchmark else None]):
        if name and name not in present:
            yield f"The decisions use {ESTIMATORS[name].label}, which was not estimated. Add it, or choose another."
    if benchmark:
        yield from _cannot_benchmark(benchmark, cells, tables, decisions.scenario)


def _needed_failures(tables: Tables, decisions: Decisions, cells: pd.DataFrame) -> tuple[Failure, ...]:
    def is_needed(failure: Failure) -> bool:
        is_target = decisions.benchmark is not None and decisions.benchmark.estimator == failure.name
        return is_target or failure.name in set(cells.loc[cells["period"] == failure.period, "estimator"])

    return tuple(each for each in tables.failures if each.scenario == decisions.scenario and is_needed(each))


def _on_failures(failures: Sequence[Failure]) -> Iterator[str]:
    for name in dict.fromkeys(each.name for each in failures):
        own = [each for each in failures if each.name == name]
        kinds = listed(dict.fromkeys(each.kind for each in own))
        periods = listed(each.period for each in own)
        when = f" in {periods}" if periods else ""
        yield (
            f"{ESTIMATORS[name].label} failed unexpectedly{when} ({kinds}), and no other estimator takes its place "
            "unasked. Run the study again, or choose another estimator."
        )


def _cannot_benchmark(benchmark: Benchmark, cells: pd.DataFrame, tables: Tables, scenario: str) -> Iterator[str]:
    levels = tables.levels(scenario)
    if unknown := [repr(each) for each in benchmark.levels if each not in levels]:
        yield f"Benchmarking names the level {listed(unknown)}, which the results lack. They have {listed(levels, 12)}."
    if benchmark.level == "region" and (cells["region"] == "").all():
        yield "Benchmarking by region needs a region column. Name one, or benchmark overall."
    settings = tables.description.scenarios[scenario]
    parameter = settings.estimation.parameter
    weighs = is_averaged(settings) if benchmark.method == "difference" else is_mean(parameter)
    if not adds_up(parameter):
        yield f"{why_no_sum(parameter)} So there is no sum to benchmark them to."
    elif weighs and cells["weight"].isna().all():
        yield "Means cannot be benchmarked without the domains' sizes, which these estimates do not give."


def _idle(cells: pd.DataFrame, tables: Tables, decisions: Decisions) -> Iterator[str]:
    places = _places(cells)
    if any(each.level for each in decisions.rulings):
        aggregates = _of_scenario(tables.hierarchy, decisions.scenario)[["level", "code", "period"]]
        places += aggregates.itertuples(index=False, name=None)
    known = {*places, *((level, code, None) for level, code, _ in places)}
    if idle := dict.fromkeys(
        each.where for each in (*decisions.overrides, *decisions.rulings) if each.place not in known
    ):
        yield f"These decisions have no effect, because the results have no such cell: {listed(idle)}."
    if len(empty := cells.loc[cells["estimate"].isna() & (cells["status"] != "suppress"), "domain"].unique()):
        yield f"Suppressed in spite of the decision, because there is no estimate to publish: {listed(empty)}."


def _on_cut_off(cells: pd.DataFrame, target: str | None) -> Iterator[str]:
    on_design_weights = ESTIMATORS.where(lambda entry: origin(entry.name).family == "design")
    if weighted := int((cells["estimator"].isin(on_design_weights) & (cells["status"] != "suppress")).sum()):
        yield (
            f"Some units could not be sampled, so {counted(weighted, 'cell')} to be published from A's weights may "
            "have a bias that the class does not show."
        )
    if target:
        yield _BIASED_TARGET


def _on_benchmarking(cells: pd.DataFrame, sums: pd.DataFrame, benchmark: Benchmark | None) -> Iterator[str]:
    if sums.empty or not benchmark:
        return
    lowered = int((cells["quality"] != cells["unadjusted_quality"]).sum())
    yield f"{MSE_EFFECT} It lowers the class of {counted(lowered, 'cell')}."
    if left_out := int(sums.groupby("level")["left_out"].sum().max()):
        yield (
            f"Left out of both sides of the sums and not adjusted, for want of an estimate on one side: "
            f"{counted(left_out, 'cell')}. A sum that leaves cells out is no total of the whole."
        )
    for note, unmet in sums[sums["note"] != ""].groupby("note", sort=False):
        yield f"{note} This concerns {listed(map(place_name, unmet['level'], unmet['code'], unmet['period']))}."
    if benchmark.totals and len(without := cells.loc[~cells["period"].isin(sums["period"]), "period"].unique()):
        yield f"Not benchmarked, since no total is given for them: {listed(without)}."
    if (cells["status"] == "suppress").any():
        yield "The sums include suppressed cells. Publishing a sum beside the other cells can give them away."
