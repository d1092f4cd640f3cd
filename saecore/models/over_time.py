"""The effects of the Rao–Yu (1994) model: one that a domain keeps, and one that fades as an AR(1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Floats
from saecore.base.concise import Concise

LARGEST_CORRELATION = 0.98
"""Nearer to 1, the fading effect cannot be told from the lasting one. R's sae2 has the same bound."""
LEAST_VARIANCE = 1e-4
"""As a share of the smallest sampling variance. It changes no weight by more than that, and keeps ρ identified."""
_STARTS = (0.0, 0.5, 0.9)
"""Of ρ. The likelihood can have a mode at either end."""


@dataclass(frozen=True)
class OverTime(Concise):
    """G = σᵤ² Γ + σᵥ² 11', with Γ_st = ρ^|s − t|/(1 − ρ²) and θ = (σᵤ², σᵥ², ρ). `times` are in periods."""

    times: Floats
    smallest_sampling_variance: float
    largest_correlation: float = LARGEST_CORRELATION
    always_restricted: bool = False

    @property
    def least(self) -> Floats:
        variance = LEAST_VARIANCE * self.smallest_sampling_variance
        return np.array([variance, variance, 0])

    def starts(self, variance: float) -> list[Floats]:
        """Each effect has half of the variance."""
        return [np.array([variance / 2 * (1 - rho**2), variance / 2, rho]) for rho in _STARTS]

    def covariance(self, theta: Floats) -> tuple[Floats, Sequence[Floats]]:
        innovation, lasting, rho = theta
        lag = np.abs(self.times[:, None] - self.times)
        fading = rho**lag / (1 - rho**2)
        slope = (lag * rho ** (lag - 1).clip(0) + 2 * rho * fading) / (1 - rho**2)
        ones = np.ones_like(lag)
        return innovation * fading + lasting * ones, (fading, ones, innovation * slope)


def nearest_correlations(correlations: Floats) -> Floats:
    """Correlations that were found pair by pair need not be possible together. Negative eigenvalues are set to 0."""
    sizes, directions = np.linalg.eigh(correlations)
    possible = (directions * sizes.clip(0)[..., None, :]) @ directions.mT
    deviation = np.sqrt(possible.diagonal(0, -2, -1))
    return possible / (deviation[..., :, None] * deviation[..., None, :])
