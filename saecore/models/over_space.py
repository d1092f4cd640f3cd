"""The effects of the spatial Fay–Herriot model (Pratesi and Salvati 2008): u = ρWu + ε, with Var ε = A."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from saecore.base.arrays import Floats
from saecore.base.concise import Concise

LARGEST_CORRELATION = 0.999
"""At ±1, I − ρW may have no inverse. R's sae has the same bound."""
_STARTS = (-0.4, 0.2, 0.7)
"""Of ρ."""


@dataclass(frozen=True)
class OverSpace(Concise):
    """G = A C, with C = [(I − ρW)'(I − ρW)]⁻¹ and θ = (A, ρ). Each row of the `weights` W sums to 1, or to 0."""

    weights: sparse.csr_array
    largest_correlation: float = LARGEST_CORRELATION
    always_restricted: bool = True

    @property
    def least(self) -> Floats:
        return np.array([0, -self.largest_correlation])

    def starts(self, variance: float) -> list[Floats]:
        return [np.array([variance * (1 - rho**2), rho]) for rho in _STARTS]

    def covariance(self, theta: Floats) -> tuple[Floats, Sequence[Floats]]:
        """With K = 2ρW'W − W − W', the derivatives are C and −A CKC."""
        variance, rho = theta
        shape, spread = self._shape(rho)
        return variance * shape, (shape, -variance * shape @ spread)

    def curvature(self, theta: Floats, inverse_information: Floats) -> Floats:
        """Σ H_jk G_jk over the second derivatives G₁₂ = −CKC and G₂₂ = 2A (CKCKC − CW'WC)."""
        variance, rho = theta
        shape, spread = self._shape(rho)
        once = shape @ spread
        of_neighbours = self.weights @ shape
        twice = 2 * variance * (once @ spread - of_neighbours.T @ of_neighbours)
        return -2 * inverse_information[0, 1] * once + inverse_information[1, 1] * twice

    def _shape(self, rho: float) -> tuple[Floats, Floats]:
        """C and KC."""
        weights = self.weights
        filtered = sparse.eye_array(weights.shape[0]) - rho * weights
        shape = np.linalg.inv((filtered.T @ filtered).toarray())
        return shape, (2 * rho * weights.T @ weights - weights - weights.T) @ shape
