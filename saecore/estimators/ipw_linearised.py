"""The linearisation of the multiplier bootstrap's variance, for use inside another bootstrap.

A multiplier moves domain m's total by w e if its unit is in B, and by −g'H⁻¹x(δ − π) through the participation model.
Here e is the residual of y·1_m on the constraints, g = Σ_B w e (1 − π) x and H = Σ_U π(1 − π) x x'. With
J = Σ_U (δ − π)² x x', the squares of these moves sum to V = Σ_B w²e² − 2 g'H⁻¹g + g'H⁻¹JH⁻¹g.
"""

from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Bools, Floats
from saecore.estimators.ipw_weights import SourceWeights
from saecore.models.logistic import Logistic, solve_information
from saecore.weighting.solver import System

_EXACT_FIT = 1e-10


@dataclass(frozen=True)
class Linearisation:
    """`columns` are 1, the other constraints and y, centred and scaled in each domain; `model` has B's rows of x."""

    system: System
    columns: Floats
    model: Logistic

    @classmethod
    def of(cls, weighting: SourceWeights, y: Floats) -> "Linearisation":
        recipe, system = weighting.recipe, weighting.calibration.constraints.system
        count = recipe.sum(np.ones(len(y)))[recipe.domain]
        centred = y - recipe.sum(y)[recipe.domain] / count
        centred[np.abs(centred) <= 1e-12 * np.abs(y)] = 0
        columns = np.column_stack([np.ones(len(y)), system.basis[0][:, 1:] * np.sqrt(count)[:, None], centred])
        return cls(system, columns, Logistic(np.asfortranarray(weighting.participation.x[weighting.rows])))

    def variance(
        self, base: Floats, weights: Floats, selected: Floats, miss: Floats, spread: tuple[Floats, Floats], met: Bools
    ) -> Floats:
        """V for each replicate and domain; NaN where the constraints fit y exactly.

        A row of B stands for `selected` equal units, whose weights sum to `base` before calibration and to `weights`
        after it; `miss` is 1 − π. These are replicates × units. `spread` holds H and J. Where the constraints were not
        `met` (domains × replicates), N_m alone was.
        """
        active = np.ones((*met.shape, self.columns.shape[1]))
        active[:, :, 1:-1] = met[:, :, None]
        pairs = active[..., None] * active[..., None, :]
        gram = self._moments(self.columns, base) * pairs
        squares = self._moments(self.columns, weights**2 / np.maximum(selected, 1)) * pairs
        with_x = self._moments(self.model.x, weights * miss) * active[..., None]
        own, g = self._residual_moments(gram, squares, with_x)
        information, scatter = spread
        step = solve_information(information, g.transpose(1, 2, 0))
        variance = own.T + (step * (scatter @ step - 2 * g.transpose(1, 2, 0))).sum(axis=1)
        return np.where(np.minimum(own.T, variance) > _EXACT_FIT * squares[..., -1, -1].T, variance, np.nan)

    def _moments(self, right: Floats, weights: Floats) -> Floats:
        """Σ weights × columns × right': domains × replicates × columns × columns of `right`."""
        sums = np.empty((self.system.domains, len(weights), self.columns.shape[1], right.shape[1]))
        for domain, run in enumerate(self.system.runs):
            left = weights[:, None, run] * self.columns[run].T
            sums[domain] = left @ right[run]
        return sums

    def _residual_moments(self, gram: Floats, squares: Floats, with_x: Floats) -> tuple[Floats, Floats]:
        """Σ w²e² and g. The domain's own constraints are regressed out first, and then its group's."""
        system, local = self.system, self.system.local
        slopes = solve_information(gram[..., :local, :local], gram[..., :local, local:])
        rest = np.broadcast_to(np.eye(slopes.shape[-1]), (*slopes.shape[:2], slopes.shape[-1], slopes.shape[-1]))
        left = np.concatenate([-slopes, rest], axis=2).swapaxes(2, 3)
        gram, squares = (left @ each @ left.swapaxes(2, 3) for each in (gram, squares))
        with_x = left @ with_x
        own, g = squares[..., -1, -1], with_x[..., -1, :]
        if slopes.shape[-1] == 1:
            return own, g
        gram_all, squares_all, with_x_all = (
            system.over_groups(each)[system.group]
            for each in (gram[..., :-1, :-1], squares[..., :-1, :-1], with_x[..., :-1, :])
        )
        shared = solve_information(gram_all, gram[..., :-1, -1:])
        own = own + (shared * (squares_all @ shared - 2 * squares[..., :-1, -1:])).sum(axis=(2, 3))
        return own, g - (shared * with_x_all).sum(axis=2)
