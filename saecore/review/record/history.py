"""The entries of a review's history. Comments and sign-offs are entries too, so nothing can take one back."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import AfterValidator, AwareDatetime, Field, SerializerFunctionWrapHandler, model_serializer

from saecore.review.deciding.decisions import Decisions, Saved, Words
from saecore.review.deciding.publication import PUBLICATION_TYPES, PUBLISHED
from saecore.review.digest import digest
from saecore.review.record.drafts import settings_by_key
from saecore.review.record.exact import read_text
from saecore.review.record.simulations import SavedSimulation
from saecore.review.releases.previous import Previous

Kind = Literal[
    "settings", "files", "results", "decisions", "comment", "sign-off", "workspace", "simulation", "previous"
]
RECORD_NOTE = "The record of the run, run.json, has the hash "


def now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)


def _published(name: str) -> str:
    if name not in PUBLISHED:
        raise ValueError("no such table is published")
    return name


class SignOff(Saved):
    """Who agreed to what. It keeps a copy of what was agreed, so that a later change can be shown."""

    name: Words
    time: AwareDatetime
    study: str = Field(repr=False)
    files: dict[str, str]
    decisions: Decisions
    published: str = Field(repr=False)
    results_hash: str
    history_hash: str
    """Of the entries before it."""
    seal: str = ""
    """The hash of all the other fields. Noted outside the archive, as in the minutes, it shows any later forgery."""
    published_beside: dict[Annotated[str, AfterValidator(_published)], str] = Field(default_factory=dict, repr=False)
    """The published aggregates and changes. A sign-off of format 1 has neither."""
    open_items: int | None = None
    """How many items of the agenda were open. A sign-off of format 1 does not say."""

    @property
    def table(self) -> pd.DataFrame:
        """The publication table as it was signed."""
        return read_text(self.published, PUBLICATION_TYPES, "The signed publication table")

    @property
    def tables_beside(self) -> dict[str, pd.DataFrame]:
        """The aggregates and changes as they were signed."""
        return {
            name: read_text(text, PUBLISHED[name].types, f"The signed table of {name}")
            for name, text in self.published_beside.items()
        }

    @property
    def hashes(self) -> dict[str, str]:
        return {
            "inputs": digest(self.files),
            "settings": digest(settings_by_key(self.study, complete=False)),
            "decisions": digest(self.decisions.model_dump(mode="json", exclude_defaults=True)),
            "results": self.results_hash,
            "publication": digest(self.published),
            "history": self.history_hash,
            **{name: digest(text) for name, text in self.published_beside.items()},
            **({} if self.open_items is None else {"open items": digest(self.open_items)}),
        }

    def expected_seal(self) -> str:
        return digest(self.name, self.time.isoformat(), self.hashes)


class Entry(Saved):
    """A comment may concern one `variable`, one `domain`, and one `period`."""

    time: AwareDatetime
    kind: Kind
    author: str = ""
    text: Words
    domain: str | None = None
    period: str | None = None
    sign_off: SignOff | None = None
    simulation: SavedSimulation | None = None
    variable: str | None = None
    previous: Previous | None = None
    answered: tuple[str, ...] | None = None
    """The keys of the previous release's decisions that it confirms or declines."""

    @model_serializer(mode="wrap")
    def _without_unused(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """So that a review that uses none of these is written as earlier releases read it."""
        younger = ("simulation", "variable", "previous", "answered")
        return {key: value for key, value in serialise(self).items() if key not in younger or value is not None}


def latest_simulations(entries: Sequence[Entry]) -> list[tuple[Entry, SavedSimulation]]:
    """One for each variable that has any."""
    return list({each.simulation.variable: (each, each.simulation) for each in entries if each.simulation}.values())


def sign_off_note(sign_off: SignOff) -> str:
    return f"Signed off, with the seal {sign_off.seal}."


def record_note(record: Mapping[str, Any]) -> str:
    """The text of an entry before a sign-off, which brings run.json under the seal with the rest of the history."""
    return f"{RECORD_NOTE}{digest(record)}."


def noted_record(entries: Sequence[Entry]) -> str | None:
    """The `record_note` of the latest results, if they have one."""
    for entry in reversed(entries):
        if entry.kind == "results":
            break
        if entry.kind == "workspace" and entry.text.startswith(RECORD_NOTE):
            return entry.text
    return None


def history_hash(entries: Sequence[Entry]) -> str:
    return digest([each.model_dump(mode="json", exclude_defaults=True) for each in entries])


def history_table(entries: Sequence[Entry]) -> pd.DataFrame:
    rows = [(each.time, each.kind, each.author, each.domain or "", each.period or "", each.text) for each in entries]
    table = pd.DataFrame(rows, columns=["time", "kind", "author", "domain", "period", "text"])
    if any(each.variable for each in entries):
        table.insert(3, "variable", [each.variable or "" for each in entries])
    return table
