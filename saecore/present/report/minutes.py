"""The agenda's items as minutes: like ones that met the same end share a row."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import pandas as pd
from markupsafe import Markup

from saecore.base.errors import counted
from saecore.present.report import markup
from saecore.present.report.content import Content
from saecore.present.report.markup import Column
from saecore.review.agenda.agenda import OPEN, REOPENED
from saecore.review.agenda.items import KINDS

_ALIKE = ["kind", "variable", "finding", "state", "reason", "by"]


@dataclass(frozen=True)
class Minutes:
    """Of the whole review, in the agenda's order."""

    content: Content

    @cached_property
    def _is_open(self) -> pd.Series:
        return self.content.minutes["state"].isin([OPEN, REOPENED])

    @property
    def sentence(self) -> str:
        if not (items := len(self._is_open)):
            return "The agenda has no items."
        still_open = int(self._is_open.sum())
        return f"The agenda has {counted(items, 'item')}: {items - still_open:,} settled, and {still_open:,} open."

    @property
    def tables(self) -> dict[str, Markup]:
        """By heading."""
        rows = self.content.minutes
        parts = {"Settled": rows[~self._is_open], "Open": rows[self._is_open]}
        return {heading: self._table(own, heading == "Settled") for heading, own in parts.items() if len(own)}

    def _table(self, rows: pd.DataFrame, settled: bool) -> Markup:
        alike: dict[tuple[str, ...], list[tuple[str, str, str]]] = {}
        before = {later: earlier for earlier, later in pairwise(self.content.periods)}
        findings = [
            finding.replace(f"Since {before[period]}", "Since the period before") if period in before else finding
            for finding, period in zip(rows["finding"], rows["period"], strict=True)
        ]
        rows = rows.assign(finding=findings)
        for *key, title, period, time in rows[[*_ALIKE, "title", "period", "time"]].to_numpy().tolist():
            alike.setdefault(tuple(key), []).append((title, period, time))
        kinds = []
        found = []
        outcomes = []
        for (kind, variable, finding, state, reason, by), items in alike.items():
            label = self.content.variables[variable].label if variable in self.content.variables else variable
            count = f" ({len(items):,})" if len(items) > 1 else ""
            kinds.append(Markup("{}{}<small>{}</small>").format(KINDS.get(kind, kind), count, label))
            places = "" if kind == "warning" else self._places(items)
            found.append(Markup("{}<small>{}</small>").format(markup.unbroken(finding), places))
            signature = ", ".join(filter(None, (by, max(time for *_, time in items))))
            outcome = Markup("<b>{}.</b> {}<small>{}</small>").format(state.capitalize(), reason, signature)
            outcomes.append("" if state == OPEN else outcome)
        laid_out = [Column("Item", "item", kinds), Column("Finding", "finding", found)]
        if settled or any(outcomes):
            laid_out.append(Column("Outcome and reason", "outcome", outcomes))
        return markup.listing(laid_out, "minutes")

    def _places(self, items: list[tuple[str, str, str]]) -> Markup:
        """`2024-11: 10, 12; 2024-12: 10`."""
        by_period: dict[str, list[str]] = {}
        for title, period, _ in items:
            place = title.partition(": ")[2].replace(f" in {period}", "") if period else title.partition(": ")[2]
            by_period.setdefault(period, []).append("" if place == period else place)
        order = {period: at for at, period in enumerate(self.content.periods)}
        parts = []
        for period in sorted(by_period, key=lambda each: order.get(each, -1)):
            places = markup.unbroken(", ".join(filter(None, by_period[period])))
            when = Markup('<b class="whole">{}</b> ').format(period) if period and order.keys() != {period} else ""
            parts.append(when + places)
        return Markup("; ").join(filter(None, parts))
