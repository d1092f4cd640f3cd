"""Aggregates and growth in repeated samples from real panels, against the truth."""

import argparse
from collections.abc import Hashable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.studies import REAL, from_folders
from benchmarks.tables import judged, show
from benchmarks.targets import LEAST_COVERAGE, QUICK
from saecore.data.population import DOMAIN, TOTAL, Categories, Population, Sample
from saecore.data.study import Study
from saecore.estimators.fit import fit_period
from saecore.estimators.registry import ESTIMATORS
from saecore.review.results import Results
from saecore.study.description import BASE
from saecore.tables.rows import Rows

CLAIMED = (0.85, 1.4)
"""The range in which the claimed error over the true one is to lie."""
ROTATIONS = {"fixed": 0.0, "rotating": 0.25}
"""The share of each stratum's sample that is replaced from one period to the next."""
GROUPS = 6
"""The panels have no regions, so their domains are dealt out to this many groups, in the order of their codes."""
_ESTIMATORS = ("direct", "mc", "eblup")
_FIGURES = {
    "Total": ("level", TOTAL),
    "Groups": ("level", "group"),
    "Growth of the total": ("growth", TOTAL),
    "Growth of groups": ("growth", "group"),
    "Growth of domains": ("growth", DOMAIN),
}


def grouped(population: Population) -> Population:
    domains = population.domains
    groups = Categories(np.argsort(domains.reading_order) % GROUPS, tuple(map(str, range(GROUPS))))
    return replace(population, domains=replace(domains, coarser={"group": groups}))


def panel(periods: list[Population], rotation: float, number: int) -> Iterator[Population]:
    """Samples of the study's own sizes. Each stratum's units stand in a random queue, along which the sample moves."""
    place = pd.Series(np.random.default_rng([13, number]).random(len(periods[0].frame)), periods[0].frame.ids)
    for step, population in enumerate(periods):
        strata = population.frame.stratum
        assert strata and population.sample and population.truth is not None
        sizes = np.bincount(strata.index)
        wanted = np.bincount(strata.index[population.sample.row])
        rank = place[population.frame.ids].groupby(strata.index).rank().to_numpy() - 1
        start = np.round(step * rotation * wanted)
        row = np.flatnonzero((rank - start[strata.index]) % sizes[strata.index] < wanted[strata.index])
        stratum = Categories(strata.index[row], strata.levels)
        sample = Sample(row, population.truth[row], (sizes / wanted)[stratum.index], stratum)
        yield replace(population, key=f"{population.key} {rotation} {number}", sample=sample)


def truths(periods: list[Population]) -> pd.DataFrame:
    tables = []
    for population in periods:
        assert population.truth is not None
        rows = Rows.of(population.domains)
        truth = rows.sum(population.domain_sums(population.truth))
        tables.append(pd.DataFrame({"period": population.period, "level": rows.levels, "code": rows.codes, "y": truth}))
    table = pd.concat(tables)
    before = table.groupby(["level", "code"])["y"].shift()
    growth = table.assign(figure="growth", truth=table["y"] / before.where(before > 0) - 1)
    return pd.concat([table.assign(figure="level", truth=table["y"]), growth]).drop(columns="y").dropna()


def estimated(study: Study, periods: list[Population], rotation: float, number: int) -> Results:
    drawn = panel(periods, rotation, number)
    return Results(study, tuple(fit_period(each, study.description.base, BASE, _ESTIMATORS) for each in drawn))


def figures(results: Results) -> pd.DataFrame:
    as_levels = {"growth": "estimate", "growth_rmse": "rmse", "growth_low": "ci_low", "growth_high": "ci_high"}
    both = [
        results.aggregates.assign(figure="level"),
        results.changes.rename(columns=as_levels).assign(figure="growth"),
    ]
    return pd.concat(both)[["figure", "period", "level", "code", "estimator", *as_levels.values()]]


def scores(found: pd.DataFrame, truth: pd.DataFrame) -> dict[Hashable, list[float]]:
    """Coverage over all of a level's figures, and the median over them of the claimed error over the true one."""
    rows = found.merge(truth).dropna()
    rows = rows.assign(
        covered=rows["truth"].between(rows["ci_low"], rows["ci_high"]),
        claimed=rows["rmse"] ** 2,
        true=(rows["estimate"] - rows["truth"]) ** 2,
    )
    keys = ["figure", "level", "estimator"]
    each = rows.groupby([*keys, "period", "code"])[["covered", "claimed", "true"]].mean()
    each["ratio"] = np.sqrt(each["claimed"] / each["true"])
    return each.groupby(keys).agg(coverage=("covered", "mean"), ratio=("ratio", "median")).T.to_dict("list")


def cell(coverage: float, ratio: float) -> str:
    claimed = judged(f"{ratio:.2f}", CLAIMED[0] <= ratio <= CLAIMED[1])
    return f"{judged(f'{coverage:.2f}', coverage >= LEAST_COVERAGE)}, {claimed}"


def _one_sample(study: Study, periods: list[Population], rotation: float, number: int) -> pd.DataFrame:
    return figures(estimated(study, periods, rotation, number))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=REAL, help="one sub-folder a population, each with its truth")
    parser.add_argument("--format", type=int, default=2)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    rows = []
    for name, study in from_folders(given.folder).items():
        study = study.with_changes({**QUICK, "format": given.format})
        periods = [grouped(each) for each in study.inputs[BASE].periods if isinstance(each, Population)]
        for design, rotation in ROTATIONS.items() if len(periods) > 1 else ():
            work = (delayed(_one_sample)(study, periods, rotation, number) for number in range(given.samples))
            table = scores(pd.concat(Parallel(given.jobs)(work)), truths(periods))
            for estimator in _ESTIMATORS:
                cells = [cell(*table[(*figure, estimator)]) for figure in _FIGURES.values()]
                rows.append([f"{name}, {design}", ESTIMATORS[estimator].label, *cells])
    show("Coverage, and claimed ÷ true", ["Panel", "Estimator", *_FIGURES], rows)


if __name__ == "__main__":
    main()
