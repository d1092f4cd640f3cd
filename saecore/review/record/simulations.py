"""A simulation as a review keeps it: a few pooled figures for each estimator, and nothing of any unit or domain."""

from typing import Literal

from pydantic import Field

from saecore.review.deciding.decisions import Saved

Reading = Literal["yes", "confident", "cautious", "unclear", "none"]
"""The claimed precision holds, is too confident, is too cautious, cannot be settled, or there is none."""


class SimulatedFigures(Saved):
    """One estimator's estimates, or its growth, pooled over the `rows` of one level. None is a figure that is missing.

    `bias` and `true_error` are medians: relative to the truth for an estimate, and as they are for growth.
    `false_claims` is the share of good estimates that miss by over a third, or of stated directions that are wrong.
    """

    scenario: str
    estimator: str
    figure: Literal["estimate", "growth"]
    level: str
    rows: int
    bias: float | None
    true_error: float | None
    claimed_to_true: float | None
    coverage: float | None
    with_interval: float
    false_claims: float | None
    reading: Reading


class SavedSimulation(Saved):
    """`setting` says in words what was drawn. `study` and `files` are the study file and the hashes that it ran on."""

    samples: int
    setting: str
    scenarios: tuple[str, ...]
    warnings: tuple[str, ...]
    figures: tuple[SimulatedFigures, ...]
    variable: str = ""
    study: str = Field(repr=False)
    files: dict[str, str]
