"""Named calibration constraints, and their solution on the full sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import optimize, sparse

from saecore.base.arrays import Bools, Floats, Ints, group_sums, ratio
from saecore.base.concise import Concise
from saecore.base.errors import InputError, listed
from saecore.base.progress import check_stop
from saecore.data.matrices import Matrix, domain_totals, joined, unit_matrix
from saecore.data.population import Population
from saecore.data.tabled import tabled_columns
from saecore.study.terms import Term
from saecore.weighting.distances import Distance
from saecore.weighting.solver import System, calibrate
from saecore.weighting.width import check_width

Level = Literal["domain", "region", "population"]
SIZE = "number of units"
_HINTS = 200
"""Only this many failed groups are told which bounds they could meet, since each takes a linear programme."""
_HINT_UNITS = 20_000
"""Nor is a group with more units told, whose programme would be slow."""
_UNBOUNDED_START = (0.0, 1.5)
"""The bounds to widen where none were set: positive weights, and a modest upper bound that rises as needed."""
_LOWERING_COST = 10
"""Lowering the first bound costs this many times more than raising the second, since it nears negative weights."""
_HUNDREDTHS = 100
"""Suggested bounds are rounded outwards to two decimals, with one hundredth to spare."""


@dataclass(frozen=True)
class Margins(Concise):
    """Columns for the weighted units, and the total of each that every domain should reach."""

    units: Matrix
    totals: Floats


@dataclass(frozen=True)
class Constraints(Concise):
    """A system with its totals (domains × constraints) and names. Shared constraints hold at `level`."""

    system: System
    totals: Floats
    names: tuple[str, ...]
    level: Level

    @property
    def has_shared(self) -> bool:
        return len(self.names) > self.system.local

    def only(self, local: Bools, shared: Bools) -> "Constraints":
        """Keep the local and the shared constraints in the chosen domains alone: elsewhere they read 0 = 0."""
        keep = np.where(np.arange(len(self.names)) < self.system.local, local[:, None], shared[:, None])
        if keep.all():
            return self
        system = replace(self.system, columns=self.system.columns * keep[self.system.domain])
        return replace(self, system=system, totals=self.totals * keep)


@dataclass(frozen=True)
class Calibration(Concise):
    """The calibrated weights of one sample. Where a domain is not `solved`, its units keep their base weights."""

    constraints: Constraints
    """As they were solved, without the domains that had to be left out."""
    distance: Distance
    weights: Floats
    solved: Bools
    without_shared: Bools
    """Solved for the domain's own constraints, after its region's could not be met."""
    reasons: tuple[str, ...]
    """What could not be met, by domain."""


def size_margin(population: Population, rows: Ints) -> Margins:
    """Σ w = N."""
    return Margins(Matrix(np.ones((len(rows), 1)), (SIZE,)), population.n_frame[:, None].astype(float))


def auxiliary_margins(
    population: Population, terms: Sequence[str], rows: Ints, every_level: bool = True
) -> list[Margins]:
    """The margins of frame columns, or of A's own columns where a table gives their totals."""
    margins = []
    for term in terms:
        if Term.parse(term).column in population.frame.variables or not population.totals:
            units = unit_matrix(population.frame.variables, [term], rows, every_level)
            margins.append(Margins(units, domain_totals(population, [term], every_level).values))
        else:
            margins.append(_tabled_margin(population, term, rows, every_level))
    return margins


def _tabled_margin(population: Population, term: str, rows: Ints, every_level: bool) -> Margins:
    """A regional total is spread over the region's domains by their size. Only the sum counts when all take part."""
    sample = population.sample
    known = population.totals
    region = population.domains.region
    if not sample or not known or not np.array_equal(rows, sample.row):
        raise InputError(f"{term!r} is known for the units of A alone, so B cannot be calibrated on it.")
    units, totals = tabled_columns(sample, known, term, every_level)
    if known.level == "region" and region:
        share = population.size / group_sums(region.index, population.size, len(region.levels))[region.index]
        totals = totals[region.index] * share[:, None]
    return Margins(units, totals)


def constraints_of(
    population: Population, rows: Ints, own: Sequence[Margins], auxiliary: Sequence[Margins], level: Level
) -> Constraints:
    """The `own` margins hold in every domain, and the `auxiliary` ones at `level`."""
    domains = len(population.domains)
    region = population.domains.region
    level = level if auxiliary else "domain"
    units = joined([each.units for each in (*own, *auxiliary)], len(rows))
    totals = np.column_stack([np.empty((domains, 0)), *(each.totals for each in (*own, *auxiliary))])
    local = len(units.names) if level == "domain" else sum(len(each.units.names) for each in own)
    group = np.arange(domains)
    if level != "domain":
        group = region.index if level == "region" and region else np.zeros_like(group)
    check_width(len(units.names), domains, systems=len(np.unique(group)))
    return Constraints(System(population.frame.domain[rows], units.values, local, group), totals, units.names, level)


def calibrate_domains(constraints: Constraints, base: Floats, distance: Distance, eligible: Bools) -> Calibration:
    """Solve as much as can be solved, so that one domain's failure never takes another's result.

    A domain that is not eligible, or cannot meet its own constraints, is left out of its region's totals.
    """
    system = constraints.system
    nowhere = np.zeros_like(eligible)
    own = constraints.only(eligible, nowhere)
    own = replace(own, system=replace(own.system, group=np.arange(system.domains)))
    weights, missed = _attempt(own, base, distance)
    solved = eligible & ~missed.any(axis=1)
    reasons = _reasons(own, base, distance, missed, "")
    without_shared = nowhere
    final = constraints.only(solved, solved | (constraints.level == "population"))
    if constraints.has_shared:
        jointly, missed = _attempt(final, base, distance)
        failed = (system.over_groups(missed.any(axis=1).astype(float)) > 0)[system.group]
        shared_reasons = _reasons(final, base, distance, missed, f" over the {constraints.level}")
        without_shared = solved & failed
        reasons = tuple(np.where(without_shared, shared_reasons, reasons).tolist())
        weights = np.where(failed[system.domain], weights, jointly)
        final = final.only(solved, ~failed)
        if not system.local:
            solved = solved & ~failed
            without_shared = nowhere
    return Calibration(final, distance, np.where(solved[system.domain], weights, base), solved, without_shared, reasons)


def _attempt(constraints: Constraints, base: Floats, distance: Distance) -> tuple[Floats, Bools]:
    solution = calibrate(constraints.system, base[:, None], constraints.totals, distance)
    return solution.weights()[:, 0], solution.missed[:, :, 0]


def _reasons(constraints: Constraints, base: Floats, distance: Distance, missed: Bools, where: str) -> tuple[str, ...]:
    system = constraints.system
    by_group = system.over_groups(missed.astype(float)) > 0
    by_group[:, : system.local] &= not (where and by_group[:, system.local :].any())
    reasons = [""] * system.groups
    for count, group in enumerate(np.flatnonzero(system.over_groups(missed.any(axis=1).astype(float)))):
        names = listed(repr(constraints.names[each]) for each in np.flatnonzero(by_group[group]))
        reasons[group] = f"the constraint on {names or 'the totals'}{where} cannot be met"
        if not distance.closed_form and count < _HINTS:
            check_stop()
            reasons[group] += _hint(feasible_bounds(constraints, base, int(group), distance), distance)
    return tuple(reasons[group] for group in system.group)


def _hint(bounds: tuple[float, float] | None, distance: Distance) -> str:
    if bounds is None:
        return " within the bounds" if distance.bounds else " with positive weights"
    if not distance.bounds or (distance.kind == "raking" and bounds[0] <= 0):
        return f" with positive weights (the linear distance with bounds [{bounds[0]:g}, {bounds[1]:g}] can)"
    return f" within the bounds (bounds of [{bounds[0]:g}, {bounds[1]:g}] can be met)"


def feasible_bounds(
    constraints: Constraints, base: Floats, group: int, distance: Distance
) -> tuple[float, float] | None:
    """The least widening of the bounds on w/d that one group can meet, by linear programming, with a little room."""
    system = constraints.system
    members = np.flatnonzero(system.group == group)
    units = np.flatnonzero(system.group[system.domain] == group)
    if not 0 < len(units) <= _HINT_UNITS:
        return None
    weighted = base[:, None] * system.columns
    own = sparse.block_diag([weighted[system.runs[each], : system.local].T for each in members])
    equations = sparse.vstack([own, sparse.coo_array(weighted[units, system.local :].T)]).tocsr()
    totals = constraints.totals[members]
    targets = np.r_[totals[:, : system.local].ravel(), totals[:, system.local :].sum(axis=0)]
    scale = ratio(1, np.asarray(abs(equations).sum(axis=1)).ravel(), 1)
    low, high = distance.bounds or _UNBOUNDED_START
    same = sparse.eye_array(len(units))
    one = np.ones((len(units), 1))
    zero = np.zeros((len(units), 1))
    # Unknowns: w/d for each unit, then the two bounds.
    result = optimize.linprog(
        np.r_[np.zeros(len(units)), -_LOWERING_COST, 1],
        A_ub=sparse.block_array([[-same, one, zero], [same, zero, -one]]),
        b_ub=np.zeros(2 * len(units)),
        A_eq=sparse.hstack([sparse.diags_array(scale) @ equations, np.zeros((len(targets), 2))]),
        b_eq=scale * targets,
        bounds=[*[(None, None)] * len(units), (None, low), (high, None)],
    )
    if not result.success:
        return None
    new_low, new_high = result.x[-2:]
    return (
        low if new_low >= low else float(np.floor(_HUNDREDTHS * new_low - 1) / _HUNDREDTHS),
        float(np.ceil(_HUNDREDTHS * new_high + 1) / _HUNDREDTHS),
    )
