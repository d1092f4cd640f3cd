"""What the meeting decides: which estimator, which cells are published, and what they are benchmarked to."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    StringConstraints,
    ValidationError,
    model_serializer,
    model_validator,
)

from saecore.base.errors import InputError, listed
from saecore.data.population import DOMAIN, TOTAL
from saecore.estimators.registry import REFERENCE, of_family
from saecore.study.description import BASE
from saecore.study.settings import Estimator

Status = Literal["publish", "caution", "suppress"]
STATUSES: tuple[Status, ...] = get_args(Status)
Grounds = Literal["confidential", "complementary", "quality"]
"""Why a figure is suppressed. A complementary one would give a confidential one away."""
STATUS_LABELS: dict[Status, str] = {"publish": "Publish", "caution": "Publish with a caution", "suppress": "Suppress"}
PROPOSED: dict[str, Status] = {
    "good": "publish",
    "sufficient": "caution",
    "unreliable": "suppress",
    "unavailable": "suppress",
}
Action = Literal["accept", "override", "suppress", "decline"]
SETTLED: dict[Action, str] = {
    "accept": "accepted",
    "override": "overridden",
    "suppress": "suppressed",
    "decline": "declined",
}
THRESHOLD_PRESETS = {"16.7% / 33.3%": (0.167, 0.333), "16.5% / 33.3%": (0.165, 0.333), "25% / 50%": (0.25, 0.5)}
"""`quality.good` and `quality.sufficient`. Thresholds are settings of the study, so that every view shares them."""

LONGEST_TEXT = 10_000
Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=LONGEST_TEXT)]
Place = tuple[str | None, str, str | None]
"""What a decision concerns: a level (None for the domains), a code in it, and a period (None for all)."""


class Saved(BaseModel):
    """A frozen value that is saved as JSON. A bad field raises InputError."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InputError(*(_explain(each) for each in error.errors(include_input=False)[:5])) from None

    def changed(self, **fields: Any) -> Self:
        return type(self)(**{**dict(self), **fields})


def _explain(error: Any) -> str:
    name = ".".join(map(str, error["loc"]))[:100]
    if error["type"] == "string_too_short":
        return f"A {name} is needed."
    message = f"{error['msg'].removeprefix('Value error, ').rstrip('.')}."
    return f"{name}: {message}" if name else message


class Cell(Saved):
    """A decision on one domain: in one period, or with no period in all. One on a period wins."""

    domain: str
    period: Annotated[str | None, AfterValidator(lambda period: period or None)] = None
    reason: Words

    @property
    def where(self) -> str:
        return place_name(*self.place)

    @property
    def place(self) -> Place:
        return None, self.domain, self.period


class Override(Cell):
    estimator: Estimator


def _aggregate_level(level: str | None) -> str | None:
    return None if level in ("", DOMAIN) else level


class Ruling(Cell):
    """With a `level`, it concerns an aggregate, whose code is in `domain`."""

    status: Status
    level: Annotated[str | None, AfterValidator(_aggregate_level)] = None
    grounds: Grounds | None = None

    @model_validator(mode="after")
    def _grounds_of_suppression(self) -> Self:
        if self.grounds and self.status != "suppress":
            raise ValueError("Only a suppression has grounds")
        return self

    @property
    def place(self) -> Place:
        return self.level, self.domain, self.period


def place_name(level: str | None, code: str, period: str | None = None) -> str:
    """`10 in 2024`, `section G in 2024` or `the total`."""
    name = code if level is None else "the total" if level == code == TOTAL else f"{level} {code}"
    return f"{name} in {period}" if period else name


def _design_based(name: str) -> str:
    if name not in of_family("design"):
        raise ValueError(f"should be a design-based estimator: {listed(map(repr, of_family('design')))}")
    return name


class Total(Saved):
    """A figure that is already published. It is a mean where means are estimated."""

    level: str
    code: str
    period: str = ""
    value: float


class Benchmark(Saved):
    """The methods `ratio` and `mse` meet the `target` estimator's sums at one `level`.

    `difference` meets its total and its aggregates at all the `levels` at once, or else the given `totals`.
    """

    method: Literal["ratio", "mse", "difference"] = "ratio"
    target: Annotated[str, AfterValidator(_design_based)] = REFERENCE
    level: Literal["overall", "region"] = "overall"
    levels: tuple[str, ...] = ()
    totals: tuple[Total, ...] = ()

    @model_validator(mode="after")
    def _fits_the_method(self) -> Self:
        if self.method != "difference" and (self.levels or self.totals):
            raise ValueError("Only the method 'difference' benchmarks to several levels, or to given totals")
        if self.method == "difference" and self.level != "overall":
            raise ValueError("The method 'difference' takes the region's column among its levels")
        if self.levels and self.totals:
            raise ValueError("Given totals name their own levels, so leave the levels out")
        return self

    @property
    def estimator(self) -> str | None:
        """The estimator that gives the sums, unless they are given."""
        return None if self.totals else self.target


class Settlement(Saved):
    """What the meeting did about one item of the agenda. Its texts go into the minutes, so they hold no figure."""

    item: str
    kind: str
    variable: str = ""
    period: str = ""
    title: str
    finding: str
    action: Action
    reason: Words
    by: str = ""
    time: AwareDatetime
    times: int = 1
    """How often the item has been settled, since it reopens when its evidence changes."""
    evidence: str
    """The hash of the evidence once the action was taken. It is empty if that removed the finding."""
    files: str
    """The hash of the inputs, which stands in for evidence that cannot be checked without them."""
    decided: tuple[Override | Ruling, ...] = ()
    """What the action added to the decisions. The item reopens if any of it is withdrawn."""


class Decisions(Saved):
    """With no `estimator`, the results' default one serves. Change a field with `changed(estimator=name)`.

    In a study with variables, each has decisions of its own in `variables`, and the other fields are not used,
    apart from `settlements`: there is one agenda for all.
    """

    scenario: str = BASE
    estimator: Estimator | None = None
    overrides: tuple[Override, ...] = ()
    rulings: tuple[Ruling, ...] = ()
    benchmark: Benchmark | None = None
    variables: dict[str, "Decisions"] = Field(default_factory=dict)
    settlements: tuple[Settlement, ...] = ()

    @model_serializer(mode="wrap")
    def _without_unused(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in serialise(self).items() if key != "settlements" or value}

    @model_validator(mode="after")
    def _one_level_of_variables(self) -> Self:
        if any(each.variables for each in self.variables.values()):
            raise ValueError("A variable's decisions cannot have variables of their own")
        return self

    def variable(self, name: str | None) -> "Decisions":
        """Those of one variable; with no name, these themselves."""
        return self.variables.get(name, Decisions()) if name else self

    def with_variable(self, name: str | None, decisions: "Decisions") -> "Decisions":
        """The inverse of `variable`."""
        if not name:
            return decisions
        variables = {**self.variables, name: decisions}
        return self.changed(variables={each: own for each, own in variables.items() if own != Decisions()})

    @property
    def of_no_variable(self) -> Self:
        return self.changed(variables={}, settlements=())

    def with_override(self, domain: str, estimator: Estimator, reason: str, period: str | None = None) -> Self:
        override = Override(domain=domain, period=period, estimator=estimator, reason=reason)
        return self.with_overrides([override])

    def with_status(
        self,
        domain: str,
        status: Status,
        reason: str,
        period: str | None = None,
        level: str | None = None,
        grounds: Grounds | None = None,
    ) -> Self:
        """With a `level`, `domain` is the code of an aggregate. A suppression with no `grounds` is confidential."""
        ruling = Ruling(domain=domain, period=period, status=status, reason=reason, level=level, grounds=grounds)
        return self.with_rulings([ruling])

    def with_rulings(self, rulings: Iterable[Ruling]) -> Self:
        return self.changed(rulings=_merged(self.rulings, rulings))

    def with_overrides(self, overrides: Iterable[Override]) -> Self:
        return self.changed(overrides=_merged(self.overrides, overrides))

    def without_override(self, domain: str, period: str | None = None) -> Self:
        return self.changed(overrides=_without(self.overrides, (None, domain, period or None)))

    def without_status(self, domain: str, period: str | None = None, level: str | None = None) -> Self:
        """Go back to the status that the class proposes."""
        return self.changed(rulings=_without(self.rulings, (_aggregate_level(level), domain, period or None)))


C = TypeVar("C", bound=Cell)


def _merged(earlier: Iterable[C], later: Iterable[C]) -> tuple[C, ...]:
    return tuple({each.place: each for each in (*earlier, *later)}.values())


def _without(cells: Iterable[C], place: Place) -> tuple[C, ...]:
    return tuple(each for each in cells if each.place != place)


def decided(places: Iterable[Place], decisions: Iterable[Cell], field: str) -> tuple[list[str], list[str]]:
    """Each place's decided value and its reason, both empty where nothing was decided."""
    by_place = {each.place: each for each in decisions}
    found = [by_place.get((level, code, period)) or by_place.get((level, code, None)) for level, code, period in places]
    return [getattr(each, field, "") for each in found], [each.reason if each else "" for each in found]
