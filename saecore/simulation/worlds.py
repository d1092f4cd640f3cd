"""One period's population with its truth, and the ways in which A and B arise from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from saecore.base.arrays import Floats, random_stream, ratio
from saecore.base.cache import fingerprint
from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice, Unavailable, listed
from saecore.base.indicators import of_groups, poverty_values
from saecore.data.population import Population
from saecore.data.poverty import of_welfare
from saecore.simulation.designs import Numbers, SampleDesign, SourceDesign, sample_design, source_design
from saecore.simulation.experiment import Experiment
from saecore.simulation.pseudo import pseudo_truth
from saecore.study.parameters import OF_DISTRIBUTION, adds_up, is_mean
from saecore.study.settings import Estimator, Settings, WorkingModelSettings
from saecore.study.terms import Term
from saecore.tables.rows import Rows

_PSEUDO = Notice(
    "pseudo-population",
    "The frame has no truth column, so the truth is a pseudo-population built from your data. It follows "
    "your working model, and tends to flatter estimators that rely on that model.",
)
_NO_REPLICATES = Notice(
    "replicates-not-simulated",
    "A new sample has no supplied replicate weights, so its variances come from the bootstrap on A's strata and PSUs. "
    "The simulation tests the estimators, and not the supplied weights.",
)
_NONE = np.zeros(0)


@dataclass(frozen=True)
class World(Concise):
    """One population with its truth, the ways A and B arise from it, and the scenarios that are estimated on it.

    A ratio has the worlds of its two totals as `terms`, which meet the same samples. Its own `y` is the numerator's.
    """

    population: Population
    y: Floats
    sample: SampleDesign | None
    source: SourceDesign | None
    scenarios: dict[str, tuple[Settings, tuple[Estimator, ...]]]
    seed: int
    terms: tuple["World", ...] = ()
    welfare: Floats | None = None
    """Only for a poverty measure: y as it is measured, of which `y` is derived. The poverty line stays the study's."""

    def draw(self, number: int) -> Population:
        """Sample `number` has random streams of its own, so it is the same on any worker."""
        return self.selected(self.numbers(number), number)

    def numbers(self, *purpose: object) -> Numbers:
        stages = self.sample.numbers(random_stream(self.seed, "sample", *purpose)) if self.sample else (_NONE, _NONE)
        of_source = random_stream(self.seed, "source", *purpose).random(len(self.y)) if self.source else _NONE
        return Numbers(*stages, of_source)

    def selected(self, numbers: Numbers, number: int) -> Population:
        drawn = replace(self.population, key=fingerprint(self.population.key, number))
        if self.sample:
            sample = self.sample.selected(self.y, numbers.first_stage, numbers.second_stage)
            welfare = None if self.welfare is None else self.welfare[sample.row]
            drawn = replace(drawn, sample=replace(sample, welfare=welfare))
        if self.source:
            drawn = replace(drawn, source=self.source.selected(numbers.source))
        return replace(drawn, terms=tuple(term.selected(numbers, number) for term in self.terms))

    @property
    def is_pseudo(self) -> bool:
        return any(each.population.truth is None for each in self.terms or (self,))

    @property
    def expected_units(self) -> Floats:
        """The expected number of units of A in each domain, or of B where there is no A."""
        design = self.sample or self.source
        return self.population.domain_sums(design.probability) if design else self.population.n_source.astype(float)

    @cached_property
    def rows(self) -> Rows:
        return Rows.of(self.population.domains)

    @cached_property
    def totals(self) -> Floats:
        return self.population.domain_sums(self.y)

    @cached_property
    def _of_distributions(self) -> dict[str, Floats]:
        """Each row's median and Gini coefficient, from its own units."""
        domain = self.population.frame.domain
        levels = [domain, *(group[domain] for group in self.rows.groups_by_level())]
        return {
            parameter: np.concatenate([of_groups(parameter, self.y, group, group.max() + 1) for group in levels])
            for parameter in OF_DISTRIBUTION
        }

    def truth(self, settings: Settings) -> Floats:
        return self.truth_of_rows(settings)[: self.rows.domains]

    def truth_of_rows(self, settings: Settings) -> Floats:
        """Of the domains, and then of the aggregates. A mean or a ratio is the quotient of two sums."""
        parameter = settings.estimation.parameter
        if not adds_up(parameter):
            return self._of_distributions[parameter]
        totals = self.rows.sum(self.totals)
        if self.terms:
            return ratio(totals, self.rows.sum(self.terms[1].totals))
        return totals / self.rows.sum(self.population.n_frame) if is_mean(parameter) else totals


def check_simulable(population: Population, settings: Settings, notices: list[Notice]) -> None:
    """Refuse a scenario that needs what a new sample would lack, and warn of what is replaced."""
    terms = [term for each in settings.terms or (settings,) for term in (*each.calibration.x, *each.direct.x)]
    if outside := [term for term in terms if Term.parse(term).column not in population.frame.variables]:
        raise InputError(f"A cannot be drawn again, since {listed(outside)} is known for the sampled units alone.")
    if settings.estimation.variance == "supplied":
        notices.append(_NO_REPLICATES)


def world_of(population: Population, settings: Settings, experiment: Experiment, notices: list[Notice]) -> World:
    """With no scenarios yet."""
    try:
        if population.terms:
            world = _of_ratio(population, settings, experiment, notices)
        elif population.poverty_line:
            world = _of_poverty(population, population.poverty_line, settings, experiment, notices)
        else:
            y = pseudo_truth(population, settings) if population.truth is None else population.truth
            world = _of_total(population, y, settings, experiment, notices)
    except Unavailable as error:
        raise InputError(f"The population to draw from cannot be built. {error}") from None
    if world.is_pseudo:
        notices.append(_PSEUDO)
    return world


def _of_total(
    population: Population, y: Floats, settings: Settings, experiment: Experiment, notices: list[Notice]
) -> World:
    sample = source = None
    if population.sample and settings.sample:
        sample = sample_design(population, population.sample, settings.sample)
        notices.extend(sample.notices)
    redrawn = experiment.source == "redrawn" or bool(experiment.selection_strength)
    if redrawn and population.source is None:
        raise InputError("There is no source B to redraw.")
    if sample is None and experiment.source == "fixed":
        raise InputError("With no sample A and a fixed B, every sample would be the same. Redraw B.")
    if population.source and (redrawn or sample is None):
        stream = random_stream(settings.seed, "proxy values")
        strength = experiment.selection_strength
        source = source_design(population, population.source, y, settings.selection.x, strength, stream)
    return World(population, np.asarray(y), sample, source, {}, settings.seed)


def _of_poverty(
    population: Population, line: float, settings: Settings, experiment: Experiment, notices: list[Notice]
) -> World:
    """A pseudo-population is built of y as it is measured, which the working model of the poor does not describe."""
    welfare = population.truth
    if welfare is None:
        of_amounts = settings.model_copy(update={"working_model": WorkingModelSettings(x=settings.working_model.x)})
        welfare = pseudo_truth(of_welfare(population), of_amounts)
    y = poverty_values(settings.estimation.parameter, welfare, line)
    return replace(_of_total(population, y, settings, experiment, notices), welfare=welfare)


def _of_ratio(population: Population, settings: Settings, experiment: Experiment, notices: list[Notice]) -> World:
    above, below = population.terms
    t = pseudo_truth(below, settings.terms[1], above.truth) if below.truth is None else below.truth
    y = pseudo_truth(above, settings.terms[0], t) if above.truth is None else above.truth
    numerator = _of_total(above, y, settings.terms[0], experiment, notices)
    of_denominator = experiment if below.source else Experiment(experiment.samples)
    denominator = _of_total(below, t, settings.terms[1], of_denominator, notices)
    if numerator.source and denominator.source and np.array_equal(above.in_source, below.in_source):
        denominator = replace(denominator, source=replace(denominator.source, probability=numerator.source.probability))
    return replace(numerator, population=population, terms=(numerator, denominator))
