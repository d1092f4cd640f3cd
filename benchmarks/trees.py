"""MC with each working model, over repeated samples from a synthetic frame with 16 variables and a non-linear y."""

import argparse

import pandas as pd

from benchmarks.tables import show
from saecore.estimators.fit import fit_period
from saecore.review.result_tables import estimate_table
from tests.models.units import curved_population, curved_settings

HEADER = ["y", "Working model", "True RRMSE", "Claimed over true", "Coverage", "Bias of the sum"]


def scores(kind: str, samples: int, proportion: bool, soft: bool) -> list[str]:
    """The median domain's true RRMSE and claimed over true RMSE, and the coverage of all 95% intervals."""
    changes = {
        "working_model.kind": kind,
        "calibration.soft": soft,
        "estimation.y_kind": "proportion" if proportion else "amount",
        "estimation.replicates": 200,
    }
    runs = []
    for draw in range(samples):
        population = curved_population(draw, proportion)
        assert population.truth is not None
        truth = dict(zip(population.domains.codes, population.domain_sums(population.truth), strict=True))
        rows = estimate_table([fit_period(population, curved_settings(changes), estimators=["mc"])])
        runs.append(rows.assign(truth=rows["domain"].map(truth).astype(float)))
    rows = pd.concat(runs, ignore_index=True)
    squares = pd.DataFrame({"true": (rows["estimate"] / rows["truth"] - 1) ** 2})
    squares["claimed"] = (rows["rmse"] / rows["truth"]) ** 2
    by_domain = squares.groupby(rows["domain"]).mean() ** 0.5
    return [
        "0 or 1" if proportion else "Amount",
        kind,
        f"{by_domain['true'].median():.1%}",
        f"{(by_domain['claimed'] / by_domain['true']).median():.2f}",
        f"{rows['truth'].between(rows['ci_low'], rows['ci_high']).mean():.3f}",
        f"{rows['estimate'].sum() / rows['truth'].sum() - 1:+.1%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=15)
    parser.add_argument("--exact", action="store_true", help="exact calibration in place of soft")
    parser.add_argument("--proportion", action="store_true", help="a y of 0 or 1 in place of an amount")
    arguments = parser.parse_args()
    kinds = ("logistic" if arguments.proportion else "ratio", "forest", "boosting")
    rows = (scores(kind, arguments.samples, arguments.proportion, not arguments.exact) for kind in kinds)
    show("MC by working model", HEADER, rows)


if __name__ == "__main__":
    main()
