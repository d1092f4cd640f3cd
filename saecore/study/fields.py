"""The kinds of value that a study file's keys take, and what its tables share."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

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


def columns_of(classification: str | Sequence[str] | None) -> tuple[str, ...]:
    """The column of a classification, or those that it crosses."""
    return (classification,) if isinstance(classification, str) else tuple(classification or ())


def classification_name(classification: str | Sequence[str]) -> str:
    """`activity`, or `activity × size`."""
    return " × ".join(columns_of(classification))


def _one_or_several(value: object) -> object:
    columns = value if isinstance(value, list | tuple) else [value]
    if not columns or not all(isinstance(each, str) and 0 < len(each) <= _LONGEST_NAME for each in columns):
        raise ValueError("give the name of a column, or a list of the columns to cross")
    return distinct(tuple(map(str, columns))) if len(columns) > 1 else columns[0]


def _each_once(levels: tuple[str | tuple[str, ...], ...]) -> tuple[str | tuple[str, ...], ...]:
    distinct(tuple(classification_name(sorted(columns_of(each))) for each in levels))
    return levels


_LONGEST_NAME = 1000
Name = Annotated[str, Field(min_length=1, max_length=_LONGEST_NAME)]
Names = Annotated[tuple[Name, ...], BeforeValidator(as_tuple)]
Classification = Annotated[str | tuple[str, ...], BeforeValidator(_one_or_several)]
"""A column, or several to cross. A list of one is that column."""
Classifications = Annotated[
    tuple[Classification, ...], BeforeValidator(as_tuple), Field(max_length=limits.LEVELS), AfterValidator(_each_once)
]
Terms = Annotated[Names, Field(max_length=limits.TERMS), AfterValidator(_spelled_alike)]
Replicates = Annotated[int, Field(ge=2, le=limits.REPLICATES)]


class Table(BaseModel):
    """One table of the study file."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """A key with no value is not printed."""
        return ((name, value) for name, value in super().__repr_args__() if value is not None)
