"""A review as it was signed, rebuilt from its history and from the results that later ones have replaced."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from saecore.base.errors import InputError
from saecore.review.record.history import Entry, SignOff
from saecore.review.record.standing import Standing
from saecore.review.tables import Tables
from saecore.study.description import Description

R = TypeVar("R", bound=Standing)
NOT_KEPT = "These results were replaced before saecore kept those of a signed release. The signed table remains."


def releases(review: R) -> tuple[R, ...]:
    """One for each state that was signed. Those who sign the same table one after another sign one release."""
    last: dict[int, SignOff] = {}
    for position, entry in enumerate(review.history):
        if entry.sign_off:
            if last and _signed_content(last[max(last)]) == _signed_content(entry.sign_off):
                last.popitem()
            last[position] = entry.sign_off
    return tuple(_as_signed(review, position, sign_off) for position, sign_off in last.items())


def is_table_alone(review: Standing) -> bool:
    """Whether it is a release of which only the sign-off was kept."""
    return review.tables is None and bool(review.sign_offs)


def with_replaced(review: Standing) -> Mapping[int, Tables]:
    """The results to keep when the next entry replaces the present ones: these too, if someone has signed them."""
    latest = next((each for each in reversed(review.history) if each.sign_off or each.kind == "results"), None)
    if review.tables and latest and latest.sign_off:
        return {**review.replaced, len(review.history): review.tables}
    return review.replaced


def replacing(history: Sequence[Entry], position: int) -> int | None:
    """The position of the first entry after this one that brought other results."""
    return next((at for at in range(position, len(history)) if history[at].kind == "results"), None)


def _signed_content(sign_off: SignOff) -> dict[str, str]:
    return {name: each for name, each in sign_off.hashes.items() if name not in ("history", "open items")}


def _as_signed(review: R, position: int, sign_off: SignOff) -> R:
    history = review.history[: position + 1]
    tables = review.tables
    if (replaced_at := replacing(review.history, position)) is not None:
        tables = review.replaced.get(replaced_at) or _recovered(review.tables, sign_off)
        if tables is None:
            history += (Entry(time=review.history[replaced_at].time, kind="results", text=NOT_KEPT),)
    return replace(
        review,
        study=sign_off.study,
        files=sign_off.files,
        decisions=sign_off.decisions,
        tables=tables,
        history=history,
        replaced={at: each for at, each in review.replaced.items() if at < position},
        id="",
        revision=0,
    )


def _recovered(tables: Tables | None, sign_off: SignOff) -> Tables | None:
    """Format 1 kept the latest results alone. They serve if the signed thresholds make the signed ones of them."""
    with suppress(InputError):
        thresholds = Description.from_toml(sign_off.study).base.quality
        if tables and tables.inputs == sign_off.files:
            tables = tables.with_thresholds(thresholds.good, thresholds.sufficient)
            if Standing(sign_off.study, sign_off.files, tables=tables).is_current:
                return tables if tables.sha256 == sign_off.results_hash else None
    return None
