"""The previous release's decisions, as offers. None has any effect until someone confirms it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from saecore.data.population import DOMAIN
from saecore.review.deciding.decisions import Benchmark, Cell, Decisions, Override, Ruling
from saecore.review.deciding.groups import GROUP
from saecore.review.record.differences import described
from saecore.review.releases.beside import Beside

_GENERAL = {"scenario": "scenario", "estimator": "estimator", "benchmark": "benchmarking"}
"""The fields of `Decisions` that concern no one cell, and what `described` calls them."""


@dataclass(frozen=True)
class Offer:
    """An earlier decision. `what` it would decide now, such as "status of 10 in 2024-12", and the `decision` in words.

    `cell` is the override or ruling that it would add; None for the scenario, the estimator and benchmarking.
    """

    variable: str
    what: str
    decision: str
    cell: Cell | None = field(default=None, repr=False)
    general: dict[str, str | Benchmark] = field(default_factory=dict, repr=False, compare=False)

    @property
    def key(self) -> str:
        """It tells the offers of a review apart."""
        return f"{self.variable}: {self.what}" if self.variable else self.what

    def applied(self, decisions: Decisions) -> Decisions:
        """Its variable's decisions, with this one."""
        cell = self.cell
        if isinstance(cell, Override):
            return decisions.with_override(cell.domain, cell.estimator, cell.reason, cell.period)
        return decisions.with_rulings([cell]) if isinstance(cell, Ruling) else decisions.changed(**self.general)


def offers(beside: Beside, variable: str) -> Iterator[Offer]:
    """Those on which the present decisions say nothing."""
    present = beside.published.decisions
    for name, value in _general(beside).items():
        if getattr(present, name) == getattr(Decisions(), name) != value:
            words = described(Decisions().changed(**{name: value}))[_GENERAL[name]]
            yield Offer(variable, _GENERAL[name], words, general={name: value})
    earlier = beside.released.decisions
    figures = beside.figures[GROUP].itertuples(index=False, name=None)
    places = {(None if level == DOMAIN else level, code, period or None) for period, level, code in figures}
    places |= {(level, code, None) for level, code, _ in places}
    for name in ("overrides", "rulings"):
        decided = {each.place for each in getattr(present, name)}
        cells = {each.place: each for cell in getattr(earlier, name) for each in _renewed(cell, beside)}
        for place, cell in cells.items():
            if place in places and place not in decided:
                *_, (what, words) = described(Decisions().changed(**{name: (cell,)})).items()
                yield Offer(variable, what, words, cell)


def _general(beside: Beside) -> dict[str, str | Benchmark]:
    """Given totals are figures of their own periods, and serve no other."""
    earlier = beside.released.decisions
    benchmark = earlier.benchmark
    if benchmark and benchmark.totals:
        periods = set(beside.figures["period"]) - {""}
        totals = tuple(each for each in benchmark.totals if each.period in periods)
        benchmark = benchmark.changed(totals=totals) if totals else None
    values = {"scenario": earlier.scenario, "estimator": earlier.estimator, "benchmark": benchmark}
    return {name: value for name, value in values.items() if value}


def _renewed(cell: Cell, beside: Beside) -> Iterator[Cell]:
    """A decision on the latest period is offered for that period again, and apart from it, for the new one."""
    latest = beside.released.period
    if cell.period or latest:
        yield cell
    if (cell.period or "") == latest and beside.new_period is not None:
        yield cell.changed(period=beside.new_period)
