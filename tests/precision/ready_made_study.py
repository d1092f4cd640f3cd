"""A seeded simulation of ready-made estimates, on synthetic tables. Run as a module, it prints the docs' table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit

from saecore.base.arrays import Floats
from saecore.data.kinds import kind_of
from saecore.data.population import Areas, Domains
from saecore.estimators.fit import fit_period
from saecore.review.quality import classify, relative_error
from saecore.study.description import resolve

KEYS = {"areas.file": "a", "areas.domain": "d", "areas.estimate": "e", "areas.variance": "v"}
Draw = Callable[[np.random.Generator], tuple[Areas, Floats]]


def table(estimate: Floats, variance: Floats, x: Floats, **more: Any) -> Areas:
    codes = tuple(map(str, range(len(x))))
    return Areas("synthetic", "", Domains(codes, codes), estimate, variance, {"x": x}, **more)


def _sizes(rng: np.random.Generator, typical: float, areas: int) -> Floats:
    return rng.lognormal(np.log(typical), 0.6, areas).round().clip(2)


def amounts(rng: np.random.Generator, variance: str, spread: float = 0.2, areas: int = 60) -> tuple[Areas, Floats]:
    """Each estimate is the mean of about 8 exponential values, so that its CV is about 35%."""
    x = rng.normal(5, 0.8, areas)
    truth = np.exp(x) * rng.lognormal(-(spread**2) / 2, spread, areas)
    n = _sizes(rng, 8, areas)
    estimate = truth * rng.gamma(n, 1 / n)
    variances = {
        "smoothed": np.exp(2 * x + spread**2) / n,
        "proportional": truth * estimate / n,
        "constant CV": estimate**2 / n,
        "estimated": estimate**2 / n * rng.chisquare(n - 1) / (n - 1),
    }
    noisy = np.exp(x) * rng.gamma(40, 1 / 40, areas)
    return table(estimate, variances[variance], x, n=n, noisy=noisy, noisy_variance=noisy**2 / 40), truth


def with_zeros(rng: np.random.Generator, areas: int = 60) -> tuple[Areas, Floats]:
    """Nine units in ten have 0, and so have about two estimates in five."""
    x = rng.normal(5, 0.8, areas)
    truth = np.exp(x) * rng.lognormal(0, 0.3, areas)
    n = _sizes(rng, 10, areas)
    samples = [rng.binomial(1, 0.1, int(size)) * rng.gamma(2, 5, int(size)) for size in n]
    estimate = truth * [each.mean() for each in samples]
    variance = truth**2 * [each.var(ddof=1) for each in samples] / n
    return table(estimate, variance, x, n=n), truth


def proportions(rng: np.random.Generator, centre: float, areas: int = 60) -> tuple[Areas, Floats]:
    x = rng.normal(0, 1, areas)
    truth = expit(centre + 0.7 * x + rng.normal(0, 0.3, areas))
    n = _sizes(rng, 30, areas)
    estimate = rng.binomial(n.astype(int), truth) / n
    return table(estimate, estimate * (1 - estimate) / (n - 1), x, n=n, share="evident"), truth


def far_out(rng: np.random.Generator, draw: Draw) -> tuple[Areas, Floats]:
    """Only the middle four fifths in x are sampled, and only the others are scored."""
    areas, truth = draw(rng)
    x = np.asarray(areas.variables["x"])
    outer = (x < np.quantile(x, 0.1)) | (x > np.quantile(x, 0.9))
    return replace(areas, estimate=np.where(outer, np.nan, areas.estimate)), np.where(outer, truth, np.nan)


@dataclass(frozen=True)
class Score:
    """`total` is the estimates' sum over the truth's. `good` and `false_good` are shares of all and of the good."""

    total: float
    error: float
    coverage: float
    good: float
    false_good: float
    warned: float


def score(draw: Draw, keys: Mapping[str, Any], draws: int, estimator: str = "eblup") -> Score:
    rows = []
    warned = 0
    for seed in range(draws):
        areas, truth = draw(np.random.default_rng([2026, seed]))
        if "areas.n" not in keys:
            areas = replace(areas, n=None)
        settings = resolve({**KEYS, "area_model.z": ["x"], **keys}, kind=kind_of([areas], "total"))
        found = fit_period(areas, settings, estimators=[estimator]).estimates[estimator]
        good = classify(relative_error(found.estimate, np.sqrt(found.mse)), settings.quality, found.notes) == "good"
        rows.append(np.column_stack([found.estimate, found.low, found.high, good, truth])[np.isfinite(truth)])
        warned += any(notice.code == "log-scale-sum" for notice in found.notices)
    estimate, low, high, good, truth = np.vstack(rows).T
    error = np.abs(estimate / truth - 1)
    return Score(
        total=estimate.sum() / truth.sum(),
        error=error.mean(),
        coverage=((low <= truth) & (truth <= high)).mean(),
        good=good.mean(),
        false_good=good @ (error > 1 / 3) / max(good.sum(), 1),
        warned=warned / draws,
    )


NO_COVARIATE: dict[str, Any] = {"area_model.z": []}
NOISY = {**NO_COVARIATE, "areas.noisy": "w", "areas.noisy_variance": "wv"}
CASES: dict[str, tuple[Draw, Mapping[str, Any]]] = {
    "Smoothed variances": (partial(amounts, variance="smoothed"), {}),
    "The same, σᵤ = 0.05": (partial(amounts, variance="smoothed", spread=0.05), {}),
    "The same, σᵤ = 0.6": (partial(amounts, variance="smoothed", spread=0.6), {}),
    "v ∝ t": (partial(amounts, variance="proportional"), {}),
    "Constant CV": (partial(amounts, variance="constant CV"), {}),
    "The same, no covariate": (partial(amounts, variance="constant CV"), NO_COVARIATE),
    "Estimated variances": (partial(amounts, variance="estimated"), {}),
    "The same, with `n`": (partial(amounts, variance="estimated"), {"areas.n": "n"}),
    "The same, 10 areas": (partial(amounts, variance="estimated", areas=10), {"areas.n": "n"}),
    "Unsampled amounts, far out": (partial(far_out, draw=partial(amounts, variance="estimated")), {}),
    "Many zeros": (with_zeros, {}),
    "Proportions near 0.03": (partial(proportions, centre=-3.5), {}),
    "Proportions near 0.97": (partial(proportions, centre=3.5), {}),
    "Unsampled proportions, far out": (partial(far_out, draw=partial(proportions, centre=1.5)), {}),
    "YL, smoothed variances": (partial(amounts, variance="smoothed"), NOISY),
}


def main(draws: int = 100) -> None:
    for name, (draw, keys) in CASES.items():
        estimator = "yl" if keys is NOISY else "eblup"
        old, new = (score(draw, {**keys, "format": version}, draws, estimator) for version in (1, 2))
        cells = [f"{getattr(old, each):.2f} → {getattr(new, each):.2f}" for each in list(vars(old))[:-1]]
        print(f"| {name} | {' | '.join(cells)} | {old.warned:.2f} |", flush=True)


if __name__ == "__main__":
    main()
