"""What benchmarking to MC does to the turnover demo's errors: `python -m benchmarks.benchmarking`."""

import pandas as pd

import saecore
from saecore.data.population import Population
from saecore.review.deciding.decisions import Benchmark, Decisions
from saecore.review.deciding.publication import publication
from saecore.review.tables import Tables

WORST_MONTH = "2024-08"
"""In format 1, one cell's MC estimate is then nearly four times its true value."""
METHODS = {
    "None": None,
    "Ratio": Benchmark(method="ratio", target="mc"),
    "MSE-weighted": Benchmark(method="mse", target="mc"),
    "Expected difference": Benchmark(method="difference", target="mc"),
}


def true_totals(study: saecore.Study) -> pd.DataFrame:
    rows = []
    for data in study.inputs["base"].periods:
        assert isinstance(data, Population) and data.truth is not None
        totals = data.domain_sums(data.truth)
        rows.append(pd.DataFrame({"period": data.period, "domain": data.domains.codes, "truth": totals}))
    return pd.concat(rows)


def errors(cells: pd.DataFrame) -> str:
    """The absolute relative error of all cells, its mean over those that are published, and their number."""
    error = (cells["estimate"] / cells["truth"] - 1).abs()
    published = error[cells["status"] != "suppress"]
    return f"{error.median():.1%} | {error.mean():.1%} | {published.mean():.1%} ({len(published)})"


def main() -> None:
    for study_format in (1, 2):
        study = saecore.load_demo("turnover").with_changes({"format": study_format})
        tables = Tables.of(saecore.run(study, scenarios="base", estimators=["mc", "eblup"]))
        truth = true_totals(study)
        for name, benchmark in METHODS.items():
            cells = publication(tables, Decisions(estimator="eblup", benchmark=benchmark)).cells.merge(truth)
            print(f"| {study_format} | {name} | {errors(cells[cells['period'] == WORST_MONTH])} | {errors(cells)} |")


if __name__ == "__main__":
    main()
