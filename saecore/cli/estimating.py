"""The commands that write a demo, and that estimate or simulate a study."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from saecore.base.errors import InputError
from saecore.cli.arguments import Jobs, Out, PolicyFile, Scheduler, StudyFile, Variables
from saecore.cli.terminal import end_if_failed, progress_bar, say, warn, write

if TYPE_CHECKING:
    from saecore.data.study import Study
    from saecore.review.results import Results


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
    write(out, files)


def run(
    study: StudyFile,
    out: Out,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    variable: Variables = None,
    policy: PolicyFile = None,
) -> None:
    """Estimate a study, and write its tables and run.json."""
    results = estimated_file(study, jobs, scheduler, variable or None, policy)
    write(out, results.files(), results.study)
    end_if_failed(results.failures)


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
        say(f"Simulating the first variable, {loaded.variables[0]}. Choose another with --variable.")
    with progress_bar() as progress:
        simulation = lab.simulate(chosen, experiment, jobs=jobs, scheduler=scheduler, progress=progress)
    warn(simulation.notices, shown=len(simulation.notices))
    write(out, simulation.files(), loaded)
    end_if_failed(simulation.failures)


def estimated_file(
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
            say(f"Warning: {caution}")
    return estimated(loaded, jobs, scheduler, variables)


def estimated(loaded: "Study", jobs: int, scheduler: str | None, variables: list[str] | None = None) -> "Results":
    from saecore import pipeline

    cache = pipeline.StageCache()
    alone = jobs == 1 and not scheduler
    with progress_bar() as progress, pipeline.second_process(loaded, cache, variables) if alone else nullcontext():
        results = pipeline.run(
            loaded, variables=variables, cache=cache, jobs=jobs, scheduler=scheduler, progress=progress
        )
    warn(results.notices)
    return results
