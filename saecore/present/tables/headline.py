"""One figure with its interval and class, and its changes, side by side."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from saecore.present.amounts import Amounts
from saecore.present.changes import HOW_TO_READ, Row, change_precision, change_text, direction_label, has_interval
from saecore.present.notices import in_words
from saecore.present.style import quality_label
from saecore.present.tables.summaries import with_tip
from saecore.present.text import MISSING, plain


@dataclass(frozen=True)
class Card:
    """A large `value` below its `label`, with a `verdict` beside it and a line of `detail`. All are plain text."""

    label: str
    value: str
    verdict: str = ""
    detail: str = ""
    tip: str = ""


def figure_card(label: str, row: Row, amounts: Amounts) -> Card:
    """From a row of the estimates, the aggregates or the publication table."""
    if not math.isfinite(row["estimate"]):
        return Card(label, "No estimate", detail=row["note"])
    interval = amounts.interval(row["ci_low"], row["ci_high"])
    detail = f"95%: {interval}" if math.isfinite(row["ci_low"]) else "no error can be given"
    return Card(label, amounts.text(row["estimate"]), quality_label(row["quality"]), detail, row["note"])


def change_cards(changes: pd.DataFrame, amounts: Amounts) -> list[Card]:
    """From one figure's rows of the changes: on the previous period, and on the year before. Some may be `withheld`."""
    cards = []
    for row in changes.to_dict("records"):
        label = f"Change on {row['against']}" + (", not published" if row.get("withheld") else "")
        if not math.isfinite(row["difference"]):
            cards.append(Card(label, MISSING, detail=row["note"]))
            continue
        precision = change_precision(row, amounts)
        detail = f"95%: {precision}" if has_interval(row, amounts) else precision
        tip = f"The difference is {amounts.difference(row['difference'])}. {HOW_TO_READ} {row['note']}".rstrip()
        cards.append(Card(label, change_text(row, amounts), direction_label(row["direction"]), detail, tip))
    return cards


def headline_html(cards: Iterable[Card]) -> str:
    items = "".join(
        f"<div><dt>{with_tip(card.label, in_words(card.tip))}</dt>"
        f"<dd><b>{plain(card.value)}</b> <span>{plain(card.verdict)}</span>"
        f"<small>{plain(in_words(card.detail))}</small></dd></div>"
        for card in cards
    )
    return f'<dl class="headline">{items}</dl>'
