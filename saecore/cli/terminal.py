"""What the commands print and write, and the status with which they end."""

import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from saecore.base.errors import Notice
from saecore.base.failures import Failure
from saecore.base.progress import Progress

if TYPE_CHECKING:
    from saecore.data.study import Study

DIFFERENT = 1
BAD_INPUT = 2
FAILURE = 3
_WARNINGS_SHOWN = 20


def end_if_failed(failures: Sequence[Failure]) -> None:
    if failures:
        names = ", ".join(dict.fromkeys(each.name for each in failures))
        say(f"Error: The results are incomplete, because of an unexpected error in: {names}.")
        raise typer.Exit(FAILURE)


def warn(notices: Sequence[Notice], shown: int = _WARNINGS_SHOWN) -> None:
    for notice in notices[:shown]:
        where = " ".join(filter(None, (notice.variable, notice.scenario, notice.period)))
        say(f"Warning{f' ({where})' if where else ''}: {notice.message}")
    if len(notices) > shown:
        say(f"The output lists all {len(notices):,} warnings.")


def write(out: Path, files: dict[str, bytes], study: "Study | None" = None) -> None:
    from saecore.data.writing import write_output

    write_output(out, files, study.files.values() if study else ())
    typer.echo(f"Wrote {', '.join(files)} to {out}")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    from rich import console, progress

    errors = console.Console(stderr=True)
    columns = (
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, doing: bar.update(task, completed=share, description=printable(doing))


def printable(text: str) -> str:
    """Text from a user's file must not steer the terminal."""
    return "".join(each if each.isprintable() or each == "\n" else " " for each in text)


def say(message: str) -> None:
    typer.echo(printable(message), err=True)


def write_any_character() -> None:
    """Redirected output is UTF-8, like the files: Windows would choose a code page that lacks σ and most alphabets.

    A terminal keeps its encoding, and shows a character that it lacks by its number.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
