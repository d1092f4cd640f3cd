"""An exported review on the disk, as the `report` and `verify` commands take it."""

import zipfile
from collections.abc import Sequence
from pathlib import Path

from saecore.base.errors import InputError, counted
from saecore.base.version import __version__
from saecore.data.files import read_bytes
from saecore.data.study import Study
from saecore.present.report.simulation import verification_remarks
from saecore.review.record.archive import ARCHIVE_BYTES, Archive, open_archive
from saecore.review.record.corrections import release_order
from saecore.review.record.differences import Difference
from saecore.review.record.seals import unsealed_entries
from saecore.review.record.signed import is_table_alone
from saecore.review.record.verification import Verification, archived_study

_REWORDED_SHOWN = 20
_STATES = {"signed": "It is signed off.", "open": "It is not signed off.", "stale": "Its sign-off is stale."}


def is_archive(path: Path) -> bool:
    return path.suffix.lower() == ".zip" or (path.is_file() and zipfile.is_zipfile(path))


def read_archive(path: Path) -> Archive:
    return open_archive(read_bytes(path, path.name, ARCHIVE_BYTES))


def reviewed(path: Path) -> Archive:
    """An archive that nobody has edited, since a report vouches for its sign-off."""
    archive = read_archive(path)
    if archive.edits:
        raise InputError(f"{path.name} was changed after it was exported. `saecore verify` lists the changes.")
    return archive


def reviewed_study(archive: Archive, folder: Path) -> Study:
    """The archive's study, on the very files that were reviewed."""
    study = archived_study(archive, folder)
    tables = archive.review.tables
    hashes = tables.inputs if tables else {}
    if changed := [name for name, file in study.files.items() if hashes.get(name) != file.sha256]:
        raise InputError(*(f"{name} is not the file that was reviewed: its content differs." for name in changed))
    return study


def remarks(archive: Archive, verification: Verification) -> list[str]:
    """What the reader of a verification should know, though it is no difference."""
    review = archive.review
    lines = []
    if reworded := verification.reworded:
        lines.append(
            f"Another release gave the results, and this one differs from it in {len(reworded):,} of the warnings and "
            "notes. They are not counted:"
        )
        lines += [
            f"    {each.kind.capitalize()}, {each.what}: was {each.before}, is {each.after}"
            for each in reworded[:_REWORDED_SHOWN]
        ]
        if len(reworded) > _REWORDED_SHOWN:
            lines.append(f"    and {len(reworded) - _REWORDED_SHOWN:,} more.")
    if release_order(archive.release) > release_order(__version__):
        lines.append(f"The archive names saecore {archive.release}, which this release, {__version__}, does not know.")
    lines += verification_remarks(review)
    if review.sign_offs:
        lines.append(f"Compare the seal with the one noted elsewhere, as in the minutes: {review.sign_offs[-1].seal}")
        if later := len(unsealed_entries(review)):
            lines.append(f"The history has {counted(later, 'later entry', 'later entries')}, outside the seal.")
    else:
        lines.append("No seal vouches for the decisions, the comments or the history.")
    return lines


def verdict(archive: Archive, found: Sequence[Difference]) -> str:
    """The last line of a verification."""
    if not found and is_table_alone(archive.review):
        return "No difference: the data reproduce the signed table. The release's other results were not kept."
    if not found:
        return f"No difference: the review is intact, and the data reproduce it. {_STATES[archive.review.state]}"
    line = f"{counted(len(found), 'difference')}, each as archived → now."
    if archive.release != __version__:
        line += f" It was exported by saecore {archive.release}; this is {__version__}."
    return line
