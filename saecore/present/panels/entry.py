"""What a diagnostic panel declares about itself, what it draws from, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import pandas as pd
import plotly.graph_objects as go

from saecore.models.working import CrossValidation
from saecore.present.amounts import AS_GIVEN, Amounts
from saecore.present.figures.marks import Names
from saecore.present.panels.models import Diagnostics, Period
from saecore.review.diagnostics.agreement import Agreement
from saecore.review.diagnostics.area import AreaDiagnostics
from saecore.review.diagnostics.unit_models import UnitDiagnostics

Topic = Literal["working", "participation", "area", "unit", "agreement", "covariates"]
"""A kind of model; any estimator against a reference; or the choice of an area model's covariates."""

LAST_PLACE = 100
"""After every panel that names its place."""


@dataclass(frozen=True)
class Evidence:
    """All that a panel sees. The report's has been cleared of single units and withheld cells beforehand."""

    diagnostics: Diagnostics
    """Of every period in the report, and of the period in view on the page."""
    names: Names
    estimator: str = ""
    """Empty for the working model and the participation model."""
    on_screen: bool = False
    cross_validate: Callable[[], CrossValidation | None] | None = None
    """The page's alone: it refits the working model when first called, and gives single units' predictions."""
    amounts: Amounts = AS_GIVEN

    @property
    def latest(self) -> Period:
        return self.diagnostics.periods[-1]

    @property
    def area(self) -> AreaDiagnostics | None:
        return self.latest.areas.get(self.estimator)

    @property
    def unit(self) -> UnitDiagnostics | None:
        return self.latest.units.get(self.estimator)

    @property
    def agreement(self) -> Agreement | None:
        return self.latest.agreements.get(self.estimator)

    def own_rows(self, table: pd.DataFrame) -> pd.DataFrame:
        """This estimator's part of a table of `Diagnostics`."""
        if table.empty:
            return table
        return table[table["estimator"] == self.estimator].drop(columns="estimator")


@dataclass(frozen=True)
class Measure:
    """One statistic of a table, with its own line on how to read it."""

    name: str
    label: str
    reading: str


@dataclass(frozen=True)
class Drawing:
    """A figure or a table. Given both, the report shows the figure, and the page adds the table below it."""

    figure: go.Figure | None = None
    rows: pd.DataFrame | None = None
    """`present.report.columns` gives each column's heading and format."""
    remark: str = ""
    """What this model adds to the panel's reading."""
    title: str = ""
    """In place of the panel's own, where the model decides it."""
    values: tuple[tuple[Measure, str], ...] = ()
    """The latest of `rows`, measure by measure. The page has one period, and lists these in place of the table."""


@dataclass(frozen=True)
class Outcome:
    """A check's figure in a few characters, and whether it calls for a look at the panel."""

    value: str
    look: bool


@dataclass(frozen=True)
class Check:
    """A panel's cell in the grid of models and checks. `rule` says when it is marked."""

    column: str
    rule: str
    judge: Callable[[Evidence], Outcome | None]
    """It gives None where the check cannot be made."""


@dataclass(frozen=True, kw_only=True)
class PanelEntry:
    """One panel. The page and the report know it by this alone."""

    name: str
    topics: tuple[Topic, ...]
    title: str
    reading: str
    """How to read it."""
    draw: Callable[[Evidence], Drawing | None]
    """It gives None where there is nothing to show."""
    measures: tuple[Measure, ...] = ()
    """Those whose readings make up its own."""
    check: Check | None = None
    screen_only: bool = False
    """It shows single units, so the report leaves it out."""
    place: int = LAST_PLACE
    """Its order on the page, which sets panels two abreast. The report keeps the catalogue's order, tables first."""
    wide: bool = False
    """It has a row of the page to itself."""
    opens_domains: bool = False
    """Its points' `customdata` start with a domain's code, and a click on the page opens that domain."""
    waiting: str = ""
    """What the page says while a slow panel is worked out. It draws the quick ones first."""
    chart_key: str = ""
    """Of its figure on the page, if not its name with `-` for `_`."""

    def title_of(self, drawing: Drawing) -> str:
        return drawing.title or self.title

    def reading_of(self, drawing: Drawing) -> str:
        return f"{self.reading} {drawing.remark}" if drawing.remark else self.reading
