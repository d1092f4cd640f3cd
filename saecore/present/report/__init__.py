"""What a review leaves the meeting with: an HTML report, a workbook and the publication table.

`results` add the diagnostics, which need the data. Each function raises InputError while the review has no results,
or has a decision that cannot be carried out.
"""

from saecore.base.forked import made_side_by_side
from saecore.present.following import comparison_files
from saecore.present.release import release_files
from saecore.present.report.content import Content
from saecore.present.report.document import html_bytes
from saecore.present.report.workbook import workbook_bytes
from saecore.review.record.review import Review
from saecore.review.results import Results

__all__ = ["report_files", "report_html", "report_workbook"]


def report_files(review: Review, results: Results | None = None, *, fork: bool = False) -> dict[str, bytes]:
    """report.html, report.xlsx, the published domains, aggregates and changes as CSV, and the files for release.

    With `fork`, a copy of the process makes all but the HTML. That suits a command, which owns its process.
    """
    content = Content.of(review, results)

    def page() -> dict[str, bytes]:
        return {"report.html": html_bytes(content)}

    def tables() -> dict[str, bytes]:
        workbook = {"report.xlsx": workbook_bytes(content)}
        return workbook | content.all_published.files() | release_files(review) | comparison_files(review)

    if not fork:
        return page() | tables()
    content.prepare()
    first, second = made_side_by_side(page, tables)
    return first | second


def report_html(review: Review, results: Results | None = None) -> bytes:
    return html_bytes(Content.of(review, results))


def report_workbook(review: Review, results: Results | None = None) -> bytes:
    return workbook_bytes(Content.of(review, results))
