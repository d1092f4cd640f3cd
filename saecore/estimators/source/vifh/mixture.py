"""The area-level mixture of VI-FH, batched over replicates (Čiginas 2026, section 4).

y = z'β + u + e, with Var u = σᵤ², and Var e = V with the prior probability π and V + τ otherwise.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from saecore.base.arrays import Bools, Floats, Ints, ratio
from saecore.base.concise import Concise
from saecore.base.progress import check_stop
from saecore.estimators.source.ipw.diagnostics import RANK_DECIMALS, prior_probability
from saecore.models.fay_herriot import fit_fay_herriot

_SPARE_DOMAINS = 3
"""The starting fit has at least this many more domains than coefficients, to estimate σᵤ² from."""


@dataclass(frozen=True)
class Mixture(Concise):
    """The data: replicates × domains, and z with a last axis of covariates. Outside `used`, y is 0 and V is 1."""

    y: Floats
    variance: Floats
    z: Floats
    score: Floats
    prior: Floats
    used: Bools

    @classmethod
    def of(cls, y: Floats, variance: Floats, z: Floats, score: Floats) -> "Mixture":
        """From one or many replicates, with NaN for a domain outside the fit and for a missing score."""
        y, variance, score = np.atleast_2d(y, variance, score)
        used = np.isfinite(y) & np.isfinite(variance)
        z = np.broadcast_to(z, (*y.shape, z.shape[-1]))
        z = np.ascontiguousarray(z.swapaxes(1, 2)).swapaxes(1, 2)  # Sums run over domains, so those lie side by side.
        return cls(np.where(used, y, 0), np.where(used, variance, 1), z, score, prior_probability(score), used)

    def rows(self, which: Ints | Bools) -> "Mixture":
        return Mixture(*(getattr(self, each.name)[which] for each in fields(self)))

    @cached_property
    def smallest_variance(self) -> Floats:
        return self.variance.min(axis=1, where=self.used, initial=np.inf)

    def observed(self, among: Bools) -> Floats:
        return np.where(among, self.y, np.nan)


@dataclass(frozen=True)
class MixtureFit(Concise):
    """β, σᵤ² and τ of each replicate, and all that follows from them."""

    data: Mixture
    coefficients: Floats
    model_variance: Floats
    inflation: Floats
    converged: Bools

    @cached_property
    def regression(self) -> Floats:
        return (self.data.z @ self.coefficients[:, :, None])[:, :, 0]

    @cached_property
    def residual(self) -> Floats:
        return (self.data.y - self.regression) * self.data.used

    @cached_property
    def precisions(self) -> tuple[Floats, Floats]:
        """1/(σᵤ² + V) and 1/(σᵤ² + V + τ)."""
        ordinary = self.data.variance + self.model_variance[:, None]
        return 1 / ordinary, 1 / (ordinary + self.inflation[:, None])

    @cached_property
    def log_densities(self) -> tuple[Floats, Floats]:
        """Of the ordinary and of the inflated component, without their constant."""
        ordinary, inflated = ((np.log(each) - each * self.residual**2) / 2 for each in self.precisions)
        return ordinary, inflated

    @cached_property
    def _log_joint(self) -> tuple[Floats, Floats]:
        """Each component's log density plus the log of its prior, which may be −∞. Outside the fit, the latter."""
        ordinary, inflated = self.log_densities
        used = self.data.used
        with np.errstate(divide="ignore"):
            return np.log(self.data.prior) + ordinary * used, np.log(1 - self.data.prior) + inflated * used

    @cached_property
    def posterior(self) -> Floats:
        """The probability of the ordinary component, by Bayes' rule; the prior outside the fit."""
        ordinary, inflated = self._log_joint
        with np.errstate(over="ignore"):
            return 1 / (1 + np.exp(inflated - ordinary))

    @cached_property
    def log_likelihood(self) -> Floats:
        """π g + (1 − π) b equals π g/p and (1 − π) b/(1 − p): the likelier component gives it without underflow."""
        likelier = np.maximum(self.posterior, 1 - self.posterior)
        by_domain = np.maximum(*self._log_joint) - np.log(likelier * np.sqrt(2 * np.pi))
        return (by_domain * self.data.used).sum(axis=1)

    @property
    def weight(self) -> Floats:
        """p/(σᵤ² + V) + (1 − p)/(σᵤ² + V + τ); 0 outside the fit."""
        ordinary, inflated = self.precisions
        return (inflated + self.posterior * (ordinary - inflated)) * self.data.used

    @property
    def shrinkage(self) -> Floats:
        """p γ₁ + (1 − p) γ₀."""
        return self.model_variance[:, None] * self.weight

    @property
    def prediction(self) -> Floats:
        """Equation 6."""
        return self.regression + self.shrinkage * self.residual

    @property
    def excess(self) -> Floats:
        """max(0, r² − V − σᵤ²)."""
        return (self.residual**2 - self.data.variance - self.model_variance[:, None]).clip(0)


def initial_fit(data: Mixture) -> MixtureFit:
    """Fay–Herriot on the K₀ best-scored domains, and τ as the median excess of the other scored ones.

    K₀ = max(p + 3, half the scored domains); unscored domains fill up where there are too few.
    """
    scored = data.used & np.isfinite(data.score)
    unscored_place = np.where(data.used, 1.0, 2.0)  # After every scored domain, and last if outside the fit.
    order = np.argsort(np.where(scored, -np.round(data.score, RANK_DECIMALS), unscored_place), axis=1, kind="stable")
    size = np.maximum(data.z.shape[-1] + _SPARE_DOMAINS, scored.sum(axis=1, keepdims=True) // 2)
    best = data.used & (np.argsort(order, axis=1) < size)
    plain = fit_fay_herriot(data.observed(best), data.variance, data.z)
    start = MixtureFit(data, plain.coefficients, plain.variance, np.zeros(len(best)), plain.converged)
    others = scored & ~best
    ordered = np.sort(np.where(others, start.excess, np.inf), axis=1)
    count = others.sum(axis=1, keepdims=True)
    middle = np.take_along_axis(ordered, np.hstack([(count - 1) // 2, count // 2]), axis=1).mean(axis=1)
    return replace(start, inflation=np.where(count[:, 0] > 0, middle, 0))


def fit_moments(data: Mixture, damping: float, tolerance: float, steps: int) -> MixtureFit:
    """The paper's iteration: REML with V + (1 − p)τ, then the damped moment update of τ.

    τ becomes damping × τ + (1 − damping) Σ(1 − p) max(0, r² − V − σᵤ²)/Σ(1 − p), with r and σᵤ² from that REML fit.
    """
    now = initial_fit(data)
    coefficients = now.coefficients.copy()
    variance = now.model_variance.copy()
    inflation = now.inflation.copy()
    converged = np.zeros(len(variance), dtype=bool)
    live = np.arange(len(variance))
    for _ in range(steps):
        check_stop()
        part = now.data
        doubt = (1 - now.posterior) * now.data.used
        inflated = part.variance + doubt * now.inflation[:, None]
        plain = fit_fay_herriot(part.observed(part.used), inflated, part.z, start=now.model_variance)
        moved = replace(now, coefficients=plain.coefficients, model_variance=plain.variance)
        raw = np.where(doubt.any(axis=1), ratio((doubt * moved.excess).sum(axis=1), doubt.sum(axis=1)), now.inflation)
        moved = replace(moved, inflation=damping * now.inflation + (1 - damping) * raw)
        coefficients[live] = moved.coefficients
        variance[live] = moved.model_variance
        inflation[live] = moved.inflation
        settled = _change(now, moved) <= tolerance
        converged[live] = settled
        live = live[~settled]
        if not len(live):
            break
        rest = (coefficients[live], variance[live], inflation[live], converged[live])
        now = MixtureFit(data.rows(live), *rest) if settled.any() else moved
    return MixtureFit(data, coefficients, variance, inflation, converged)


def _change(before: MixtureFit, after: MixtureFit) -> Floats:
    """The largest change in any domain: of z'β in standard errors, of either variance relative to itself, or of p."""
    changes = (
        (after.regression - before.regression) * np.sqrt(after.precisions[0]),
        *(old / new - 1 for old, new in zip(before.precisions, after.precisions, strict=True)),
        after.posterior - before.posterior,
    )
    return np.abs(changes).max(axis=(0, 2), where=after.data.used, initial=0)
