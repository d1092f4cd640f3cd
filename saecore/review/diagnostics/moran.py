"""Moran's (1950) I of an area model's residuals: whether neighbours depart from the regression alike."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from saecore.base.arrays import Floats, ratio
from saecore.base.concise import Concise
from saecore.base.rounding import CANCELLATION


@dataclass(frozen=True)
class Moran(Concise):
    """`expected` is I where the domains are independent, and `p_value` the chance of an I as high then."""

    statistic: float
    expected: float
    p_value: float
    of_neighbours: Floats
    """The mean residual of each domain's neighbours, or NaN where it has none."""


def moran(residual: Floats, z: Floats, weights: sparse.csr_array) -> Moran | None:
    """I = (n/ΣW) e'We/e'e, for the residuals e of a regression on z. Both have been scaled to errors of variance 1.

    Residuals are correlated even where the errors are not. With M = I − z(z'z)⁻¹z', S = (W + W')/2 and ν = n − p,
    e'Se/e'e has the mean tr(MS)/ν and the mean square (2 tr(MSMS) + tr(MS)²)/(ν(ν + 2)). The p-value is normal.
    There is none where too few of the domains are neighbours for I to vary.
    """
    degrees = len(residual) - z.shape[1]
    if degrees < 1:
        return None
    basis = np.linalg.qr(z)[0]
    e = residual - basis @ (basis.T @ residual)
    symmetric = (weights + weights.T) / 2
    spread = symmetric @ basis
    within = basis.T @ spread
    trace = -np.trace(within)
    squared_trace = (symmetric * symmetric).sum() - 2 * (spread**2).sum() + (within**2).sum()
    mean = trace / degrees
    mean_square = (2 * squared_trace + trace**2) / (degrees * (degrees + 2))
    variance = mean_square - mean**2
    if not (variance > CANCELLATION * mean_square and e.any()):
        return None
    found = e @ (symmetric @ e) / (e @ e)
    scale = len(e) / weights.sum()
    p_value = special.ndtr((mean - found) / np.sqrt(variance))
    return Moran(float(scale * found), float(scale * mean), float(p_value), ratio(weights @ e, weights.sum(axis=1)))
