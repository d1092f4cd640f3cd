"""The decisions carried out on the estimates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from saecore.base.concise import Concise
from saecore.base.errors import InputError, counted, listed
from saecore.base.failures import Failure
from saecore.base.output import csv_bytes
from saecore.estimators.registry import ESTIMATORS, origin
from saecore.review.deciding.benchmarking import MSE_EFFECT, SUM_COLUMNS, benchmarked
from saecore.review.deciding.decisions import PROPOSED, Benchmark, Cell, Decisions
from saecore.review.results import Results
from saecore.review.tables import FIGURES, Tables, typed
from saecore.study.settings import Estimator

MARKS = ["synthetic", "fallback"]
PUBLICATION_TYPES = {
    **dict.fromkeys(["period", "domain", "label", "region", "estimator"], "str"),
    **dict.fromkeys(FIGURES, "float64"),
    **dict.fromkeys(["quality", "basis", "status"], "str"),
    **dict.fromkeys(MARKS, "bool"),
}
_CELL = ["period", "domain"]
_BIASED_TARGET = "Some units could not be sampled, so the target total is biased, and benchmarking passes that bias on."


@dataclass(frozen=True)
class Publication(Concise):
    """`table` is what goes out. `cells` is the meeting's view of it, and still holds the suppressed figures.

    `cells` adds `unadjusted`, `adjustment` and `unadjusted_quality` (benchmarking), `proposed` (the status from the
    class), `estimator_reason`, `status_reason` and `note`.
    """

    scenario: str
    estimator: Estimator
    cells: pd.DataFrame
    sums: pd.DataFrame
    """The benchmarked sums; means, where means are estimated."""
    problems: tuple[str, ...]
    """Decisions that cannot be carried out. The table is neither signed nor written while there is one."""
    remarks: tuple[str, ...]
    failures: tuple[Failure, ...] = ()
    """The unexpected errors that keep a figure from the table. They are among the problems."""

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row a period and domain. A suppressed cell has no estimate, RMSE, RRMSE or interval."""
        table = typed(self.cells, PUBLICATION_TYPES)
        table.loc[table["estimate"].isna(), MARKS] = False
        table.loc[table["status"] == "suppress", FIGURES] = np.nan
        return table

    def csv(self) -> bytes:
        if self.problems:
            raise InputError(*self.problems)
        return csv_bytes(self.table)

    def _facts(self) -> dict[str, object]:
        counts = {str(status): count for status, count in self.cells["status"].value_counts().items()}
        return {"scenario": self.scenario, "estimator": self.estimator, **counts, "problems": len(self.problems)}


def publication(results: Results | Tables, decisions: Decisions) -> Publication:
    """Choose each cell's estimator, benchmark, class it again, and then give it its status."""
    tables = Tables.of(results)
    scenario = decisions.scenario
    estimator = decisions.estimator or tables.default_estimator(scenario)
    cells = tables.domains.loc[tables.domains["scenario"] == scenario, [*_CELL, "label", "region", "n_frame"]]
    estimates = tables.estimates[tables.estimates["scenario"] == scenario].drop(columns="scenario")
    chosen, reasons = _decided(cells, decisions.overrides, "estimator")
    cells = cells.assign(estimator=pd.array([each or estimator for each in chosen], "str"), estimator_reason=reasons)
    cells = cells.merge(estimates, how="left", on=[*_CELL, "estimator"])
    cells = cells.fillna({"quality": "unavailable", "basis": "", "note": "", "fallback": False, "synthetic": False})
    cells = cells.astype({"fallback": bool, "synthetic": bool})
    cells = cells.assign(unadjusted=cells["estimate"], adjustment=0.0, unadjusted_quality=cells["quality"])

    failures = _needed_failures(tables, decisions, cells)
    problems = (*_problems(tables, decisions, cells), *_on_failures(failures))
    sums = pd.DataFrame(columns=SUM_COLUMNS)
    if decisions.benchmark and not problems:
        target = cells[_CELL].merge(estimates[estimates["estimator"] == decisions.benchmark.target], how="left")
        settings = tables.description.scenarios[scenario]
        cells, sums = benchmarked(cells, target["estimate"].to_numpy(), decisions.benchmark, settings)

    ruled, reasons = _decided(cells, decisions.rulings, "status")
    proposed = [PROPOSED[each] for each in cells["quality"]]
    status = [ruling or proposal for ruling, proposal in zip(ruled, proposed, strict=True)]
    cells = cells.assign(proposed=proposed, status=status, status_reason=reasons)
    remarks = (*_idle(cells, decisions), *_on_benchmarking(cells, sums))
    cells["status"] = cells["status"].mask(cells["estimate"].isna(), "suppress")
    if any(each.code == "cut-off" and each.scenario in ("", scenario) for each in tables.notices):
        remarks += tuple(_on_cut_off(cells, sums))
    return Publication(scenario, estimator, cells, sums, problems, remarks, failures)


def _decided(cells: pd.DataFrame, decided: Sequence[Cell], field: str) -> tuple[list[str], list[str]]:
    """Each cell's decided value and its reason, both empty where nothing was decided."""
    by_cell = {(each.period, each.domain): each for each in decided}
    keys = zip(cells["period"].tolist(), cells["domain"].tolist(), strict=True)
    found = [by_cell.get(key) or by_cell.get((None, key[1])) for key in keys]
    return [getattr(each, field, "") for each in found], [each.reason if each else "" for each in found]


def _problems(tables: Tables, decisions: Decisions, cells: pd.DataFrame) -> Iterator[str]:
    if cells.empty:
        yield f"There are no results for scenario {decisions.scenario!r}. Choose one of: {listed(tables.scenarios)}."
        return
    benchmark = decisions.benchmark
    present = tables.estimators(decisions.scenario)
    for name in dict.fromkeys([*cells["estimator"].unique(), *([benchmark.target] if benchmark else [])]):
        if name not in present:
            yield f"The decisions use {ESTIMATORS[name].label}, which was not estimated. Add it, or choose another."
    if benchmark:
        yield from _cannot_benchmark(
            benchmark, cells, tables.description.scenarios[decisions.scenario].estimation.parameter
        )


def _needed_failures(tables: Tables, decisions: Decisions, cells: pd.DataFrame) -> tuple[Failure, ...]:
    def is_needed(failure: Failure) -> bool:
        is_target = decisions.benchmark is not None and decisions.benchmark.target == failure.name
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


def _cannot_benchmark(benchmark: Benchmark, cells: pd.DataFrame, parameter: str) -> Iterator[str]:
    if benchmark.level == "region" and (cells["region"] == "").all():
        yield "Benchmarking by region needs a region column. Name one, or benchmark overall."
    if parameter == "mean" and cells["n_frame"].isna().any():
        yield "Means cannot be benchmarked without the domains' sizes, which ready-made estimates do not give."


def _idle(cells: pd.DataFrame, decisions: Decisions) -> Iterator[str]:
    periods, domains = cells["period"].tolist(), cells["domain"].tolist()
    known = {*zip(periods, domains, strict=True), *((None, each) for each in domains)}
    decided = (*decisions.overrides, *decisions.rulings)
    if idle := dict.fromkeys(each.where for each in decided if (each.period, each.domain) not in known):
        yield f"These decisions have no effect, because the results have no such cell: {listed(idle)}."
    if len(empty := cells.loc[cells["estimate"].isna() & (cells["status"] != "suppress"), "domain"].unique()):
        yield f"Suppressed in spite of the decision, because there is no estimate to publish: {listed(empty)}."


def _on_cut_off(cells: pd.DataFrame, sums: pd.DataFrame) -> Iterator[str]:
    on_design_weights = ESTIMATORS.where(lambda entry: origin(entry.name).family == "design")
    if weighted := int((cells["estimator"].isin(on_design_weights) & (cells["status"] != "suppress")).sum()):
        yield (
            f"Some units could not be sampled, so {counted(weighted, 'cell')} to be published from A's weights may "
            "have a bias that the class does not show."
        )
    if len(sums):
        yield _BIASED_TARGET


def _on_benchmarking(cells: pd.DataFrame, sums: pd.DataFrame) -> Iterator[str]:
    if sums.empty:
        return
    lowered = int((cells["quality"] != cells["unadjusted_quality"]).sum())
    yield f"{MSE_EFFECT} It lowers the class of {counted(lowered, 'cell')}."
    if left_out := int(sums["left_out"].sum()):
        yield (
            f"Left out of both sides of the sums and not adjusted, for want of an estimate on one side: "
            f"{counted(left_out, 'cell')}. A sum that leaves cells out is no total of the whole."
        )
    for note, unmet in sums[sums["note"] != ""].groupby("note", sort=False):
        places = (unmet["region"] + " " + unmet["period"]).str.strip()
        yield f"{note} This concerns {listed(places.replace('', 'the overall sum'))}."
    if (cells["status"] == "suppress").any():
        yield "The sums include suppressed cells. Publishing a sum beside the other cells can give them away."
