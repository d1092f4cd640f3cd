"""The simulation lab: estimate the study again on K samples, and compare with the truth."""

from collections import Counter
from collections.abc import Callable, Collection, Generator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from saecore.base import limits
from saecore.base.arrays import Floats, random_stream
from saecore.base.cache import StageCache, fingerprint
from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice, Unavailable, counted, listed
from saecore.base.failures import FAILED, Failure, log_failures
from saecore.base.parallel import Workers, in_parallel
from saecore.base.progress import Progress, Stopped, silent, stoppable
from saecore.base.threads import one_thread
from saecore.data.population import Population
from saecore.data.study import Study
from saecore.estimators.choice import as_names, narrowed
from saecore.estimators.fit import OnFailure, fit_period
from saecore.simulation.designs import SampleDesign, SourceDesign, sample_design, source_design
from saecore.simulation.measures import GROUPS, Simulation, Tally, measure
from saecore.simulation.pseudo import pseudo_truth
from saecore.study.settings import Estimator, Settings
from saecore.study.terms import Term

ALL_PERIODS = "all"
MAX_STRENGTH = 5.0
_NO_REPLICATES = (
    "A new sample has no supplied replicate weights, so its variances come from the bootstrap on A's strata and PSUs. "
    "The simulation tests the estimators, and not the supplied weights."
)

_Estimators = Mapping[str, tuple[Estimator, ...]]
"""By scenario."""
_Key = tuple[int, str, str]
"""The world's position, the scenario and the estimator."""
_Outcome = tuple[dict[_Key, Floats], list[Notice], list[Failure]]
"""What one sample measured, and why any estimator was unavailable in it."""


@dataclass(frozen=True)
class Experiment:
    """What to simulate.

    Parameters
    ----------
    samples : int, default 200
        How many times A is drawn and the study estimated.
    source : {"fixed", "redrawn"}, optional
        B in each sample. By default it is redrawn only if the study has no A, since nothing else would then vary.
    selection_strength : float, default 0
        The change in the log-odds of being in a redrawn B, for each standard deviation of y's normal score.
    period : str, optional
        One period, or "all". By default the latest.

    Examples
    --------
    >>> saecore.Experiment(samples=50, source="redrawn")
    Experiment(samples=50, source='redrawn', selection_strength=0.0, period=None)
    """

    samples: int = 200
    source: Literal["fixed", "redrawn"] | None = None
    selection_strength: float = 0.0
    period: str | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.samples <= limits.REPLICATES:
            raise InputError(f"The number of samples is {self.samples:,}, but should be 1 to {limits.REPLICATES:,}.")
        if not abs(self.selection_strength) <= MAX_STRENGTH:
            raise InputError(f"The selection strength should lie between -{MAX_STRENGTH:g} and {MAX_STRENGTH:g}.")
        if self.source not in ("fixed", "redrawn", None):
            raise InputError(f"The source is {self.source!r}, but should be 'fixed' or 'redrawn'.")
        if self.source == "fixed" and self.selection_strength:
            raise InputError("A selection strength needs B to be redrawn, not fixed.")


@dataclass(frozen=True)
class World(Concise):
    """One population with its truth, the ways A and B arise from it, and the scenarios that are estimated on it."""

    population: Population
    y: Floats
    sample: SampleDesign | None
    source: SourceDesign | None
    scenarios: dict[str, tuple[Settings, tuple[Estimator, ...]]]
    seed: int

    def draw(self, number: int) -> Population:
        """Sample `number` has random streams of its own, so it is the same on any worker."""
        drawn = self.population
        if self.sample:
            drawn = replace(drawn, sample=self.sample.draw(self.y, random_stream(self.seed, "sample", number)))
        if self.source:
            drawn = replace(drawn, source=self.source.draw(random_stream(self.seed, "source", number)))
        return replace(drawn, key=fingerprint(drawn.key, number))

    @property
    def expected_units(self) -> Floats:
        """The expected number of units of A in each domain, or of B where there is no A."""
        design = self.sample or self.source
        return self.population.domain_sums(design.probability) if design else self.population.n_source.astype(float)

    def truth(self, settings: Settings) -> Floats:
        return self.population.domain_sums(self.y) / self.population.divisor(settings.estimation.parameter)


def simulate(
    study: Study,
    experiment: Experiment | None = None,
    *,
    scenarios: Collection[str] | None = None,
    estimators: Collection[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
    raise_errors: bool = False,
) -> Simulation:
    """Draw samples from a known truth, estimate on each, and compare the stated precision with the true one.

    The truth is the frame's truth column, or else a pseudo-population that is built from the data.

    Parameters
    ----------
    study : Study
    experiment : Experiment, optional
        By default, 200 samples of the latest period.
    scenarios, estimators, jobs, scheduler
        As for `run`. The samples are what is spread over processes, and the result does not depend on their number.
    progress : callable, optional
        As for `run`. If it raises Stopped, the result holds the samples that were finished.
    raise_errors : bool, default False
        As for `run`.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> study = saecore.load_demo("poverty")
    >>> simulation = saecore.simulate(study, saecore.Experiment(samples=3), scenarios="base", estimators="direct")
    >>> simulation.samples
    3
    """
    names = narrowed(study.description.chosen(as_names(scenarios)), estimators)
    on_failure: OnFailure = "raise" if raise_errors else "record"
    return run_experiment(study, experiment or Experiment(), names, Workers(jobs, scheduler), progress, on_failure)


def run_experiment(
    study: Study,
    experiment: Experiment,
    names: _Estimators,
    workers: Workers,
    progress: Progress,
    on_failure: OnFailure = "record",
) -> Simulation:
    """`names` has the estimators of each scenario to simulate. One that lacks its input gets a warning."""
    try:
        with stoppable(progress) as preparing:
            preparing(0, "Starting")
            worlds, notices = _worlds(study, experiment, names)
    except Stopped:
        return Simulation((), 0, False, False, ())
    sums: dict[_Key, Floats] = {}
    groups: dict[_Key, Floats] = {}
    failures: Counter[Notice] = Counter()
    errors: list[Failure] = []
    done = 0

    def report(*_: object) -> None:
        progress(done / experiment.samples, f"{done:,} of {experiment.samples:,} samples")

    numbers = range(experiment.samples)
    with suppress(Stopped), closing(_outcomes(worlds, numbers, workers, report, on_failure)) as outcomes:
        for measured, failed, met in outcomes:
            for key, values in measured.items():
                sums[key] = sums.get(key, 0) + values
                groups.setdefault(key, np.zeros((GROUPS, *values.shape)))[done % GROUPS] += values
            failures.update(failed)
            errors += [each for each in met if each not in errors]
            done += 1
            report()
    log_failures(errors)
    tallies = []
    for key, values in sums.items():
        position, scenario, estimator = key
        world = worlds[position]
        truth = world.truth(world.scenarios[scenario][0])
        data = world.population
        units = world.expected_units
        tallies.append(Tally(scenario, data.period, estimator, data.domains, truth, units, values, groups[key][:done]))
    notices += tuple(
        replace(each, message=f"In {count:,} of {counted(done, 'sample')}. {each.message}")
        for each, count in failures.items()
    )
    pseudo = any(world.population.truth is None for world in worlds)
    return Simulation(tuple(tallies), done, pseudo, any(world.source for world in worlds), notices, tuple(errors))


def _outcomes(
    worlds: list[World], numbers: range, workers: Workers, report: Callable[..., None], on_failure: OnFailure
) -> Generator[_Outcome, None, None]:
    """Each sample's outcome, in order. `report` is called also within a sample, so that a stop need not wait for it."""
    if workers.local:
        yield from (_estimate(worlds, number, on_failure, report) for number in numbers)
    else:
        yield from in_parallel(partial(_estimate, on_failure=on_failure), worlds, numbers, workers, report)


def _estimate(worlds: list[World], number: int, on_failure: OnFailure, progress: Progress = silent) -> _Outcome:
    measured: dict[_Key, Floats] = {}
    failed: list[Notice] = []
    errors: list[Failure] = []
    for position, world in enumerate(worlds):
        data = world.draw(number)
        cache = StageCache()
        seed = int(random_stream(world.seed, "bootstrap", number).integers(2**31))
        for scenario, (settings, names) in world.scenarios.items():
            reseeded = settings.model_copy(update={"seed": seed})
            fit = fit_period(data, reseeded, scenario, names, cache, progress, on_failure)
            errors += fit.failures
            failed += [each for each in fit.notices if each.code in ("unavailable", FAILED)]
            for name, estimates in fit.estimates.items():
                measured[position, scenario, name] = measure(estimates, world.truth(settings), settings.quality)
    return measured, failed, errors


@one_thread()
def _worlds(study: Study, experiment: Experiment, names: _Estimators) -> tuple[list[World], tuple[Notice, ...]]:
    """One world for each period and each distinct set of data. Scenarios that share one meet the same samples."""
    worlds: dict[str, World] = {}
    notices: list[Notice] = []
    for scenario, settings in study.description.chosen(names).items():
        for population in _periods(study, scenario, experiment, notices):
            _refuse_tabled_totals(population, settings)
            if population.key not in worlds:
                try:
                    worlds[population.key] = _world(population, settings, experiment, notices)
                except Unavailable as error:
                    raise InputError(f"The population to draw from cannot be built. {error}") from None
            if settings.estimation.variance == "supplied":
                notices.append(Notice("replicates-not-simulated", _NO_REPLICATES, scenario))
            worlds[population.key].scenarios[scenario] = (settings, names[scenario])
    return list(worlds.values()), tuple(dict.fromkeys(notices))


def _periods(study: Study, scenario: str, experiment: Experiment, notices: list[Notice]) -> list[Population]:
    periods = [each for each in study.inputs[scenario].periods if isinstance(each, Population)]
    if not periods:
        raise InputError("A simulation draws units from a frame, and this study has only ready-made estimates.")
    if experiment.period == ALL_PERIODS:
        return periods
    if experiment.period is None:
        if len(periods) > 1:
            notices.append(Notice("one-period", f"Only the latest period, {periods[-1].period}, is simulated."))
        return periods[-1:]
    chosen = [each for each in periods if each.period == experiment.period]
    if not chosen:
        known = listed((each.period or "(none)" for each in periods), 12)
        raise InputError(f"The study has no period {experiment.period!r}. Its periods are: {known}.")
    return chosen


def _refuse_tabled_totals(population: Population, settings: Settings) -> None:
    terms = (*settings.calibration.x, *settings.direct.x)
    if outside := [term for term in terms if Term.parse(term).column not in population.frame.variables]:
        raise InputError(f"A cannot be drawn again, since {listed(outside)} is known for the sampled units alone.")


def _world(population: Population, settings: Settings, experiment: Experiment, notices: list[Notice]) -> World:
    y = population.truth
    if y is None:
        y = pseudo_truth(population, settings)
        message = (
            "The frame has no truth column, so the truth is a pseudo-population built from your data. It follows "
            "your working model, and tends to flatter estimators that rely on that model."
        )
        notices.append(Notice("pseudo-population", message))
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
