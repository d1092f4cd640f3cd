"""The simulation lab: estimate the study again on K samples, and compare with the truth."""

from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from saecore.base.arrays import Floats, random_stream
from saecore.base.cache import StageCache
from saecore.base.errors import Notice, counted
from saecore.base.failures import FAILED, Failure, log_failures
from saecore.base.parallel import Workers, in_parallel
from saecore.base.progress import Progress, Stopped, silent, stoppable
from saecore.base.threads import one_thread
from saecore.data.study import Study
from saecore.estimators.choice import as_names, narrowed
from saecore.estimators.fit import OnFailure, fit_period
from saecore.review.quality import units_behind, whole_of_rate
from saecore.simulation.derived import CHANGES, DerivedTally, Figure, measure_change, true_change
from saecore.simulation.experiment import ALL_PERIODS, MAX_STRENGTH, Experiment
from saecore.simulation.measures import GROUPS, Origin, Simulation, Tally, measure
from saecore.simulation.panels import Estimators, Panel, panels_of
from saecore.simulation.worlds import World
from saecore.study.settings import Settings
from saecore.tables.aggregates import aggregates_of
from saecore.tables.changes import Comparison
from saecore.tables.summing import Summed

__all__ = ["ALL_PERIODS", "MAX_STRENGTH", "Experiment", "World", "run_experiment", "simulate"]


@dataclass(frozen=True)
class _Key:
    """What was measured. `figure` is None for the domains' estimates. Panels and their worlds go by position.

    It is no named tuple, which Dask would hand back as a plain one.
    """

    panel: int
    world: int
    scenario: str
    estimator: str
    figure: Figure | None = None
    against: int = 0


_Outcome = tuple[dict[_Key, Floats], list[Notice], list[Failure]]
"""What one sample measured, and why any estimator was unavailable in it."""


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
        Of a study with variables, the first is simulated. Choose another with `study.variable(name)`.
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
    study = study.variable()
    names = narrowed(study.description.chosen(as_names(scenarios)), estimators)
    on_failure: OnFailure = "raise" if raise_errors else "record"
    return run_experiment(study, experiment or Experiment(), names, Workers(jobs, scheduler), progress, on_failure)


def run_experiment(
    study: Study,
    experiment: Experiment,
    names: Estimators,
    workers: Workers,
    progress: Progress,
    on_failure: OnFailure = "record",
) -> Simulation:
    """`names` has the estimators of each scenario to simulate. One that lacks its input gets a warning."""
    try:
        with stoppable(progress) as preparing:
            preparing(0, "Starting")
            panels, notices = panels_of(study, experiment, names)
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
    with suppress(Stopped), closing(_outcomes(panels, numbers, workers, report, on_failure)) as outcomes:
        for measured, failed, met in outcomes:
            for key, values in measured.items():
                sums[key] = sums.get(key, 0) + values
                groups.setdefault(key, np.zeros((GROUPS, *values.shape)))[done % GROUPS] += values
            failures.update(failed)
            errors += [each for each in met if each not in errors]
            done += 1
            report()
    log_failures(errors)
    tallies = [_tally(panels[key.panel], key, values, groups[key][:done]) for key, values in sums.items()]
    notices += tuple(
        replace(each, message=f"In {count:,} of {counted(done, 'sample')}. {each.message}")
        for each, count in failures.items()
    )
    worlds = [world for panel in panels for world in panel.worlds]
    return Simulation(
        tuple(each for each in tallies if isinstance(each, Tally)),
        done,
        any(world.is_pseudo for world in worlds),
        any(world.source for world in worlds),
        notices,
        tuple(errors),
        tuple(each for each in tallies if isinstance(each, DerivedTally)),
        Origin(experiment, study.description.to_toml(), {name: file.sha256 for name, file in study.files.items()}),
    )


def _tally(panel: Panel, key: _Key, sums: Floats, groups: Floats) -> Tally | DerivedTally:
    world = panel.worlds[key.world]
    data = world.population
    if key.figure is None:
        truth = world.truth(world.scenarios[key.scenario][0])
        return Tally(key.scenario, data.period, key.estimator, data.domains, truth, world.expected_units, sums, groups)
    rows = world.rows
    is_change = key.figure != "estimate"
    against = panel.worlds[key.against].population.period if is_change else ""
    kept = slice(0 if is_change else rows.domains, None)
    place = (key.scenario, data.period, against, key.estimator)
    return DerivedTally(*place, key.figure, rows.levels[kept], rows.codes[kept], _truth(panel, key), sums, groups)


def _truth(panel: Panel, key: _Key) -> Floats:
    """Of the aggregates, or of a change in the domains and the aggregates."""
    world = panel.worlds[key.world]
    settings = world.scenarios[key.scenario][0]
    truth = world.truth_of_rows(settings)
    if key.figure == "estimate":
        return truth[world.rows.domains :]
    earlier = panel.worlds[key.against]
    places = world.rows.places_in(earlier.rows)
    before = np.where(places >= 0, earlier.truth_of_rows(settings)[places], np.nan)
    return true_change(before, truth, key.figure == "growth")


def _outcomes(
    panels: list[Panel], numbers: range, workers: Workers, report: Callable[..., None], on_failure: OnFailure
) -> Generator[_Outcome, None, None]:
    """Each sample's outcome, in order. `report` is called also within a sample, so that a stop need not wait for it."""
    if workers.local:
        yield from (_estimate(panels, number, on_failure, report) for number in numbers)
    else:
        yield from in_parallel(partial(_estimate, on_failure=on_failure), panels, numbers, workers, report)


@one_thread()
def _estimate(panels: list[Panel], number: int, on_failure: OnFailure, progress: Progress = silent) -> _Outcome:
    measured: dict[_Key, Floats] = {}
    failed: list[Notice] = []
    errors: list[Failure] = []
    for position, panel in enumerate(panels):
        fits: dict[tuple[int, str], Summed] = {}
        drawn = panel.draw(number)
        series = drawn if panel.is_series else ()
        of_series = StageCache()
        for place, (world, data) in enumerate(zip(panel.worlds, drawn, strict=True)):
            cache = of_series if series else StageCache()
            seed = int(random_stream(world.seed, "bootstrap", number).integers(2**31))
            for scenario, (settings, names) in world.scenarios.items():
                fit = fit_period(data, _reseeded(settings, seed), scenario, names, cache, progress, on_failure, series)
                errors += fit.failures
                failed += [each for each in fit.notices if each.code in ("unavailable", FAILED)]
                fits[place, scenario] = Summed.of(fit)
                if place in panel.reported:
                    measured.update(_measured(panel, _Key(position, place, scenario, ""), fits))
            if not panel.pairs:
                fits.clear()
    return measured, failed, errors


def _reseeded(settings: Settings, seed: int) -> Settings:
    return settings.model_copy(update={"seed": seed})


def _measured(panel: Panel, at: _Key, fits: dict[tuple[int, str], Summed]) -> Iterator[tuple[_Key, Floats]]:
    """One scenario in one period: each estimator's domains and aggregates, and their changes."""
    summed = fits[at.world, at.scenario]
    settings = summed.fit.settings
    whole = whole_of_rate(settings)
    for name, estimates in summed.fit.estimates.items():
        units = units_behind(summed.fit, name)
        truth = panel.worlds[at.world].truth(settings)
        yield replace(at, estimator=name), measure(estimates, truth, settings.quality, units, whole)
        units = summed.rows.sum(units)[summed.rows.domains :]
        key = replace(at, estimator=name, figure="estimate")
        yield key, measure(aggregates_of(summed, name), _truth(panel, key), settings.quality, units, whole)
    for earlier in (first for first, second in panel.pairs if second == at.world):
        comparison = Comparison(fits[earlier, at.scenario], summed)
        for name in summed.fit.estimates:
            changes = comparison.changes(name)
            for figure in CHANGES:
                key = replace(at, estimator=name, figure=figure, against=earlier)
                yield key, measure_change(changes, figure, _truth(panel, key))
