"""Every item of a review, ranked, with what has become of it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from saecore.base.concise import Concise
from saecore.base.errors import InputError
from saecore.review.agenda import confidential, earlier
from saecore.review.agenda.findings import findings
from saecore.review.agenda.items import KINDS, OF_ONE_FIGURE, Figures, Item
from saecore.review.agenda.notices import warnings
from saecore.review.agenda.ratios import incoherent
from saecore.review.deciding.decisions import SETTLED, Place, Settlement
from saecore.review.deciding.disclosure import DisclosureRules
from saecore.review.digest import digest
from saecore.review.record.following import Following
from saecore.review.results import Results

OPEN = "open"
REOPENED = "reopened"
LAPSED = "lapsed"
"""It was settled, and has since ceased to be found for another reason."""
MINUTES = ["item", "kind", "variable", "period", "title", "finding", "state", "reason", "by", "time"]
AGENDA = ["rank", *MINUTES[:4], "level", "code", "title", "finding", "detail", "effect", *MINUTES[6:]]


def _has_flags(rules: DisclosureRules | None) -> bool:
    return bool(rules and (rules.min_contributors or rules.p))


@dataclass(frozen=True, eq=False)
class _Variable(Concise):
    figures: Figures
    results: Results | None
    rules: DisclosureRules | None

    @cached_property
    def items(self) -> list[Item]:
        """Those that depend on no other variable and on no other release."""
        found = [*findings(self.figures), *confidential.single_units(self.figures)]
        if self.results:
            found += confidential.influential(self.figures, self.results)
            if self.rules and _has_flags(self.rules):
                found += confidential.flagged(self.figures, self.results, self.rules)
        return found


@dataclass(frozen=True, eq=False)
class Agenda(Concise):
    """The `items` that are found now, by id, the largest effect first. There are none while no table can be made."""

    review: Following
    results: Results | None = None
    rules: DisclosureRules | None = None
    kept: dict[str, _Variable] = field(default_factory=dict)
    """Each variable's latest findings. Agendas with the same results and rules share it, and so find nothing twice."""

    def __post_init__(self) -> None:
        tables = self.review.tables
        files = {each.sha256 for each in self.results.study.files.values()} if self.results else None
        if tables and files and files != set(tables.inputs.values()):
            raise InputError("These results come from other files than the review's.")

    def of_review(self, review: Following) -> "Agenda":
        """With the same results and rules, for a review that may have changed since."""
        return self if review is self.review else replace(self, review=review)

    @cached_property
    def _variables(self) -> dict[str, _Variable]:
        tables = self.review.tables
        published = self.review.publication
        if not (tables and published) or published.problems:
            return {}
        for name in tables.variables or ("",):
            figures = Figures(name, tables.variable(name or None), published.variable(name or None))
            if name not in self.kept or not self.kept[name].figures.equals(figures):
                self.kept[name] = _Variable(figures, self.results and self.results.variable(name or None), self.rules)
        return {name: self.kept[name] for name in tables.variables or ("",)}

    @cached_property
    def parts(self) -> dict[str, Figures]:
        """By variable. A study without variables has one named ""."""
        return {name: each.figures for name, each in self._variables.items()}

    @cached_property
    def items(self) -> dict[str, Item]:
        order = list(KINDS)
        ranked = sorted(self._found(), key=lambda each: (-each.effect, order.index(each.kind)))
        return {each.id: each for each in ranked}

    def _found(self) -> Iterator[Item]:
        if not (self.parts and self.review.tables):
            return
        yield from warnings(self.review.tables, self.parts)
        yield from confidential.exposed(self.parts, self.rules)
        yield from incoherent(self.parts)
        yield from earlier.revised(self.review, self.parts)
        yield from earlier.carried(self.review, self.parts)
        for each in self._variables.values():
            yield from each.items

    def _looks_for(self, kind: str) -> bool:
        if kind == "flags":
            return bool(self.results) and _has_flags(self.rules)
        return bool(self.results) or kind != "influence"

    @cached_property
    def settlements(self) -> dict[str, Settlement]:
        return {each.item: each for each in self.review.decisions.settlements}

    @cached_property
    def files(self) -> str:
        return digest(sorted(self.review.tables.inputs.values() if self.review.tables else ()))

    @cached_property
    def states(self) -> dict[str, str]:
        """Of the items that are found, and then of those that were settled and are not."""
        decisions = self.review.decisions
        in_force = {
            name: {*decisions.variable(name).overrides, *decisions.variable(name).rulings} for name in self.parts
        }
        states = dict.fromkeys(self.items, OPEN)
        for key, settlement in self.settlements.items():
            holds = in_force.get(settlement.variable, set()).issuperset(settlement.decided)
            if key in self.items:
                holds = holds and self.items[key].evidence == settlement.evidence
            else:
                is_explained = not settlement.evidence or not self._looks_for(settlement.kind)
                holds = holds and is_explained and settlement.files == self.files
            states[key] = SETTLED[settlement.action] if holds else REOPENED if key in self.items else LAPSED
        return states

    @cached_property
    def open(self) -> list[Item]:
        """The reopened ones too."""
        return [item for key, item in self.items.items() if self.states[key] in (OPEN, REOPENED)]

    def open_at(self, variable: str, place: Place) -> list[Item]:
        """The open items on one figure; with no period, on that figure in any."""
        own = (item for item in self.open if item.variable == variable and item.kind in OF_ONE_FIGURE)
        return [item for item in own if place in (item.places[0], (*item.places[0][:2], None))]

    def table(self, variable: str = "") -> pd.DataFrame:
        """One row an item. With a `variable`, its own and those that concern all.

        `effect` is the amount in question as a share of the period's total, and `rank` its order. `state` is open,
        reopened, accepted, overridden, suppressed, declined or lapsed. An item that is no longer found has no effect.
        """
        rows = self._rows
        return (rows[rows["variable"].isin(["", variable])] if variable else rows).reset_index(drop=True)

    def minutes(self, variable: str = "") -> pd.DataFrame:
        """The columns that may be printed."""
        return self.table(variable)[MINUTES]

    @cached_property
    def _rows(self) -> pd.DataFrame:
        rows = []
        for rank, (key, state) in enumerate(self.states.items(), 1):
            row: dict[str, object] = {"rank": rank, "item": key, "state": state}
            item = self.items.get(key)
            if settlement := self.settlements.get(key):
                row |= {name: value for name, value in settlement if name in AGENDA}
            if item:
                row |= {name: getattr(item, name) for name in AGENDA if hasattr(item, name)}
            rows.append(row)
        table = pd.DataFrame(rows, columns=AGENDA)
        texts = [name for name in AGENDA if name not in ("rank", "effect", "time")]
        table = table.astype({**dict.fromkeys(texts, "str"), "rank": int, "effect": float})
        return table.fillna(dict.fromkeys(texts, "")).assign(time=pd.to_datetime(table["time"], utc=True))

    def _facts(self) -> dict[str, object]:
        return {"items": len(self.states), "open": len(self.open)}
