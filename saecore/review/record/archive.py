"""A review as one zip of TOML, JSON and CSV that opens without the microdata. docs/formats.md describes it."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import pandas as pd
from pydantic import StrictInt

from saecore.base.concise import Concise
from saecore.base.errors import InputError, counted, listed
from saecore.base.version import __version__
from saecore.review.deciding.decisions import Decisions, Saved
from saecore.review.deciding.publication import PUBLICATION_TYPES, PUBLISHED, published_file
from saecore.review.layouts import DERIVED
from saecore.review.record.corrections import KnownCorrections, known_corrections, release_order
from saecore.review.record.differences import (
    COPY_TOLERANCE,
    TOLERANCE,
    Difference,
    in_notes,
    in_order,
    in_published,
    in_published_beside,
    in_values,
)
from saecore.review.record.drafts import has_comment, read_draft
from saecore.review.record.exact import read_text, says_only, table_text
from saecore.review.record.history import Entry
from saecore.review.record.packing import NOT_A_REVIEW, unpacked
from saecore.review.record.review import Review
from saecore.review.record.seals import broken_seals, in_replaced
from saecore.review.record.stored import (
    DERIVED_FILES,
    REPLACED,
    RESULT_FILES,
    json_text,
    parsed,
    read_replaced,
    read_results,
    repeated_keys,
    replaced_text,
    result_texts,
)
from saecore.review.tables import DOMAIN_TYPES, ESTIMATE_TYPES

FORMAT = 2
ARCHIVE_BYTES = 256 * 1024**2
ARCHIVE_UNPACKED_BYTES = 1024**3
_JSON_BYTES = 256 * 1024**2
_KIND = "saecore review"
_MANIFEST = "manifest.json"
_STUDY = "study.toml"
_REVIEW = "review.json"
_PUBLICATION = "publication.csv"
_YOUNGER_THAN_FORMAT_1 = (*DERIVED_FILES, *map(published_file, PUBLISHED), REPLACED)
_ODD_CELLS = "an added or moved column, or a cell that saecore writes otherwise, in"


class _Heading(Saved, extra="ignore"):
    kind: str
    format: StrictInt


class _Manifest(_Heading):
    saecore: str
    sha256: dict[str, str]


class _Content(Saved):
    files: dict[str, str]
    decisions: Decisions
    history: tuple[Entry, ...]


@dataclass(frozen=True)
class Archive(Concise):
    """An opened archive. `published` is its own publication table, and `release` the saecore that wrote it."""

    review: Review
    published: pd.DataFrame | None
    release: str
    edits: tuple[Difference, ...]
    """Signs that the file was changed by something other than saecore."""
    published_beside: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Its published aggregates and changes. An archive of format 1 has neither."""

    @property
    def corrections(self) -> KnownCorrections:
        """The wrong results that have been corrected since its own were computed."""
        return known_corrections(self.review.tables, self.release)

    def as_signed(self, number: int | None) -> "Archive":
        """One of its releases, counted from 1, with the `edits` of the whole. With no number, the archive itself."""
        if number is None:
            return self
        releases = self.review.releases
        if not 1 <= number <= len(releases):
            raise InputError(
                f"There is no release {number}: the review has {counted(len(releases), 'signed release')}."
            )
        alone = open_archive(archive_bytes(releases[number - 1]))
        return replace(alone, release=self.release, edits=self.edits or alone.edits)

    def imported(self, by: str = "") -> Review:
        """The review, to be carried on elsewhere. One that was edited is refused."""
        if self.edits:
            raise InputError(f"The review was edited after it was exported: {listed(self.edits, 3)}.")
        return self.review.noted("workspace", "Imported from an archive.", by)


def archive_bytes(review: Review) -> bytes:
    """The same review always gives the same bytes. They hold suppressed figures too, so they are not for release."""
    review = review.whole
    content = _Content(files=dict(review.files), decisions=review.decisions, history=review.history)
    texts = {_STUDY: review.study, _REVIEW: json_text(content.model_dump(mode="json"))}
    if review.tables:
        texts |= result_texts(review.tables)
    if review.replaced:
        texts[REPLACED] = replaced_text(review.replaced)
    if review.publication and not review.publication.problems:
        texts[_PUBLICATION] = table_text(review.publication.table, PUBLICATION_TYPES)
        for name, table in review.publication.tables_beside.items():
            texts[published_file(name)] = table_text(table, PUBLISHED[name].types)
    manifest = _Manifest(kind=_KIND, format=FORMAT, saecore=__version__, sha256=_hashes(texts))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in {_MANIFEST: json_text(manifest.model_dump()), **texts}.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
        _check_sizes(archive.infolist())
    return packed.getvalue()


def open_archive(content: bytes) -> Archive:
    """Read an archive in memory. Anything that is not one raises InputError; an edited one opens, and lists `edits`."""
    if len(content) > ARCHIVE_BYTES:
        raise InputError(f"The review has {len(content):,} bytes; the limit is {ARCHIVE_BYTES:,}.")
    known = (_MANIFEST, _STUDY, _REVIEW, _PUBLICATION, *RESULT_FILES, *_YOUNGER_THAN_FORMAT_1)
    texts, extras = unpacked(content, known, _check_sizes)
    if _MANIFEST not in texts or (heading := parsed(_Heading, texts[_MANIFEST], _MANIFEST)).kind != _KIND:
        raise InputError(f"{NOT_A_REVIEW}: it has no {_MANIFEST} of a review.")
    if not 1 <= heading.format <= FORMAT:
        raise InputError(f"The review has format {heading.format}, and this release reads {FORMAT}. Upgrade saecore.")
    manifest = parsed(_Manifest, texts[_MANIFEST], _MANIFEST)
    if missing := [name for name in dict.fromkeys((_STUDY, _REVIEW, *manifest.sha256)) if name not in texts]:
        raise InputError(f"{NOT_A_REVIEW}: it lacks {listed(missing)}.")
    read_draft(texts[_STUDY])
    saved = parsed(_Content, texts[_REVIEW], _REVIEW)
    review = Review(
        texts[_STUDY], saved.files, saved.decisions, read_results(texts), saved.history, replaced=read_replaced(texts)
    )
    published = read_text(texts[_PUBLICATION], PUBLICATION_TYPES, _PUBLICATION) if _PUBLICATION in texts else None
    beside = {
        name: read_text(texts[file], layout.types, file)
        for name, layout in PUBLISHED.items()
        if (file := published_file(name)) in texts
    }
    edits = [
        *extras,
        *in_values("archive", manifest.sha256, _hashes(texts)),
        *(Difference("archive", what, "absent", "present") for what in _unread(texts, manifest, saved, review)),
        *broken_seals(review, manifest.saecore),
        *in_replaced(review, manifest.saecore),
        *_in_publication(review, published, texts),
        *(_in_publication_beside(review, beside, texts, manifest.saecore) if manifest.format > 1 else ()),
    ]
    return Archive(review, published, manifest.saecore, tuple(edits), beside)


def _unread(texts: dict[str, str], manifest: _Manifest, saved: _Content, review: Review) -> Iterator[str]:
    """What a person would find in the files, though reading them passed over it."""
    for name in (name for name in texts if name.endswith(".json")):
        yield from (f"a second key {key[:100]!r} in {name}" for key in repeated_keys(texts[name]))
    for name, content in ((_MANIFEST, manifest), (_REVIEW, saved)):
        if json.loads(texts[name]) != content.model_dump(mode="json", exclude_unset=True):
            yield f"a key or a value in {name} that saecore does not write"
    if manifest.format == 1:
        yield from (f"{name} in an archive of format 1" for name in _YOUNGER_THAN_FORMAT_1 if name in texts)
    if not release_order(manifest.saecore):
        yield f"a release in {_MANIFEST} that is no release number"
    if tables := review.tables:
        if not release_order(tables.release):
            yield "a release in run.json that is no release number"
        if has_comment(tables.study):
            yield "a comment in estimated.toml"
        for name, table, types in (
            ("estimates.csv", tables.estimates, ESTIMATE_TYPES),
            ("domains.csv", tables.domains, DOMAIN_TYPES),
            *((f"{name}.csv", table, DERIVED[name].types) for name, table in tables.derived.items()),
        ):
            if not says_only(texts[name], table, types, name):
                yield f"{_ODD_CELLS} {name}"


def _in_publication(review: Review, published: pd.DataFrame | None, texts: dict[str, str]) -> Iterator[Difference]:
    """The table is there just when the decisions can be carried out, and is what they make of the archived results."""
    expected = review.publication.table if review.publication and not review.publication.problems else None
    if expected is None or published is None:
        if expected is not published:
            states = ("absent" if each is None else "present" for each in (expected, published))
            yield Difference("archive", _PUBLICATION, *states)
        return
    yield from in_published(expected, published, _tolerance(review))
    yield from in_order("published", expected, published, ["period", "domain"])
    if not says_only(texts[_PUBLICATION], published, PUBLICATION_TYPES, _PUBLICATION):
        yield Difference("archive", f"{_ODD_CELLS} {_PUBLICATION}", "absent", "present")


def _in_publication_beside(
    review: Review, found: dict[str, pd.DataFrame], texts: dict[str, str], exported_by: str
) -> Iterator[Difference]:
    """The same for the aggregates and changes. Another release may word their notes otherwise."""
    expected = review.publication.tables_beside if review.publication and not review.publication.problems else {}
    yield from in_values(
        "archive", *(dict.fromkeys(map(published_file, each), "present") for each in (expected, found))
    )
    yield from in_published_beside(expected, found, _tolerance(review))
    for name in (name for name in expected if name in found):
        layout = PUBLISHED[name]
        file = published_file(name)
        yield from in_order("published", expected[name], found[name], layout.keys)
        if exported_by == __version__:
            yield from in_notes("published", expected[name], found[name], layout.keys)
        if not says_only(texts[file], found[name], layout.types, file):
            yield Difference("archive", f"{_ODD_CELLS} {file}", "absent", "present")


def _tolerance(review: Review) -> float:
    """Benchmarking to many sums solves equations, on whose last digits machines differ."""
    decisions = (review.decisions, *review.decisions.variables.values())
    solves = any(each.benchmark and each.benchmark.method == "difference" for each in decisions)
    return TOLERANCE if solves else COPY_TOLERANCE


def _hashes(texts: dict[str, str]) -> dict[str, str]:
    return {name: hashlib.sha256(text.encode()).hexdigest() for name, text in texts.items() if name != _MANIFEST}


def _check_sizes(members: list[zipfile.ZipInfo]) -> None:
    too_large = any(each.file_size > _JSON_BYTES for each in members if not each.filename.endswith(".csv"))
    if too_large or sum(each.file_size for each in members) > ARCHIVE_UNPACKED_BYTES:
        raise InputError(
            f"The review unpacks to more than the limit of {ARCHIVE_UNPACKED_BYTES:,} bytes, or {_JSON_BYTES:,} for "
            "one JSON file."
        )
