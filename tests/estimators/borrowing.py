"""Synthetic ready-made estimates over time and over space, drawn from the two models."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import linalg, optimize

import saecore

PLAIN = {"estimation.preset": "published", "area_model.scale": "identity"}
OF_BORROWING = ["autocorrelation", "spatial_correlation", "morans_i"]
"""The diagnostics that need periods or neighbours."""
ROLES = {"areas.domain": "domain", "areas.estimate": "estimate", "areas.variance": "variance", "area_model.z": ["z"]}


def over_time(seed=1, domains=20, years=(2020, 2021, 2022, 2023), effects=(1.0, 1.0, 0.6), overlap=0.5):
    """The estimates, with their truth, and their covariances. `effects` are σᵤ², σᵥ² and ρ."""
    rng = np.random.default_rng(seed)
    lag = np.abs(np.subtract.outer(years, years))
    innovation, lasting, rho = effects
    zero = np.zeros(len(years))
    z = rng.normal(size=(domains, len(years)))
    truth = 30 + 2 * z + rng.multivariate_normal(zero, innovation * rho**lag / (1 - rho**2) + lasting, domains)
    deviation = np.random.default_rng(0).uniform(1, 2, z.shape)
    estimate = truth + deviation * rng.multivariate_normal(zero, overlap**lag, domains)
    codes = [f"D{each:02}" for each in range(domains)]
    areas = pd.DataFrame({"domain": np.repeat(codes, len(years)), "year": np.tile(years, domains)})
    areas = areas.assign(estimate=estimate.ravel(), variance=deviation.ravel() ** 2, z=z.ravel(), truth=truth.ravel())
    covariances = pd.concat(
        pd.DataFrame({"domain": codes, "first": years[s], "second": years[t]}).assign(
            covariance=overlap ** lag[s, t] * deviation[:, s] * deviation[:, t]
        )
        for s, t in combinations(range(len(years)), 2)
    )
    return areas, covariances.reset_index(drop=True)


def time_study(areas, covariances=None, settings=PLAIN):
    chosen = {**ROLES, "areas.period": "year", "estimation.estimators": ["rao_yu"], **settings}
    return saecore.Study.from_frames(areas=areas, covariances=covariances, settings=chosen)


def grid_weights(side):
    row, column = np.divmod(np.arange(side**2), side)
    adjacent = np.abs(np.subtract.outer(row, row)) + np.abs(np.subtract.outer(column, column)) == 1
    return adjacent / adjacent.sum(axis=1, keepdims=True)


def over_space(seed=1, side=7, variance=2.0, rho=0.6):
    """The squares of a grid, with their truth, and their neighbours."""
    rng = np.random.default_rng(seed)
    weights = grid_weights(side)
    count = side**2
    z = rng.normal(size=count)
    truth = 30 + 2 * z + np.linalg.solve(np.eye(count) - rho * weights, np.sqrt(variance) * rng.normal(size=count))
    deviation = np.random.default_rng(0).uniform(0.7, 1.5, count)
    codes = np.array([f"D{each:02}" for each in range(count)])
    areas = pd.DataFrame({"domain": codes, "estimate": truth + deviation * rng.normal(size=count)})
    own, other = np.nonzero(weights)
    neighbours = pd.DataFrame({"domain": codes[own], "neighbour": codes[other]})
    return areas.assign(variance=deviation**2, z=z, truth=truth), neighbours


def space_study(areas, neighbours, settings=PLAIN):
    chosen = {**ROLES, "estimation.estimators": ["spatial_fh"], **settings}
    return saecore.Study.from_frames(areas=areas, neighbours=neighbours, settings=chosen)


def dense_parts(g, s, x):
    """G, V⁻¹, Q and P of the model written out on one matrix."""
    w = linalg.inv(g + s)
    q = linalg.inv(x.T @ w @ x)
    return g, w, q, w - w @ x @ q @ x.T @ w


def dense_reml(parts, y, start, bounds):
    """The θ with the highest restricted likelihood, where `parts(theta)` gives the `dense_parts`."""

    def deviance(theta):
        _, w, q, p = parts(theta)
        return y @ p @ y - np.linalg.slogdet(w)[1] - np.linalg.slogdet(q)[1]

    return optimize.minimize(deviance, start, bounds=bounds, method="SLSQP", tol=1e-12).x


def run(study):
    return saecore.run(study, raise_errors=True)


def codes_of(results):
    return {each.code for each in results.notices}
