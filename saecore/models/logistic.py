"""Logistic regression by Newton's method, batched over replicates that differ in their frequency weights."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from saecore.base.arrays import CHUNK_CELLS, Bools, Floats, Ints
from saecore.base.concise import Concise
from saecore.base.progress import check_stop

_STEPS = 100
"""Far more than Newton's method needs where the maximum is finite."""
_PIECE = 50_000
"""Units in a run whose working arrays stay in the processor's cache."""
_BLOCK_CELLS = 130_000
"""Replicates × units that a step takes at once: 1 MB, which stays in the cache and which BLAS multiplies in place."""
LARGEST_LOGIT = 35.0
"""About the largest logit at which a double still tells π from 1."""
_OVERSHOOT = 0.25
"""A step is halved if it ends going downhill by more than this share of the slope that it began with."""
_FEW_PRODUCTS = 6
"""Those of three columns. They take only twice the room of x itself, so they are kept for any frame."""
_RIDGE = 1e-14
"""As a share of the trace: it makes a singular matrix solvable, and is lost in rounding in a well-scaled one."""
_LEAST_RIDGE = 1e-30
"""The same for a matrix of zeros, which has no trace."""


@dataclass(frozen=True)
class Logistic(Concise):
    """The model logit π = x'γ + offset, for well-scaled columns `x`. Arrays over units are replicates × units."""

    x: Floats
    offset: Floats | None = None

    def of(self, rows: Ints | slice) -> "Logistic":
        """The same model for some of the units."""
        return Logistic(np.asfortranarray(self.x[rows]), None if self.offset is None else self.offset[rows])

    def odds_against(self, coefficients: Floats) -> Floats:
        """(1 − π)/π, kept finite and above 0."""
        logit = -coefficients @ self.x.T
        if self.offset is not None:
            logit -= self.offset
        if self.offset is not None or not (np.abs(coefficients) @ self._extent <= LARGEST_LOGIT).all():
            np.clip(logit, -LARGEST_LOGIT, LARGEST_LOGIT, out=logit)
        return np.exp(logit, out=logit)

    def probability(self, coefficients: Floats) -> Floats:
        odds = self.odds_against(coefficients)
        odds += 1
        return np.reciprocal(odds, out=odds)

    @cached_property
    def _extent(self) -> Floats:
        """The largest size in each column, which bounds the logits."""
        return np.maximum(self.x.max(axis=0, initial=0), -self.x.min(axis=0, initial=0))

    @cached_property
    def _pairs(self) -> tuple[Ints, ...]:
        return np.triu_indices(self.x.shape[1])

    @cached_property
    def _products(self) -> Floats | None:
        """The distinct products of two columns, where they are small enough to keep."""
        first, second = self._pairs
        small = len(first) <= _FEW_PRODUCTS or len(first) * len(self.x) <= 2 * CHUNK_CELLS
        return self.x[:, first] * self.x[:, second] if small else None

    def _blocks(self, replicates: int) -> list[slice]:
        """Runs of replicates that stay in the cache, yet are long enough to repay reading the products."""
        size = max(_BLOCK_CELLS // max(len(self.x), 1), len(self._pairs[0]), 1)
        return [slice(start, start + size) for start in range(0, replicates, size)]

    def cross_products(self, weights: Floats) -> Floats:
        """Σ weights x x': replicates × p × p."""
        if self._products is None:
            return np.stack([(self.x.T * each) @ self.x for each in weights])
        first, second = self._pairs
        sums = np.empty((len(weights), self.x.shape[1], self.x.shape[1]))
        for block in self._blocks(len(weights)):
            sums[block, first, second] = sums[block, second, first] = weights[block] @ self._products
        return sums

    @cached_property
    def _pieces(self) -> list[tuple[slice, "Logistic"]]:
        """The model for runs of units short enough that a step's working arrays stay in the processor's cache."""
        runs = [slice(start, start + _PIECE) for start in range(0, len(self.x), _PIECE)]
        return [(run, self.of(run)) for run in runs] if self._products is not None else [(slice(None), self)]

    def newton_step(self, trials: Floats, observed: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
        """The score and Newton's step. One row of `coefficients` may serve every replicate."""
        score = observed.copy()
        information = np.zeros((len(trials), self.x.shape[1], self.x.shape[1]))
        for units, piece in self._pieces:
            shared = piece.probability(coefficients) if len(coefficients) == 1 else None
            for block in piece._blocks(len(trials)):
                check_stop()
                probability = piece.probability(coefficients[block]) if shared is None else shared
                expected = trials[block, units] * probability
                score[block] -= expected @ piece.x
                expected *= 1 - probability
                information[block] += piece.cross_products(expected)
        return score, solve_information(information, score[:, :, None])[:, :, 0]

    def fit(self, trials: Floats, observed: Floats, start: Floats, tolerance: float) -> tuple[Floats, Bools]:
        """Maximise Σ s log π + (t − s) log(1 − π) for each row t of `trials`, where `observed` is Σ s x.

        A replicate takes its last step once the squared length of that step, in standard errors, is below
        `tolerance`. A step that lands well past the maximum is halved. Returns γ, and which replicates converged.
        """
        score, step = self.newton_step(trials, observed, start[None])
        coefficients = np.tile(start, (len(trials), 1))
        slope = (score * step).sum(axis=1)
        active = slope > tolerance
        for _ in range(_STEPS):
            live = np.flatnonzero(active)
            if not len(live):
                break
            trial = coefficients[live] + step[live]
            score, next_step = self.newton_step(trials if active.all() else trials[live], observed[live], trial)
            accepted = (score * step[live]).sum(axis=1) > -_OVERSHOOT * slope[live]
            coefficients[live[accepted]] = trial[accepted]
            step[live] = np.where(accepted[:, None], next_step, step[live] / 2)
            slope[live] = np.where(accepted, (score * next_step).sum(axis=1), slope[live] / 2)
            active[live] = ~accepted | (slope[live] > tolerance)
        return coefficients + step * ~active[:, None], ~active


def solve_information(information: Floats, right: Floats) -> Floats:
    """Solve information × answer = right for a stack of well-scaled matrices, of which some may be singular."""
    ridge = _RIDGE * np.einsum("...kk->...", information) + _LEAST_RIDGE
    return np.linalg.solve(information + ridge[..., None, None] * np.eye(information.shape[-1]), right)
