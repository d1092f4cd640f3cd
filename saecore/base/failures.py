"""Unexpected errors, told by kind and place. Their own text may quote the data, so it is never shown or logged."""

import logging
import traceback
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

FAILED = "failed"
"""The code of the warning that a failure leaves."""
_FRAMES = 4
"""Enough to tell one caller of a shared routine from another."""


def kind_and_place(error: BaseException) -> str:
    """`KeyError at ui/jobs.py:12 in _run, from …`, innermost first, with the last of saecore's own frames."""
    frames = traceback.extract_tb(error.__traceback__)[::-1]
    own = [each for each in frames[_FRAMES:] if {"saecore", "pages"} & set(Path(each.filename).parts[-4:])]
    places = [
        f"{'/'.join(Path(each.filename).parts[-2:])}:{each.lineno} in {each.name}"
        for each in frames[:_FRAMES] + own[:1]
    ]
    return type(error).__name__ + (f" at {', from '.join(places)}" if places else "")


@dataclass(frozen=True)
class Failure:
    """An estimator or a model, by `name`, that met an error of this `kind`, such as MemoryError.

    Unlike `Unavailable`, it says nothing of the data: another run may succeed.
    """

    name: str
    kind: str
    scenario: str
    period: str
    place: str = ""
    """As `kind_and_place` gives it. It is logged, and not saved."""
    variable: str = field(default="", repr=False)


def log_failures(failures: Iterable[Failure]) -> None:
    """Once for each name and place, however many periods or samples met it."""
    for name, place in dict.fromkeys((each.name, each.place) for each in failures):
        logging.getLogger("saecore").error("Unexpected error in %s: %s", name, place)


class ComputationFailed(RuntimeError):
    """The work cannot be finished, because an estimator that it needs failed unexpectedly."""
