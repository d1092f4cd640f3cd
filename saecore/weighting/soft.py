"""Soft calibration: weights that come the nearer to each total, the more units the domain has to meet it with.

In each domain, with z the calibration columns and T their totals,

    w = d + c z'λ,    (Σ c z z' + k P) λ = T − Σ d z

c is how readily a unit's weight moves, and is 0 for a unit of weight 1. P is diagonal, and holds what one typical unit
adds to Σ c z². So k is a number of units: a domain with far more meets its totals, and one with far fewer keeps d.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from saecore.base.arrays import Floats, ratio
from saecore.base.concise import Concise
from saecore.base.progress import check_stop
from saecore.weighting.constraints import Constraints


@dataclass(frozen=True)
class SoftCalibration(Concise):
    """`size` is proportional to a unit's variance, so that c = (d − 1)/size. `softness` is k."""

    constraints: Constraints
    design_weight: Floats
    size: Floats
    softness: float

    @cached_property
    def _readiness(self) -> Floats:
        """c/d. In a replicate, c follows that replicate's d."""
        return (1 - 1 / self.design_weight).clip(0) / self.size

    @cached_property
    def _scale(self) -> Floats:
        """1/√P. A typical unit is one that can move and whose z is not 0, or a rare category would be met exactly."""
        squares = (self._readiness * self.design_weight)[:, None] * self.constraints.system.columns**2
        return ratio(1, np.sqrt(ratio(squares.sum(axis=0), (squares > 0).sum(axis=0), 0)), 0)

    @cached_property
    def _columns(self) -> Floats:
        """z/√P, for which P is the identity."""
        return self.constraints.system.columns * self._scale

    @cached_property
    def weights(self) -> Floats:
        return self.applied(self.design_weight[:, None])[:, 0]

    def applied(self, design_weights: Floats) -> Floats:
        """w for each column of design weights."""
        weights = design_weights.copy()
        for run, totals in zip(self.constraints.system.runs, self.constraints.totals * self._scale, strict=True):
            z = self._columns[run]
            c = self._readiness[run, None] * design_weights[run]
            gap = totals - design_weights[run].T @ z
            multipliers = np.linalg.solve(self._matrices(z, c), gap[:, :, None])[:, :, 0]
            weights[run] += c * (z @ multipliers.T)
        return weights

    def residuals(self, values: Floats) -> Floats:
        """Each unit's `values` (units × k), less their ridge regression on z over the domain's other units."""
        residuals = values.copy()
        for run in self.constraints.system.runs:
            z = self._columns[run]
            c = self._readiness[run, None] * self.design_weight[run, None]
            projection = np.linalg.solve(self._matrices(z, c)[0], (c * z).T)
            leverage = (z * projection.T).sum(axis=1, keepdims=True)
            residuals[run] = (values[run] - z @ (projection @ values[run])) / (1 - leverage)
        return residuals

    def _matrices(self, z: Floats, c: Floats) -> Floats:
        """Σ c z z' + k P for each column of c."""
        check_stop()
        return np.stack([(z.T * each) @ z for each in c.T]) + self.softness * np.eye(z.shape[1])
