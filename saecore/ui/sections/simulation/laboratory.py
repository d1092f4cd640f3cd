"""One visitor's simulations: what is chosen, what is running and the last result. Nothing here may call Streamlit."""

import time
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, get_args

from saecore.base.cache import fingerprint
from saecore.base.parallel import Workers
from saecore.base.progress import Progress
from saecore.data.study import Study
from saecore.estimators.choice import among
from saecore.estimators.registry import ESTIMATORS
from saecore.present.wording import value_label
from saecore.review.record.simulations import SavedSimulation
from saecore.simulation.lab import Experiment, run_experiment
from saecore.simulation.measures import Simulation
from saecore.simulation.verdicts import FEWEST_SAMPLES, Verdict, verdicts
from saecore.study.defaults import defaults, preset_of
from saecore.study.description import BASE, Changes
from saecore.study.settings import Preset, Settings, YKind
from saecore.ui.jobs import Job
from saecore.ui.session import Session
from saecore.ui.session.keeper import Keeper
from saecore.whatif.changes import PRESET, to_preset

_SYNTHETIC = "These are synthetic demo data, and say nothing of any real survey."
_Keep = Callable[[SavedSimulation], None]


@dataclass(frozen=True)
class SimulationPlan:
    """With `both_presets`, each scenario has a twin under the other preset, which meets the same samples."""

    experiment: Experiment
    scenarios: tuple[str, ...]
    estimators: tuple[str, ...]
    both_presets: bool


@dataclass(frozen=True)
class Outcome:
    """`labels` say what to call each scenario, and `good` is its threshold. `units_of` is A, or B where there is no A.

    `key` is the `settings_key` of the study that was simulated. `saved` is what the review keeps.
    """

    plan: SimulationPlan
    simulation: Simulation
    labels: dict[str, str]
    good: dict[str, float]
    units_of: str
    key: str
    saved: SavedSimulation

    @cached_property
    def verdicts(self) -> list[Verdict]:
        return verdicts(self.simulation)

    def matches(self, study: Study | None) -> bool:
        return study is not None and self.key == settings_key(study, self.plan)


class Laboratory:
    """`choices` are the controls' values. `keep` is handed each simulation that has enough samples for a verdict."""

    def __init__(self, keep: _Keep) -> None:
        self._keep = keep
        self.choices: dict[str, Any] = {}
        self.job: Job[Outcome] | None = None
        self._earlier: Outcome | None = None

    @property
    def running(self) -> bool:
        return bool(self.job and self.job.running)

    @property
    def outcome(self) -> Outcome | None:
        """The last simulation that finished a sample."""
        return (self.job and self.job.result) or self._earlier

    def start(self, study: Study, plan: SimulationPlan, jobs: int, synthetic: bool) -> None:
        self.stop()
        self._earlier = self.outcome
        self.job = Job(partial(_work, study, plan, jobs, synthetic, self._keep))

    def stop(self) -> None:
        if self.job:
            self.job.stop()


class _Lease:
    """Held by the session alone, so that a simulation ends when the data are cleared or the visit is over."""

    def __init__(self, session: Session) -> None:
        self.laboratory = Laboratory(partial(_keep, weakref.ref(session), session.keeper, session.variable))

    def __del__(self) -> None:
        self.laboratory.stop()


def _keep(visit: Callable[[], Session | None], keeper: Keeper, variable: str, saved: SavedSimulation) -> None:
    """Save it whichever page is open, but never in a review that the visitor has moved on to."""

    def added(present: Keeper) -> None:
        if present is keeper:
            keeper.change(lambda review: review.with_simulation(saved.changed(variable=variable), keeper.author))

    if session := visit():
        session.act(added)


def laboratory(session: Session) -> Laboratory:
    return session.derived("laboratory", (), partial(_Lease, session)).laboratory


def estimators_of(study: Study, scenarios: tuple[str, ...]) -> list[str]:
    asked = {name for settings in study.description.chosen(scenarios).values() for name in settings.estimators}
    return [name for name in ESTIMATORS if name in asked]


def other_preset(settings: Settings) -> Preset:
    return next(each for each in get_args(Preset) if each != settings.estimation.preset)


def settings_key(study: Study, plan: SimulationPlan) -> str:
    """A hash of all in the study that the plan's result depends on. That includes the threshold of good."""
    unread: Any = {"title": True, "map": True, "publication": True}
    unread |= {"quality": {"sufficient", "sufficient_rmse"}, "estimation": {"estimators"}}
    return fingerprint(
        *(
            (name, [data.key for data in study.inputs[name].periods], own.model_dump(exclude=unread))
            for name, settings in study.description.scenarios.items()
            if name in plan.scenarios
            for own in (settings, *settings.terms)
        )
    )


def _work(
    study: Study, plan: SimulationPlan, jobs: int, synthetic: bool, keep: _Keep, progress: Progress
) -> Iterator[Outcome]:
    extended, labels = _with_twins(study, plan)
    names = among(extended.description.chosen(labels), plan.estimators)
    simulation = run_experiment(extended, plan.experiment, names, Workers(jobs, None), timed(progress))
    if simulation.samples:
        tallies = tuple(sorted(simulation.tallies, key=lambda each: [*labels].index(each.scenario)))
        settings = extended.description.chosen(labels)
        good = {name: each.quality.good for name, each in settings.items()}
        units_of = " or ".join(sorted({"A" if each.sample else "B" for each in settings.values()}))
        key = settings_key(study, plan)
        simulation = replace(simulation, tallies=tallies)
        saved = _labelled(simulation.saved(), labels).changed(
            scenarios=plan.scenarios, study=study.description.to_toml()
        )
        if synthetic:
            saved = saved.changed(setting=f"{saved.setting} {_SYNTHETIC}")
        if simulation.samples >= FEWEST_SAMPLES:
            keep(saved)
        yield Outcome(plan, simulation, labels, good, units_of, key, saved)


def _labelled(saved: SavedSimulation, labels: dict[str, str]) -> SavedSimulation:
    return saved.changed(figures=tuple(each.changed(scenario=labels[each.scenario]) for each in saved.figures))


def _with_twins(study: Study, plan: SimulationPlan) -> tuple[Study, dict[str, str]]:
    """The study to simulate, and the labels of the scenarios in it that are meant."""
    description = study.description
    labels = {}
    for name, settings in description.chosen(plan.scenarios).items():
        labels[name] = name
        if plan.both_presets:
            other = other_preset(settings)
            twin = f"{name} ({other})"
            while twin in description.scenarios:
                twin += "*"
            given = study.description.only(name).given
            kind = study.description.kinds[name]
            changes = {**description.overrides.get(name, {}), **to_preset(given, kind, other)}
            description = description.with_scenario(twin, changes)
            start = "" if plan.scenarios == (BASE,) else f"{name}: "
            labels[name] = start + _preset_label(given, kind)
            labels[twin] = start + _preset_label(description.only(twin).given, kind)
    return study.with_description(description), labels


def _preset_label(given: Changes, kind: YKind) -> str:
    label = value_label(PRESET, preset_of(given))
    in_neither = dict.fromkeys(("estimation.winsorise", "estimation.model_mse"), False)
    of_preset = {**in_neither, **defaults(given, kind)}
    departs = any(given.get(key, value) != value for key, value in of_preset.items())
    return f"{label}, with your changes" if departs else label


def timed(progress: Progress) -> Progress:
    """Add the time that is left, at the pace of the samples finished so far."""
    started = time.monotonic()
    reached = 0.0
    left = ""

    def report(share: float, doing: str) -> None:
        nonlocal reached, left
        if share > reached:
            reached = share
            left = f", about {duration((time.monotonic() - started) * (1 - share) / share)} left"
        progress(share, doing + left)

    return report


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(1, round(seconds / 5)) * 5} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"
