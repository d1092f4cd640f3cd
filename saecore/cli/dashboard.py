"""The commands that start the dashboard, and that list its saved reviews."""

from pathlib import Path
from typing import Annotated

import typer

from saecore.cli.arguments import WorkspaceFolder
from saecore.cli.terminal import printable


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


def reviews(
    workspace: WorkspaceFolder = None,
    port: Annotated[int, typer.Option(metavar="P", min=1, max=65535, help="The dashboard's port.")] = 8501,
) -> None:
    """List the saved reviews with their addresses, the latest first. Whoever has an address can open that review."""
    from saecore.review.record.workspace import default_folder, saved_reviews

    folder = workspace or default_folder()
    saved = saved_reviews(folder).to_numpy().tolist()
    for review_id, title, changed in saved:
        typer.echo(printable(f"{changed[:16].replace('T', ' ')} UTC  {' '.join(title.split()) or 'Untitled'}"))
        typer.echo(f"    http://127.0.0.1:{port}/decide?review={review_id}")
    if not saved:
        typer.echo(f"There are no reviews in {folder}.")
