"""The time and memory of Rao–Yu and of the spatial model on synthetic ready-made estimates, MSEs included."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import sparse, spatial

import saecore
from benchmarks.tables import judged, show
from saecore.base.threads import one_thread

PERIODS = 24
MOST_GIGABYTES = 4
MOST_GROWTH = 1.25
"""Linear growth: the time for each domain rises by less than this factor, from the smallest study to the largest."""
MOST_INVERSIONS = 150
_REPEATS = 3
"""Of the short runs of Rao–Yu, whose least time counts."""
_SAMPLING_CORRELATION = 0.5
_ROLES = {"areas.domain": "domain", "areas.estimate": "estimate", "areas.variance": "variance", "area_model.z": ["z"]}
_RECIPES = {
    "REML": {"estimation.preset": "published", "area_model.scale": "identity"},
    "Format 2's defaults": {},
}


def _areas(effects: np.ndarray, errors: np.ndarray, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """Both are domains × periods, and standardised. The table, and each estimate's standard error."""
    z = rng.normal(size=effects.shape)
    deviation = rng.uniform(1, 3, effects.shape)
    domain, period = np.meshgrid(*map(np.arange, effects.shape), indexing="ij")
    columns = {"domain": domain, "period": 2000 + period, "z": z, "variance": deviation**2}
    columns["estimate"] = 50 + 2 * z + effects + deviation * errors
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}), deviation


def over_time(domains: int, recipe: str) -> saecore.Study:
    rng = np.random.default_rng(1)
    lag = np.abs(np.arange(PERIODS)[:, None] - np.arange(PERIODS))
    effects = rng.multivariate_normal(np.zeros(PERIODS), 1 + 0.7**lag, domains)
    errors = rng.multivariate_normal(np.zeros(PERIODS), _SAMPLING_CORRELATION**lag, domains)
    areas, deviation = _areas(effects, errors, rng)
    covariances = pd.concat(
        pd.DataFrame({"domain": np.arange(domains), "period": 2000 + first, "other_period": 2000 + second}).assign(
            covariance=_SAMPLING_CORRELATION ** (second - first) * deviation[:, first] * deviation[:, second]
        )
        for first, second in combinations(range(PERIODS), 2)
    )
    settings = {**_ROLES, **_RECIPES[recipe], "areas.period": "period", "estimation.estimators": ["rao_yu"]}
    settings |= {f"covariances.{name}": str(name) for name in covariances}
    return saecore.Study.from_frames(areas=areas, covariances=covariances, settings=settings)


def over_space(domains: int, recipe: str) -> saecore.Study:
    """Random points, whose neighbours are those of their Delaunay triangles."""
    rng = np.random.default_rng(1)
    starts, others = spatial.Delaunay(rng.random((domains, 2))).vertex_neighbor_vertices
    own = np.repeat(np.arange(domains), np.diff(starts))
    weights = sparse.csr_array((1 / np.diff(starts)[own], (own, others)))
    effects = sparse.linalg.spsolve(sparse.eye_array(domains, format="csr") - 0.6 * weights, rng.normal(size=domains))
    areas = _areas(effects[:, None], rng.normal(size=(domains, 1)), rng)[0].drop(columns="period")
    settings = {**_ROLES, **_RECIPES[recipe], "estimation.estimators": ["spatial_fh"]}
    neighbours = pd.DataFrame({"domain": own, "neighbour": others})
    return saecore.Study.from_frames(areas=areas, neighbours=neighbours, settings=settings)


def _cost(part: str, domains: int, recipe: str) -> tuple[float, float]:
    """Seconds for `run`, and the process's peak in GB. A fit that fails would flatter the time, so that is an error."""
    study = (over_time if part == "time" else over_space)(domains, recipe)
    started = time.perf_counter()
    results = saecore.run(study, raise_errors=True)
    seconds = time.perf_counter() - started
    if results.estimates["rmse"].isna().any() or any(each.code == "not-converged" for each in results.notices):
        raise RuntimeError("The model gave no result, or did not converge.")
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def cost(part: str, domains: int, recipe: str) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_cost, part, domains, recipe).result()


@one_thread()
def one_inversion(size: int) -> float:
    """The least of three times, on one thread, as the estimators have."""
    matrix = np.random.default_rng(1).random((size, size)) + size * np.eye(size)

    def timed() -> float:
        started = time.perf_counter()
        np.linalg.inv(matrix)
        return time.perf_counter() - started

    return min(timed() for _ in range(3))


def main() -> None:
    rows = []
    for recipe in _RECIPES:
        costs = {domains: min(cost("time", domains, recipe) for _ in range(_REPEATS)) for domains in (500, 1000, 2000)}
        growth = (costs[2000][0] / 2000) / (costs[500][0] / 500)
        peak = costs[2000][1]
        cells = [judged(f"{growth:.2f}", growth <= MOST_GROWTH), judged(f"{peak:.1f} GB", peak <= MOST_GIGABYTES)]
        rows.append([recipe, *(f"{seconds:.1f} s" for seconds, _ in costs.values()), *cells])
    header = ["Fit", "500 domains", "1,000", "2,000", "Time a domain, 2,000 ÷ 500", "Peak at 2,000"]
    show(f"Rao–Yu, {PERIODS} periods", header, rows)

    inversion = one_inversion(2000)
    rows = []
    for recipe in _RECIPES:
        seconds, peak = cost("space", 2000, recipe)
        inversions = judged(f"{seconds / inversion:.0f}", seconds / inversion <= MOST_INVERSIONS)
        rows.append([recipe, f"{seconds:.1f} s", inversions, f"{peak:.1f} GB"])
    show(
        f"Spatial FH, 2,000 domains; one inversion takes {inversion:.2f} s", ["Fit", "Time", "Inversions", "Peak"], rows
    )


if __name__ == "__main__":
    main()
