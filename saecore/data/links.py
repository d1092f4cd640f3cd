"""The link between a quantity θ that has a range and the unbounded η on which it is modelled."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from saecore.base.arrays import Floats

LARGEST_SPREAD = 4.0
"""The most variance of η that an average allows for. Beyond it, the average would rest on the far tail alone."""
_LARGEST_PREDICTOR = 300.0
"""Keeps exp η and its square finite."""
_LARGEST_LOGIT = 30.0
"""Beyond it a proportion would round to the whole, and its slope to 0."""
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


@dataclass(frozen=True)
class Link:
    """θ = exp η for an amount. For a proportion θ = `whole`/(1 + exp −η), where the whole is 1, or 100 in percent."""

    whole: float | None = None

    def predictor(self, mean: Floats) -> Floats:
        return np.log(mean) if self.whole is None else special.logit(mean / self.whole)

    def mean(self, predictor: Floats) -> Floats:
        if self.whole is None:
            return np.exp(predictor.clip(-_LARGEST_PREDICTOR, _LARGEST_PREDICTOR))
        return self.whole * special.expit(predictor.clip(-_LARGEST_LOGIT, _LARGEST_LOGIT))

    def slope(self, mean: Floats) -> Floats:
        """dθ/dη, which is also the size that a sampling variance grows with."""
        return mean if self.whole is None else mean * (1 - mean / self.whole)

    def at_nodes(self, predictor: Floats, variance: Floats) -> Floats:
        """θ at the Gauss–Hermite nodes of a normal η: nodes × domains, for `average`."""
        return self.mean(predictor + np.sqrt(variance.clip(max=LARGEST_SPREAD)) * _NODES[:, None])

    def moments(self, predictor: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of θ where η is normal."""
        values = self.at_nodes(predictor, variance)
        mean = average(values)
        return mean, average((values - mean) ** 2)


def average(at_nodes: Floats) -> Floats:
    """The expectation of a function of θ, from its values at `Link.at_nodes`."""
    return _WEIGHTS @ at_nodes
