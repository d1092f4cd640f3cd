"""The simulations of Lehtonen and Veijanen (table 4) and of Guadarrama, Molina and Tillé (tables 8.1 and 8.2)."""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.tables import judged, show
from saecore.base.arrays import Floats, Ints, random_stream
from saecore.base.cache import StageCache
from saecore.base.parallel import Workers, in_parallel
from saecore.data.population import Categories, Domains, Frame, Population, Sample
from saecore.estimators.context import Stages
from saecore.estimators.design.direct import direct_weights
from saecore.estimators.design.model_calibration import calibrated_weights
from saecore.estimators.unit.best_predictors import unit_eblup
from saecore.study.description import Changes, resolve

X = ["x1", "x2", "x3"]
STUDY = {
    **dict.fromkeys(("frame.file", "frame.id", "frame.domain", "frame.region"), "unused"),
    **dict.fromkeys(("sample.file", "sample.id", "sample.y"), "unused"),
    "estimation.preset": "published",
    "working_model.kind": "linear-mixed",
    "working_model.x": X,
    "unit_model.x": X,
}
HYBRIDS: dict[str, Changes] = {
    "MFC": {"calibration.prediction": False, "calibration.x": X},
    "MC": {},
    "HC": {"calibration.x": ["x3"]},
    "HC2": {"calibration.x": ["x3"], "calibration.level": "region"},
}
TABLE_4 = {
    ("ht", "MFC"): (8.82, 1.62, 0.78),
    ("ht", "MC"): (4.29, 1.58, 0.78),
    ("ht", "HC"): (5.49, 1.60, 0.78),
    ("ht", "HC2"): (4.25, 1.58, 0.78),
    ("hajek", "MFC"): (6.39, 1.89, 0.91),
    ("hajek", "MC"): (4.53, 1.85, 0.91),
    ("hajek", "HC"): (4.90, 1.88, 0.92),
    ("hajek", "HC2"): (4.55, 1.86, 0.91),
}
SIZES = np.repeat([6_000, 20_000, 61_000], [15, 15, 10])
DIRECTS: dict[str, Changes] = {
    "Direct": {},
    "LCAL": {"direct.kind": "greg", "direct.x": X},
    "LCALN": {"direct.kind": "greg", "direct.x": X, "direct.level": "population"},
}
TABLES_8 = {
    "8.1": ((1, 1.5, 1), [(21.82, 24.45), (2.96, 27.33), (8.97, 30.44), (3.13, 4.56)]),
    "8.2": ((0.5, 1.6, 0.5), [(31.78, 34.11), (8.47, 30.83), (12.75, 34.49), (8.73, 9.48)]),
}


def population_of(domain: Ints, x: Floats, region: Ints) -> Population:
    codes = tuple(map(str, range(len(region))))
    frame = Frame(pd.RangeIndex(len(domain)), domain, dict(zip(X, x.T.copy(), strict=True)))
    return Population("", "", Domains(codes, codes, Categories(region, codes[: region.max() + 1])), frame)


def sampled(population: Population, y: Floats, rows: Ints, weight: Floats) -> Population:
    return replace(population, sample=Sample(rows, y[rows], weight, Categories(np.zeros_like(rows), ("",))))


def hybrid_population() -> tuple[Population, Floats]:
    """Section 5.1: a million units in 40 domains and four regions, with random intercepts and slopes."""
    rng = random_stream(1, "hybrid population")
    domain = np.repeat(np.arange(40), SIZES)
    covariance = [[2, -0.25, -0.25], [-0.25, 0.125, 0], [-0.25, 0, 0.125]]
    u = rng.multivariate_normal(np.zeros(3), covariance, 40)[domain]
    x = rng.normal(size=(len(domain), 3)) + np.column_stack([10 + domain / 10, 10 - domain / 10, 0 * domain])
    mean = 5 * (domain // 10 - 0.5) + u[:, 0] + (3 + u[:, 1]) * x[:, 0] + (1 + u[:, 2]) * x[:, 1]
    return population_of(domain, x, np.arange(40) // 10), mean + rng.normal(0, 5, len(domain))


def hybrid_errors(world: tuple[Population, Floats], numbers: range) -> Floats:
    """Relative errors: samples × estimators × domains. As in the paper, a domain that cannot be solved is left out."""
    population, y = world
    truth = population.domain_sums(y)
    errors = []
    for number in numbers:
        rows = np.sort(random_stream(1, "hybrid sample", number).choice(len(y), 2000, replace=False))
        drawn = sampled(population, y, rows, np.full(2000, len(y) / 2000))
        cache = StageCache()
        for kind, name in TABLE_4:
            settings = resolve({**STUDY, **HYBRIDS[name], "calibration.type": kind})
            recipe = calibrated_weights(Stages(drawn, settings, cache)).recipe
            errors.append(np.where(recipe.applies, recipe.estimate(y[rows]) / truth - 1, np.nan))
    return np.reshape(errors, (len(numbers), len(TABLE_4), -1))


def table_4(samples: int) -> dict[tuple[str, str], list[float]]:
    """The median RRMSE in percent of the minor, medium and major domains."""
    batches = [range(start, min(start + 100, samples)) for start in range(0, samples, 100)]
    workers = Workers(-1 if len(batches) > 1 else 1)
    errors = np.concatenate(list(in_parallel(hybrid_errors, hybrid_population(), batches, workers)))
    rrmse = 100 * np.sqrt(np.nanmean(errors**2, axis=0))
    return {
        key: [np.median(row[size == SIZES]) for size in np.unique(SIZES)]
        for key, row in zip(TABLE_4, rrmse, strict=True)
    }


def cut_off_table(excluded_slopes: tuple[float, ...], samples: int) -> Floats:
    """Sections 8.2 and 8.3: the mean absolute relative bias and RRMSE in percent, by estimator.

    As printed, 99% of the units would be included. With x standardised inside the logit it is half, as the text says.
    """
    rng = random_stream(1, "cut-off population")
    domain = np.repeat(np.arange(80), 250)
    x = rng.normal(3, 2, (len(domain), 3))
    included = rng.random(len(domain)) < expit((x - 3) / 2 @ [0.75, 1, 1])
    y = np.where(included, x @ [1, 1.5, 1], x @ excluded_slopes) + rng.normal(0, 0.75, 80)[domain]
    y += rng.normal(0, 4, len(domain))
    population = population_of(domain, x, np.zeros(80, dtype=np.intp))
    sizes = np.repeat([5, 10, 30, 50], 20)
    members = [np.flatnonzero(included & (domain == each)) for each in range(80)]
    weight = np.repeat([len(each) for each in members] / sizes, sizes)
    directs = [resolve({**STUDY, **changes}) for changes in DIRECTS.values()]
    estimates = []
    for _ in range(samples):
        rows = np.sort(
            np.concatenate([rng.choice(each, n, replace=False) for each, n in zip(members, sizes, strict=True)])
        )
        drawn = sampled(population, y, rows, weight)
        found = [direct_weights(Stages(drawn, each, StageCache())).recipe.estimate(y[rows]) for each in directs]
        estimates.append([*found, unit_eblup(drawn, directs[0].unit_model, "total", 1, with_mse=False).estimate])
    errors = 100 * (np.array(estimates) / population.domain_sums(y) - 1)
    return np.column_stack([np.abs(errors.mean(axis=0)).mean(axis=1), np.sqrt((errors**2).mean(axis=0)).mean(axis=1)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000, help="For table 4. The other two take 1,000, as printed.")
    rows = []
    for (kind, name), found in table_4(parser.parse_args().samples).items():
        held = [name in ("MC", "HC2"), True, True]
        cells = zip(found, TABLE_4[kind, name], held, strict=True)
        figures = [
            judged(f"{ours:.2f} / {printed:.2f}", not target or abs(ours / printed - 1) <= 0.1)
            for ours, printed, target in cells
        ]
        rows.append([{"ht": "HT", "hajek": "Hájek"}[kind], name, *figures])
    show("Table 4: median RRMSE in percent, here / printed", ["Type", "Estimator", "Minor", "Medium", "Major"], rows)
    for number, (slopes, printed) in TABLES_8.items():
        lines = zip([*DIRECTS, "EBLUP"], cut_off_table(slopes, 1000), printed, strict=True)
        rows = [
            [name, *(f"{a:.2f} / {b:.2f}" for a, b in zip(ours, theirs, strict=True))] for name, ours, theirs in lines
        ]
        show(f"Table {number}: in percent, here / printed", ["Estimator", "Absolute relative bias", "RRMSE"], rows)


if __name__ == "__main__":
    main()
