"""Errors and warnings, as data."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Problem:
    """One fault in the input. The message says what was found and what to do.

    `rows` are the offending rows of `file`, as positions (from 0) in the table that was read from it.
    """

    message: str
    file: str = ""
    column: str = ""
    rows: Sequence[int] = field(default=(), repr=False, compare=False)


class InputError(ValueError):
    """The study, its files or an argument cannot be used. Carries every problem that was found.

    Attributes
    ----------
    problems : tuple of Problem
        Each has a `message`, and where they apply, the `file`, the `column` and the positions of the `rows`.

    Examples
    --------
    >>> try:
    ...     saecore.load_demo("poverty").with_changes({"quality.goood": 0.1})
    ... except saecore.InputError as error:
    ...     print(error.problems[0].message)
    Study file: unknown key 'quality.goood'. The nearest is 'quality.good'.
    """

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(Problem(each) if isinstance(each, str) else each for each in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(problem.message for problem in self.problems)


class NotFound(InputError, KeyError):
    """The results hold no scenario, period, domain or estimator of that name."""


class Unavailable(Exception):
    """One estimator or model cannot be computed on these data. The message is the reason; the others still run."""


@dataclass(frozen=True)
class Notice:
    """A warning that reaches the page, run.json and the report, so its message never holds a unit's id or value.

    `code` names the kind of warning for programs. The pipeline fills in `scenario` and `period`. In a study of
    several variables, `variable` is empty if the warning concerns them all.
    """

    code: str
    message: str
    scenario: str = ""
    period: str = ""
    file: str = ""
    rows: Sequence[int] = field(default=(), repr=False, compare=False)
    variable: str = field(default="", repr=False)


def listed(items: Iterable[object], most: int = 5) -> str:
    """Name the first few items, and count the rest: `a, b, c and 12 more`."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: int, noun: str, plural: str = "") -> str:
    """`1 domain`, `1,200 domains`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def nearest(name: str, names: Iterable[str]) -> str:
    """The one of `names` that was most likely meant."""
    return difflib.get_close_matches(name[:200].casefold(), list(names), n=1, cutoff=0)[0]


def not_among(noun: str, name: object, names: Iterable[str]) -> NotFound:
    """The error for a name that the results lack. It suggests the nearest, and lists the first few."""
    start = f"There are no results for {noun} {repr(name)[:80]}."
    known = [each for each in names if each]
    if not known:
        return NotFound(f"{start} They have no {noun}s.")
    by_lower_case = {each.casefold(): each for each in known}
    meant = by_lower_case[nearest(str(name), by_lower_case)]
    return NotFound(f"{start} The nearest is {meant!r}, and the choices are {listed(map(repr, known), 12)}.")
