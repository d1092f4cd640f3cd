"""Calibration distances, as the function F in w = d F(z'λ) (Deville and Särndal 1992)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from saecore.base.arrays import Floats

_RAKING_RANGE = (1e-12, 1e12)
"""Limits on w/d far beyond any usable weight, which keep exp u from overflowing where there is no solution."""
_FLATTEST = 1e-5
"""The slope given to a weight at its bound, as a share of the free one. The true 0 would leave no Newton step."""
_FLATTEST_LOGIT = 1e-10
"""The same for the logit distance, whose own slope vanishes only far out in its tails."""


@dataclass(frozen=True)
class Distance:
    """`linear`: F = 1 + u. `raking`: F = exp u. Bounds on w/d truncate both; `logit` approaches them smoothly."""

    kind: str = "linear"
    bounds: tuple[float, float] | None = None

    @property
    def closed_form(self) -> bool:
        return self.kind == "linear" and self.bounds is None

    @property
    def limits(self) -> tuple[float, float]:
        """The range of w/d."""
        low, high = self.bounds or (-np.inf, np.inf)
        if self.kind == "raking":
            return max(low, _RAKING_RANGE[0]), min(high, _RAKING_RANGE[1])
        return low, high

    def factor(self, u: Floats) -> Floats:
        """F(u), which is w/d."""
        return 1 + u if self.closed_form else self.terms(u)[0]

    def terms(self, u: Floats) -> tuple[Floats, Floats, Floats]:
        """F(u), its slope and its integral. The slope is kept above 0 so that Newton's step always exists."""
        low, high = self.limits
        if self.kind == "logit":
            rate = (high - low) / ((1 - low) * (high - 1))
            logit = rate * u + np.log((1 - low) / (high - 1))
            share = expit(logit)
            slope = (high - low) * rate * share * (1 - share)
            integral = low * u + (high - low) / rate * np.logaddexp(0, logit)
            return low + (high - low) * share, np.maximum(slope, _FLATTEST_LOGIT), integral
        if self.kind == "raking":
            inside = np.clip(u, np.log(low), np.log(high))
            factor = np.exp(inside)
            return factor, np.where(u == inside, factor, _FLATTEST * factor), factor * (1 + u - inside)
        inside = np.clip(u, low - 1, high - 1)
        return 1 + inside, np.where(u == inside, 1, _FLATTEST), (1 + inside) * u - inside**2 / 2

    def reach(self, base: Floats, u: Floats) -> Floats:
        """The largest Σ w u over all weights within the limits, for each replicate."""
        low, high = self.limits
        return (base * u * np.where(u > 0, high, low)).sum(axis=0)
