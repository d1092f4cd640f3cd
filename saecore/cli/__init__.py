"""The `saecore` command. Each command imports what it needs itself, so that `--help` answers at once."""

import sys
from typing import Annotated

import typer

from saecore.base.collector import collect_rarely
from saecore.base.errors import InputError
from saecore.base.failures import ComputationFailed, kind_and_place
from saecore.base.version import __version__
from saecore.cli.arguments import Jobs, Out, PolicyFile, Release, Scheduler, StudyFile, Variables, WorkspaceFolder
from saecore.cli.dashboard import app, reviews
from saecore.cli.estimating import demo, run, simulate
from saecore.cli.reporting import report, verify
from saecore.cli.terminal import BAD_INPUT, DIFFERENT, FAILURE, say, write_any_character

__all__ = [
    "BAD_INPUT",
    "DIFFERENT",
    "FAILURE",
    "Jobs",
    "Out",
    "PolicyFile",
    "Release",
    "Scheduler",
    "StudyFile",
    "Variables",
    "WorkspaceFolder",
    "app",
    "commands",
    "demo",
    "main",
    "options",
    "report",
    "reviews",
    "run",
    "simulate",
    "verify",
]

commands = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _command in (app, reviews, demo, run, simulate, report, verify):
    commands.command()(_command)


@commands.callback(invoke_without_command=True)
def options(version: Annotated[bool, typer.Option("--version", help="Print the release and exit.")] = False) -> None:
    """Review small area estimates from a probability sample, a non-probability source and a frame."""
    if version:
        typer.echo(f"saecore {__version__}")
        raise typer.Exit


def main() -> None:
    """Run the command. Bad input gives a message and exit status 2, and an unexpected error gives status 3."""
    collect_rarely()
    write_any_character()
    try:
        commands(prog_name="saecore")
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(BAD_INPUT)
    except ComputationFailed as error:
        say(f"Error: {error}")
        sys.exit(FAILURE)
    except Exception as error:
        say(f"Error: The command failed unexpectedly: {kind_and_place(error)}.")
        sys.exit(FAILURE)
