"""The publication of several variables: each is decided on its own, and they go out in the same tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from saecore.base.errors import counted, listed, not_among
from saecore.review.deciding.decisions import Decisions
from saecore.review.deciding.linked_variables import linked_suppressions
from saecore.review.deciding.publication import Publication, publication
from saecore.review.tables import Tables
from saecore.review.variable_tables import by_name

_OF_NO_VARIABLE = (
    "The study has variables, and some decisions name none. Make each for its variable, "
    "as in with_decisions(decisions, variable=NAME)."
)


@dataclass(frozen=True, repr=False)
class JointPublication(Publication):
    """Every table has a last column `variable`. `scenario` and `estimator` are those of the first."""

    parts: Mapping[str, Publication] = field(default_factory=dict)

    def variable(self, name: str | None = None) -> Publication:
        if name is not None and name not in self.parts:
            raise not_among("variable", name, self.parts)
        return self.parts[name or next(iter(self.parts))]

    @cached_property
    def table(self) -> pd.DataFrame:
        return _stacked(self.parts, "table")

    @cached_property
    def aggregate_cells(self) -> pd.DataFrame:
        return _stacked(self.parts, "aggregate_cells")

    @cached_property
    def aggregates(self) -> pd.DataFrame:
        return _stacked(self.parts, "aggregates")

    @cached_property
    def changes(self) -> pd.DataFrame:
        return _stacked(self.parts, "changes")

    def _facts(self) -> dict[str, object]:
        of_all = {name: value for name, value in super()._facts().items() if name not in ("scenario", "estimator")}
        return {"variables": listed(self.parts), **of_all}


def whole_publication(tables: Tables, decisions: Decisions) -> Publication:
    """That of all the variables, or of the one that a study without variables has."""
    if not tables.variables:
        published = publication(tables, decisions)
        return replace(published, remarks=(*published.remarks, *_left_out(tables, decisions)))
    parts = {name: publication(tables.variable(name), decisions.variable(name)) for name in tables.variables}
    first = parts[tables.variables[0]]
    problems = [f"{name}: {problem}" for name, part in parts.items() for problem in part.problems]
    if decisions.of_no_variable != Decisions():
        problems.append(_OF_NO_VARIABLE)
    remarks = [f"{name}: {remark}" for name, part in parts.items() for remark in part.remarks]
    return JointPublication(
        scenario=first.scenario,
        estimator=first.estimator,
        cells=_stacked(parts, "cells"),
        sums=_stacked(parts, "sums"),
        problems=tuple(problems),
        remarks=(*remarks, *across_variables(tables, decisions, parts)),
        failures=tuple(each for part in parts.values() for each in part.failures),
        decisions=decisions,
        parts=parts,
    )


def across_variables(tables: Tables, decisions: Decisions, parts: Mapping[str, Publication]) -> Iterator[str]:
    """The remarks that concern no one variable."""
    yield from _left_out(tables, decisions)
    if any(part.problems for part in parts.values()):
        return
    if telling := {name: len(rulings) for name, rulings in linked_suppressions(parts).items() if rulings}:
        figures = listed(f"{counted(count, 'figure')} of {name}" for name, count in telling.items())
        yield f"With another variable's, these would give a confidential figure away: {figures}."


def _left_out(tables: Tables, decisions: Decisions) -> Iterator[str]:
    if idle := [name for name in decisions.variables if name not in tables.variables]:
        yield f"These variables' decisions have no effect, because the results have no such variable: {listed(idle)}."
    if absent := [name for name in tables.description.variables if name not in tables.variables]:
        yield f"These variables were not estimated, and are not in the table: {listed(absent)}."


def _stacked(parts: Mapping[str, Publication], table: str) -> pd.DataFrame:
    return by_name({name: getattr(part, table) for name, part in parts.items()})
