"""VI-FH beside IPW and plain Fay–Herriot on the vat-only demo, under its three calibration sets."""

from benchmarks.studies import base_of, demo
from benchmarks.tables import show
from saecore.data.study import Study
from saecore.estimators.registry import ESTIMATORS
from saecore.pipeline import run
from saecore.review.accuracy import accuracy_table, diagnostic_correlations, domain_errors
from saecore.simulation.lab import Experiment, simulate

LABELS = {str(name): entry.label for name, entry in ESTIMATORS.items()}
DIAGNOSTICS = ("score", "coverage", "balance")
PUBLISHED = {"estimation.preset": "published", "area_model.z": ["annual_turnover"], "area_model.scale": "identity"}


def calibration_set(study: Study, scenario: str) -> str:
    return ", ".join(("size", *study.description.scenarios[scenario].calibration.x))


def one_run(study: Study) -> None:
    """Tables 1 and 2 of Čiginas (2026). The published VI-FH works on the identity scale, so its z is not logged."""
    results = run(study)
    errors = domain_errors(results)
    tables = [accuracy_table(each) for each in (errors, domain_errors(run(study.with_changes(PUBLISHED))))]
    rows = []
    for ours, theirs in zip(*(table.to_dict("records") for table in tables), strict=True):
        cells = [f"{ours[key]:.1%} / {theirs[key]:.1%}" for key in ("aggregate_relative_error", "mape")]
        cells.append(f"{ours['domain_rmse'] / 1e6:.2f} / {theirs['domain_rmse'] / 1e6:.2f}")
        rows.append([calibration_set(study, ours["scenario"]), LABELS[ours["estimator"]], *cells])
    header = ["Calibration set", "Estimator", "Aggregate error", "MAPE", "Domain RMSE, millions"]
    show("One run: recommended / published", header, rows)
    rows = [
        [calibration_set(study, each["scenario"]), *(f"{each[key]:.2f}".replace("nan", "–") for key in DIAGNOSTICS)]
        for each in diagnostic_correlations(results, errors).query("estimator == 'ipw'").to_dict("records")
    ]
    show("Correlation with IPW's absolute relative error", ["Calibration set", "Score", "Coverage", "Balance"], rows)


def when_it_harms(study: Study) -> None:
    covariates = {"strong": ["log(annual_turnover)"], "weak": ["log(n_frame)"]}
    rows = []
    for name, z in covariates.items():
        for strength in (0, 2):
            experiment = Experiment(100, "redrawn", strength)
            summary = simulate(base_of(study).with_changes({"area_model.z": z}), experiment, jobs=-1).summary
            overall = summary[summary["size_class"] == "all"].to_dict("records")
            rows.append([name, strength, *(f"{each['true_rrmse']:.3f} ({each['coverage']:.2f})" for each in overall)])
    header = ["Area covariate", "Selection strength", *(LABELS[name] for name in study.description.base.estimators)]
    show("B redrawn 100 times: median true RRMSE (coverage)", header, rows)


if __name__ == "__main__":
    one_run(demo("vat-only"))
    when_it_harms(demo("vat-only"))
