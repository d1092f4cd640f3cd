"""What two samples have in common, and the design covariance that follows from it.

In a stratum of N units that both periods share, with n₁ and n₂ sampled and n_c of them in both,

    cov = (1 − f/o) n_c r s₁ s₂

f is the larger sampling fraction, and o = n_c/min(n₁, n₂) the overlap. r is the correlation of the scores among the
common units, and s² their variance over the period's whole sample. The common units' own covariance in place of
r s₁ s₂ could make the variance of a change negative.

A unit that is born or dies adds to one period's variance, and to no covariance. One that changes its stratum adds the
product of its two departures from the strata's means. With PSUs, read PSU for unit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from saecore.base.arrays import Bools, Floats, Ints, group_sums, ratio
from saecore.base.concise import Concise
from saecore.data.population import Population, Sample
from saecore.tables.scores import Moments, by_stratum, indicator
from saecore.weighting.design import Design


@dataclass(frozen=True)
class Drawn(Concise):
    """A sample with its population and its design."""

    population: Population
    sample: Sample
    design: Design

    @cached_property
    def ids(self) -> pa.Array:
        return pa.array(self.population.frame.ids[self.sample.row])

    def of_psus(self, of_units: np.ndarray) -> np.ndarray:
        """A value that the units of each PSU share."""
        return of_units[np.unique(self.design.psu, return_index=True)[1]]


@dataclass(frozen=True)
class _Side(Concise):
    """One period's PSUs. Those of each kind have their stratum, as the first period numbers it, and the others -1."""

    design: Design
    stayers: Ints
    """Sampled in both periods, in the same stratum."""
    lasting: Ints
    """Those, and the others that could have been: neither born, nor dead, nor known to have moved."""
    scale: Floats
    """What turns their sum of squares into s²."""
    movers: Ints


class Overlap:
    """`units` has the places of the common units in each sample. `factor` is their 1 − f/o."""

    def __init__(self, first: Drawn, second: Drawn) -> None:
        self.units = _common(first, second)
        psus = _common_psus(first, second, self.units)
        same_stratum = _same_strata(first, second)
        stratum = first.design.psu_stratum[psus[0]]
        other_stratum = second.design.psu_stratum[psus[1]]
        stays = same_stratum[other_stratum] == stratum
        lasts = (_lasting(first, second, psus[0]), _lasting(second, first, psus[1]))

        overlap = np.maximum(
            _share_kept(first.design, psus[0], lasts[0])[stratum],
            _share_kept(second.design, psus[1], lasts[1])[other_stratum],
        )
        fraction = np.maximum(first.design.fraction[stratum], second.design.fraction[other_stratum])
        varies = first.design.varies[stratum] & second.design.varies[other_stratum]
        factor = varies * (1 - fraction / overlap)

        strata = len(first.design.psus)
        self._pairs = (psus[0][stays], psus[1][stays])
        self._stratum = stratum[stays]
        self._stayers_factor = group_sums(self._stratum, factor[stays], strata)
        self._movers_factor = factor[~stays]
        self._sides = (
            _side(first.design, np.arange(strata), strata, psus[0], stays, lasts[0]),
            _side(second.design, same_stratum, strata, psus[1], stays, lasts[1]),
        )
        of_psus = np.zeros(len(first.design.psu_stratum))
        of_psus[psus[0]] = factor
        self.factor = of_psus[first.design.psu[self.units[0]]]

    def covariance(self, first: sparse.csc_array, second: sparse.csc_array) -> Floats:
        """Of each column of the first period's PSU scores with the same column of the second's."""
        scores = (first, second)
        strata = len(self._stayers_factor)
        common = [Moments.of(each, side.stayers, strata) for each, side in zip(scores, self._sides, strict=True)]
        paired = sparse.csc_array(first[self._pairs[0]] * second[self._pairs[1]])
        products = by_stratum(paired, paired.data, self._stratum, strata)
        products -= np.bincount(self._stratum, minlength=strata)[:, None] * common[0].mean * common[1].mean
        correlation = ratio(products, np.sqrt(common[0].squares * common[1].squares), 0).clip(-1, 1)
        variances = [
            side.scale[:, None] * Moments.of(each, side.lasting, strata).squares
            for each, side in zip(scores, self._sides, strict=True)
        ]
        covariance = self._stayers_factor @ (correlation * np.sqrt(variances[0] * variances[1]))
        if self._movers_factor.any():
            covariance += self._of_movers(first, second)
        return covariance

    def _of_movers(self, first: sparse.csc_array, second: sparse.csc_array) -> Floats:
        """Σ c (a − ā)(b − b̄), multiplied out so that the scores stay sparse."""
        weight = self._movers_factor
        own = []
        means = []
        strata = []
        for scores, side in zip((first, second), self._sides, strict=True):
            design = side.design
            stratum = design.psu_stratum[side.movers]
            weight = weight * np.sqrt(ratio(design.psus, design.psus - 1, 0))[stratum]
            own.append(scores[side.movers])
            means.append(Moments.of(scores, design.psu_stratum, len(design.psus)).mean)
            strata.append(indicator(stratum, len(design.psus)))
        weighted = [each * weight for each in strata]
        return (
            weight @ (own[0] * own[1])
            - ((weighted[1] @ own[0]).toarray() * means[1]).sum(axis=0)
            - ((weighted[0] @ own[1]).toarray() * means[0]).sum(axis=0)
            + (means[0] * (weighted[0] @ strata[1].T @ means[1])).sum(axis=0)
        )


def _common(first: Drawn, second: Drawn) -> tuple[Ints, Ints]:
    found = pc.index_in(first.ids, second.ids)
    place = np.array(pc.fill_null(found, -1), dtype=np.intp)
    return np.flatnonzero(place >= 0), place[place >= 0]


def _common_psus(first: Drawn, second: Drawn, units: tuple[Ints, Ints]) -> tuple[Ints, Ints]:
    """A PSU is found again by a unit that it has kept, or else by its code and its stratum's."""
    if first.sample.psu is None:
        return first.design.psu[units[0]], second.design.psu[units[1]]
    pairs = pd.DataFrame({"first": first.design.psu[units[0]], "second": second.design.psu[units[1]]})
    if first.sample.psu_codes and second.sample.psu_codes:
        named = _psu_names(first, "first").merge(_psu_names(second, "second"))
        pairs = pd.concat([pairs, named[["first", "second"]]])
    pairs = pairs.drop_duplicates("first").drop_duplicates("second")
    return pairs["first"].to_numpy(), pairs["second"].to_numpy()


def _psu_names(drawn: Drawn, side: str) -> pd.DataFrame:
    sample = drawn.sample
    assert sample.psu_codes
    return pd.DataFrame(
        {
            side: np.arange(len(drawn.design.psu_stratum)),
            "stratum": np.array(sample.stratum.levels)[drawn.of_psus(sample.stratum.index)],
            "code": np.array(sample.psu_codes.levels)[drawn.of_psus(sample.psu_codes.index)],
            "varies": drawn.design.varies[drawn.design.psu_stratum],
        }
    )


def _same_strata(first: Drawn, second: Drawn) -> Ints:
    """For each of the second design's strata, the first one's of that name, or -1."""
    same = np.full(len(second.design.psus), -1, dtype=np.intp)
    names = second.sample.stratum.levels
    place = {name: position for position, name in enumerate(first.sample.stratum.levels)}
    same[: len(names)] = [place.get(name, -1) for name in names]
    return same


def _lasting(own: Drawn, other: Drawn, common: Ints) -> Bools:
    """The sampled PSUs that exist in the other period too. Without a frame, none is known to be born or to die."""
    psus = len(own.design.psu_stratum)
    if own.population.frame is other.population.frame or own.sample.psu is not None or not own.population.framed:
        return np.ones(psus, dtype=bool)
    ids = own.ids
    frame = pa.array(other.population.frame.ids)
    survivors = frame.filter(pc.is_in(frame, ids))  # The sample is looked up, and not the far larger frame.
    lasts = own.of_psus(np.array(pc.is_in(ids, survivors)))
    lasts[common] = True
    return lasts


def _share_kept(design: Design, common: Ints, lasts: Bools) -> Floats:
    """By stratum: of the sampled PSUs that exist in both periods, the share that is sampled in both."""
    strata = len(design.psus)
    kept = np.bincount(design.psu_stratum[common], minlength=strata)
    return ratio(kept, np.bincount(design.psu_stratum[lasts], minlength=strata), 1)


def _side(design: Design, as_first: Ints, strata: int, common: Ints, stays: Bools, lasts: Bools) -> _Side:
    stratum = as_first[design.psu_stratum]
    stayers = np.full(len(stratum), -1, dtype=np.intp)
    stayers[common[stays]] = stratum[common[stays]]
    lasting = np.where(lasts, stratum, -1)
    lasting[common[~stays]] = -1
    sampled = np.bincount(stratum[stratum >= 0], minlength=strata)
    count = np.bincount(lasting[lasting >= 0], minlength=strata)
    scale = ratio(sampled, count * (sampled - 1), 0)
    return _Side(design, stayers, lasting, scale, common[~stays])
