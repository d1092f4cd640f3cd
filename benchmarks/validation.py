"""Does "good" mean good? Coverage, false goods and claimed against true RMSE, by repeated sampling."""

import argparse
from pathlib import Path

import pandas as pd

from benchmarks.studies import SWISS, above, base_of, demo, swiss
from benchmarks.tables import judged, show
from saecore.data.study import Study
from saecore.estimators.registry import ESTIMATORS
from saecore.simulation.lab import Experiment, simulate
from saecore.simulation.measures import summed_up
from saecore.study.settings import Estimator

HELD_TO_TARGETS: tuple[Estimator, ...] = ("direct", "mc", "eblup")
MEASURES = ("True RRMSE", "Coverage, small", "Coverage, rest", "Classed good", "False good", "Claimed ÷ true")
NO_X = {"working_model.kind": "linear", "working_model.x": [], "area_model.z": ["log(n_frame)"]}


def figures(domains: pd.DataFrame, held: bool) -> list[str]:
    small = domains["size_class"] == "small"
    overall = summed_up(domains)
    coverages = [summed_up(domains[part])["coverage"] for part in (small, ~small)]
    false_good, ratio = overall["false_good"], overall["claimed_to_true"]
    return [
        f"{overall['true_rrmse']:.3f}",
        *(judged(f"{each:.2f}", not (held and each < 0.9)) for each in coverages),
        f"{overall['good']:.0%}",
        judged(f"{false_good:.1%}", not (held and false_good > 0.05)) if overall["good"] else "–",
        judged(f"{ratio:.2f}", not held or 0.85 <= ratio <= 1.35),
    ]


def both_presets(name: str, study: Study, experiment: Experiment) -> list[str]:
    """Print one population's table, and return its row of true RRMSEs under recommended over published."""
    study = study.with_description(study.description.with_scenario("published", {"estimation.preset": "published"}))
    domains = simulate(study, experiment, jobs=-1).domains
    rows = []
    for scenario, preset in (("base", "recommended"), ("published", "published")):
        for estimator in study.description.base.estimators:
            part = domains[(domains["scenario"] == scenario) & (domains["estimator"] == estimator)]
            rows.append(
                [
                    preset,
                    ESTIMATORS[estimator].label,
                    *figures(part, scenario == "base" and estimator in HELD_TO_TARGETS),
                ]
            )
    show(name, ["Preset", "Estimator", *MEASURES], rows)
    medians = domains.groupby(["scenario", "estimator"])["true_rrmse"].median()
    gains = [medians["base", each] / medians["published", each] for each in ("mc", "eblup")]
    return [name, *(judged(f"{gain:.2f}", gain <= 0.8 or not name.startswith("Swiss")) for gain in gains)]


def other_kinds(studies: dict[str, Study], experiment: Experiment) -> None:
    """Binary y, no x, several x, no source, and populations drawn with another seed."""
    several = {"working_model.x": ["previous_investment", "annual_turnover", "employees"]}
    cases = {
        "Poverty (binary y, no B)": base_of(demo("poverty")),
        "Vacancies, no x": studies["Vacancies"].with_changes(NO_X),
        "Investment, three x": studies["Investment"].with_changes(several),
        "Turnover, no B": studies["Turnover"].with_changes({"source": None}),
        **{f"{name.title()}, seed 2": base_of(demo(name, 2)) for name in ("turnover", "investment", "vacancies")},
    }
    if industry := studies.get("Swiss industrial area"):
        cases["Swiss households, no B"] = studies["Swiss households"].with_changes({"source": None})
        cases["Swiss industrial area above 5 (binary y)"] = above(industry, 5)
    rows = []
    for name, study in cases.items():
        domains = simulate(study.with_changes({"estimation.estimators": HELD_TO_TARGETS}), experiment, jobs=-1).domains
        for estimator in HELD_TO_TARGETS:
            rows.append(
                [name, ESTIMATORS[estimator].label, *figures(domains[domains["estimator"] == estimator], held=True)]
            )
    show("Other kinds of data", ["Population", "Estimator", *MEASURES], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--swiss", type=Path, default=SWISS, help="The folder with the Swiss case.")
    parser.add_argument("--part", choices=["presets", "others"], help="Run one half only.")
    options = parser.parse_args()
    experiment = Experiment(options.samples)
    studies = swiss(options.swiss) | {
        name.title(): base_of(demo(name)) for name in ("turnover", "investment", "vacancies")
    }
    if options.part != "others":
        gains = [both_presets(name, study, experiment) for name, study in studies.items()]
        show("True RRMSE, recommended ÷ published", ["Population", "MC", "EBLUP"], gains)
    if options.part != "presets":
        other_kinds(studies, experiment)


if __name__ == "__main__":
    main()
