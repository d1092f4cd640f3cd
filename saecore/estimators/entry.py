"""What an estimator declares about itself in the registry."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from saecore.data.estimates import DomainEstimates
from saecore.study.parameters import NON_LINEAR, adds_up
from saecore.study.settings import Settings

Family = Literal["design", "area", "source", "unit"]
"""Weights the sample A; smooths estimates across domains; takes its y from the source B; or predicts single units."""
Speed = Literal["quick", "moderate", "slow"]
Paragraphs = Mapping[str, Iterable[str]]
"""Sentences by heading, for the report's methods."""

LEAST_PREFERRED = 100
"""Above every registered preference, so that an entry which states none comes last."""


@dataclass(frozen=True)
class Look:
    """A colour, and a Plotly marker symbol that tells the same without colour."""

    colour: str
    symbol: str
    pattern: str = ""


@dataclass(frozen=True)
class Need:
    """A key of the study file that must be given, and what to call it when it is not."""

    key: str
    words: str
    otherwise: str = ""
    """Another key that serves as well."""

    def is_met(self, settings: Settings) -> bool:
        return bool(settings.value(self.key) or (self.otherwise and settings.value(self.otherwise)))


SAMPLE = Need("sample", "a probability sample A")
SOURCE = Need("source", "a source B")
FRAME = Need("frame", "a frame")
UNITS = Need("frame", "unit-level data")
PERIODS = Need("sample.period", "several periods", otherwise="areas.period")
NEIGHBOURS = Need("neighbours", "a table of neighbours, or a map", otherwise="map")


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One estimator. The settings, the pages, what-if, the simulation and the report know it by this alone."""

    name: str
    """In study files and in the column `estimator`."""
    label: str
    summary: str
    basis: str
    """What its precision rests on: a key of `BASES`."""
    family: Family
    look: Look
    estimate: Callable[..., DomainEstimates]
    """A function of `Stages` and, if it is `fed_by` another estimator, of that one's estimates. It is cached."""
    methods: Callable[[Settings], Paragraphs]
    """Its own paragraphs. Those of the estimator that feeds it are added."""
    needs: tuple[Need, ...]
    """Of a study with a frame."""
    needs_of_areas: tuple[Need, ...] = (UNITS,)
    """Of a study of ready-made estimates, which by default does not suffice."""
    needs_without_frame: tuple[Need, ...] = (FRAME,)
    """Of a study whose sample names its own domains, which by default does not suffice."""
    fed_by: str | None = None
    stand_in: str | None = None
    """The estimator that feeds it where `fed_by` is unavailable."""
    over_periods: bool = False
    """It is fitted to all periods at once. `estimate` then also takes a function that gives any period's input."""
    uses_neighbours: bool = False
    calibrated: bool = False
    """Its own weights meet the calibration set."""
    uses_participation: bool = False
    uses_working_model: Callable[[Settings], bool] | None = None
    """With `uses_participation`, it says which fitted models belong in the record and in the diagnostics."""
    by_default: bool = False
    """It runs in a study that lists no estimators."""
    by_default_if_non_linear: bool = False
    """It does so for a poverty measure, a median or a Gini coefficient."""
    of_distributions: bool = False
    """It can give a median or a Gini coefficient, which no sum over units does."""
    preference: int = LEAST_PREFERRED
    """Of the estimators that have results, the one with the lowest number is proposed for publication."""
    speed: Speed = "moderate"
    """Pages show the quick ones first, and simulate the slow ones only on request."""

    @property
    def weighs_units(self) -> bool:
        """Its estimate is a weighted sum over the domain's own units of A or of B."""
        return self.family in ("design", "source") and self.fed_by is None

    def runs_by_default(self, parameter: str) -> bool:
        return self.by_default or (self.by_default_if_non_linear and parameter in NON_LINEAR)

    @property
    def borrows_from(self) -> str:
        """What has the weight that a domain's own data lack."""
        if self.over_periods:
            return "the regression with its other periods"
        return "the regression with its neighbours" if self.uses_neighbours else "the regression"

    def gives(self, parameter: str) -> bool:
        return self.of_distributions or adds_up(parameter)

    def missing_input(self, settings: Settings) -> str:
        """What it needs and the study lacks, or nothing if the inputs allow it."""
        if not self.gives(settings.estimation.parameter):
            return "a total, a mean or a rate to estimate"
        needs = self.needs_of_areas if settings.areas else self.needs
        if settings.lacks_frame:
            needs = self.needs_without_frame
        return next((need.words for need in needs if not need.is_met(settings)), "")
