"""The periods that a simulation draws together, and which of them are compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from saecore.base.arrays import random_stream
from saecore.base.concise import Concise
from saecore.base.errors import InputError, Notice, listed
from saecore.base.threads import one_thread
from saecore.data.population import Population
from saecore.data.study import Study
from saecore.estimators.registry import needs_series
from saecore.simulation.coordination import Link, linked, overlap, with_persistence, with_rotation
from saecore.simulation.designs import Numbers
from saecore.simulation.experiment import ALL_PERIODS, Experiment
from saecore.simulation.worlds import World, check_simulable, world_of
from saecore.study.settings import Estimator, Settings
from saecore.tables.changes import comparisons

Estimators = Mapping[str, tuple[Estimator, ...]]
"""By scenario."""

NO_TRUE_CHANGE = "change-not-simulated"
_PSEUDO = (
    "Change is not simulated. A pseudo-population is built for each period by itself, so its units do not carry on "
    "as real ones do, and it has no true change. Give the frame a truth column for every period."
)
_CONSTANT = "Change is not simulated. The frame's truth column is the same in every period, so it has no true change."
_NO_SERIES = Notice(
    "series-not-simulated",
    "A model of all periods is simulated only where the frame has a truth column that changes from period to period.",
)
_DRAWS_CHECKED = 4
"""Enough to state the simulated overlap to about a point."""


@dataclass(frozen=True)
class Panel(Concise):
    """The worlds of one set of data, in order of time. The other fields go by their positions.

    A world that is not `reported` is drawn only to be compared with. `pairs` are an earlier and a later one. `links`
    give a world its parent, a later one whose random numbers it takes over; without one it is drawn as if alone.
    A panel that `is_series` has every period, for an estimator that is fitted to them all.
    """

    worlds: tuple[World, ...]
    reported: Sequence[int]
    pairs: tuple[tuple[int, int], ...] = ()
    links: Mapping[int, tuple[int, Link]] = field(default_factory=dict)
    is_series: bool = False

    def draw(self, number: int) -> list[Population]:
        numbers: dict[int, Numbers] = {}
        for place, world in reversed(list(enumerate(self.worlds))):
            if place in self.links:
                parent, link = self.links[place]
                period = world.population.period
                stream = random_stream(world.seed, "persistence", number, period)
                numbers[place] = link.carried(numbers[parent], world.numbers(number, period), stream)
            else:
                numbers[place] = world.numbers(number)
        return [world.selected(numbers[place], number) for place, world in enumerate(self.worlds)]


@one_thread()
def panels_of(study: Study, experiment: Experiment, names: Estimators) -> tuple[list[Panel], tuple[Notice, ...]]:
    """One for each distinct set of data. Scenarios that share one meet the same samples."""
    panels: dict[tuple[str, ...], Panel] = {}
    notices: list[Notice] = []
    as_series = any(map(needs_series, names.values()))
    for scenario, settings in study.description.chosen(names).items():
        periods = _populations(study, scenario)
        check_simulable(periods[-1], settings, notices)
        key = tuple(each.key for each in periods)
        if key not in panels:
            panels[key] = _panel(periods, settings, experiment, as_series, notices)
        for world in panels[key].worlds:
            world.scenarios[scenario] = (settings, names[scenario])
    return list(panels.values()), tuple(dict.fromkeys(notices))


def _populations(study: Study, scenario: str) -> list[Population]:
    periods = [each for each in study.inputs[scenario].periods if isinstance(each, Population)]
    if not periods:
        raise InputError("A simulation draws units from a frame, and this study has only ready-made estimates.")
    if not periods[0].framed:
        raise InputError("A simulation draws units from a frame, and this study has none.")
    return periods


def _panel(
    periods: list[Population], settings: Settings, experiment: Experiment, as_series: bool, notices: list[Notice]
) -> Panel:
    asked = _asked(periods, experiment, notices)
    pairs = _pairs(periods, asked, notices) if experiment.change else []
    is_series = as_series and len(periods) > 1 and not why_no_true_change(periods)
    if as_series and not is_series:
        notices.append(_NO_SERIES)
    drawn = sorted({*(range(len(periods)) if is_series else asked), *(earlier for earlier, _ in pairs)})
    worlds = tuple(world_of(periods[each], settings, experiment, notices) for each in drawn)
    panel = Panel(worlds, [drawn.index(each) for each in asked], is_series=is_series)
    if not (pairs or is_series):
        return panel
    # A single period is the parent of those that it is compared with. All periods form a chain.
    is_chain = len(asked) > 1 or is_series
    parents = {place: place + 1 if is_chain else len(worlds) - 1 for place in range(len(worlds) - 1)}
    panel = replace(
        panel,
        pairs=tuple((drawn.index(earlier), drawn.index(later)) for earlier, later in pairs),
        links={place: (parent, _link(worlds[parent], worlds[place])) for place, parent in parents.items()},
    )
    notices.extend(_on_overlap(panel) if pairs else ())
    return panel


def _asked(periods: list[Population], experiment: Experiment, notices: list[Notice]) -> list[int]:
    labels = [each.period for each in periods]
    if experiment.period == ALL_PERIODS:
        return list(range(len(periods)))
    if experiment.period is None:
        if len(periods) > 1:
            notices.append(Notice("one-period", f"Only the latest period, {labels[-1]}, is simulated."))
        return [len(periods) - 1]
    if experiment.period not in labels:
        known = listed((each or "(none)" for each in labels), 12)
        raise InputError(f"The study has no period {experiment.period!r}. Its periods are: {known}.")
    return [labels.index(experiment.period)]


def why_no_true_change(periods: Sequence[Population]) -> str:
    """Empty if the frames of these periods tell the true change."""
    truths = [[term.truth for term in each.terms or (each,)] for each in periods]
    if any(truth is None for each in truths for truth in each):
        return _PSEUDO
    return _CONSTANT if all(np.array_equal(np.array(truths[0]), np.array(each)) for each in truths[1:]) else ""


def _pairs(periods: list[Population], asked: list[int], notices: list[Notice]) -> list[tuple[int, int]]:
    pairs = [pair for pair in comparisons([each.period for each in periods]) if pair[1] in asked]
    if not pairs:
        raise InputError("A change needs an earlier period, and the study has none before the one to simulate.")
    if reason := why_no_true_change(periods):
        notices.append(Notice(NO_TRUE_CHANGE, reason))
        return []
    return pairs


def _link(parent: World, world: World) -> Link:
    link = linked(parent.population, world.population)
    if parent.sample and world.sample:
        stream = random_stream(world.seed, "rotation", world.population.period)
        link = with_rotation(link, (parent.population, parent.sample), (world.population, world.sample), stream)
    if parent.source and world.source:
        link = with_persistence(link, (parent.population, parent.source), (world.population, world.source))
    return link


def _on_overlap(panel: Panel) -> list[Notice]:
    """How nearly the drawn samples have A's overlap, for the two periods where they have it least."""
    if not all(world.sample for world in panel.worlds):
        return []

    def of_pairs(periods: Sequence[Population]) -> list[float]:
        return [overlap(periods[earlier], periods[later]) for earlier, later in panel.pairs]

    periods = [world.population for world in panel.worlds]
    real = np.array(of_pairs(periods))
    drawn = np.mean([of_pairs(panel.draw(number)) for number in range(_DRAWS_CHECKED)], axis=0)
    worst = int(np.abs(drawn - real).argmax())
    earlier, later = (periods[each].period for each in panel.pairs[worst])
    message = f"Of A's units in {later}, {real[worst]:.0%} were sampled in {earlier} too; here, {drawn[worst]:.0%}."
    return [Notice("overlap", message + (" That is the worst match of any two periods." if len(real) > 1 else ""))]
