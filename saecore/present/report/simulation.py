"""The report's section on the simulations that were saved with the review."""

from dataclasses import dataclass
from datetime import datetime

from markupsafe import Markup

from saecore.base.errors import counted, listed
from saecore.data.files import base_name
from saecore.present.tables.simulated_levels import HOW_TO_READ, levels_html
from saecore.review.record import differences
from saecore.review.record.history import Entry, latest_simulations
from saecore.review.record.review import Review
from saecore.review.record.seals import unsealed_entries
from saecore.review.record.simulations import SavedSimulation

_WITHOUT_EFFECT = (
    "title",
    "label",
    "unit",
    "map",
    "estimation.estimators",
    "quality.sufficient",
    "quality.sufficient_rmse",
    "publication",
)
"""The keys and tables on which no simulated figure depends."""


@dataclass(frozen=True)
class SimulationSection:
    """`outdated` says why its figures are not those of the review's results, and is empty if they are."""

    saved: SavedSimulation
    time: datetime
    outdated: str
    table: Markup
    how_to_read: str = HOW_TO_READ


def sections(review: Review) -> list[SimulationSection]:
    """The latest simulation of each variable, or of the one that the review is a view of."""
    return [
        SimulationSection(saved, entry.time, outdated(saved, review), Markup(levels_html(saved.figures)))
        for entry, saved in latest_simulations(review.history)
        if review.variable_name in ("", saved.variable or review.whole.variable().variable_name)
    ]


def outdated(saved: SavedSimulation, review: Review) -> str:
    review = review.whole
    if review.tables is None:
        return ""
    description = review.tables.description
    if saved.variable and saved.variable not in description.variables:
        return "Its variable is no longer in the study."
    own = description.variable(saved.variable or None)
    held = set(review.tables.inputs.values())
    changed = [base_name(name) for name, sha256 in saved.files.items() if sha256 not in held]
    for each in differences.in_settings(saved.study, own.to_toml(), own):
        is_new_scenario = each.what.startswith("scenarios.") and _scenario_is_new(each.what, saved)
        if not (is_new_scenario or f"{each.what}.".startswith(tuple(f"{key}." for key in _WITHOUT_EFFECT))):
            changed.append(each.what)
    return f"It does not describe the present results, since these differ: {listed(changed)}." if changed else ""


def _scenario_is_new(key: str, saved: SavedSimulation) -> bool:
    return not any(key.startswith(f"scenarios.{name}.") for name in saved.scenarios)


def verification_remarks(review: Review) -> list[str]:
    """What `verify` has and has not shown of the saved simulations."""
    entries: list[Entry] = [entry for entry, _ in latest_simulations(review.history)]
    if not entries:
        return []
    later = unsealed_entries(review)
    sealed = not any(entry is each for entry in entries for each in later)
    seal = "The seal covers the saved figures." if sealed else "No seal covers the latest saved figures."
    return [f"The review holds {counted(len(entries), 'simulation')}, which verify does not run again. {seal}"]
