"""Claimed and true errors of poverty measures, medians and Ginis: `python -m benchmarks.indicators [POPULATIONS]`.

The populations are synthetic. Each is a period of one study, on the same frame and the same sampled units.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd

import saecore
from benchmarks.tables import show
from saecore.data.population import Population
from saecore.estimators.fit import fit_period
from saecore.study.parameters import Parameter

PARAMETERS: tuple[Parameter, ...] = ("poverty_rate", "poverty_gap", "median", "gini")
SIZES = np.repeat([40, 60, 100, 200], 8)
SAMPLED = np.repeat([0, 5, 15, 40], 8)
POWER = 0.25
LINE = 12_000.0
DOUBT = "unit-model-residuals"
REPLICATES = 20
"""Few for one study, but the claimed MSE is averaged over all the populations."""


def incomes(x: np.ndarray, domain: np.ndarray, rng: np.random.Generator, holds: bool) -> np.ndarray:
    """Where the model fails, each domain has its own spread, by a factor with a coefficient of variation of 20%."""
    spread = np.ones(len(SIZES)) if holds else rng.lognormal(0, 0.2, len(SIZES))
    scaled = 0.3 * x + rng.normal(0, 0.15, len(SIZES))[domain] + rng.normal(0, 0.45 * spread[domain])
    return 20_000 * (1 + POWER * scaled) ** (1 / POWER)


def study_of(populations: int, holds: bool) -> saecore.Study:
    rng = np.random.default_rng(1)
    domain = np.repeat(np.arange(len(SIZES)), SIZES)
    x = rng.normal(0, 0.4, len(SIZES))[domain] + rng.normal(size=len(domain))
    is_sampled = np.arange(len(domain)) - (np.cumsum(SIZES) - SIZES)[domain] < SAMPLED[domain]
    units = pd.DataFrame({"id": np.arange(len(domain)), "domain": domain, "x": x})
    years = [units.assign(year=2001 + each, income=incomes(x, domain, rng, holds)) for each in range(populations)]
    frame = pd.concat(years, ignore_index=True)
    sample = frame.loc[np.tile(is_sampled, populations), ["id", "year", "income", "domain"]]
    sample = sample.assign(weight=SIZES[sample["domain"]] / SAMPLED[sample["domain"]]).drop(columns="domain")
    settings = {
        "frame.domain": "domain",
        "frame.stratum": "domain",
        "frame.period": "year",
        "frame.truth": "income",
        "sample.y": "income",
        "sample.period": "year",
        "estimation.estimators": ["direct", "eblup", "ebp"],
        "estimation.poverty_line": LINE,
        "working_model.x": ["x"],
        "area_model.z": ["x"],
        "unit_model.replicates": REPLICATES,
        "unit_model.draws": 50,
    }
    return saecore.Study.from_frames(frame=frame, sample=sample, settings=settings)


def scores(study: saecore.Study, parameter: Parameter) -> Iterator[list[str]]:
    """By estimator: in the sampled domains the true RMSE and the coverage, and by sample size claimed / true RMSE."""
    study = study.with_changes({"estimation.parameter": parameter})
    periods = [each for each in study.inputs["base"].periods if isinstance(each, Population)]
    # Each has a seed of its own. With one, all would share the bootstrap's noise, which would not average out.
    seeded = (study.description.base.model_copy(update={"seed": seed}) for seed in range(len(periods)))
    fits = [fit_period(data, settings, on_failure="raise") for data, settings in zip(periods, seeded, strict=True)]
    truth = np.array([each.true_values(parameter) for each in periods])
    units = periods[0].n_sample
    for name in fits[0].estimates:
        estimate, mse, low, high = (
            np.array([getattr(fit.estimates[name], each) for fit in fits])
            for each in ("estimate", "mse", "low", "high")
        )
        has_mse = np.isfinite(mse)
        squares = (estimate - truth) ** 2
        groups = [has_mse & (units == each) for each in np.unique(SAMPLED)]
        ratios = [f"{np.sqrt(mse[each].sum() / squares[each].sum()):.2f}" if each.any() else "–" for each in groups]
        sampled = has_mse & (units > 0)
        bias, rmse = np.array([(estimate - truth)[sampled].mean(), np.sqrt(squares[sampled].mean())]) / truth.mean()
        coverage = ((low <= truth) & (truth <= high))[sampled].mean()
        warned = np.mean([any(each.code == DOUBT for each in fit.estimates[name].notices) for fit in fits])
        yield [
            f"`{parameter}`",
            f"`{name}`",
            f"{bias:+.1%}",
            f"{rmse:.1%}",
            f"{coverage:.1%}",
            f"{warned:.0%}",
            *ratios,
        ]


def main(populations: int = 40) -> None:
    header = [
        "Parameter",
        "Estimator",
        "Bias",
        "True RMSE",
        "Coverage",
        "Warned",
        *(f"n = {each}" for each in np.unique(SAMPLED)),
    ]
    study = study_of(populations, holds=True)
    show("The model holds", header, (row for parameter in PARAMETERS for row in scores(study, parameter)))
    show("Domains differ in spread", header, scores(study_of(populations, holds=False), "gini"))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
