"""A review as one zip of TOML, JSON and CSV that opens without the microdata. docs/formats.md describes it."""

import hashlib
import io
import zipfile
import zlib
from dataclasses import dataclass

import pandas as pd
from pydantic import StrictInt

from saecore.base.concise import Concise
from saecore.base.errors import InputError, listed
from saecore.base.version import __version__
from saecore.review.deciding.decisions import Decisions, Saved
from saecore.review.deciding.publication import PUBLICATION_TYPES
from saecore.review.record.corrections import KnownCorrections, known_corrections
from saecore.review.record.differences import Difference, in_published, in_values
from saecore.review.record.drafts import read_draft
from saecore.review.record.exact import read_text, table_text
from saecore.review.record.history import Entry, history_hash
from saecore.review.record.review import Review
from saecore.review.record.stored import RESULT_FILES, json_text, parsed, read_results, result_texts

FORMAT = 1
ARCHIVE_BYTES = 256 * 1024**2
ARCHIVE_UNPACKED_BYTES = 1024**3
_JSON_BYTES = 256 * 1024**2
_MOST_MEMBERS = 100
_KIND = "saecore review"
_MANIFEST = "manifest.json"
_STUDY = "study.toml"
_REVIEW = "review.json"
_PUBLICATION = "publication.csv"
_NOT_A_REVIEW = "This is not a saecore review, or it is damaged"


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

    @property
    def corrections(self) -> KnownCorrections:
        """The wrong results that have been corrected since its own were computed."""
        return known_corrections(self.review.tables, self.release)

    def imported(self, by: str = "") -> Review:
        """The review, to be carried on elsewhere. One that was edited is refused."""
        if self.edits:
            raise InputError(f"The review was edited after it was exported: {listed(self.edits, 3)}.")
        return self.review.noted("workspace", "Imported from an archive.", by)


def archive_bytes(review: Review) -> bytes:
    """The same review always gives the same bytes. They hold suppressed figures too, so they are not for release."""
    content = _Content(files=dict(review.files), decisions=review.decisions, history=review.history)
    texts = {_STUDY: review.study, _REVIEW: json_text(content.model_dump(mode="json"))}
    if review.tables:
        texts |= result_texts(review.tables)
    if review.publication and not review.publication.problems:
        texts[_PUBLICATION] = table_text(review.publication.table, PUBLICATION_TYPES)
    manifest = _Manifest(kind=_KIND, format=FORMAT, saecore=__version__, sha256=_hashes(texts))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in {_MANIFEST: json_text(manifest.model_dump()), **texts}.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
        _check_sizes(archive.infolist())
    return packed.getvalue()


def open_archive(content: bytes) -> Archive:
    """Read an archive in memory. Anything that is not one raises InputError; an edited one opens, and lists `edits`."""
    texts = _unpacked(content)
    if _MANIFEST not in texts or (heading := parsed(_Heading, texts[_MANIFEST], _MANIFEST)).kind != _KIND:
        raise InputError(f"{_NOT_A_REVIEW}: it has no {_MANIFEST} of a review.")
    if heading.format != FORMAT:
        raise InputError(f"The review has format {heading.format}, and this release reads {FORMAT}. Upgrade saecore.")
    manifest = parsed(_Manifest, texts.pop(_MANIFEST), _MANIFEST)
    if missing := [name for name in dict.fromkeys((_STUDY, _REVIEW, *manifest.sha256)) if name not in texts]:
        raise InputError(f"{_NOT_A_REVIEW}: it lacks {listed(missing)}.")
    read_draft(texts[_STUDY])
    saved = parsed(_Content, texts[_REVIEW], _REVIEW)
    review = Review(texts[_STUDY], saved.files, saved.decisions, read_results(texts), saved.history)
    published = read_text(texts[_PUBLICATION], PUBLICATION_TYPES, _PUBLICATION) if _PUBLICATION in texts else None
    edits = [*in_values("archive", manifest.sha256, _hashes(texts)), *_broken_seals(review)]
    if published is not None and review.publication:
        edits += in_published(review.publication.table, published)
    return Archive(review, published, manifest.saecore, tuple(edits))


def _broken_seals(review: Review) -> list[Difference]:
    found = []
    for position, entry in enumerate(review.history):
        if signed := entry.sign_off:
            claimed = {"seal": signed.seal, "earlier history": signed.history_hash, "name": entry.author}
            earlier = history_hash(review.history[:position])
            actual = {"seal": signed.expected_seal(), "earlier history": earlier, "name": signed.name}
            found += in_values("sign-off", claimed, actual)
            signed.table  # noqa: B018  # A table that cannot be read is refused now, and not when it is first shown.
    return found


def _hashes(texts: dict[str, str]) -> dict[str, str]:
    return {name: hashlib.sha256(text.encode()).hexdigest() for name, text in texts.items()}


def _check_sizes(members: list[zipfile.ZipInfo]) -> None:
    too_large = any(each.file_size > _JSON_BYTES for each in members if not each.filename.endswith(".csv"))
    if too_large or sum(each.file_size for each in members) > ARCHIVE_UNPACKED_BYTES:
        raise InputError(
            f"The review unpacks to more than the limit of {ARCHIVE_UNPACKED_BYTES:,} bytes, or {_JSON_BYTES:,} for "
            "one JSON file."
        )


def _unpacked(content: bytes) -> dict[str, str]:
    if len(content) > ARCHIVE_BYTES:
        raise InputError(f"The review has {len(content):,} bytes; the limit is {ARCHIVE_BYTES:,}.")
    # Counted before the directory is parsed, which takes memory for each member. Compressed data seldom hold this mark.
    if content.count(b"PK\x01\x02") > _MOST_MEMBERS:
        raise InputError(f"{_NOT_A_REVIEW}: it holds more than {_MOST_MEMBERS} files.")
    known = (_MANIFEST, _STUDY, _REVIEW, _PUBLICATION, *RESULT_FILES)
    texts = {}
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [each for each in archive.infolist() if each.filename in known]
            _check_sizes(members)
            for member in members:
                if member.filename in texts or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError(f"{_NOT_A_REVIEW}: {member.filename} is there twice, or is not deflated.")
                with archive.open(member) as file:
                    texts[member.filename] = file.read(member.file_size + 1).decode()
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, ValueError, RuntimeError, EOFError, OSError, OverflowError):
        raise InputError(f"{_NOT_A_REVIEW}: it cannot be read as a zip file of text.") from None
    return texts
