"""The arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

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
