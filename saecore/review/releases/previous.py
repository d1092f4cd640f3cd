"""What a review keeps of the release before it: the published figures, the decisions and the history of quality."""

import pandas as pd
from pydantic import AwareDatetime, Field

from saecore.base.errors import listed
from saecore.data.population import DOMAIN
from saecore.review.deciding.decisions import Decisions, Saved
from saecore.review.deciding.grounds import with_grounds
from saecore.review.deciding.groups import GROUP
from saecore.review.layouts import Layout
from saecore.review.quality import CLASSES
from saecore.review.record.exact import read_text, table_text
from saecore.review.variable_tables import by_name
from saecore.study.parameters import name_of
from saecore.study.settings import Settings

PUBLISHED_FIGURES = Layout(GROUP, ["estimate", "rmse", "rrmse"], ["quality", "status", "grounds"])
"""The domains and the aggregates in one table. A suppressed figure is empty."""


class Quality(Saved):
    """The domains of a release's latest period. `median_rrmse` is that of the ones which were published."""

    period: str
    signed: AwareDatetime | None
    good: int
    sufficient: int
    unreliable: int
    unavailable: int
    suppressed: int
    median_rrmse: float | None

    @classmethod
    def of(cls, figures: pd.DataFrame, signed: AwareDatetime | None) -> "Quality":
        period = latest_period(figures)
        cells = figures[(figures["level"] == DOMAIN) & (figures["period"] == period)]
        rrmse = cells["rrmse"].dropna()
        return cls(
            period=period,
            signed=signed,
            **{name: int((cells["quality"] == name).sum()) for name in CLASSES},
            suppressed=int((cells["status"] == "suppress").sum()),
            median_rrmse=float(rrmse.median()) if len(rrmse) else None,
        )


class Measure(Saved):
    """What a variable's figures are figures of."""

    column: str
    parameter: str
    unit: str

    @classmethod
    def of(cls, settings: Settings) -> "Measure":
        column = settings.value("sample.y") or settings.value("source.value") or settings.value("areas.estimate")
        return cls(column=column or "", parameter=settings.estimation.parameter, unit=settings.unit or "")

    def conflict(self, later: "Measure") -> str:
        """Why the later figures cannot stand beside these, if they cannot. A unit that is not stated may be any."""
        if self.parameter != later.parameter:
            return f"it estimated a {name_of(self.parameter)}, and this review estimates a {name_of(later.parameter)}"
        if self.unit and later.unit and self.unit != later.unit:
            return f"its unit was {self.unit}, and this review's is {later.unit}"
        return ""


class Released(Saved):
    """One variable of a release."""

    measure: Measure
    decisions: Decisions = Field(repr=False)
    published: str = Field(repr=False)
    quality: tuple[Quality, ...] = Field(min_length=1, repr=False)
    """Of every release so far, this one last."""

    @classmethod
    def of(
        cls,
        figures: pd.DataFrame,
        measure: Measure,
        decisions: Decisions,
        signed: AwareDatetime | None,
        before: "Released | None",
    ) -> "Released":
        """It takes over from the release `before` it the periods that it does not publish itself."""
        quality = (*(before.quality if before else ()), Quality.of(figures, signed))
        if before and not before.measure.conflict(measure):
            older = before.figures
            figures = pd.concat([older[~older["period"].isin(["", *figures["period"].unique()])], figures])
        published = table_text(figures, PUBLISHED_FIGURES.types)
        return cls(measure=measure, decisions=decisions, published=published, quality=quality)

    @property
    def period(self) -> str:
        """Its latest. Empty if the data had no period column."""
        return self.quality[-1].period

    @property
    def figures(self) -> pd.DataFrame:
        """Every period that has been released, as it was last published."""
        return read_text(self.published, PUBLISHED_FIGURES.types, "The previous release")


class Previous(Saved):
    """The previous release. It is part of the review's history, so a sign-off seals it.

    `seal` is that of its sign-off, and empty if it had none. A study without variables has one named "".
    """

    title: str
    seal: str
    signed_by: tuple[str, ...]
    variables: dict[str, Released] = Field(min_length=1, repr=False)

    @property
    def period(self) -> str:
        return next(iter(self.variables.values())).period

    @property
    def name(self) -> str:
        """`2024-11`, or for data with no period column, when it was signed."""
        return release_name(next(iter(self.variables.values())).quality[-1])

    @property
    def figures(self) -> pd.DataFrame:
        """By period, level and code: the `estimate`, `rmse`, `rrmse`, `quality`, `status` and `grounds`."""
        tables = {name: each.figures for name, each in self.variables.items()}
        return tables[""] if "" in tables else by_name(tables)

    @property
    def note(self) -> str:
        """For the history."""
        signing = f"was signed by {listed(self.signed_by)}, with the seal {self.seal}" if self.seal else "is not signed"
        return f"The previous release ({self.name}) {signing}."

    def variable(self, name: str, measure: Measure) -> Released | None:
        """That of the same name. If only one of the two studies names its variables, that of the same column."""
        if name in self.variables:
            return self.variables[name]
        unnamed = (each for other, each in self.variables.items() if "" in (name, other))
        return next((each for each in unnamed if each.measure.column == measure.column), None)


def release_name(quality: Quality) -> str:
    return quality.period or (f"of {quality.signed:%Y-%m-%d}" if quality.signed else "with no period")


def latest_period(figures: pd.DataFrame) -> str:
    return figures.loc[figures["level"] == DOMAIN, "period"].iloc[-1]


def published_figures(table: pd.DataFrame, aggregates: pd.DataFrame, decisions: Decisions) -> pd.DataFrame:
    """One variable's publication table and its aggregates, as `PUBLISHED_FIGURES`."""
    rows = pd.concat([table.assign(level=DOMAIN, code=table["domain"]), aggregates], ignore_index=True)
    levels = [None if each == DOMAIN else each for each in rows["level"]]
    places = zip(levels, rows["code"], rows["period"], strict=True)
    return PUBLISHED_FIGURES.typed(with_grounds(rows, places, decisions))
