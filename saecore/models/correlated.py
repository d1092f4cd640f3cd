"""An area model whose effects are correlated: y = Xβ + u + e, with Var u = G(θ) + K and Var e = S.

The cells fall into independent blocks of equal size, which are the first axis of every array: one block of all domains
for a spatial model, and one block of periods a domain for a model over time. K and S are known. With V = G + K + S,

    Q = (X'V⁻¹X)⁻¹,   R = I − (G + K)V⁻¹,   prediction = Xβ + (G + K)V⁻¹(y − Xβ).

A cell with no y has zeros in V⁻¹, and is predicted like any other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Protocol

import numpy as np
from scipy import optimize

from saecore.base.arrays import Bools, Floats, ratio
from saecore.base.concise import Concise
from saecore.base.progress import check_stop
from saecore.models.fay_herriot import fit_fay_herriot

Method = Literal["reml", "ml", "adjusted"]
"""The adjusted likelihood is the restricted one times each variance (Li and Lahiri 2010), and times 1 − ρ².

Its maximum is the posterior mode of log σ² and artanh ρ under flat priors on σ² and ρ. No variance is then 0.
"""

_LEAST_START = 0.1
"""A fit starts from at least this share of the median sampling variance, since ρ has no effect at a variance of 0."""
_LINEAR_BELOW = 0.1
"""A variance is searched on the scale log(1 + σ²/s), with s this share of its start. So 0 can be reached and left."""
_WIDEST = 1e4
"""No variance is searched beyond this many times the largest squared residual."""
_STEPS = 200
"""About twenty are usual. A fit that uses them all is reported as not converged."""
_SETTLED = 1e-6
"""The search ends when the slope of the log-likelihood, by cell, is below this."""
_CONVERGED = 1e-4
"""A search that rounding has stopped sooner counts as converged up to this slope."""
_UNINFORMED = 1e-10
"""A combination of parameters with less than this share of the information is one that G does not depend on."""


class Structure(Protocol):
    """How G depends on θ, which is one or more variances and then a correlation ρ."""

    @property
    def least(self) -> Floats:
        """The lower bounds of θ."""

    @property
    def largest_correlation(self) -> float: ...

    @property
    def always_restricted(self) -> bool:
        """Whether its MSE takes the information of REML even under ML."""

    def starts(self, variance: float) -> list[Floats]:
        """Values of θ to try first, given the variance of the effects under a plain Fay–Herriot model."""

    def covariance(self, theta: Floats) -> tuple[Floats, Sequence[Floats]]:
        """G, and its derivative by each element of θ."""


@dataclass(frozen=True)
class Cells(Concise):
    """`y` is blocks × cells, with NaN where there is none, and `x` has the covariates last."""

    y: Floats
    x: Floats
    sampling: Floats
    """S, blocks × cells × cells."""
    known: Floats
    """K, of the same shape."""

    @cached_property
    def used(self) -> Bools:
        return np.isfinite(self.y)


class Regression:
    """Generalised least squares under one G. `weight` is V⁻¹, `covariance` is Q, and `effects` is G + K."""

    def __init__(self, cells: Cells, covariance_of_effects: Floats) -> None:
        self.cells = cells
        self.effects = covariance_of_effects + cells.known
        both_used = cells.used[:, :, None] & cells.used[:, None, :]
        self._variance = np.where(both_used, self.effects + cells.sampling, np.eye(cells.y.shape[1]))
        self.weight = np.linalg.inv(self._variance) * both_used
        self.weighted_x = self.weight @ cells.x
        self.covariance = _scaled_inverse(_products(cells.x, self.weighted_x))
        y = np.nan_to_num(cells.y)
        self.coefficients = self.covariance @ np.einsum("bnp,bn->p", self.weighted_x, y)

    def weighted_residual(self, coefficients: Floats) -> Floats:
        """V⁻¹(y − Xβ)."""
        residual = np.nan_to_num(self.cells.y - self.cells.x @ coefficients)
        return (self.weight @ residual[:, :, None])[:, :, 0]

    def squares(self, coefficients: Floats) -> Floats:
        """(y − Xβ)'V⁻¹(y − Xβ) of each block."""
        return np.nansum((self.cells.y - self.cells.x @ coefficients) * self.weighted_residual(coefficients), axis=1)

    def log_likelihood(self, restricted: bool) -> float:
        """Up to a constant."""
        value = -np.linalg.slogdet(self._variance)[1].sum() - self.squares(self.coefficients).sum()
        return float(value + np.linalg.slogdet(self.covariance)[1] if restricted else value) / 2

    def score(self, derivative: Floats, restricted: bool) -> float:
        """The slope of the log-likelihood in one element of θ."""
        weighted = self.weighted_residual(self.coefficients)
        value = ((weighted @ derivative) * weighted).sum() - (self.weight.sum(axis=0) * derivative).sum()
        return float(value + np.trace(self.through_regression(derivative)) if restricted else value) / 2

    def through_regression(self, derivative: Floats) -> Floats:
        """Q X'V⁻¹G_jV⁻¹X."""
        return self.covariance @ _products(self.weighted_x, derivative @ self.weighted_x)

    def inverse_information(self, derivatives: Sequence[Floats], restricted: bool) -> Floats:
        """H, the covariance of the estimate of θ. The information is tr(P G_j P G_k)/2, with P = V⁻¹ under ML."""
        x = self.weighted_x
        weighted = [self.weight @ each for each in derivatives]
        through = [self.through_regression(each) for each in derivatives]
        information = np.empty((len(derivatives), len(derivatives)))
        for j, k in np.ndindex(information.shape):
            information[j, k] = np.einsum("bmn,bnm->", weighted[j], weighted[k])
            if restricted:
                crossed = self.covariance @ _products(derivatives[j] @ x, weighted[k] @ x)
                information[j, k] += np.trace(through[j] @ through[k]) - 2 * np.trace(crossed)
        return _scaled_inverse(information / 2, _UNINFORMED)

    @cached_property
    def own_weight(self) -> Floats:
        """(G + K)V⁻¹: the weight of each y in each prediction, given β."""
        return self.effects @ self.weight

    @cached_property
    def rest(self) -> Floats:
        """R."""
        return np.eye(self.cells.y.shape[1]) - self.own_weight

    def error_of_theta(self, derivatives: Sequence[Floats], inverse_information: Floats) -> Floats:
        """g₃ = Σ H_jk R G_j V⁻¹ G_k R': what estimating θ adds to the covariance of the predictions' errors."""
        inner = np.zeros_like(self.weight)
        for derivative, row in zip(derivatives, inverse_information, strict=True):
            check_stop()
            inner += derivative @ self.weight @ np.tensordot(row, derivatives, 1)
        return self.rest @ inner @ self.rest.mT


@dataclass(frozen=True)
class Estimate(Concise):
    """θ, with the elements that lie on a bound."""

    theta: Floats
    on_bound: Bools
    converged: bool


def fit_correlated(cells: Cells, structure: Structure, method: Method) -> Estimate:
    """Maximise the likelihood within θ's bounds by L-BFGS-B, from the likeliest of the structure's starts."""
    variance, widest = _plain_fit(cells)
    unit = _LINEAR_BELOW * variance
    restricted = method != "ml"
    count = cells.used.sum()

    def searched(theta: Floats) -> Floats:
        return np.r_[np.log1p(theta[:-1] / unit), theta[-1]]

    def theta_of(point: Floats) -> Floats:
        return np.r_[unit * np.expm1(point[:-1]), point[-1]]

    def loss(point: Floats) -> tuple[float, Floats]:
        check_stop()
        theta = theta_of(point)
        covariance, derivatives = structure.covariance(theta)
        fit = Regression(cells, covariance)
        value = fit.log_likelihood(restricted)
        slope = np.array([fit.score(each, restricted) for each in derivatives])
        if method == "adjusted":
            value += np.log(theta[:-1]).sum() + np.log(1 - theta[-1] ** 2)
            slope += np.r_[1 / theta[:-1], -2 * theta[-1] / (1 - theta[-1] ** 2)]
        slope[:-1] *= theta[:-1] + unit
        return -value / count, -slope / count

    least = structure.least.copy()
    if method == "adjusted":  # The logarithm of 0 cannot be taken, and the maximum is never near it.
        least[:-1] = np.maximum(least[:-1], unit / _WIDEST)
    low = searched(least)
    high = searched(np.r_[np.full(len(least) - 1, widest), structure.largest_correlation])
    start = min((searched(each).clip(low, high) for each in structure.starts(variance)), key=lambda each: loss(each)[0])
    options = {"maxiter": _STEPS, "gtol": _SETTLED, "ftol": 0}
    found = optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=optimize.Bounds(low, high), options=options
    )
    free_slope = found.x - (found.x - found.jac).clip(low, high)
    on_bound = (found.x <= low) | (found.x >= high)
    return Estimate(theta_of(found.x), on_bound, bool(np.abs(free_slope).max() <= _CONVERGED))


def _plain_fit(cells: Cells) -> tuple[float, float]:
    """The variance to start from, and the largest to search, if all cells were independent."""
    psi = (cells.sampling + cells.known).diagonal(0, 1, 2)[cells.used]
    fit = fit_fay_herriot(cells.y[cells.used], psi, cells.x[cells.used])
    variance = max(float(fit.variance[0]), _LEAST_START * float(np.median(psi)))
    return variance, _WIDEST * max(float((fit.residual**2).max()), variance)


def _products(first: Floats, second: Floats) -> Floats:
    """Σ first' second over the blocks."""
    return first.reshape(-1, first.shape[-1]).T @ second.reshape(-1, second.shape[-1])


def _scaled_inverse(matrix: Floats, negligible: float = 0) -> Floats:
    """Of a symmetric matrix whose rows differ widely in scale. Directions of `negligible` size are left out."""
    scale = ratio(1, np.sqrt(matrix.diagonal().clip(0)), 0)
    outer = np.outer(scale, scale)
    return np.linalg.pinv(matrix * outer, negligible, hermitian=True) * outer
