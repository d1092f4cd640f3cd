"""The MSE of the calibration estimators under a cut-off: from the design, and from the unit-level model."""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import expit

import saecore
from benchmarks.papers import DIRECTS, STUDY, population_of, sampled
from benchmarks.tables import show
from saecore.base.arrays import Floats, random_stream
from saecore.data.estimates import NORMAL_95
from saecore.data.population import Categories, Population
from saecore.estimators.fit import fit_period
from saecore.study.description import Changes, resolve
from saecore.tables.changes import Comparison
from saecore.tables.summing import Summed

DOMAINS = 40
UNITS = 250
SAMPLE_SIZES = np.repeat([10, 20, 30, 50], DOMAINS // 4)
SLOPES = np.array([1, 1.5, 1])
OTHER_SLOPES = np.array([0.5, 1.6, 0.5])
"""Of the excluded units in section 8.3."""
RISE = 3
"""Every unit's y rises by this much on average, so the excluded ones, being smaller, grow faster."""
PERSISTENCE = 0.8
"""The correlation of a unit's error, and of a domain's effect, between the two periods."""
FEW_REPLICATES: Changes = {"unit_model.replicates": 50}
METHODS: dict[str, Changes] = {
    "Design": {"estimation.variance": "linearised"},
    "Model": {"estimation.variance": "linearised", "estimation.model_mse": True, **FEW_REPLICATES},
}
FIGURES = ("Domains", "Total", "Growth by domain", "Growth of the total")


def two_periods(number: int, excluded_slopes: Floats) -> list[Population]:
    """A new population as in section 8.2 of Guadarrama, Molina and Tillé (2020), and a panel drawn from it."""
    rng = random_stream(1, "cut-off panel", number)
    domain = np.repeat(np.arange(DOMAINS), UNITS)
    x = rng.normal(3, 2, (len(domain), len(SLOPES)))
    included = rng.random(len(domain)) < expit((x - 3) / 2 @ [0.75, 1, 1])
    mean = np.where(included, x @ SLOPES, x @ excluded_slopes)
    first, fresh = (rng.normal(0, 0.75, DOMAINS)[domain] + rng.normal(0, 4, len(domain)) for _ in range(2))
    second = RISE + PERSISTENCE * first + np.sqrt(1 - PERSISTENCE**2) * fresh
    members = [np.flatnonzero(included & (domain == each)) for each in range(DOMAINS)]
    drawn = [rng.choice(each, size, replace=False) for each, size in zip(members, SAMPLE_SIZES, strict=True)]
    rows = np.sort(np.concatenate(drawn))
    weight = np.repeat([len(each) for each in members] / SAMPLE_SIZES, SAMPLE_SIZES)
    population = population_of(domain, x, np.zeros(DOMAINS, dtype=np.intp))
    strata = Categories(domain[rows], population.domains.codes)
    periods = []
    for period, y in (("1", mean + first), ("2", mean + second)):
        found = sampled(population, y, rows, weight)
        assert found.sample
        periods.append(replace(found, period=period, truth=y, sample=replace(found.sample, stratum=strata, scale=1.0)))
    return periods


def errors_and_mses(periods: list[Population], changes: Changes) -> Iterator[Floats]:
    """For each of `FIGURES`, the rows' errors above their claimed MSEs."""
    settings = resolve({**STUDY, **changes})
    earlier, later = (Summed(fit_period(each, settings, estimators=["direct"], on_failure="raise")) for each in periods)
    rows = later.rows
    before, after = (rows.sum(each.domain_sums(np.asarray(each.truth))) for each in periods)
    levels = later.errors("direct")
    growth = Comparison(earlier, later).changes("direct")
    for figures in ([levels.estimate - after, levels.mse], [growth.growth - (after / before - 1), growth.growth_mse]):
        yield np.array(figures)[:, : rows.domains]
        yield np.array(figures)[:, [rows.total]]


def measured(changes: Changes, excluded_slopes: Floats, populations: int) -> list[tuple[float, float]]:
    """For each of `FIGURES`, claimed ÷ true RMSE in the median row, and the coverage of ± 1.96 RMSE."""
    found = [list(errors_and_mses(two_periods(number, excluded_slopes), changes)) for number in range(populations)]
    measures = []
    for figure in zip(*found, strict=True):
        error, mse = np.swapaxes(figure, 0, 1)
        claimed_to_true = np.sqrt(mse.mean(axis=0) / (error**2).mean(axis=0))
        measures.append((float(np.median(claimed_to_true)), float(np.mean(np.abs(error) <= NORMAL_95 * np.sqrt(mse)))))
    return measures


def of_demo(samples: int) -> Iterator[list[str]]:
    """The demo's population stays fixed, and does not follow the model exactly."""
    study = saecore.load_demo("cut-off")
    methods: dict[str, Changes] = {"Conditional": {}, **METHODS}
    for scenario, name in (("base", "Hájek"), ("lcal", "LCAL"), ("lcaln", "LCALN")):
        for method, changes in methods.items():
            experiment = saecore.Experiment(samples)
            found = saecore.simulate(study.with_changes(changes), experiment, scenarios=scenario, estimators="direct")
            rows = (found.summary.iloc[-1], found.aggregates.iloc[0])
            yield [name, method, *(cell(each["claimed_to_true"], each["coverage"]) for each in rows)]


def cell(claimed_to_true: float, coverage: float) -> str:
    return f"{claimed_to_true:.2f}, {coverage:.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=50)
    samples = parser.parse_args().samples
    for title, slopes in (("One model for all units", SLOPES), ("Another model below the cut-off", OTHER_SLOPES)):
        rows = [
            [
                name.replace("Direct", "Hájek"),
                method,
                *(cell(*each) for each in measured({**own, **more}, slopes, samples)),
            ]
            for name, own in DIRECTS.items()
            for method, more in METHODS.items()
        ]
        show(f"{title}: claimed ÷ true RMSE, and coverage", ["Estimator", "MSE", *FIGURES], rows)
    show("The cut-off demo", ["Estimator", "MSE", *FIGURES[:2]], of_demo(samples))


if __name__ == "__main__":
    main()
