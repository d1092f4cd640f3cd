"""What a script hands to other people: the report and the review's archive; and the check of such an archive."""

import warnings
from pathlib import Path

import pandas as pd

from saecore.base.errors import InputError
from saecore.data.writing import write_output
from saecore.pipeline import run
from saecore.present.report import report_files
from saecore.present.report.sources import read_archive, remarks
from saecore.review.record import verification
from saecore.review.record.archive import archive_bytes
from saecore.review.record.differences import Difference
from saecore.review.record.review import Review
from saecore.review.results import Results


def write_report(results: Results | None, folder: str | Path, *, review: Review | None = None) -> list[Path]:
    """Write report.html, report.xlsx and the published tables as CSV, as `saecore report` does.

    Parameters
    ----------
    results : Results or None
        They give the diagnostics. With None, or with other results than the review's, the report has the review's
        own tables, and says why it has no diagnostics.
    folder : str or Path
        It is made if need be. Earlier reports in it are replaced.
    review : Review, optional
        The decisions, comments and sign-off. By default the report is unsigned, and its decisions are proposals.

    Returns
    -------
    list of Path
        The files that were written.

    Examples
    --------
    >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
    >>> review = saecore.Review.of(results).signed("Methodology unit")
    >>> [path.name for path in saecore.write_report(results, "report", review=review)][:3]
    ['report.html', 'report.xlsx', 'publication.csv']
    """
    if not isinstance(results, Results | None):
        raise InputError("write_report takes the results of `run` first. Pass a review as review=...")
    if review is None:
        if results is None:
            raise InputError("A report needs results, a review or both.")
        review = Review.of(results)
    inputs = results.study.files.values() if results else ()
    return write_output(folder, report_files(review, results), inputs)


def write_archive(review: Review, path: str | Path) -> Path:
    """Export a review as one zip file, which the dashboard opens and `verify` checks.

    It holds no microdata. It does hold the suppressed figures, so it is not for release.

    Parameters
    ----------
    review : Review
    path : str or Path
        The file to write. An earlier one is replaced.

    Returns
    -------
    Path

    Examples
    --------
    >>> results = saecore.run(saecore.load_demo("poverty"), scenarios="base")
    >>> saecore.write_archive(saecore.Review.of(results), "review.zip").name
    'review.zip'
    """
    path = Path(path)
    return write_output(path.parent, {path.name: archive_bytes(review)})[0]


def verify(archive: str | Path, data: str | Path, *, jobs: int = 1, scheduler: str | None = None) -> pd.DataFrame:
    """Recompute an exported review from its data, and list every difference, as `saecore verify` does.

    Parameters
    ----------
    archive : str or Path
        The zip file of the review.
    data : str or Path
        The folder that holds its data files.
    jobs, scheduler
        As for `run`.

    Returns
    -------
    DataFrame
        One row a difference: its `kind`, `what` differs, and the values `before` (archived) and `after` (recomputed).
        It is empty if the archive is intact and the data reproduce it. `attrs["corrections"]` lists, in sentences, the
        known corrections since the release that gave its results, and `attrs["remarks"]` what else the command prints.

    Raises
    ------
    RuntimeError
        If an estimator fails unexpectedly in the recomputation, which then says nothing of the archive.

    Warns
    -----
    UserWarning
        If one of those corrections may concern the review.

    Examples
    --------
    >>> study = saecore.load_demo("poverty")
    >>> archive = saecore.write_archive(saecore.Review.of(saecore.run(study)), "review.zip")
    >>> saecore.verify(archive, study.write("data").parent).empty
    True
    """
    opened = read_archive(Path(archive))
    corrections = opened.corrections
    if corrections.possible:  # First, since a correction may be why the data are refused.
        warnings.warn("\n".join(corrections.lines), stacklevel=2)
    results = run(verification.archived_study(opened, Path(data)), jobs=jobs, scheduler=scheduler)
    checked = verification.checked(opened, results)
    found = pd.DataFrame(checked.differences, columns=list(Difference.__dataclass_fields__))
    found.attrs = {"corrections": corrections.lines, "remarks": remarks(opened, checked)}
    return found
