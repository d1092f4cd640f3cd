"""The sampling design: its variance formula and its bootstrap replicates."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from saecore.base.arrays import Bools, Floats, Ints, group_sums, random_stream, ratio
from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice, counted, listed
from saecore.base.progress import check_stop
from saecore.data.population import Population, Sample

_BLOCK = 16
"""Replicates are transposed this many at a time, which stays inside the processor's cache."""


@dataclass(frozen=True)
class Design(Concise):
    """A stratified sample of PSUs; where none are given, each unit is its own.

    Units of weight 1 inside a sampled stratum are set apart in one further stratum, which is taken whole.
    """

    weight: Floats
    domain: Ints
    psu: Ints
    psu_stratum: Ints
    psus: Ints
    """n_h."""
    fraction: Floats
    """f_h: the stratum's sampled units over the sum of their weights."""
    varies: Bools
    """Strata whose variance can be estimated: not taken whole, and with two PSUs or more."""
    inflation: Floats
    """For each domain, the factor that gives its single-unit strata the average variance of its other strata."""
    free_psus: Ints
    """For each domain, its sampled PSUs that were not certain to be drawn."""
    cut_off: Bools
    """Domains with units in a stratum of the frame that has no sample."""
    notices: tuple[Notice, ...]
    set_apart: Bools | None = None
    """The units of that further stratum, if there is one."""

    @property
    def stratum(self) -> Ints:
        return self.psu_stratum[self.psu]


def sample_design(population: Population, sample: Sample, single_unit_strata: str | None) -> Design:
    """Describe A's design, and apply the rule for strata with one sampled unit. Supplied replicates need none."""
    free = ~sample.certain
    given_strata = len(sample.stratum.levels)
    set_apart = ~free & (group_sums(sample.stratum.index, free, given_strata) > 0)[sample.stratum.index]
    stratum = np.where(set_apart, given_strata, sample.stratum.index)
    strata = given_strata + int(set_apart.any())
    domain = population.frame.domain[sample.row]
    domains = len(population.domains)
    psu = _numbered_psus(population, sample, stratum)
    psu_stratum = np.zeros(psu.max() + 1, dtype=np.intp)
    psu_stratum[psu] = stratum
    psus = np.bincount(psu_stratum, minlength=strata)
    fraction = ratio(np.bincount(stratum, minlength=strata), group_sums(stratum, sample.weight, strata), 1).clip(max=1)
    sampled = group_sums(stratum, free, strata) > 0
    lonely = sampled & (psus == 1)
    varies = sampled & (psus > 1)

    inflation = np.ones(domains)
    if lonely.any() and single_unit_strata == "average":
        cell_domain, cell_stratum = np.divmod(np.unique(domain * strata + stratum), strata)
        lacking, having = (group_sums(cell_domain, each[cell_stratum], domains) for each in (lonely, varies))
        inflation = np.where(lacking > 0, ratio(lacking + having, having), 1)
    names = [sample.stratum.levels[each] for each in np.flatnonzero(lonely)]
    free_cells = np.unique(psu[free] * domains + domain[free])
    return Design(
        weight=sample.weight,
        domain=domain,
        psu=psu,
        psu_stratum=psu_stratum,
        psus=psus,
        fraction=fraction,
        varies=varies,
        inflation=inflation,
        free_psus=np.bincount(free_cells % domains, minlength=domains),
        cut_off=population.domain_counts(_cut_off(population, sample)) > 0,
        notices=(
            *(_scale_notices(sample) if population.framed else ()),
            *_single_unit_notices(names, single_unit_strata),
        ),
        set_apart=set_apart if set_apart.any() else None,
    )


def _scale_notices(sample: Sample) -> tuple[Notice, ...]:
    if sample.scale in (None, 1):
        return ()
    return (Notice("weights-rescaled", f"The weights were multiplied by {sample.scale:.6g} to expand to the frame."),)


def _cut_off(population: Population, sample: Sample) -> Ints:
    """The frame units in strata that have no sample."""
    stratum = population.frame.stratum
    if stratum is None:
        return np.empty(0, dtype=np.intp)
    unsampled = np.bincount(stratum.index[sample.row], minlength=len(stratum.levels)) == 0
    return np.flatnonzero(unsampled[stratum.index])


def _numbered_psus(population: Population, sample: Sample, stratum: Ints) -> Ints:
    """Number the PSUs stratum by stratum. Units go by id, so that a unit's draws do not depend on the domains."""
    if sample.psu is not None:
        within = sample.psu
    else:
        ids = population.frame.ids[sample.row].astype("str").str.lstrip("0")
        within = ids.argsort().argsort()
    return np.unique(stratum * (within.max() + 1) + within, return_inverse=True)[1]


def _single_unit_notices(names: list[str], rule: str | None) -> tuple[Notice, ...]:
    if not names or rule is None:
        return ()
    found = f"{counted(len(names), 'stratum has', 'strata have')} a single sampled unit or PSU: {listed(names)}."
    if rule == "error":
        raise InputError(f'{found} Merge strata, or set estimation.single_unit_strata to "average" or "certainty".')
    effect = {
        "average": "in each domain, such a stratum is given the average variance of the domain's other strata",
        "certainty": "such a stratum adds no variance, so precision is overstated",
    }[rule]
    return (Notice("single-unit-stratum", f'{found} By the rule single_unit_strata = "{rule}", {effect}.'),)


def total_variance(design: Design, group: Ints, groups: int, values: Floats) -> Floats:
    """Σ_h (1 − f_h) n_h/(n_h − 1) Σ_i (t_hi − t̄_h)² of weighted `values` (units × k), for each group of units.

    A PSU with no unit in the group counts with a total of 0, so each group is estimated on the whole design.
    """
    cell_psu, cell_group, psu_totals = _cell_sums(design.psu, group, groups, values)
    stratum = design.psu_stratum[cell_psu]
    _, where, occupied = np.unique(stratum * groups + cell_group, return_inverse=True, return_counts=True)
    size = design.psus[stratum][:, None]
    mean = _cell_sums(stratum, cell_group, groups, psu_totals)[2][where] / size
    squares = (psu_totals - mean) ** 2 + (size / occupied[where][:, None] - 1) * mean**2
    factor = design.varies * (1 - design.fraction) * ratio(design.psus, design.psus - 1, 0)
    return group_sums(cell_group, factor[stratum][:, None] * squares, groups)


def _cell_sums(first: Ints, second: Ints, width: int, values: Floats) -> tuple[Ints, Ints, Floats]:
    cells, cell = np.unique(first * width + second, return_inverse=True)
    adder = sparse.csr_array((np.ones(len(cell)), (cell, np.arange(len(cell)))))
    return cells // width, cells % width, adder @ values


def draw_counts(design: Design, replicates: int, seed: int) -> np.ndarray:
    """m: how often each unit's PSU comes up in n_h − 1 draws with replacement (Rao, Wu and Yue 1992).

    Units × replicates, a byte each. A replicate does not depend on how many are drawn.
    """
    stream = random_stream(seed, "design replicates")
    stratum = np.repeat(np.arange(len(design.psus)), np.where(design.varies, design.psus - 1, 0))
    first = (np.cumsum(design.psus) - design.psus)[stratum]
    size = design.psus[stratum]
    psus = len(design.psu_stratum)
    counts = np.empty((psus, replicates), dtype=np.uint8)
    for start in range(0, replicates, _BLOCK):
        check_stop()
        block = np.empty((min(_BLOCK, replicates - start), psus), dtype=np.uint8)
        for row in block:
            row[:] = np.bincount(first + (stream.random(len(size)) * size).astype(np.intp), minlength=psus)
        counts[:, start : start + _BLOCK] = block.T
    return counts[design.psu]


def replicate_weights(design: Design, counts: np.ndarray, corrected: bool) -> Floats:
    """d* = d(1 − λ + λ m n_h/(n_h − 1)): λ = √(1 − f_h) if `corrected` for a finite population, and otherwise 1."""
    spread = design.varies * (np.sqrt(1 - design.fraction) if corrected else 1.0)
    slope = spread * ratio(design.psus, design.psus - 1, 0)
    weights = counts * (design.weight * slope[design.stratum])[:, None]
    weights += (design.weight * (1 - spread[design.stratum]))[:, None]
    return weights
