"""Do Rao–Yu and the spatial model improve on the EBLUP? Levels and growth of the latest period, against the truth."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.panels import panel
from benchmarks.studies import REAL, base_of, demo, from_folders
from benchmarks.tables import judged, show
from benchmarks.targets import LEAST_COVERAGE, false_good_cell
from benchmarks.us_states import neighbours_among
from saecore.data.population import DOMAIN, Population
from saecore.data.study import InputFile, Study, open_study
from saecore.estimators.registry import ESTIMATORS
from saecore.pipeline import run
from saecore.present.panels.checks import LEVEL
from saecore.review.diagnostics.area import area_diagnostics
from saecore.simulation.lab import Experiment, simulate
from saecore.simulation.measures import summed_up
from saecore.study.description import BASE
from tests.estimators import borrowing as synthetic

ROTATIONS = {"fixed": 0.0, "a quarter replaced": 0.25, "all replaced": 1.0}
"""The share of each stratum's sample that is replaced from one period to the next."""
_COLUMNS = ("True RRMSE", "Coverage", "False good", "Claimed ÷ true")
_OF_GROWTH = ("Growth: true RMSE", "Coverage", "Claimed ÷ true")
_PUBLISHED = {"estimation.preset": "published", "estimation.variance": "linearised"}
_NEIGHBOURS = {"neighbours.file": "borders.csv", "neighbours.domain": "domain", "neighbours.neighbour": "neighbour"}


def over_time(populations: dict[str, Study]) -> Iterator[tuple[str, Study]]:
    """The real panels under each rotation, which the simulation takes over from the study's samples; and the demos."""
    for name, study in populations.items():
        study = _estimating(study, "rao_yu")
        inputs = study.inputs[BASE]
        periods = [each for each in inputs.periods if isinstance(each, Population)]
        for design, rotation in ROTATIONS.items() if len(periods) > 1 else ():
            rotated = replace(inputs, periods=tuple(panel(periods, rotation, 0)))
            yield f"{name}, {design}", replace(study, inputs={BASE: rotated})
    for name in ("turnover", "vacancies"):
        yield f"{name} demo", _estimating(base_of(demo(name)), "rao_yu")
    if "ets" in populations:
        yield "ets, fixed, `published`", _estimating(populations["ets"].with_changes(_PUBLISHED), "rao_yu")


def over_space(populations: dict[str, Study]) -> Iterator[tuple[str, Study]]:
    """The populations whose domains are US states, and the demo that has a map."""
    for name, study in populations.items():
        borders = neighbours_among(study.inputs[BASE].periods[-1].domains.codes)
        if len(borders):
            file = InputFile(_NEIGHBOURS["neighbours.file"], borders.to_csv(index=False).encode())
            with_borders = open_study(study.description.with_changes(_NEIGHBOURS), {**study.files, file.name: file})
            yield name, _estimating(with_borders, "spatial_fh")
    yield "poverty demo", _estimating(base_of(demo("poverty")), "spatial_fh")


def _estimating(study: Study, estimator: str) -> Study:
    return study.with_changes({"estimation.estimators": ["eblup", estimator]})


def _of_levels(domains: pd.DataFrame) -> list[str]:
    found = summed_up(domains)
    return [
        f"{found['true_rrmse']:.3f}",
        judged(f"{found['coverage']:.2f}", found["coverage"] >= LEAST_COVERAGE),
        false_good_cell(found["false_good"], (domains["good"] * domains["samples"]).sum()),
        f"{found['claimed_to_true']:.2f}",
    ]


def _of_growth(changes: pd.DataFrame) -> list[str]:
    """Of the domains, against the previous period."""
    rows = changes[(changes["level"] == DOMAIN) & (changes["figure"] == "growth")]
    rows = rows[rows["against"] == rows["against"].max()]
    coverage = (rows["coverage"] * rows["with_interval"]).sum() / rows["with_interval"].sum()
    return [
        f"{rows['true_rmse'].median():.3f}",
        judged(f"{coverage:.2f}", coverage >= LEAST_COVERAGE),
        f"{rows['claimed_to_true'].median():.2f}",
    ]


def compared(name: str, study: Study, samples: int, jobs: int) -> Iterator[list[str]]:
    has_change = len(study.inputs[BASE].periods) > 1
    found = simulate(study, Experiment(samples, change=has_change), jobs=jobs, raise_errors=True)
    for estimator in study.description.base.estimators:
        levels = _of_levels(found.domains[found.domains["estimator"] == estimator])
        growth = _of_growth(found.changes[found.changes["estimator"] == estimator]) if has_change else ["–"] * 3
        yield [name, ESTIMATORS[estimator].label, *levels, *growth]


def under_the_model(rho: float, samples: int) -> list[str]:
    """Synthetic ready-made estimates of 100 squares in a grid, a tenth of them unsampled, under format 2's defaults."""
    errors = []
    checks = []
    for seed in range(samples):
        areas, neighbours = synthetic.over_space(seed, side=10, variance=0.5, rho=rho)
        areas.loc[areas.sample(frac=0.1, random_state=seed).index, "estimate"] = np.nan
        results = run(synthetic.space_study(areas, neighbours, {"estimation.estimators": ["eblup", "spatial_fh"]}))
        rows = results.estimates.merge(areas[["domain", "truth"]].assign(sampled=areas["estimate"].notna()))
        covered = rows["truth"].between(rows["ci_low"], rows["ci_high"])
        errors.append(rows.assign(square=(rows["estimate"] - rows["truth"]) ** 2, covered=covered))
        checks.append(area_diagnostics(results.fit(), "eblup"))
    found = pd.concat(errors)
    rmse = np.sqrt(found.pivot_table("square", "sampled", "estimator"))
    gain = rmse["spatial_fh"] / rmse["eblup"]
    return [
        f"{rho:g}",
        f"{np.median([each.morans_i for each in checks]):.2f}",
        f"{np.mean([each.morans_p < LEVEL for each in checks]):.0%}",
        f"{gain[True]:.2f}",
        f"{gain[False]:.2f}",
        f"{found.loc[found['estimator'] == 'spatial_fh', 'covered'].mean():.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=REAL, help="one sub-folder a population, each with its truth")
    parser.add_argument("--format", type=int, default=2, help="of the real populations' studies")
    parser.add_argument("--samples", type=int, default=60)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--part", choices=["time", "space"], help="Run one half only.")
    given = parser.parse_args()
    populations = {
        name: each.with_changes({"format": given.format}) for name, each in from_folders(given.folder).items()
    }
    for part, studies in (("time", over_time), ("space", over_space)):
        if given.part in (None, part):
            rows = (row for each in studies(populations) for row in compared(*each, given.samples, given.jobs))
            show(f"Over {part}", ["Population", "Estimator", *_COLUMNS, *_OF_GROWTH], rows)
    if given.part != "time":
        header = ["ρ", "Moran's I", "Marked", "RMSE ÷ the EBLUP's", "The same, unsampled", "Coverage"]
        show(
            "Where the spatial model holds", header, (under_the_model(rho, given.samples) for rho in (0, 0.5, 0.8, 0.9))
        )


if __name__ == "__main__":
    main()
