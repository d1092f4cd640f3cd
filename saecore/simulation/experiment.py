"""What a simulation is asked to do."""

from dataclasses import dataclass
from typing import Literal

from saecore.base import limits
from saecore.base.errors import InputError

ALL_PERIODS = "all"
MAX_STRENGTH = 5.0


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
    change : bool, default False
        Also measure the change against the previous period and the year before. Those periods are then drawn too,
        with the overlap that the study's own samples have.

    Examples
    --------
    >>> saecore.Experiment(samples=50, source="redrawn")
    Experiment(samples=50, source='redrawn', selection_strength=0.0, period=None, change=False)
    """

    samples: int = 200
    source: Literal["fixed", "redrawn"] | None = None
    selection_strength: float = 0.0
    period: str | None = None
    change: bool = False

    def __post_init__(self) -> None:
        if not 1 <= self.samples <= limits.REPLICATES:
            raise InputError(f"The number of samples is {self.samples:,}, but should be 1 to {limits.REPLICATES:,}.")
        if not abs(self.selection_strength) <= MAX_STRENGTH:
            raise InputError(f"The selection strength should lie between -{MAX_STRENGTH:g} and {MAX_STRENGTH:g}.")
        if self.source not in ("fixed", "redrawn", None):
            raise InputError(f"The source is {self.source!r}, but should be 'fixed' or 'redrawn'.")
        if self.source == "fixed" and self.selection_strength:
            raise InputError("A selection strength needs B to be redrawn, not fixed.")
