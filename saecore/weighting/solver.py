"""The one calibration solver, batched over domains and replicates (Deville and Särndal 1992).

It finds w = d F(z'λ) with Σ w z = totals. A *local* constraint holds in each domain; a *shared* one holds over a
group of domains, such as a region. Eliminating each domain's own block first leaves a small system for each group.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from saecore.base.arrays import CHUNK_CELLS, Bools, Floats, Ints, group_sums, ratio, segments
from saecore.base.concise import Concise
from saecore.base.progress import check_stop
from saecore.base.rounding import CANCELLATION, RANK_TOLERANCE, ROUNDING
from saecore.weighting.distances import Distance

TOLERANCE = 1e-7
"""A total counts as met within this share of its own size."""
_DEPENDENT = 1e-11
"""A pivot below this share of its diagonal entry is rounding: the earlier constraints determine this one."""
_NEWTON_STEPS = 80
"""Room for many shortened steps near the bounds. The totals are verified afterwards in any case."""
_DUAL_ROUNDING = 1e-13
"""A step may raise the dual by this share, since near the minimum its fall is lost in rounding."""
_SHORTEST_STEP = 1e-14
"""A step below this share of the multipliers changes only their last digits, so the search ends."""
_SHORTENING = 4
"""A step that fails is divided by this, which finds a safe length in fewer trials than halving."""


@dataclass(frozen=True)
class System(Concise):
    """Constraints on the weights of units that are ordered by `domain`.

    `columns` is units × constraints, the `local` ones first. Domain m belongs to `group[m]`; with no shared
    constraint, each domain is its own group.
    """

    domain: Ints
    columns: Floats
    local: int
    group: Ints

    @property
    def domains(self) -> int:
        return len(self.group)

    @cached_property
    def groups(self) -> int:
        return int(self.group.max(initial=-1)) + 1

    @cached_property
    def runs(self) -> list[slice]:
        return segments(self.domain, self.domains)

    def over_groups(self, values: Floats) -> Floats:
        """Sum an array over the domains (its first axis) of each group."""
        if self.groups == self.domains and (self.group == np.arange(self.domains)).all():
            return values
        sums = np.zeros((self.groups, *values.shape[1:]))
        np.add.at(sums, self.group, values)
        return sums

    def sums(self, values: Floats, weights: Floats) -> Floats:
        """Σ weights × values in each domain: (units × k, units × replicates) → domains × k × replicates."""
        sums = np.zeros((self.domains, values.shape[1], weights.shape[1]))
        for domain, run in enumerate(self.runs):
            np.matmul(values[run].T, weights[run], out=sums[domain])
        return sums

    @cached_property
    def basis(self) -> tuple[Floats, Floats]:
        """Well-scaled columns with the same span, and each domain's matrix T that gives them as columns @ T.

        Local columns are made orthonormal in each domain. Shared ones lose what the local ones explain, and are
        scaled. A column that the earlier ones determine becomes 0: its total then either follows or cannot be met.
        """
        width = self.columns.shape[1]
        columns = self.columns.copy(order="F")
        change = np.tile(np.eye(width), (self.domains, 1, 1))
        for k in range(width):
            own = np.arange(self.domains) if k < self.local else self.group
            length = np.sqrt(group_sums(own[self.domain], columns[:, k] ** 2, self.domains))[own]
            for j in [*range(k), *range(k)]:  # The second pass removes what rounding left of the first.
                scope = np.arange(self.domains) if j < self.local else self.group
                along = group_sums(scope[self.domain], columns[:, k] * columns[:, j], self.domains)[scope]
                columns[:, k] -= along[self.domain] * columns[:, j]
                change[:, :, k] -= along[:, None] * change[:, :, j]
            left = np.sqrt(group_sums(own[self.domain], columns[:, k] ** 2, self.domains))[own]
            scale = np.where(left > RANK_TOLERANCE * length, ratio(1, left, 0), 0)
            columns[:, k] *= scale[self.domain]
            change[:, :, k] *= scale[:, None]
        return np.ascontiguousarray(columns), change

    @cached_property
    def pairs(self) -> Floats | None:
        """The product of every two scaled columns, where there are few enough to keep."""
        z = self.basis[0]
        first, second = np.triu_indices(z.shape[1])
        return z[:, first] * z[:, second] if len(first) * len(z) <= 2 * CHUNK_CELLS else None

    def cross_products(self, run: slice, weights: Floats) -> Floats:
        """Σ weights z z' over one domain, in the scaled basis: constraints × constraints × replicates."""
        check_stop()
        z = self.basis[0][run]
        width = z.shape[1]
        if weights.shape[1] < width:
            return np.stack([(z * each[:, None]).T @ z for each in weights.T], axis=-1)
        return np.array([(z * z[:, [k]]).T @ weights for k in range(width)]).reshape(width, width, weights.shape[1])


@dataclass(frozen=True)
class Solution(Concise):
    """The calibration of every replicate. Where `solved` (domains × replicates) is false, weights mean nothing."""

    system: System
    base: Floats = field(repr=False)
    distance: Distance
    multipliers: Floats
    missed: Bools
    """Domains × constraints × replicates: the totals that are not met. A shared one marks its whole group."""

    @cached_property
    def solved(self) -> Bools:
        failed = self.system.over_groups(self.missed.any(axis=1).astype(float))
        return failed[self.system.group] == 0

    def weights(self) -> Floats:
        """Units × replicates."""
        weights = np.empty_like(self.base)
        for run, multipliers in zip(self.system.runs, self.multipliers, strict=True):
            weights[run] = self.base[run] * self.distance.factor(self.system.basis[0][run] @ multipliers)
        return weights

    def sums(self, values: Floats) -> Floats:
        """Σ w × values (units × k) in each domain: domains × k × replicates."""
        if not self.distance.closed_form:
            return self.system.sums(values, self.weights())
        z = np.column_stack([np.ones(len(values)), self.system.basis[0]])
        products = (values[:, :, None] * z[:, None, :]).reshape(len(values), values.shape[1] * z.shape[1])
        shape = (self.system.domains, values.shape[1], z.shape[1], self.base.shape[1])
        moments = self.system.sums(products, self.base).reshape(shape)
        return moments[:, :, 0] + np.einsum("mkpr,mpr->mkr", moments[:, :, 1:], self.multipliers)


def calibrate(system: System, base: Floats, totals: Floats, distance: Distance | None = None) -> Solution:
    """Calibrate each column of `base` (units × replicates) to `totals`, and verify the result.

    `totals` is domains × constraints, with a third axis if it differs between replicates. A shared total may be
    spread over its group's domains in any way: only its sum counts.
    """
    distance = distance or Distance()
    totals = totals[:, :, None] if totals.ndim == 2 else totals
    targets = np.einsum("mjk,mjr->mkr", system.basis[1], totals)
    if distance.closed_form:
        multipliers = _solve(system, _gram(system, base), targets - system.sums(system.basis[0], base))
    else:
        multipliers = _newton(system, base, targets, distance)
    unverified = Solution(system, base, distance, multipliers, np.empty(0, dtype=bool))
    gap = unverified.sums(system.columns) - totals
    size = system.sums(np.abs(system.columns), base)
    size = np.abs(size) + np.abs(totals)
    for values in (gap, size):
        values[:, system.local :] = system.over_groups(values[:, system.local :])[system.group]
    return Solution(system, base, distance, multipliers, ~(np.abs(gap) <= TOLERANCE * size))


def regression(system: System, base: Floats, values: Floats) -> Floats:
    """Fitted values of the `base`-weighted regression of each column of `values` (units × k) on the constraints."""
    z = system.basis[0]
    coefficients = _solve(system, _gram(system, base[:, None]), system.sums(z, base[:, None] * values))
    fitted = np.empty_like(values)
    for run, each in zip(system.runs, coefficients, strict=True):
        fitted[run] = z[run] @ each
    return fitted


def _gram(system: System, weights: Floats) -> Floats:
    width = system.columns.shape[1]
    if weights.shape[1] < width or system.pairs is None:
        return np.stack([system.cross_products(run, weights[run]) for run in system.runs])
    first, second = np.triu_indices(width)
    gram = np.empty((system.domains, width, width, weights.shape[1]))
    gram[:, first, second] = gram[:, second, first] = system.sums(system.pairs, weights)
    return gram


def _solve(system: System, gram: Floats, right: Floats) -> Floats:
    """Solve gram λ = right by Gaussian elimination, leaving out constraints that the others determine."""
    gram = gram.copy()
    right = right.copy()
    local = system.local
    width = right.shape[1]
    size = np.abs(np.einsum("mkkr->mkr", gram))
    inverse = _eliminate(gram, right, size, local)
    solution = np.zeros_like(right)
    if width > local:
        shared_gram = system.over_groups(gram[:, local:, local:])
        shared_right = system.over_groups(right[:, local:])
        shared_inverse = _eliminate(shared_gram, shared_right, system.over_groups(size[:, local:]), width - local)
        shared = np.zeros_like(shared_right)
        _substitute(shared_gram, shared_right, shared_inverse, shared)
        solution[:, local:] = shared[system.group]
    _substitute(gram, right, inverse, solution)
    return solution


def _eliminate(gram: Floats, right: Floats, size: Floats, steps: int) -> list[Floats]:
    inverse = []
    for k in range(steps):
        check_stop()
        pivot = gram[:, k, k]
        inverse.append(ratio(1, np.where(np.abs(pivot) > _DEPENDENT * size[:, k], pivot, 0), 0))
        factor = gram[:, k + 1 :, k] * inverse[k][:, None]
        gram[:, k + 1 :, k + 1 :] -= factor[:, :, None] * gram[:, None, k, k + 1 :]
        right[:, k + 1 :] -= factor * right[:, None, k]
    return inverse


def _substitute(gram: Floats, right: Floats, inverse: list[Floats], solution: Floats) -> None:
    for k in reversed(range(len(inverse))):
        solution[:, k] = (right[:, k] - (gram[:, k, k + 1 :] * solution[:, k + 1 :]).sum(axis=1)) * inverse[k]


def _newton(system: System, base: Floats, targets: Floats, distance: Distance) -> Floats:
    """Minimise the convex dual Σ d Ψ(z'λ) − λ't. Each group and replicate shortens its step until the dual falls."""
    z = system.basis[0]
    local = system.local
    shape = (system.domains, z.shape[1], base.shape[1])
    targets = np.broadcast_to(targets, shape)
    multipliers = np.zeros(shape)
    step = np.zeros(shape)
    gap = np.zeros(shape)
    gram = np.zeros((*shape[:2], *shape[1:]))
    dual, reach = np.zeros((2, system.domains, shape[2]))
    size = system.over_groups(system.sums(np.abs(z), np.abs(base)).sum(axis=1))
    best = np.full(size.shape, np.inf)
    active = np.ones(size.shape, dtype=bool)
    for _ in range(_NEWTON_STEPS):
        trial = multipliers + step
        for domain in np.flatnonzero(active[system.group].any(axis=1)):
            run = system.runs[domain]
            live = np.flatnonzero(active[system.group[domain]])
            d = base[run][:, live]
            u = z[run] @ trial[domain][:, live]
            factor, slope, integral = distance.terms(u)
            gap[domain][:, live] = targets[domain][:, live] - z[run].T @ (d * factor)
            gram[domain][:, :, live] = system.cross_products(run, d * slope)
            dual[domain, live] = (d * integral).sum(axis=0)
            reach[domain, live] = distance.reach(d, u)
        promised = (trial * targets).sum(axis=1)
        value = system.over_groups(dual - promised)
        accepted = active & (value <= best + _DUAL_ROUNDING * np.abs(value))
        error = system.over_groups(np.abs(gap[:, :local]).sum(axis=1))
        error = error + np.abs(system.over_groups(gap[:, local:])).sum(axis=1)
        # No weights within the bounds reach λ't: by Farkas's lemma the totals cannot be met.
        impossible = system.over_groups(promised - reach) > ROUNDING * np.abs(system.over_groups(promised))
        best = np.where(accepted, value, best)
        active &= ~(accepted & (error <= CANCELLATION * size)) & ~impossible
        moved = accepted[system.group][:, None]
        multipliers = np.where(moved, trial, multipliers)
        step = np.where(moved, _solve(system, gram, gap), step / _SHORTENING)
        stride, distance_gone = (system.over_groups(np.abs(each).sum(axis=1)) for each in (step, multipliers))
        active &= stride > _SHORTEST_STEP * distance_gone
        if not active.any():
            break
    return multipliers
