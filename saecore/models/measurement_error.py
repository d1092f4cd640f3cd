"""The area model whose last covariate is measured with a known error variance C, batched over jackknife fits."""

from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import Bools, Floats, Ints, ratio
from saecore.base.concise import Concise
from saecore.base.progress import check_stop
from saecore.models.logistic import Logistic, solve_information

_STEPS = 200
"""A limit that ends an iteration which does not settle. The fit is then reported as not converged."""
_TOLERANCE = 1e-9
"""The fit has settled when β and σᵤ² move by less than this, relative to the most precise domain's error."""


@dataclass(frozen=True)
class MeasurementErrorFits(Concise):
    """One fit a row."""

    coefficients: Floats
    variance: Floats
    corrected: Bools
    converged: Bools


@dataclass(frozen=True)
class MeasurementError(Concise):
    """y, ψ, z, C and κ for some domains; y is 0 and ψ is infinite where there is no input. z's last column is noisy."""

    y: Floats
    psi: Floats
    z: Floats
    error: Floats
    kappa: Floats
    weighted: bool = False
    """σᵤ² is the mean excess with weights w², as in a likelihood, so that imprecise domains do not decide it."""

    def only(self, which: Bools) -> "MeasurementError":
        return MeasurementError(
            self.y[which], self.psi[which], self.z[which], self.error[which], self.kappa[which], self.weighted
        )

    def model_variance(self, coefficients: Floats, variance: Floats) -> Floats:
        """σᵤ² + κ + β²C."""
        return variance[:, None] + self.kappa + coefficients[:, -1:] ** 2 * self.error

    def predict(self, fits: MeasurementErrorFits) -> tuple[Floats, Floats, Floats]:
        """θ = γy + (1 − γ)z'β (equation 14), g = γψ and γ."""
        around = self.model_variance(fits.coefficients, fits.variance)
        regression = fits.coefficients @ self.z.T
        shrinkage = around / (around + self.psi)
        return regression + shrinkage * (self.y - regression), around * (1 - shrinkage), shrinkage

    def fit(self, start: Floats, deleted: Ints | None = None) -> MeasurementErrorFits:
        """Iterate from the weights `start`: once on all domains, or once without each `deleted` one."""
        rows = 1 if deleted is None else len(deleted)
        width = self.z.shape[1]
        count = len(self.y) - (deleted is not None)
        design = Logistic(self.z)
        coefficients = np.zeros((rows, width))
        variance = np.zeros(rows)
        corrected, active = np.ones((2, rows), dtype=bool)
        weight = np.tile(start, (rows, 1))
        last = np.tile(np.eye(width)[-1], (rows, 1))
        for _ in range(_STEPS):
            check_stop()
            live = np.flatnonzero(active)
            own = (slice(0), slice(0)) if deleted is None else (np.arange(len(live)), deleted[live])
            weight[own] = 0
            right = np.stack([weight @ (self.z * self.y[:, None]), last[live]], axis=-1)
            plain, direction = solve_information(design.cross_products(weight), right).transpose(2, 0, 1)
            # K has rank 1, so K v = λ G v has one root that is not 0: λ = Σ wC (G⁻¹)ₚₚ, along G⁻¹'s last column.
            reliability = 1 - (weight @ self.error) * direction[:, -1]
            corrected[live] = reliability > 1 / count
            stretch = np.where(corrected[live], ratio(1, reliability), 0) - 1
            beta = plain + direction * (stretch * plain[:, -1] / direction[:, -1])[:, None]
            excess = (self.y - beta @ self.z.T) ** 2 - (self.psi + self.kappa) - beta[:, -1:] ** 2 * self.error
            excess[own] = 0
            if self.weighted:
                # The p coefficients take about p/M of the squares away. Half steps keep the iteration from cycling.
                excess += (self.y - beta @ self.z.T) ** 2 * width / (count - width)
                target = np.average(excess, axis=1, weights=weight**2).clip(0)
                sigma = (variance[live] + target) / 2
            else:
                sigma = (excess.sum(axis=1) / (count - width)).clip(0)
            unit = sigma + self.psi.min()
            change = np.abs(beta - coefficients[live]).max(axis=1) / np.sqrt(unit)
            active[live] = change + np.abs(sigma - variance[live]) / unit > _TOLERANCE
            coefficients[live] = beta
            variance[live] = sigma
            if not active.any():
                break
            weight = 1 / (self.model_variance(coefficients[active], variance[active]) + self.psi)
        return MeasurementErrorFits(coefficients, variance, corrected, ~active)
