"""Whether a review's history bears out its sign-offs, and explains all that has changed since the latest."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from saecore.review.digest import digest
from saecore.review.record.corrections import release_order
from saecore.review.record.differences import Difference, in_values
from saecore.review.record.drafts import has_comment
from saecore.review.record.history import (
    RECORD_NOTE,
    Entry,
    SignOff,
    history_hash,
    noted_record,
    record_note,
    sign_off_note,
)
from saecore.review.record.review import Review
from saecore.review.record.signed import replacing

_FIRST_TO_NOTE_THE_RECORD = "0.2.0"
_LONGEST_SIGNING = timedelta(minutes=5)
"""Release 0.1.0 read the clock again for the entry, after it had hashed the results."""


def broken_seals(review: Review, exported_by: str) -> list[Difference]:
    found = []
    latest = None
    for position, entry in enumerate(review.history):
        if entry.previous:
            entry.previous.figures  # noqa: B018  # Refused now if it cannot be read.
        if entry.sign_off:
            found += _in_entry(entry, entry.sign_off, review.history[:position])
            latest = position, entry.sign_off
        elif entry.previous and latest:
            found.append(Difference("sign-off", f"previous release in entry {position + 1}", "absent", "present"))
        elif entry.kind == "sign-off":
            found.append(Difference("sign-off", f"seal of entry {position + 1}", "present", "absent"))
    if latest:
        position, signed = latest
        recorded = {each.kind for each in review.history[position + 1 :]}
        found += [change for kind, change in _changes(review, signed) if kind not in recorded]
        if "results" not in recorded:
            found += _in_record(review, review.history[:position], exported_by)
    return found


def in_replaced(review: Review, exported_by: str) -> list[Difference]:
    """Each of the replaced results must be just what a sign-off before its replacement sealed."""
    found = []
    for position, tables in review.replaced.items():
        earlier = review.history[:position]
        sealed = [at for at, each in enumerate(earlier) if each.sign_off]
        signed = earlier[sealed[-1]].sign_off if sealed else None
        what = f"results replaced by entry {position + 1}"
        if signed is None or replacing(review.history, sealed[-1]) != position:
            found.append(Difference("sign-off", what, "absent", "present"))
            continue
        release = Review(signed.study, signed.files, signed.decisions, tables)
        found += in_values(
            "sign-off", {f"hash of the {what}": signed.results_hash}, {f"hash of the {what}": tables.sha256}
        )
        found += _in_record(release, earlier[: sealed[-1]], exported_by)
        if not release.is_current or has_comment(tables.study):
            found.append(Difference("sign-off", f"settings of the {what}", "as signed", "others"))
    return found


def unsealed_entries(review: Review) -> tuple[Entry, ...]:
    """Those after the latest sign-off, or all of them if there is none."""
    sealed = [position + 1 for position, each in enumerate(review.history) if each.sign_off]
    return review.history[max(sealed, default=0) :]


def _in_entry(entry: Entry, signed: SignOff, earlier: Sequence[Entry]) -> list[Difference]:
    """The entry that holds a sign-off is not under its seal, so it must say nothing of its own."""
    signed.table, signed.tables_beside  # noqa: B018  # A table that cannot be read is refused now, and not when it is first shown.
    is_prompt = timedelta(0) <= entry.time - signed.time <= _LONGEST_SIGNING
    pairs = {
        "seal": (signed.seal, signed.expected_seal()),
        "earlier history": (signed.history_hash, history_hash(earlier)),
        "name": (signed.name, entry.author),
        "time": (signed.time, signed.time if is_prompt else entry.time),
        "kind of entry": ("sign-off", entry.kind),
        "text": (sign_off_note(signed), entry.text),
        "variable": (None, entry.variable),
        "domain": (None, entry.domain),
        "period": (None, entry.period),
        "simulation": (None, entry.simulation and "present"),
        "previous release": (None, entry.previous and "present"),
        "answers": (None, entry.answered),
    }
    return [Difference("sign-off", what, str(one), str(other)) for what, (one, other) in pairs.items() if one != other]


def _changes(review: Review, signed: SignOff) -> Iterator[tuple[str, Difference]]:
    """What is not exactly as it was signed, each with the kind of entry that an honest change would have left."""
    pairs = {
        "settings": (digest(signed.study), digest(review.study)),
        "files": (digest(signed.files), digest(dict(review.files))),
        "decisions": (digest(signed.decisions.model_dump()), digest(review.decisions.model_dump())),
        "results": (signed.results_hash, review.tables.sha256 if review.tables else "absent"),
    }
    for kind, (before, after) in pairs.items():
        if before != after:
            yield kind, Difference("sign-off", f"hash of the {kind}, with no entry in the history", before, after)


def _in_record(review: Review, sealed: Sequence[Entry], exported_by: str) -> list[Difference]:
    """A sign-off covers run.json through an entry that holds its hash. Those of the first release have none."""
    if review.tables is None:
        return []
    noted = noted_record(sealed)
    release = min(review.tables.release, exported_by, key=release_order)
    if noted is None and release_order(release) < release_order(_FIRST_TO_NOTE_THE_RECORD):
        return []
    present = record_note(review.tables.record)
    before, after = (each.removeprefix(RECORD_NOTE).rstrip(".") for each in (noted or "absent", present))
    return in_values("sign-off", {"hash of run.json": before}, {"hash of run.json": after})
