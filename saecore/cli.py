"""The `saecore` command. Each command imports what it needs itself, so that `--help` answers at once."""

import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from saecore.base.collector import collect_rarely
from saecore.base.errors import InputError, Notice
from saecore.base.failures import ComputationFailed, Failure, kind_and_place
from saecore.base.progress import Progress
from saecore.base.version import __version__

if TYPE_CHECKING:
    from saecore.data.study import Study
    from saecore.review.results import Results

DIFFERENT = 1
BAD_INPUT = 2
FAILURE = 3
_WARNINGS_SHOWN = 20

commands = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.", show_default=False)]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.", show_default=False)]
Jobs = Annotated[int, typer.Option(metavar="N", help="Processes to use; -1 for one a core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to send the work to.")]
Variables = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Estimate only this variable. Repeat it for several.")
]
PolicyFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The office's policy, which replaces the study's classes and rounding."),
]
Release = Annotated[
    int | None, typer.Option(metavar="N", help="An exported review as it was signed: 1 for its first release.")
]
WorkspaceFolder = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where reviews are saved. By default SAECORE_WORKSPACE, or your data folder."),
]


@commands.callback(invoke_without_command=True)
def options(version: Annotated[bool, typer.Option("--version", help="Print the release and exit.")] = False) -> None:
    """Review small area estimates from a probability sample, a non-probability source and a frame."""
    if version:
        typer.echo(f"saecore {__version__}")
        raise typer.Exit


@commands.command()
def app(
    study: Annotated[Path | None, typer.Argument(metavar="[STUDY]", help="A study file to open.")] = None,
    port: Annotated[int, typer.Option(metavar="P", min=0, max=65535, help="The port; 0 for any free one.")] = 8501,
    host: Annotated[
        str, typer.Option(metavar="H", help="The address to listen on. Any but loopback needs SAECORE_PASSWORD.")
    ] = "127.0.0.1",
    browser: Annotated[bool, typer.Option(help="Open the dashboard in the browser.")] = True,
    workspace: WorkspaceFolder = None,
) -> None:
    """Start the dashboard."""
    from saecore.ui.server import serve

    serve(study, host, port, browser, typer.echo, workspace)


@commands.command()
def reviews(
    workspace: WorkspaceFolder = None,
    port: Annotated[int, typer.Option(metavar="P", min=1, max=65535, help="The dashboard's port.")] = 8501,
) -> None:
    """List the saved reviews with their addresses, the latest first. Whoever has an address can open that review."""
    from saecore.review.record.workspace import default_folder, saved_reviews

    folder = workspace or default_folder()
    saved = saved_reviews(folder).to_numpy().tolist()
    for review_id, title, changed in saved:
        typer.echo(_printable(f"{changed[:16].replace('T', ' ')} UTC  {' '.join(title.split()) or 'Untitled'}"))
        typer.echo(f"    http://127.0.0.1:{port}/decide?review={review_id}")
    if not saved:
        typer.echo(f"There are no reviews in {folder}.")


@commands.command()
def demo(
    name: Annotated[str, typer.Argument(help="turnover, investment, vacancies, vat-only, cut-off or poverty.")],
    out: Out,
) -> None:
    """Write a demo's synthetic files and its study.toml."""
    from saecore.data.demos import demo_files
    from saecore.data.writing import holds

    files = demo_files(name)
    if taken := [each for each, content in files.items() if (out / each).exists() and not holds(out / each, content)]:
        raise InputError(f"{out} already holds another {', '.join(taken)}. Choose an empty folder for the demo.")
    _write(out, files)


@commands.command()
def run(
    study: StudyFile,
    out: Out,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    variable: Variables = None,
    policy: PolicyFile = None,
) -> None:
    """Estimate a study, and write its tables and run.json."""
    results = _estimate(study, jobs, scheduler, variable or None, policy)
    _write(out, results.files(), results.study)
    _end_if_failed(results.failures)


@commands.command()
def simulate(
    study: StudyFile,
    out: Out,
    samples: Annotated[int, typer.Option(metavar="K", help="How many samples to draw.")] = 200,
    source: Annotated[
        Literal["fixed", "redrawn"] | None, typer.Option(help="B in each sample. Fixed, unless the study has no A.")
    ] = None,
    selection_strength: Annotated[float, typer.Option(help="How strongly a redrawn B is selected on y.")] = 0.0,
    period: Annotated[str | None, typer.Option(help="A period, or 'all'. By default the latest.")] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    variable: Annotated[str | None, typer.Option(metavar="NAME", help="The variable. By default the first.")] = None,
    change: Annotated[bool, typer.Option(help="Also the change between periods, from coordinated samples.")] = False,
) -> None:
    """Draw samples from a known truth, and compare claimed with true precision."""
    from saecore.data.study import load_study
    from saecore.simulation import lab

    experiment = lab.Experiment(samples, source, selection_strength, period, change)
    loaded = load_study(study)
    chosen = loaded.variable(variable)
    if variable is None and len(loaded.variables) > 1:
        _say(f"Simulating the first variable, {loaded.variables[0]}. Choose another with --variable.")
    with _progress_bar() as progress:
        simulation = lab.simulate(chosen, experiment, jobs=jobs, scheduler=scheduler, progress=progress)
    _warn(simulation.notices, shown=len(simulation.notices))
    _write(out, simulation.files(), loaded)
    _end_if_failed(simulation.failures)


@commands.command()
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
        results = _run(reviewed_study(archive, data), jobs, scheduler) if data else None
    elif data:
        raise InputError("--data serves an exported review. A study file names its own data.")
    elif release is not None:
        raise InputError("--release serves an exported review. A study file has no sign-offs.")
    else:
        results = _estimate(study, jobs, scheduler, variable or None, policy)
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
        _say(f"Warning: {warning}")
    _write(out, files, results.study if results else None)
    _end_if_failed(results.failures if results else ())


@commands.command()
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
        typer.echo(_printable(line))
    results = _run(verification.archived_study(archive, data), jobs, scheduler)
    checked = verification.checked(archive, results)
    found = checked.differences
    for line in (*map(str, found), *remarks(archive, checked), verdict(archive, found)):
        typer.echo(_printable(line))
    if found:
        raise typer.Exit(DIFFERENT)
    _end_if_failed(results.failures)


def _estimate(
    study: Path,
    jobs: int = 1,
    scheduler: str | None = None,
    variables: list[str] | None = None,
    policy: Path | None = None,
) -> "Results":
    from saecore import pipeline
    from saecore.present.policy import cautions

    loaded = pipeline.load_study(study)
    if policy:
        loaded = loaded.with_policy(policy)
        for caution in cautions(loaded.description):
            _say(f"Warning: {caution}")
    return _run(loaded, jobs, scheduler, variables)


def _run(loaded: "Study", jobs: int, scheduler: str | None, variables: list[str] | None = None) -> "Results":
    from saecore import pipeline

    cache = pipeline.StageCache()
    alone = jobs == 1 and not scheduler
    with _progress_bar() as progress, pipeline.second_process(loaded, cache, variables) if alone else nullcontext():
        results = pipeline.run(
            loaded, variables=variables, cache=cache, jobs=jobs, scheduler=scheduler, progress=progress
        )
    _warn(results.notices)
    return results


def _end_if_failed(failures: Sequence[Failure]) -> None:
    if failures:
        names = ", ".join(dict.fromkeys(each.name for each in failures))
        _say(f"Error: The results are incomplete, because of an unexpected error in: {names}.")
        raise typer.Exit(FAILURE)


def _warn(notices: Sequence[Notice], shown: int = _WARNINGS_SHOWN) -> None:
    for notice in notices[:shown]:
        where = " ".join(filter(None, (notice.variable, notice.scenario, notice.period)))
        _say(f"Warning{f' ({where})' if where else ''}: {notice.message}")
    if len(notices) > shown:
        _say(f"The output lists all {len(notices):,} warnings.")


def _write(out: Path, files: dict[str, bytes], study: "Study | None" = None) -> None:
    from saecore.data.writing import write_output

    write_output(out, files, study.files.values() if study else ())
    typer.echo(f"Wrote {', '.join(files)} to {out}")


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    from rich import console, progress

    errors = console.Console(stderr=True)
    columns = (
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, doing: bar.update(task, completed=share, description=_printable(doing))


def _printable(text: str) -> str:
    """Text from a user's file must not steer the terminal."""
    return "".join(each if each.isprintable() or each == "\n" else " " for each in text)


def _say(message: str) -> None:
    typer.echo(_printable(message), err=True)


def _write_any_character() -> None:
    """Redirected output is UTF-8, like the files: Windows would choose a code page that lacks σ and most alphabets.

    A terminal keeps its encoding, and shows a character that it lacks by its number.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def main() -> None:
    """Run the command. Bad input gives a message and exit status 2, and an unexpected error gives status 3."""
    collect_rarely()
    _write_any_character()
    try:
        commands(prog_name="saecore")
    except InputError as error:
        _say(f"Error: {error}")
        sys.exit(BAD_INPUT)
    except ComputationFailed as error:
        _say(f"Error: {error}")
        sys.exit(FAILURE)
    except Exception as error:
        _say(f"Error: The command failed unexpectedly: {kind_and_place(error)}.")
        sys.exit(FAILURE)
