"""The linearisation of the multiplier bootstrap's variance, and its finite-population correction.

A multiplier moves domain m's total by w e if its unit is in B, and by −g'H⁻¹x(δ − π) through the participation model.
Here e is the residual of y·1_m on the constraints, g = Σ_B w e (1 − π) x and H = Σ_U π(1 − π) x x'. With
J = Σ_U (δ − π)² x x', the squares of these moves sum to V = Σ_B w²e² − 2 g'H⁻¹g + g'H⁻¹JH⁻¹g.

That V also counts the variation of the population itself, so it stays large as B nears the whole frame. The variance
of selection alone has the same form, with Σ_B (1 − π)w²e² first and J = Σ_B (1 − π) x x'.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.concise import Concise
from saecore.base.rounding import CANCELLATION
from saecore.models.logistic import Logistic, solve_information
from saecore.weighting.solver import System
from saecore.weighting.source import SourceWeights

_EXACT_FIT = 1e-10
"""A variance below this share of Σ w²y² is what rounding leaves of a difference of such sums: the fit is exact."""


@dataclass(frozen=True)
class Selections(Concise):
    """Several sources, as replicates × units of B. One unit stands for `selected` equal ones."""

    selected: Floats
    miss: Floats
    """1 − π."""
    base: Floats
    """The equal units' summed weight before calibration."""
    weights: Floats
    """The same after it."""
    met: Bools
    """Domains × replicates. Where the constraints were not met, N_m alone was."""
    information: Floats
    """H."""

    @cached_property
    def squared_weights(self) -> Floats:
        squares = np.maximum(self.selected, 1)
        np.divide(self.weights, squares, out=squares)
        return np.multiply(squares, self.weights, out=squares)


@dataclass(frozen=True)
class Linearisation(Concise):
    """`columns` are 1, the other constraints and y, centred in each domain; `model` has B's rows of x."""

    system: System
    columns: Floats
    model: Logistic

    @classmethod
    def of(cls, weighting: SourceWeights, y: Floats) -> "Linearisation":
        recipe = weighting.recipe
        system = weighting.calibration.constraints.system
        count = recipe.sum(np.ones(len(y)))[recipe.domain]
        centred = y - recipe.sum(y)[recipe.domain] / count
        centred[np.abs(centred) <= CANCELLATION * np.abs(y)] = 0
        columns = np.column_stack([np.ones(len(y)), system.basis[0][:, 1:], centred])
        return cls(system, columns, weighting.participation.model.of(weighting.rows))

    def variance(self, drawn: Selections, scatter: Floats | None = None) -> Floats:
        """V for each replicate and domain, given J as `scatter`; without it, the variance of selection alone.

        It is NaN where the constraints fit y exactly.
        """
        squared = drawn.squared_weights
        if scatter is None:
            squared = squared * drawn.miss
            scatter = self.model.cross_products(drawn.selected * drawn.miss)
        # Where the constraints were not met, only the first column and y take part.
        active = np.ones((*drawn.met.shape, self.columns.shape[1]))
        active[:, :, 1:-1] = drawn.met[:, :, None]
        pairs = active[..., None] * active[..., None, :]
        gram = self._moments(self.columns, drawn.base) * pairs
        squares = self._moments(self.columns, squared) * pairs
        with_x = self._moments(self.model.x, drawn.weights * drawn.miss) * active[..., None]
        own, g = self._residual_moments(gram, squares, with_x)
        g = g.transpose(1, 2, 0)
        step = solve_information(drawn.information, g)  # H⁻¹g
        through_model = (step * (scatter @ step - 2 * g)).sum(axis=1)  # g'H⁻¹JH⁻¹g − 2 g'H⁻¹g
        variance = own.T + through_model
        squares_of_y = squares[..., -1, -1].T
        return np.where(np.minimum(own.T, variance) > _EXACT_FIT * squares_of_y, variance, np.nan)

    def _moments(self, right: Floats, weights: Floats) -> Floats:
        """Σ weights × columns × right': domains × replicates × columns × columns of `right`."""
        width = self.columns.shape[1] * right.shape[1]
        sums = np.empty((self.system.domains, len(weights), width))
        for domain, run in enumerate(self.system.runs):
            products = np.einsum("uj,uk->jku", self.columns[run], right[run]).reshape(width, run.stop - run.start)
            np.matmul(weights[:, run], products.T, out=sums[domain])
        return sums.reshape(*sums.shape[:2], self.columns.shape[1], right.shape[1])

    def _residual_moments(self, gram: Floats, squares: Floats, with_x: Floats) -> tuple[Floats, Floats]:
        """Σ w²e² and g. The domain's own constraints are regressed out first, and then its group's."""
        system = self.system
        local = self.system.local
        slopes = solve_information(gram[..., :local, :local], gram[..., :local, local:])
        rest = np.broadcast_to(np.eye(slopes.shape[-1]), (*slopes.shape[:2], slopes.shape[-1], slopes.shape[-1]))
        left = np.concatenate([-slopes, rest], axis=2).swapaxes(2, 3)
        gram, squares = (left @ each @ left.swapaxes(2, 3) for each in (gram, squares))
        with_x = left @ with_x
        own = squares[..., -1, -1]
        g = with_x[..., -1, :]
        if slopes.shape[-1] == 1:
            return own, g
        gram_all, squares_all, with_x_all = (
            system.over_groups(each)[system.group]
            for each in (gram[..., :-1, :-1], squares[..., :-1, :-1], with_x[..., :-1, :])
        )
        shared = solve_information(gram_all, gram[..., :-1, -1:])
        own = own + (shared * (squares_all @ shared - 2 * squares[..., :-1, -1:])).sum(axis=(2, 3))
        return own, g - (shared * with_x_all).sum(axis=2)


def linearised_variances(weighting: SourceWeights, y: Floats) -> tuple[Floats, Floats]:
    """For B as it was observed: V, and the variance of selection alone."""
    chance = weighting.participation.propensity
    rows = weighting.rows
    frame = weighting.participation.model
    surprise = -chance
    surprise[rows] += 1
    observed = Selections(
        selected=np.ones((1, len(rows))),
        miss=surprise[None, rows],
        base=weighting.recipe.design_weight[None],
        weights=weighting.weights[None],
        met=weighting.calibration.solved[:, None],
        information=frame.cross_products((chance * (1 - chance))[None]),
    )
    linearisation = Linearisation.of(weighting, y)
    scatter = frame.cross_products(surprise[None] ** 2)
    return linearisation.variance(observed, scatter)[0], linearisation.variance(observed)[0]


def finite_population_correction(weighting: SourceWeights, y: Floats) -> Floats:
    """The share of the multiplier bootstrap's variance that is due to selection; 1 where that is not known."""
    both, selection = linearised_variances(weighting, y)
    return np.fmin(ratio(selection, both), 1)
