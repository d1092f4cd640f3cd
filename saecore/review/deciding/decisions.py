"""What the meeting decides: which estimator, which cells are published, and what they are benchmarked to."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, StringConstraints, ValidationError

from saecore.base.errors import InputError, listed
from saecore.estimators.registry import REFERENCE, of_family
from saecore.study.description import BASE
from saecore.study.settings import Estimator

Status = Literal["publish", "caution", "suppress"]
STATUSES: tuple[Status, ...] = get_args(Status)
STATUS_LABELS: dict[Status, str] = {"publish": "Publish", "caution": "Publish with a caution", "suppress": "Suppress"}
PROPOSED: dict[str, Status] = {
    "good": "publish",
    "sufficient": "caution",
    "unreliable": "suppress",
    "unavailable": "suppress",
}
THRESHOLD_PRESETS = {"16.7% / 33.3%": (0.167, 0.333), "16.5% / 33.3%": (0.165, 0.333), "25% / 50%": (0.25, 0.5)}
"""`quality.good` and `quality.sufficient`. Thresholds are settings of the study, so that every view shares them."""

LONGEST_TEXT = 10_000
Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=LONGEST_TEXT)]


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
    return (
        f"A {name} is needed."
        if error["type"] == "string_too_short"
        else f"{name}: {error['msg'].removeprefix('Value error, ').rstrip('.')}."
    )


class Cell(Saved):
    """A decision on one domain: in one period, or with no period in all. One on a period wins."""

    domain: str
    period: Annotated[str | None, AfterValidator(lambda period: period or None)] = None
    reason: Words

    @property
    def where(self) -> str:
        return self.domain + (f" in {self.period}" if self.period else "")


class Override(Cell):
    estimator: Estimator


class Ruling(Cell):
    status: Status


def _design_based(name: str) -> str:
    if name not in of_family("design"):
        raise ValueError(f"should be a design-based estimator: {listed(map(repr, of_family('design')))}")
    return name


class Benchmark(Saved):
    method: Literal["ratio", "mse"] = "ratio"
    target: Annotated[str, AfterValidator(_design_based)] = REFERENCE
    level: Literal["overall", "region"] = "overall"


class Decisions(Saved):
    """With no `estimator`, the results' default one serves. Change a field with `changed(estimator=name)`."""

    scenario: str = BASE
    estimator: Estimator | None = None
    overrides: tuple[Override, ...] = ()
    rulings: tuple[Ruling, ...] = ()
    benchmark: Benchmark | None = None

    def with_override(self, domain: str, estimator: Estimator, reason: str, period: str | None = None) -> Self:
        override = Override(domain=domain, period=period, estimator=estimator, reason=reason)
        return self.changed(overrides=_merged(self.overrides, [override]))

    def with_status(self, domain: str, status: Status, reason: str, period: str | None = None) -> Self:
        return self.with_rulings([Ruling(domain=domain, period=period, status=status, reason=reason)])

    def with_rulings(self, rulings: Iterable[Ruling]) -> Self:
        return self.changed(rulings=_merged(self.rulings, rulings))

    def without_override(self, domain: str, period: str | None = None) -> Self:
        return self.changed(overrides=_without(self.overrides, domain, period))

    def without_status(self, domain: str, period: str | None = None) -> Self:
        """Go back to the status that the class proposes."""
        return self.changed(rulings=_without(self.rulings, domain, period))


C = TypeVar("C", bound=Cell)


def _merged(earlier: Iterable[C], later: Iterable[C]) -> tuple[C, ...]:
    return tuple({(each.domain, each.period): each for each in (*earlier, *later)}.values())


def _without(cells: Iterable[C], domain: str, period: str | None) -> tuple[C, ...]:
    return tuple(each for each in cells if (each.domain, each.period) != (domain, period or None))
