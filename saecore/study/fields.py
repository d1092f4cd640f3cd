"""The kinds of value that a study file's keys take, and what its tables share."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from saecore.base import limits
from saecore.study.terms import Term


def as_tuple(value: object) -> object:
    return tuple(value) if isinstance(value, list) else value


def distinct(values: tuple[str, ...]) -> tuple[str, ...]:
    for position, value in enumerate(values):
        if value in values[:position]:
            raise ValueError(f"{value!r} is listed twice")
    return values


def _spelled_alike(terms: tuple[str, ...]) -> tuple[str, ...]:
    return distinct(tuple(str(Term.parse(term)) for term in terms))


Name = Annotated[str, Field(min_length=1, max_length=1000)]
Names = Annotated[tuple[Name, ...], BeforeValidator(as_tuple)]
Terms = Annotated[Names, Field(max_length=limits.TERMS), AfterValidator(_spelled_alike)]
Replicates = Annotated[int, Field(ge=2, le=limits.REPLICATES)]


class Table(BaseModel):
    """One table of the study file."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)
