"""Drawing A again under the study's own design, and B under a participation model."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from saecore.base.arrays import Bools, Floats, Ints, group_sums, ratio
from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice
from saecore.data.population import Categories, Population, Sample, Source
from saecore.models.participation import fit_participation
from saecore.simulation.strata import recovered_strata
from saecore.study.file_settings import SampleSettings

_LOGIT_RANGE = 15
_DONORS = 10


@dataclass(frozen=True)
class Numbers(Concise):
    """The uniform numbers that decide one draw: of the PSUs, of the units within them, and of the units for B."""

    first_stage: Floats
    second_stage: Floats
    source: Floats


@dataclass(frozen=True)
class SampleDesign(Concise):
    """Simple random sampling of PSUs within strata, then of units within each PSU. Without PSUs, units are drawn."""

    stratum: Categories
    psu: Ints | None
    psu_stratum: Ints
    drawn: Ints
    """PSUs to draw in each stratum; 0 in one that is cut off."""
    within: Floats
    """The share of a drawn PSU's units that is taken, by stratum."""
    notices: tuple[Notice, ...]

    @property
    def first_stage(self) -> Floats:
        """The sampling fraction of each stratum's PSUs."""
        return self.drawn / np.bincount(self.psu_stratum, minlength=len(self.drawn)).clip(1)

    def _second_stage(self, psu: Ints) -> Ints:
        return np.rint(np.bincount(psu) * self.within[self.psu_stratum]).astype(np.intp).clip(1)

    @property
    def probability(self) -> Floats:
        """π of every frame unit."""
        first = self.first_stage[self.stratum.index]
        return first if self.psu is None else first * (self._second_stage(self.psu) / np.bincount(self.psu))[self.psu]

    def psu_of(self, rows: Ints) -> Ints:
        return rows if self.psu is None else self.psu[rows]

    def numbers(self, stream: np.random.Generator) -> tuple[Floats, Floats]:
        """For the first stage and the second."""
        return stream.random(len(self.psu_stratum)), stream.random(0 if self.psu is None else len(self.psu))

    def draw(self, y: Floats, stream: np.random.Generator) -> Sample:
        return self.selected(y, *self.numbers(stream))

    def selected(self, y: Floats, first_stage: Floats, second_stage: Floats) -> Sample:
        chosen = lowest(self.psu_stratum, self.drawn, first_stage)
        if self.psu is not None:
            chosen = chosen[self.psu] & lowest(self.psu, self._second_stage(self.psu), second_stage)
        rows = np.flatnonzero(chosen)
        present, index = np.unique(self.stratum.index[rows], return_inverse=True)
        stratum = Categories(index, tuple(self.stratum.levels[each] for each in present))
        psu = None if self.psu is None else np.unique(self.psu[rows], return_inverse=True)[1]
        return Sample(rows, y[rows], 1 / self.probability[rows], stratum, psu, scale=1.0)


def lowest(group: Ints, take: Ints, numbers: Floats) -> Bools:
    """Mark the `take[g]` members of each group g with the lowest numbers. Uniform ones give a simple random sample."""
    order = np.argsort(group + numbers)
    size = np.bincount(group, minlength=len(take))
    chosen = np.empty(len(group), dtype=bool)
    chosen[order] = np.arange(len(group)) < np.repeat(np.cumsum(size) - size + take, size)
    return chosen


def sample_design(population: Population, sample: Sample, settings: SampleSettings) -> SampleDesign:
    """Read the design off the frame's strata and the sample that was drawn."""
    stratum = population.frame.stratum
    if stratum is None or len(sample.stratum.levels) > len(np.unique(stratum.index[sample.row])):
        stratum = _frame_codes(population, settings.stratum) or stratum
    notices: tuple[Notice, ...] = ()
    if stratum is None and len(sample.stratum.levels) > 1:
        stratum, notices = _strata_of_sample(population, sample)
    stratum = stratum or Categories(np.zeros(len(population.frame), dtype=np.intp), sample.stratum.levels)
    strata = len(stratum.levels)
    sampled = stratum.index[sample.row]
    psu = None
    psu_stratum = stratum.index
    drawn = np.bincount(sampled, minlength=strata)
    within = np.ones(strata)
    if sample.psu is not None:
        codes = _frame_codes(population, settings.psu)
        if codes is None:
            raise InputError(
                f"To draw A again, every unit needs its PSU. Add the column {settings.psu!r} to the frame."
            )
        cells, psu = np.unique(stratum.index * len(codes.levels) + codes.index, return_inverse=True)
        psu_stratum = cells // len(codes.levels)
        taken = np.unique(psu[sample.row])
        within = ratio(drawn, group_sums(psu_stratum[taken], np.bincount(psu)[taken], strata), 1)
        drawn = np.bincount(psu_stratum[taken], minlength=strata)
    design = SampleDesign(stratum, psu, psu_stratum, drawn, within, notices)
    if np.allclose(sample.weight * design.probability[sample.row], 1, atol=0.05):
        return design
    message = (
        "A's weights are not those of simple random sampling within the frame's strata. The simulation draws it that "
        "way, with the same sample sizes, so it only approximates the real design."
    )
    return SampleDesign(stratum, psu, psu_stratum, drawn, within, (*notices, Notice("design-approximated", message)))


def _strata_of_sample(population: Population, sample: Sample) -> tuple[Categories, tuple[Notice, ...]]:
    found = recovered_strata(population, sample)
    if found is None:
        raise InputError("To draw A again, every unit needs its stratum. Add it to the frame, and set frame.stratum.")
    stratum, definition = found
    message = (
        f"The frame names no strata, so they were taken to be {definition}. That gives every sampled unit its own "
        "stratum, and every stratum the size that its weights sum to."
    )
    return stratum, (Notice("strata-recovered", message),)


def _frame_codes(population: Population, name: str | None) -> Categories | None:
    if name is None or name not in population.frame.variables:
        return None
    column = population.frame.variables[name]
    if isinstance(column, Categories):
        return column
    levels, index = np.unique(column, return_inverse=True)
    return Categories(index, tuple(f"{level:g}" for level in levels))


@dataclass(frozen=True)
class SourceDesign(Concise):
    """Poisson sampling of B, with the value that each frame unit would have in it."""

    probability: Floats
    source: Source
    value: Floats

    def draw(self, stream: np.random.Generator) -> Source:
        return self.selected(stream.random(len(self.value)))

    def selected(self, numbers: Floats) -> Source:
        rows = np.flatnonzero(numbers < self.probability)
        return Source(rows, self.value[rows], self.source.measures)


def source_design(
    population: Population,
    source: Source,
    y: Floats,
    terms: tuple[str, ...],
    strength: float,
    stream: np.random.Generator,
) -> SourceDesign:
    """logit p = the fitted participation model + `strength` × the normal score of y + a shift that keeps B's size.

    At strength 0, selection is ignorable given x.
    """
    logit = special.logit(fit_participation(population, terms).propensity).clip(-_LOGIT_RANGE, _LOGIT_RANGE)
    logit = logit + strength * special.ndtri((stats.rankdata(y) - 0.5) / len(y))
    size = min(len(source.row), len(y) - 1e-3)
    shift = optimize.brentq(lambda each: special.expit(logit + each).sum() - size, -200, 200)
    value = y.copy() if source.measures == "y" else borrowed(y, y[source.row], source.value, stream)
    value[source.row] = source.value
    return SourceDesign(special.expit(logit + shift), source, value)


def borrowed(score: Floats, donor_score: Floats, donor_value: Floats, stream: np.random.Generator) -> Floats:
    """Give each unit the value of a random donor with a near score, in proportion to their scores where that has sense.

    Zeros stay zeros, whole numbers stay whole, and a 0/1 variable stays one.
    """
    order = np.lexsort((stream.random(len(donor_score)), donor_score))
    ranked = donor_score[order]
    first = np.searchsorted(ranked, score, "left")
    last = np.searchsorted(ranked, score, "right")
    margin = np.where(last - first < _DONORS, _DONORS // 2, 0)
    donor = order[stream.integers((first - margin).clip(0), (last + margin).clip(max=len(ranked)))]
    if np.isin(donor_value, (0, 1)).all():
        return donor_value[donor]
    scalable = (score > 0) & (donor_score[donor] > 0)
    value = donor_value[donor] * np.where(scalable, ratio(score, donor_score[donor], 1), 1).clip(0.2, 5)
    return np.floor(value + stream.random(len(value))) if (donor_value % 1 == 0).all() else value
