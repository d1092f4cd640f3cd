"""How the sampling errors of two fits move together: those of two periods, or of two variables in one period."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from saecore.base.arrays import Floats, Ints, ratio
from saecore.base.concise import Concise
from saecore.tables.overlap import Overlap
from saecore.tables.sampling import Anticipation, Sampling


@dataclass(frozen=True)
class Correlations(Concise):
    """Of the two parts of each row's error. That of the `units` is pooled over the whole sample."""

    own: Floats
    rest: Floats
    units: float


class Pairing:
    """Sets each row of a second fit beside the first's row at `places`. It matches their samples once."""

    def __init__(self, places: Ints) -> None:
        self.places = places
        self._overlap: Overlap | None = None
        self._found: list[tuple[Sampling, Sampling, Correlations]] = []

    def correlations(self, first: Sampling, second: Sampling) -> Correlations:
        for one, other, found in self._found:
            if one is first and other is second:
                return found
        self._overlap = self._overlap or Overlap(first.drawn, second.drawn)
        own = _own_correlation(first, second, self._overlap, self.places)
        found = Correlations(own, own, 0.0)
        if first.anticipation and second.anticipation:
            units = _pooled(first.anticipation, second.anticipation, self._overlap)
            found = Correlations(own, units * _share_in_common(first, second, self._overlap, self.places), units)
        self._found.append((first, second, found))
        return found

    def covariance(self, first: Sampling, second: Sampling) -> Floats:
        found = self.correlations(first, second)
        own = found.own * np.sqrt(first.own[self.places] * second.own)
        noise = found.rest * np.sqrt(first.noise[self.places] * second.noise)
        return own + noise + first.bias[self.places] * second.bias


def _own_correlation(first: Sampling, second: Sampling, overlap: Overlap, places: Ints) -> Floats:
    """Replicates tell it if they are the same ones on both sides. Otherwise the scores do."""
    ours, theirs = first.replicates, second.replicates
    is_same_sample = first.drawn.population.period == second.drawn.population.period
    if ours and theirs and len(ours.factors) == len(theirs.factors) and (is_same_sample or ours.coordinated):
        one = ours.deviations(ours.totals, first.estimate)[places]
        other = theirs.deviations(theirs.totals, second.estimate)
        products = (one * other).sum(axis=1)
        variances = (one**2).sum(axis=1) * (other**2).sum(axis=1)
    else:
        widest = max(first.scores, second.scores, key=lambda scores: scores.cells)
        blocks = widest.blocks(len(places))
        products = np.concatenate([overlap.covariance(first.scores.of(places[b]), second.scores.of(b)) for b in blocks])
        variances = first.linear[places] * second.linear
    return np.nan_to_num(ratio(products, np.sqrt(variances), 0)).clip(-1, 1)


def _pooled(first: Anticipation, second: Anticipation, overlap: Overlap) -> float:
    """The correlation of the common units' standardised residuals."""
    one = np.nan_to_num(ratio(first.residual, first.deviation, 0))[overlap.units[0]]
    other = np.nan_to_num(ratio(second.residual, second.deviation, 0))[overlap.units[1]]
    return float(ratio(one @ other, np.sqrt((one @ one) * (other @ other)), 0))


def _share_in_common(first: Sampling, second: Sampling, overlap: Overlap, places: Ints) -> Floats:
    """The correlation that a row's errors would have if each unit's residual stayed as it is.

    It is 1 where neither period sampled a unit freely, since the same units then go unseen in both.
    """
    sizes = []
    variances = []
    members = []
    for side, rows in ((first, places), (second, np.arange(len(places)))):
        assert side.anticipation
        design = side.drawn.design
        size = np.nan_to_num(side.anticipation.weight * side.anticipation.deviation)
        free = design.varies * (1 - design.fraction)
        sizes.append(size)
        members.append(side.rows.members[rows])
        variances.append(members[-1] @ np.bincount(design.domain, free[design.stratum] * size**2, side.rows.domains))
    ours, theirs = overlap.units
    products = overlap.factor * sizes[0][ours] * sizes[1][theirs]
    pairs = (first.drawn.design.domain[ours], second.drawn.design.domain[theirs])
    by_domains = sparse.csr_array((products, pairs), shape=(first.rows.domains, second.rows.domains))
    common = (members[0] @ by_domains * members[1]).sum(axis=1)
    share = ratio(common, np.sqrt(variances[0] * variances[1]), 0).clip(-1, 1)
    return np.where(variances[0] + variances[1] == 0, 1, share)
