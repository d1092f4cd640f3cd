"""Does "good" mean good? Coverage, false goods and claimed against true RMSE, by repeated sampling."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.studies import SWISS, above, base_of, demo, swiss
from benchmarks.tables import judged, show
from benchmarks.targets import LEAST_COVERAGE, QUICK, false_good_cell
from saecore.data.study import Study
from saecore.estimators.registry import ESTIMATORS
from saecore.simulation.lab import Experiment, simulate
from saecore.simulation.measures import summed_up
from saecore.study.description import Changes
from saecore.study.settings import Estimator
from saecore.study.terms import Term

OF_SAMPLE: tuple[Estimator, ...] = ("direct", "mc", "eblup")
MEASURES = ("True RRMSE", "Coverage", "Classed good", "False good", "Claimed ÷ true")
NO_X = {"working_model.x": [], "area_model.z": ["log(n_frame)"]}
OWN_MODELS: dict[str, Changes] = {
    "Swiss households": {},
    "Swiss industrial area": {"working_model.kind": "hurdle"},
    "Turnover": {"direct.kind": "greg", "direct.x": ["annual_turnover"]},
    "Investment": {"direct.kind": "ht", "working_model.kind": "hurdle"},
    "Vacancies": {"working_model.kind": "knn"},
}
"""What a user would choose for each population, where the recipe does not choose by the kind of y."""


def figures(domains: pd.DataFrame, held: bool) -> list[str]:
    small = domains["size_class"] == "small"
    overall = summed_up(domains)
    coverages = [summed_up(domains[part])["coverage"] for part in (small, ~small)]
    return [
        f"{overall['true_rrmse']:.3f}",
        judged(f"{min(coverages):.2f}", not (held and min(coverages) < LEAST_COVERAGE)),
        f"{overall['good']:.0%}",
        false_good_cell(overall["false_good"], (domains["good"] * domains["samples"]).sum(), held),
        f"{overall['claimed_to_true']:.2f}",
    ]


def recipes(study: Study, models: Changes) -> Iterator[tuple[str, Study]]:
    """Format 2's defaults, and the two other recipes with the `models` that suit this population.

    The published VI-FH works on the identity scale, so it runs apart, with covariates that are not logged.
    """
    yield "Format 2", study
    yield "Format 1", study.with_changes({**models, "format": 1})
    settings = study.description.base
    published = study.with_changes({**models, "estimation.preset": "published"})
    yield (
        "Published",
        published.with_changes({"estimation.estimators": [each for each in settings.estimators if each != "vifh"]}),
    )
    unlogged = [Term.parse(term).column for term in settings.area_model.z]
    yield "Published", published.with_changes({"estimation.estimators": ["vifh"], "area_model.z": unlogged})


def compared(name: str, study: Study, experiment: Experiment, jobs: int) -> None:
    rows = []
    for recipe, each in recipes(study, OWN_MODELS[name]):
        domains = simulate(each.with_changes(QUICK), experiment, jobs=jobs).domains
        for estimator, part in domains.groupby("estimator", sort=False):
            rows.append([recipe, ESTIMATORS[str(estimator)].label, *figures(part, held=recipe == "Format 2")])
    show(name, ["Recipe", "Estimator", *MEASURES], rows)


def other_kinds(studies: dict[str, Study], experiment: Experiment, jobs: int) -> None:
    """Binary y, no x, several x, and no source."""
    several = {"working_model.x": ["previous_investment", "annual_turnover", "employees"]}
    cases = {
        "Poverty (binary y, no B)": base_of(demo("poverty")),
        "Vacancies, no x": studies["Vacancies"].with_changes(NO_X),
        "Investment, three x": studies["Investment"].with_changes(several),
        "Turnover, no B": studies["Turnover"].with_changes({"source": None}),
    }
    if industry := studies.get("Swiss industrial area"):
        cases["Swiss households, no B"] = studies["Swiss households"].with_changes({"source": None})
        cases["Swiss industrial area above 5 (binary y)"] = above(industry, 5)
    rows = []
    for name, study in cases.items():
        domains = simulate(study.with_changes({"estimation.estimators": OF_SAMPLE}), experiment, jobs=jobs).domains
        for estimator in OF_SAMPLE:
            rows.append(
                [name, ESTIMATORS[estimator].label, *figures(domains[domains["estimator"] == estimator], held=True)]
            )
    show("Other kinds of data", ["Population", "Estimator", *MEASURES], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=60)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--swiss", type=Path, default=SWISS, help="The folder with the Swiss case.")
    parser.add_argument("--part", choices=["presets", "others"], help="Run one half only.")
    options = parser.parse_args()
    experiment = Experiment(options.samples)
    studies = swiss(options.swiss) | {
        name.title(): base_of(demo(name)) for name in ("turnover", "investment", "vacancies")
    }
    if options.part != "others":
        for name, study in studies.items():
            compared(name, study, experiment, options.jobs)
    if options.part != "presets":
        other_kinds(studies, experiment, options.jobs)


if __name__ == "__main__":
    main()
