"""A simulation level by level: the domains, the total, each classification, and their growth, each with a verdict."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from saecore.base.arrays import Floats, ratio
from saecore.base.errors import InputError, counted
from saecore.base.words import number
from saecore.data.estimates import SELECTION_MODEL
from saecore.data.population import DOMAIN
from saecore.estimators.registry import ESTIMATORS
from saecore.review.record.simulations import Reading, SavedSimulation, SimulatedFigures
from saecore.simulation.derived import ROUNDING, DerivedTally
from saecore.simulation.measures import Simulation, Tally
from saecore.simulation.verdicts import (
    CLAIMED_TO_TRUE,
    LEAST_COVERAGE,
    Finding,
    median_of,
    pooled_share,
    reading_of,
    resampling,
    verdicts,
)

_Place = tuple[str, str, Literal["estimate", "growth"], str]
"""The scenario, the estimator, the figure and the level."""


def by_level(simulation: Simulation) -> list[SimulatedFigures]:
    """Periods are pooled, and so is growth against the previous period with that against the year before.

    The domains' estimates have the reading of their three answers. The other rows are judged by the same limits for
    coverage and for claimed ÷ true.
    """
    parts: dict[_Place, list[tuple[Floats, Floats]]] = {}
    tallies: list[Tally | DerivedTally] = [*simulation.tallies, *simulation.derived]
    for tally in tallies:
        for place, truth, groups in _levels(tally):
            parts.setdefault(place, []).append((truth, groups))
    readings = {(each.scenario, each.estimator, "estimate", DOMAIN): each.reading for each in verdicts(simulation)}
    return [_pooled(place, own, simulation.samples, readings.get(place)) for place, own in parts.items()]


def _levels(tally: Tally | DerivedTally) -> Iterator[tuple[_Place, Floats, Floats]]:
    if isinstance(tally, Tally):
        groups = tally.sums[None] if tally.groups is None else tally.groups
        yield (tally.scenario, tally.estimator, "estimate", DOMAIN), tally.truth, groups
    elif tally.figure != "difference":
        levels = np.array(tally.levels)
        for level in dict.fromkeys(tally.levels):
            own = levels == level
            yield (tally.scenario, tally.estimator, tally.figure, level), tally.truth[own], tally.groups[:, :, own]


def _pooled(
    place: _Place, parts: list[tuple[Floats, Floats]], samples: int, reading: Reading | None
) -> SimulatedFigures:
    scenario, estimator, figure, level = place
    truth = np.concatenate([each for each, _ in parts])
    groups = np.concatenate([each for _, each in parts], axis=2)
    estimated, error, squares, claimed, mse, covered, asserted, false = groups.swapaxes(0, 1)
    weights = resampling(len(groups))
    size = np.abs(truth) if figure == "estimate" else np.ones(len(truth))
    true_mse = ratio(weights @ squares, weights @ estimated)
    true_error = ratio(np.sqrt(true_mse[0]), size)
    ratios = np.sqrt(ratio(ratio(weights @ mse, weights @ claimed), true_mse))
    claimed_to_true = Finding(*median_of(ratios[:, true_error > ROUNDING], len(groups)), *CLAIMED_TO_TRUE)
    coverage = Finding(*pooled_share(covered, claimed, weights), least=LEAST_COVERAGE)
    return SimulatedFigures(
        scenario=scenario,
        estimator=estimator,
        figure=figure,
        level=level,
        rows=len(truth),
        bias=_median(np.abs(ratio(ratio(error.sum(axis=0), estimated.sum(axis=0)), size))),
        true_error=_median(true_error),
        claimed_to_true=_known(claimed_to_true.value),
        coverage=_known(coverage.value),
        with_interval=float(ratio(claimed.sum(), samples * np.isfinite(truth).sum(), 0)),
        false_claims=_known(float(ratio(false.sum(), asserted.sum()))),
        reading=reading or reading_of(claimed_to_true, coverage.answer),
    )


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _median(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else None


def setting(simulation: Simulation) -> str:
    """What was drawn, in words."""
    experiment = simulation.origin.experiment if simulation.origin else None
    periods = list(dict.fromkeys(tally.period for tally in simulation.tallies))
    truth = "a pseudo-population" if simulation.pseudo_population else "the frame's truth column"
    text = f"{counted(simulation.samples, 'sample')} against {truth}"
    if experiment and simulation.source_redrawn:
        text += f", with B redrawn and a selection on y of {number(experiment.selection_strength)}"
    elif experiment and experiment.source == "fixed":
        text += ", with B fixed"
    if len(periods) != 1:
        return f"{text}. {len(periods)} periods, pooled."
    return f"{text}. Period {periods[0]}." if periods[0] else f"{text}."


def caveats(simulation: Simulation) -> list[str]:
    """The warnings that hold for every scenario, and what cannot be shown of the estimators that rest on B."""
    said = [each.message for each in simulation.notices if not each.scenario]
    names = {tally.estimator for tally in simulation.tallies}
    resting = ", ".join(
        each.label for name, each in ESTIMATORS.items() if name in names and each.basis == SELECTION_MODEL
    )
    if not resting or (simulation.origin and simulation.origin.experiment.selection_strength):
        return said
    if simulation.source_redrawn:
        return [*said, f"{resting}: at a selection on y of 0, B follows the assumed model. Raise it for a harder test."]
    return [*said, f"{resting}: a fixed B brings the same error to every sample. Redraw B to vary it."]


def saved(simulation: Simulation, variable: str = "") -> SavedSimulation:
    if not (simulation.samples and simulation.origin):
        raise InputError("The simulation finished no sample, so there is nothing to save.")
    return SavedSimulation(
        samples=simulation.samples,
        setting=setting(simulation),
        scenarios=tuple(dict.fromkeys(tally.scenario for tally in simulation.tallies)),
        warnings=(*caveats(simulation), *(f"{n.scenario}: {n.message}" for n in simulation.notices if n.scenario)),
        figures=tuple(by_level(simulation)),
        variable=variable,
        study=simulation.origin.study,
        files=simulation.origin.files,
    )
