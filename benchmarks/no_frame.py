"""Repeated two-stage samples of synthetic households, estimated with no frame: `python -m benchmarks.no_frame`."""

import sys

import numpy as np
import pandas as pd

import saecore
from tests.estimators.households import drawn, population, study_of, totals_of

CASES = (
    ("income", "mean", "A alone"),
    ("income", "total", "A alone"),
    ("poor", "mean", "A alone"),
    ("income", "total", "Totals"),
    ("poor", "mean", "Totals"),
)
POPULATIONS = (1, 2)


def estimates(y: str, parameter: str, inputs: str, seed: int, samples: int) -> pd.DataFrame:
    """Each sample is a period of one study."""
    units = population(seed, districts=30, villages=60, households=30)
    waves = [drawn(units, 100 * seed + each, share=0.15, take=5).assign(wave=each + 1) for each in range(samples)]
    settings: dict[str, object] = {"sample_y": y, "estimation_parameter": parameter, "sample_period": "wave"}
    totals = totals_of(units) if inputs == "Totals" else None
    if totals is not None:
        settings |= {"working_model_x": ["members"], "area_model_z": ["jobless"]}
    results = saecore.run(study_of(pd.concat(waves), totals, **settings))
    by_domain = results.estimates.rename(columns={"domain": "code"}).assign(rows="domains")
    rows = pd.concat([by_domain, results.aggregates.assign(rows="aggregates")]).dropna(subset="rmse")
    groups = (units.assign(total="total").groupby(level)[y] for level in ("district", "region", "total"))
    truth = pd.concat([each.mean() if parameter == "mean" else each.sum() for each in groups])
    return rows.assign(truth=rows["code"].map(truth), case=f"{y}, {parameter}", inputs=inputs)


def scores(rows: pd.DataFrame) -> pd.Series:
    error = rows["estimate"] / rows["truth"] - 1
    is_good = rows["quality"] == "good"
    return pd.Series(
        {
            "coverage": rows["truth"].between(rows["ci_low"], rows["ci_high"]).mean(),
            "claimed / true": np.sqrt(((rows["rmse"] / rows["truth"]) ** 2).mean() / (error**2).mean()),
            "good": is_good.mean(),
            "true RRMSE of good": np.sqrt((error[is_good] ** 2).mean()),
        }
    )


def main(samples: int = 25) -> None:
    rows = pd.concat([estimates(*case, seed, samples) for case in CASES for seed in POPULATIONS])
    print(rows.groupby(["rows", "case", "inputs", "estimator"]).apply(scores).round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
