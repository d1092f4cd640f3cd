"""The Fay–Herriot model from its textbook formulas, sharing no code with saecore's."""

from types import SimpleNamespace

import numpy as np
from scipy import optimize


def at(variance, y, psi, z, kappa=0.0):
    """Everything that follows from a given σᵤ²."""
    w = 1 / (variance + kappa + psi)
    q = np.linalg.inv(z.T @ np.diag(w) @ z)
    regression = z @ q @ z.T @ (w * y)
    gamma = (variance + kappa) * w
    return SimpleNamespace(
        variance=variance,
        standard_error=np.sqrt(2 / (w**2).sum()),
        residual=y - regression,
        prediction=gamma * y + (1 - gamma) * regression,
        mse=gamma * psi + (1 - gamma) ** 2 * np.diag(z @ q @ z.T),
        log_likelihood=(np.log(w).sum() - w @ (y - regression) ** 2 + np.log(np.linalg.det(q))) / 2,
    )


def reml(y, psi, z, kappa=0.0):
    def loss(variance):
        return -at(variance, y, psi, z, kappa).log_likelihood

    found = optimize.minimize_scalar(loss, bounds=(0, 2 * y.var()), options={"xatol": 1e-12})
    return at(found.x, y, psi, z, kappa)
