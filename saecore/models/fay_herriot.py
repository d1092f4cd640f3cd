"""The Fay–Herriot (1979) model, batched over replicates: y = z'β + u + e, with Var u = σᵤ² + κ and Var e = ψ."""

from dataclasses import dataclass

import numpy as np

from saecore.base.arrays import IN_CACHE, Bools, Floats, chunks, ratio
from saecore.base.concise import Concise
from saecore.base.progress import check_stop

_GRID = np.r_[0, np.geomspace(1e-8, 1, 17)]
"""Starting values of σᵤ², as shares of its upper bound: 0, and two to each power of ten, to find the highest mode."""
_STEPS = 100
"""More than bisection alone would need. A fit that uses them all is reported as not converged."""
_TOLERANCE = 1e-10
"""σᵤ² has settled when it moves by less than this share of the smallest total variance, so no weight moves more."""
_SMALLEST_VARIANCE = 1e-30
"""As a share of the largest ψ. Powers of the weights would overflow if one variance were vanishingly small."""
_RIDGE = 1e-14
"""Keeps Z'WZ invertible where a replicate loses every domain of a category, and is lost in rounding elsewhere."""


@dataclass(frozen=True)
class FayHerriot(Concise):
    """Fits to several sets of inputs at once: the first axis of every array is the replicate.

    A domain outside the fit has weight 0.
    """

    method: str
    variance: Floats
    """σᵤ²."""
    coefficients: Floats
    covariance: Floats
    """Q = (Z'WZ)⁻¹."""
    regression: Floats
    leverage: Floats
    """z'Qz."""
    weight: Floats
    """w = 1/(σᵤ² + κ + ψ)."""
    model_variance: Floats
    """σᵤ² + κ."""
    residual: Floats
    converged: Bools

    @property
    def shrinkage(self) -> Floats:
        """γ = (σᵤ² + κ) w."""
        return self.model_variance * self.weight

    @property
    def prediction(self) -> Floats:
        return self.regression + self.shrinkage * self.residual

    @property
    def log_likelihood(self) -> Floats:
        w = self.weight
        density = np.log(np.where(w > 0, w / (2 * np.pi), 1)) - w * self.residual**2
        return density.sum(axis=1) / 2

    @property
    def restricted_log_likelihood(self) -> Floats:
        """Up to a constant."""
        return self.log_likelihood + np.linalg.slogdet(self.covariance)[1] / 2

    @property
    def variance_of_variance(self) -> Floats:
        """V, the asymptotic variance of the estimate of σᵤ²."""
        w = self.weight
        if self.method == "moments":
            return 2 * (w > 0).sum(axis=1) / w.sum(axis=1) ** 2
        return 2 / (w**2).sum(axis=1)

    def known_variance_mse(self) -> Floats:
        """g₁ + (1 − γ)² z'Qz: the MSE if σᵤ² were known."""
        rest = 1 - self.shrinkage
        return self.model_variance * rest + rest**2 * self.leverage

    def mse(self) -> Floats:
        """g₁ + (1 − γ)²(z'Qz + 2Vw − bias) (Rao and Molina 2015).

        Outside the fit it is the limit as ψ grows, σᵤ² + κ + z'Qz − bias, for ML. The moments' bias is upward, and is
        left in there.
        """
        w = self.weight
        rest = 1 - self.shrinkage
        count, first, second = (each.sum(axis=1, keepdims=True) for each in (w > 0, w, w**2))
        bias = {
            "reml": 0.0,
            "ml": -(w**2 * self.leverage).sum(axis=1, keepdims=True) / second,
            "moments": 2 * (count * second - first**2) / first**3,
        }[self.method]
        mse = self.known_variance_mse() + 2 * rest**2 * self.variance_of_variance[:, None] * w
        corrected = mse - rest**2 * np.where((w > 0) | (self.method == "ml"), bias, 0)
        return np.where(corrected > 0, corrected, mse)


def fit_fay_herriot(
    y: Floats,
    psi: Floats,
    z: Floats,
    method: str = "reml",
    size_effect: Floats | None = None,
    start: Floats | None = None,
    variance: Floats | None = None,
) -> FayHerriot:
    """Fit by `reml`, `ml` or `moments`.

    `y` and `psi` are domains, or replicates × domains, with NaN for a domain to leave out. `z` is domains × columns,
    or has replicates first. Without a `start` for σᵤ², a grid finds the highest mode of the likelihood. A given
    `variance` is taken as σᵤ², and not estimated.
    """
    y, psi, kappa = np.broadcast_arrays(np.atleast_2d(y), psi, 0.0 if size_effect is None else size_effect)
    used = np.isfinite(y) & np.isfinite(psi)
    scale = ratio(1, np.abs(z).reshape(-1, z.shape[-1]).max(axis=0), 1)
    known = np.maximum(psi + kappa, _SMALLEST_VARIANCE * np.max(psi, axis=1, keepdims=True, where=used, initial=0))
    problem = _Problem(np.where(used, y, 0), np.where(used, known, np.inf), z * scale, method)
    variance, converged = problem.solve(start) if variance is None else (variance, np.ones(len(y), dtype=bool))
    weight, covariance, coefficients, residual = problem.regress(variance)
    return FayHerriot(
        method=method,
        variance=variance,
        coefficients=coefficients * scale,
        covariance=covariance * np.outer(scale, scale),
        regression=(problem.z @ coefficients[:, :, None])[:, :, 0],
        leverage=((problem.z @ covariance) * problem.z).sum(axis=-1),
        weight=weight,
        model_variance=variance[:, None] + kappa,
        residual=np.where(used, residual, 0),
        converged=converged,
    )


@dataclass(frozen=True)
class _Problem(Concise):
    """A `variance` has one value for each replicate, and may have a first axis of several trials."""

    y: Floats
    known: Floats
    z: Floats
    method: str

    def gram(self, weight: Floats) -> Floats:
        return (self.z.swapaxes(-1, -2) * weight[..., None, :]) @ self.z

    def project(self, values: Floats) -> Floats:
        return (values[..., None, :] @ self.z)[..., 0, :]

    def regress(self, variance: Floats, known: Floats | None = None) -> tuple[Floats, Floats, Floats, Floats]:
        weight = 1 / (variance[..., None] + (self.known if known is None else known))
        gram = self.gram(weight)
        scale = ratio(1, np.sqrt(gram.diagonal(0, -2, -1)), 0)
        outer = scale[..., None] * scale[..., None, :]
        covariance = np.linalg.inv(gram * outer + _RIDGE * np.eye(gram.shape[-1])) * outer
        coefficients = (covariance @ self.project(weight * self.y)[..., None])[..., 0]
        return weight, covariance, coefficients, self.y - (self.z @ coefficients[..., None])[..., 0]

    def objective(self, variance: Floats) -> Floats:
        check_stop()
        if self.method == "moments":
            return -np.abs(self.equation(variance)[0])
        weight, covariance, _, residual = self.regress(variance)
        value = (np.log(weight + (weight == 0)) - weight * residual**2).sum(axis=-1)
        if self.method == "reml":
            empty = covariance.diagonal(0, -2, -1) == 0
            value += np.linalg.slogdet(covariance + empty[..., None] * np.eye(empty.shape[-1]))[1]
        return value

    def equation(self, variance: Floats) -> tuple[Floats, Floats]:
        """The estimating equation for σᵤ², and minus its slope, kept positive."""
        weight, covariance, _, residual = self.regress(variance)
        weighted = weight * residual
        squares = np.vecdot(weighted, weighted)
        if self.method == "moments":
            return np.vecdot(weighted, residual) - (weight > 0).sum(axis=-1) + self.z.shape[-1], squares
        squared_weight = weight**2
        trace = weight.sum(axis=1)
        information = squared_weight.sum(axis=1)
        if self.method == "reml":
            second = covariance @ self.gram(squared_weight)
            trace = trace - np.einsum("rkk->r", second)
            information += np.einsum("rjk,rkj->r", second, second)
            information -= 2 * np.einsum("rjk,rkj->r", covariance, self.gram(squared_weight * weight))
        twice_weighted = weight * weighted
        moment = self.project(twice_weighted)
        cubic = np.vecdot(twice_weighted, weighted) - np.einsum("rj,rjk,rk->r", moment, covariance, moment)
        observed = 2 * cubic - information
        return squares - trace, np.where(observed > 0, observed, information)

    def solve(self, start: Floats | None) -> tuple[Floats, Bools]:
        """Newton's method, kept inside a bracket that shrinks around the root."""
        used = np.isfinite(self.known)
        smallest = np.where(used.any(axis=1), self.known.min(axis=1), 1)
        residual = self.regress(np.ones(len(used)), np.where(used, 0, np.inf))[3]
        high = 2 * (used * residual**2).sum(axis=1) + np.where(used, self.known, 0).max(axis=1)
        if start is None:
            runs = chunks(len(_GRID), 2 * IN_CACHE * self.y.size * self.z.shape[-1])
            heights = np.concatenate([self.objective(high * _GRID[run, None]) for run in runs])
            start = high * _GRID[heights.argmax(axis=0)]
        variance = np.minimum(start, high)
        low = np.full(len(high), -1.0)
        done = ~used.any(axis=1)
        for _ in range(_STEPS):
            check_stop()
            value, slope = self.equation(variance)
            low, high = np.where(value > 0, variance, low), np.where(value > 0, high, variance)
            proposal = np.maximum(variance + ratio(value, np.abs(slope), -np.inf), 0)
            proposal = np.where((proposal < low) | (proposal > high), (low.clip(0) + high) / 2, proposal)
            settled = np.abs(proposal - variance) <= _TOLERANCE * (variance + smallest)
            variance = np.where(done, variance, proposal)
            done |= settled
            if done.all():
                break
        return variance, np.asarray(done)
