"""The files for the public. All are made from `rounded_table`, which holds nothing of a suppressed figure.

Each function raises InputError while the review has no results, or has a decision that cannot be carried out.
"""

import re
from collections.abc import Callable

from saecore.present.release.note import note_html
from saecore.present.release.sdmx import codes_csv, sdmx_csv
from saecore.present.release.table import Release, long_csv, rounded_table, wide_csv
from saecore.review.record.review import Review

__all__ = ["FILES", "file_stem", "release_file", "release_files", "rounded_table"]

FILES: dict[str, Callable[[Release], bytes]] = {
    "publication.rounded.csv": long_csv,
    "publication.wide.csv": wide_csv,
    "publication.sdmx.csv": sdmx_csv,
    "publication.sdmx.codes.csv": codes_csv,
    "quality-note.html": note_html,
}
_LONGEST_PART = 50


def release_files(review: Review) -> dict[str, bytes]:
    """The rounded table, long and as domain × period; SDMX-CSV with its codes; and the quality note. By file name."""
    release = Release.of(review)
    return {name: write(release) for name, write in FILES.items()}


def release_file(review: Review, name: str) -> bytes:
    return FILES[name](Release.of(review))


def file_stem(review: Review) -> str:
    """The study's title and its latest period, to start a download's name with: `monthly-turnover-2024-12`."""
    review = review.whole
    periods = review.tables.periods(review.variable().decisions.scenario) if review.tables else ()
    title = _in_file_name(review.title.lower()) or "study"
    period = _in_file_name(periods[-1]) if periods else ""
    return title if period.lower() in title else f"{title}-{period}"


def _in_file_name(text: str) -> str:
    return re.sub(r"[\W_]+", "-", text)[:_LONGEST_PART].strip("-")
