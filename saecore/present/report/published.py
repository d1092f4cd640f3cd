"""The published figures as the report prints them: rounded as they are released, and with their changes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd
from markupsafe import Markup

from saecore.data.population import DOMAIN, TOTAL
from saecore.present.amounts import Amounts
from saecore.present.changes import Row, change_cell, change_precision
from saecore.present.domains import ALL_DOMAINS
from saecore.present.release.rounding import rounded_figures
from saecore.present.report import columns, markup
from saecore.present.report.content import Content
from saecore.present.report.markup import Column
from saecore.present.report.withholding import WITHHELD
from saecore.present.style import LABELS
from saecore.present.tables.headline import Card, change_cards, figure_card
from saecore.review.layouts import FIGURES

_PERIODS_IN_FULL = 2
"""With more, the earlier ones are printed as domain × period."""
_CHARACTERS_ACROSS = 124
"""What fits beside the codes in a table of domain × period."""
_EXACT = "exact"
_SIGNS = {"caution": "!", "suppress": "×"}
_FIGURE = ["period", "level", "code", "name", *FIGURES, "quality", "status", "note", "estimator", "mark", "withheld"]


@dataclass(frozen=True)
class PublishedTables:
    """Of one variable. The latest periods are shown, as far as `most_cells` allows."""

    content: Content
    most_cells: int

    @cached_property
    def periods(self) -> tuple[str, ...]:
        sizes = self.content.published.cells["period"].value_counts()[list(self.content.periods[::-1])]
        return self.content.periods[-max(1, int((sizes.cumsum() <= self.most_cells).sum())) :]

    @property
    def is_printed_in_full(self) -> bool:
        return len(self.periods) <= _PERIODS_IN_FULL

    @cached_property
    def _figures(self) -> pd.DataFrame:
        """The aggregates and then the domains, with their `rounded` estimate and `interval` as text."""
        content = self.content
        cells = content.named_cells.assign(mark=columns.marks, note="", withheld=False)
        aggregates = content.derived.aggregates.assign(estimator=content.published.estimator, mark="")
        rows = pd.concat([aggregates[_FIGURE], cells[_FIGURE]], ignore_index=True)
        rows = rows[rows["period"].isin(self.periods) | (rows["level"] == TOTAL)]
        shown = content.amounts.shown(rows[["estimate", "rmse", "ci_low", "ci_high"]].to_numpy(dtype=float)).tolist()
        rule = content.settings.publication
        sign = content.amounts.sign
        texts = [[_grouped(each, sign) for each in rounded_figures(*row, rule)] for row in shown]  # type: ignore[call-arg]
        return rows.assign(
            rounded=[WITHHELD if withheld else each[0] for each, withheld in zip(texts, rows["withheld"], strict=True)],
            interval=[
                low and (_EXACT if rmse == 0 else f"{low} to {high}")
                for (*_, low, high), rmse in zip(texts, rows["rmse"], strict=True)
            ],
        )

    @property
    def cards(self) -> list[Card]:
        """The latest total, and its changes."""
        content = self.content
        latest = content.periods[-1]
        totals, changes = (
            each[(each["level"] == TOTAL) & (each["period"] == latest)]
            for each in (self._figures, content.derived.changes)
        )
        whole = ALL_DOMAINS if content.variables else f"{content.amounts.titled(content.label)}, all domains"
        label = f"{whole}, {latest}" if latest else whole
        cards = []
        for row in totals.to_dict("records"):
            card = figure_card(label, row, content.amounts)
            if math.isfinite(row["estimate"]):
                detail = f"95%: {row['interval']}" if row["rmse"] > 0 else row["interval"] or card.detail
                verdict = f"{card.verdict}, with a caution" if row["status"] == "caution" else card.verdict
                cards.append(replace(card, value=row["rounded"], verdict=verdict, detail=detail))
            else:
                cards.append(Card(label, "Withheld" if row["withheld"] else "Not published"))
        for card in change_cards(changes.dropna(subset="difference"), content.amounts):
            cards.append(replace(card, value=card.value.replace("-", "−"), detail=card.detail.replace("-", "−")))
        return cards

    @property
    def note_on_total(self) -> str:
        rows = self._figures
        is_latest = (rows["level"] == TOTAL) & (rows["period"] == self.content.periods[-1])
        return " ".join(rows.loc[is_latest & rows["estimate"].notna(), "note"])

    @property
    def by_period(self) -> Markup:
        """The total and its change on the period before, beside the number of domains with each status."""
        content = self.content
        rows = content.statuses.merge(self._figures[self._figures["level"] == TOTAL], how="left")
        rows = rows.fillna({"rounded": "", "interval": ""})
        changes = content.derived.changes[content.derived.changes["level"] == TOTAL]
        before = dict(zip(content.periods[1:], content.periods, strict=False))
        changes = changes[changes["against"] == changes["period"].map(before)].assign(against="the period before")
        counts = {"publish": "Publish", "caution": "Caution", "suppress": "Suppress"}
        return markup.listing(
            [
                Column("Period", "period", markup.cells(rows, "period")),
                Column("All domains", "n", rows["rounded"].tolist()),
                Column("95% interval", "n", rows["interval"].tolist()),
                *change_columns(rows["period"].tolist(), changes, "period", content.amounts),
                *(Column(heading, "n", markup.cells(rows, name)) for name, heading in counts.items()),
            ],
            "figures",
        )

    def of_period(self, period: str) -> Iterator[Markup]:
        """The table of the aggregates, level by level, and then that of the domains."""
        figures, changes = (each[each["period"] == period] for each in (self._figures, self.content.derived.changes))
        keys = figures["level"] + ":" + figures["code"]
        changes = changes.assign(key=changes["level"] + ":" + changes["code"])
        of_figures = [
            Column("Estimate", "n", figures["rounded"].tolist()),
            Column("95% interval", "n", figures["interval"].tolist()),
            Column("RRMSE", "n", markup.cells(figures, "rrmse", "")),
            Column("Class", "quality", markup.cells(figures, "quality")),
            Column("Status", "status", markup.cells(figures, "status")),
            *change_columns(keys.tolist(), changes, "key", self.content.amounts),
        ]
        count = int((figures["level"] != DOMAIN).sum())
        aggregates = figures[:count]
        cells = figures[count:]
        for first, part in (
            (Column("Aggregate", "name", _names_by_level(aggregates)), slice(count)),
            (Column("Domain", "name", self._domain_names(cells)), slice(count, None)),
        ):
            yield markup.listing([first, *(each._replace(cells=each.cells[part]) for each in of_figures)], "figures")

    def _domain_names(self, cells: pd.DataFrame) -> list[str]:
        """Each with its marks, and its estimator if that is an exception."""
        usual = self.content.published.estimator
        names: list[str] = []
        for name, estimator, mark in cells[["name", "estimator", "mark"]].to_numpy().tolist():
            remark = " ".join(filter(None, ("" if estimator == usual else f"By {LABELS[estimator]}", mark)))
            names.append(markup.unbroken(name) + (Markup("<small>{}</small>").format(remark) if remark else ""))
        return names

    def notes(self, period: str) -> Iterator[tuple[str, list[str]]]:
        """Each note on the period's published aggregates, with the names of those that have it."""
        rows = self._figures
        rows = rows[(rows["period"] == period) & (rows["note"] != "") & (rows["status"] != "suppress")]
        for note, own in rows.groupby("note", sort=False):
            yield str(note), own["name"].tolist()

    def matrices(self) -> Iterator[Markup]:
        """Domain × period, in as many tables as the width of the page needs."""
        rows = self._figures[self._figures["period"].isin(self.periods)]
        texts = {
            (period, level, code): f'{rounded}<i class="{status}">{_SIGNS.get(status, "")}</i>'
            for period, level, code, rounded, status in rows[
                ["period", "level", "code", "rounded", "status"]
            ].to_numpy()
        }
        places = rows.drop_duplicates(["level", "code"])
        order = {level: at for at, level in enumerate(places["level"].unique())} | {DOMAIN: len(places)}
        places = places.sort_values("level", key=lambda levels: levels.map(order), kind="stable")
        keys = places[["level", "code"]].to_numpy().tolist()
        widest = max(map(len, (*rows["rounded"], *self.periods))) + len("! ")
        tables = math.ceil(len(self.periods) / max(1, _CHARACTERS_ACROSS // widest))
        across = math.ceil(len(self.periods) / tables)
        has_room = across * widest + places["name"].str.len().max() <= _CHARACTERS_ACROSS
        called = places["name"].where(has_room | (places["level"] == TOTAL), places["code"])
        names = _names_by_level(places.assign(name=called))
        for start in range(0, len(self.periods), across):
            by_period = [
                Column(period, "n", [texts.get((period, level, code), "") for level, code in keys])
                for period in self.periods[start : start + across]
            ]
            yield markup.listing([Column("", "name", names), *by_period], "matrix")


def change_columns(keys: Sequence[str], changes: pd.DataFrame, key: str, amounts: Amounts) -> Iterator[Column]:
    """For each earlier period, the change of the rows with these `keys`, and its precision."""
    by_period: dict[str, dict[str, tuple[str, str]]] = {}
    names = [key, "against", "difference", "difference_rmse", "growth", "growth_low", "growth_high", "direction"]
    for values in zip(*(changes[name].tolist() for name in names), strict=True):
        row: Row = dict(zip(names, values, strict=True))
        if math.isfinite(row["difference"]):
            precision = change_precision(row, amounts)
            precision = precision.removeprefix("RMSE ") if amounts.in_percent else precision  # The heading says it.
            precision = _EXACT if row["difference_rmse"] == 0 else precision
            by_period.setdefault(row["against"], {})[row[key]] = (change_cell(row, amounts), precision)
    for against in changes["against"].unique():
        if own := by_period.get(against):
            found = [[text.replace("-", "−") for text in own.get(each, ("", ""))] for each in keys]
            yield Column(f"Change on {against}", "n change", [change for change, _ in found])
            yield Column(
                "Its RMSE" if amounts.in_percent else "Its 95% interval", "n faint", [each for _, each in found]
            )


def _grouped(rounded: str, sign: str) -> str:
    """`-1234.50` becomes `−1,234.50`."""
    whole, point, decimals = rounded.removeprefix("-").partition(".")
    minus = "−" if rounded.startswith("-") else ""
    return rounded and f"{minus}{int(whole):,}{point}{decimals}{sign}"


def _names_by_level(rows: pd.DataFrame) -> list[str]:
    """Each level is named above its first row."""
    opens = ~rows["level"].duplicated() & (rows["level"] != TOTAL)
    names = [
        Markup('<span class="whole">{}</span>').format(each) if each == ALL_DOMAINS else markup.unbroken(each)
        for each in rows["name"]
    ]
    return [
        (Markup('<b class="level">By {}</b>').format(level) if is_first else "") + name
        for level, name, is_first in zip(rows["level"], names, opens, strict=True)
    ]
