"""The logistic model with a random intercept by domain, by the Laplace approximation."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.special import expit, log_expit

from saecore.base.arrays import Floats, Ints, group_sums, ratio
from saecore.base.concise import Concise
from saecore.base.errors import Notice, Unavailable, counted
from saecore.models.nested_error import no_domain_effects
from saecore.models.regression import MODEL, constant, fit_logit, separation
from saecore.models.training import FittedModel, Training, basis_of

SUSPECT_VARIANCE = 25.0
"""Above this σᵤ², an ordinary effect of 5 logits takes a probability from a half to over 99%, which is warned of."""
LARGEST_VARIANCE = 400.0
"""The limit on σᵤ², which has no finite estimate where y is constant within every domain."""
_MODE_STEPS = 200
"""Shortened steps are slow far from the mode, so there is room for many."""
_MODE_TOLERANCE = 1e-7
"""Newton's method squares its error, so the effects are good to rounding after a step this short."""
_RIDGE = 1e-6
"""Lets the information be factorised where the data separate. It only scales the search."""
_SEARCH = {"ftol": 1e-14, "gtol": 1e-6, "maxiter": 500, "maxcor": 30}
"""Stricter than L-BFGS-B's defaults and with a longer memory, so that the gradient ends the search, not a flat loss."""
_CONVERGED_SLOPE = 1e-3
"""The search runs in standard errors, so this slope leaves it about a thousandth of one from the maximum."""


@dataclass(frozen=True)
class _Laplace(Concise):
    x: Floats
    y: Floats
    weight: Floats
    domain: Ints
    domains: int

    def _sums(self, values: Floats) -> Floats:
        return group_sums(self.domain, self.weight * values, self.domains)

    def modes(self, fixed: Floats, variance: float) -> Floats:
        """The effects that solve u = σᵤ² Σ w(y − p). Newton steps shortened to log(1 + step) cannot overshoot."""
        effects = np.zeros(self.domains)
        for _ in range(_MODE_STEPS):
            p = expit(fixed + effects[self.domain])
            step = (variance * self._sums(self.y - p) - effects) / (1 + variance * self._sums(p * (1 - p)))
            effects += np.sign(step) * np.log1p(np.abs(step))
            if np.abs(step).max() < _MODE_TOLERANCE:
                break
        return effects

    def loss(self, beta: Floats, variance: float) -> tuple[float, Floats, float]:
        """−ℓ(y | û) + Σ û²/2σᵤ² + ½ Σ log(1 + σᵤ² H), with H = Σ w p(1 − p), and its gradients in β and σᵤ²."""
        fixed = self.x @ beta
        effects = self.modes(fixed, variance)
        eta = fixed + effects[self.domain]
        p = expit(eta)
        curvature = p * (1 - p)
        skew = curvature * (1 - 2 * p)
        score = self._sums(self.y - p)
        information = self._sums(curvature)
        spread = 1 + variance * information
        posterior = variance / spread
        drift = posterior * self._sums(skew)
        value = (
            -self.weight @ log_expit((2 * self.y - 1) * eta)
            + (ratio(effects**2, variance, 0) + np.log(spread)).sum() / 2
        )
        by_unit = p - self.y + posterior[self.domain] * (skew - drift[self.domain] * curvature) / 2
        by_variance = ((information + drift * score) / spread - score**2).sum() / 2
        return float(value), self.x.T @ (self.weight * by_unit), float(by_variance)

    def maximum(self, start: Floats) -> tuple[Floats, float, bool]:
        """β, σᵤ² and whether they converged. The search runs in standard errors of the fit without effects."""
        p = expit(self.x @ start)
        information = (self.x.T * (self.weight * p * (1 - p))) @ self.x + _RIDGE * np.eye(len(start))
        scale = np.linalg.inv(np.linalg.cholesky(information)).T
        unit = 1 / np.sqrt(self.domains)

        def objective(point: Floats) -> tuple[float, Floats]:
            value, by_beta, by_variance = self.loss(start + scale @ point[1:], point[0] * unit)
            return value, np.r_[by_variance * unit, by_beta @ scale]

        found = optimize.minimize(
            objective,
            np.zeros(1 + len(start)),
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, LARGEST_VARIANCE / unit), *[(None, None)] * len(start)],
            options=_SEARCH,
        )
        slope = np.r_[found.jac[0] if found.x[0] > 0 else min(found.jac[0], 0), found.jac[1:]]
        return start + scale @ found.x[1:], float(found.x[0] * unit), bool(np.abs(slope).max() < _CONVERGED_SLOPE)


def fit_logistic_mixed(training: Training) -> FittedModel:
    """ŷ = logit⁻¹(x'β + u) (Lehtonen and Veijanen, equation 4).

    Design weights are scaled to sum to each domain's sample size, so that they do not pass for more data about u.
    """
    if other := int(((training.y != 0) & (training.y != 1)).sum()):
        raise Unavailable(
            f"The logistic mixed model needs y of 0 or 1, but y is neither for {counted(other, 'sampled unit')}. "
            "Recode y, or use the linear mixed model."
        )
    if np.ptp(training.y) == 0:
        notice = Notice("constant-outcome", "y never varies, so the logistic mixed model predicts a constant.")
        return constant(float(training.y[0]), notice)
    basis = basis_of(training.x, MODEL)
    sampled, group = np.unique(training.domain, return_inverse=True)
    weight = training.relative_weight
    weight = weight * (np.bincount(group) / np.bincount(group, weight))[group]
    start, separated = fit_logit(basis.values, training.y, weight)
    laplace = _Laplace(basis.values, training.y, weight, group, len(sampled))
    rotated, variance, converged = laplace.maximum(start)
    beta = basis.rotation @ rotated
    effects = np.zeros(training.domains)
    effects[sampled] = laplace.modes(basis.values @ rotated, variance)
    notices = basis.notices + _warnings(separated, variance, converged)
    parameters = {"coefficients": basis.named(beta), "domain_variance": variance}
    return FittedModel(lambda x, domain: expit(x @ beta + effects[domain]), parameters, notices)


def _warnings(separated: bool, variance: float, converged: bool) -> tuple[Notice, ...]:
    overfitted = (
        "In the logistic mixed model the domain effects all but reproduce the sampled y, so residuals and the "
        "variances built on them may be far too small. Use the linear mixed model, or larger domains."
    )
    unfinished = "The logistic mixed model did not converge. Its predictions can be used, but its parameters cannot."
    cases = [
        (separated, separation("logistic mixed")),
        (variance == 0, no_domain_effects(MODEL)),
        (variance > SUSPECT_VARIANCE, Notice("extreme-domain-effects", overfitted)),
        (not converged, Notice("not-converged", unfinished)),
    ]
    return tuple(notice for applies, notice in cases if applies)
