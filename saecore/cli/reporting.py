"""The commands that report on a study or a review, and that verify a review."""

from pathlib import Path
from typing import Annotated

import typer

from saecore.base.errors import InputError
from saecore.base.failures import ComputationFailed
from saecore.cli.arguments import Jobs, Out, PolicyFile, Release, Scheduler, Variables
from saecore.cli.estimating import estimated, estimated_file
from saecore.cli.terminal import DIFFERENT, end_if_failed, printable, say, write


def report(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="A study file, or an exported review.")],
    out: Out,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="An exported review's data, for diagnostics.")
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    benchmark: Annotated[
        str | None, typer.Option(metavar="ESTIMATOR", help="Benchmark to this design-based estimator's total.")
    ] = None,
    level: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Benchmark at this level too. Repeat it for several.")
    ] = None,
    totals: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Benchmark to published totals: level, code, period, value.")
    ] = None,
    variable: Variables = None,
    policy: PolicyFile = None,
    previous: Annotated[
        Path | None, typer.Option(metavar="REVIEW", help="The previous release, exported. It adds revisions.csv.")
    ] = None,
    release: Release = None,
) -> None:
    """Write report.html, report.xlsx, and the published domains, aggregates and changes as CSV."""
    from saecore.present.following import comparison_files, given_away, on_previous
    from saecore.present.report import report_files
    from saecore.present.report.sources import is_archive, reviewed, reviewed_study
    from saecore.review.deciding.decisions import Decisions
    from saecore.review.deciding.given_totals import benchmark_to
    from saecore.review.record.review import Review, beside

    benchmarking = benchmark_to(benchmark, level or (), totals) if benchmark or level or totals else None
    earlier = reviewed(previous).review if previous else None
    if is_archive(study):
        if benchmarking:
            raise InputError("An exported review keeps its own decisions. Benchmark it on the Decide page.")
        if policy:
            raise InputError("An exported review keeps its own policy. Apply another in the dashboard.")
        if variable:
            raise InputError("An exported review is signed as a whole, so its report covers every variable.")
        archive = reviewed(study).as_signed(release)
        review = archive.review
        results = estimated(reviewed_study(archive, data), jobs, scheduler) if data else None
    elif data:
        raise InputError("--data serves an exported review. A study file names its own data.")
    elif release is not None:
        raise InputError("--release serves an exported review. A study file has no sign-offs.")
    else:
        results = estimated_file(study, jobs, scheduler, variable or None, policy)
        if totals and len(results.variables) > 1:
            raise InputError("Published totals are those of one variable. Name it with --variable.")
        review = Review.of(results)
        for name in results.variables or (None,):
            review = review.with_decisions(Decisions(benchmark=benchmarking), variable=name)
    if review.publication and review.publication.failures:
        raise ComputationFailed(" ".join([*review.publication.problems, "No report was written."]))
    compared = beside(review, earlier) if earlier else review
    files = report_files(review if review.sign_offs else compared, results, fork=True) | comparison_files(compared)
    for warning in (*given_away(review), *on_previous(compared)):
        say(f"Warning: {warning}")
    write(out, files, results.study if results else None)
    end_if_failed(results.failures if results else ())


def verify(
    review: Annotated[Path, typer.Argument(metavar="REVIEW", help="An exported review.", show_default=False)],
    data: Annotated[Path, typer.Option(metavar="DIR", help="The folder with its data files.", show_default=False)],
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    release: Release = None,
) -> None:
    """Recompute an exported review and list every difference. The exit status is 1 if there is any."""
    from saecore.present.report.sources import read_archive, remarks, verdict
    from saecore.review.record import verification

    archive = read_archive(review).as_signed(release)
    for line in archive.corrections.lines:  # First, since a correction may be why the data are refused.
        typer.echo(printable(line))
    results = estimated(verification.archived_study(archive, data), jobs, scheduler)
    checked = verification.checked(archive, results)
    found = checked.differences
    for line in (*map(str, found), *remarks(archive, checked), verdict(archive, found)):
        typer.echo(printable(line))
    if found:
        raise typer.Exit(DIFFERENT)
    end_if_failed(results.failures)
