"""The files of a review, behind one button. Each is made when it is asked for."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from saecore.present.release import file_stem, release_file
from saecore.present.release.rounding import NOT_ADDITIVE
from saecore.present.report import report_html, report_workbook
from saecore.review.deciding.publication import published_file
from saecore.review.record.archive import archive_bytes
from saecore.review.record.review import Review
from saecore.review.results import Results
from saecore.ui import widgets

_ROUNDED = {
    "Rounded table": "publication.rounded.csv",
    "Domain × period": "publication.wide.csv",
    "SDMX-CSV": "publication.sdmx.csv",
    "SDMX codes": "publication.sdmx.codes.csv",
    "Quality note": "quality-note.html",
}
_HINTS = dict.fromkeys(("publication.rounded.csv", "publication.wide.csv"), NOT_ADDITIVE)
_UNROUNDED = {
    "Publication CSV": "publication.csv",
    "Aggregates CSV": published_file("aggregates"),
    "Changes CSV": published_file("changes"),
}


def downloads(review: Review, results: Results | None = None) -> None:
    """`results` add the diagnostics to the report. Files to release are offered while the results are current."""
    review = review.whole
    published = review.publication
    unfit = published is None or bool(published.problems)
    stem = file_stem(review)

    def offer(label: str, name: str, content: Callable[[], bytes], disabled: bool, hint: str | None = None) -> None:
        widgets.download(label, f"{stem}-{name}", content, name, disabled=disabled, help=hint, type="tertiary")

    def unrounded(name: str) -> bytes:
        assert published
        return published.files()[name]

    with st.popover("Files"), st.container(horizontal=True, wrap=False, width=520, key="downloads"):
        with st.container(gap=None):
            st.markdown("**To release**")
            for label, name in _ROUNDED.items():
                offer(
                    label, name, partial(release_file, review, name), unfit or not review.is_current, _HINTS.get(name)
                )
        with st.container(gap=None):
            st.markdown("**Unrounded**")
            for label, name in _UNROUNDED.items():
                offer(label, name, partial(unrounded, name), unfit or not review.is_current)
        with st.container(gap=None):
            st.markdown("**Internal**")
            hint = None if results else "Its diagnostics need the data."
            offer("HTML report", "report.html", partial(report_html, review, results), unfit, hint)
            offer("Workbook", "report.xlsx", partial(report_workbook, review, results), unfit)
            hint = "The whole review without microdata. It holds the suppressed figures too."
            offer("Review archive", "review.zip", partial(archive_bytes, review), False, hint)
