"""Drawing the samples of several periods together, with the overlap that the study's own samples have.

Every unit has a permanent random number, and a stratum's sample is its units with the lowest numbers. A unit keeps its
number when it changes stratum, a birth gets a new one, and a death takes its number away. To rotate k units out of a
stratum, each unit there takes the number of the unit k places before it, and the first k take the highest. The numbers
stay independent and uniform, so each period by itself has exactly the design of `SampleDesign`.
"""

from dataclasses import dataclass, replace

import numpy as np

from saecore.base.arrays import Bools, Floats, Ints, ratio
from saecore.base.concise import Concise
from saecore.base.progress import check_stop
from saecore.data.population import Population
from saecore.simulation.designs import Numbers, SampleDesign, SourceDesign, lowest

_PILOT_DRAWS = 8
"""Their mean overlap has a third of the noise of the one overlap that A shows."""
_PILOT_ROUNDS = 2
"""The first finds the rotation of a stable frame exactly. The second corrects it for births, deaths and movers."""
_NEW = -1


@dataclass(frozen=True)
class Link(Concise):
    """How a period takes its numbers from another, its parent.

    `unit` and `psu` give each one's place in the parent, or −1. `rotation` is k in each of the parent's `strata`, which
    are listed by PSU. A unit keeps its number for B with the probability `persistence`, and else gets a new one.
    """

    unit: Ints
    psu: Ints
    strata: Ints
    rotation: Ints
    persistence: float = 0.0

    def carried(self, parent: Numbers, fresh: Numbers, stream: np.random.Generator) -> Numbers:
        """What has no number to take over keeps its `fresh` one."""
        persisting = np.where(stream.random(len(self.unit)) < self.persistence, self.unit, _NEW)
        return Numbers(
            _taken_over(rotated(parent.first_stage, self.strata, self.rotation), self.psu, fresh.first_stage),
            _taken_over(parent.second_stage, self.unit, fresh.second_stage),
            _taken_over(parent.source, persisting, fresh.source),
        )


def rotated(numbers: Floats, group: Ints, steps: Ints) -> Floats:
    """Within each group g, every member takes the number of the one `steps[g]` places before it, going round."""
    if not steps.any():
        return numbers
    order = np.argsort(group + numbers)
    size = np.bincount(group, minlength=len(steps))
    own = group[order]
    start = (np.cumsum(size) - size)[own]
    place = np.arange(len(order)) - start
    moved = np.empty_like(numbers)
    moved[order] = numbers[order][start + (place - steps[own]) % size[own]]
    return moved


def _taken_over(numbers: Floats, place: Ints, fresh: Floats) -> Floats:
    """A period has no numbers for a stage that it does not draw."""
    return np.where(place == _NEW, fresh, numbers[place]) if len(numbers) and len(fresh) else fresh


def linked(parent: Population, population: Population) -> Link:
    """The units matched by their ids, with no design yet."""
    nothing = np.zeros(0, dtype=np.intp)
    return Link(parent.frame.ids.get_indexer(population.frame.ids), nothing, nothing, nothing)


def with_rotation(
    link: Link,
    parent: tuple[Population, SampleDesign],
    own: tuple[Population, SampleDesign],
    stream: np.random.Generator,
) -> Link:
    """Rotate in each stratum as many PSUs as leave, on average, the number that A's two samples have in common.

    Births, deaths and changes of stratum cost some overlap by themselves, so the number is found from pilot draws.
    """
    before = parent[1]
    after = own[1]
    psu = _psu_places(link.unit, before, after)
    strata = before.psu_stratum

    def common(first: Bools, second: Bools) -> Ints:
        kept = psu[second & (psu != _NEW)]
        return np.bincount(strata[kept[first[kept]]], minlength=len(before.drawn))

    def pilot(rotation: Ints) -> Ints:
        check_stop()
        numbers = stream.random(len(strata))
        carried = _taken_over(rotated(numbers, strata, rotation), psu, stream.random(len(psu)))
        return common(lowest(strata, before.drawn, numbers), lowest(after.psu_stratum, after.drawn, carried))

    observed = common(_sampled_psus(*parent), _sampled_psus(*own))
    # Where the sample shrinks, the first steps only choose which of the units stay, and cost no overlap.
    continuing = psu != _NEW
    staying = np.bincount(strata[psu[continuing]], after.first_stage[after.psu_stratum[continuing]], len(before.drawn))
    most = np.minimum(before.drawn, np.bincount(strata, minlength=len(before.drawn)) - before.drawn)
    slack = np.rint(before.drawn - staying).astype(np.intp).clip(0)
    rotation = np.zeros_like(before.drawn)
    for _ in range(_PILOT_ROUNDS):
        excess = np.rint(np.mean([pilot(rotation) for _ in range(_PILOT_DRAWS)], axis=0) - observed).astype(np.intp)
        rotation = (rotation + excess + np.where((rotation == 0) & (excess > 0), slack, 0)).clip(0, most)
    return replace(link, psu=psu, strata=strata, rotation=rotation)


def _psu_places(unit: Ints, before: SampleDesign, after: SampleDesign) -> Ints:
    """A PSU is found again through its units. Of the parts of one that was split, only one keeps its number."""
    continuing = np.flatnonzero(unit != _NEW)
    places = np.full(len(after.psu_stratum), _NEW)
    places[after.psu_of(continuing)] = before.psu_of(unit[continuing])
    first = np.unique(places, return_index=True)[1]
    return np.where(np.isin(np.arange(len(places)), first), places, _NEW)


def _sampled_psus(population: Population, design: SampleDesign) -> Bools:
    sampled = np.zeros(len(design.psu_stratum), dtype=bool)
    if population.sample:
        sampled[design.psu_of(population.sample.row)] = True
    return sampled


def with_persistence(link: Link, parent: tuple[Population, SourceDesign], own: tuple[Population, SourceDesign]) -> Link:
    """The ρ at which the expected overlap of B, ρ Σ min(p₁, p₂) + (1 − ρ) Σ p₁p₂, is the real one."""
    continuing = link.unit != _NEW
    places = link.unit[continuing]
    first = parent[1].probability[places]
    second = own[1].probability[continuing]
    observed = (parent[0].in_source[places] & own[0].in_source[continuing]).sum()
    by_chance = (first * second).sum()
    at_most = np.minimum(first, second).sum()
    return replace(link, persistence=float(np.clip(ratio(observed - by_chance, at_most - by_chance, 1), 0, 1)))


def overlap(earlier: Population, later: Population) -> float:
    """The share of the later A that was in the earlier one."""
    assert earlier.sample and later.sample
    return float(later.frame.ids[later.sample.row].isin(earlier.frame.ids[earlier.sample.row]).mean())
