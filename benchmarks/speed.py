"""The standard job, timed beside the same job in R's survey package. Start-up and reading are left out of both."""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from benchmarks.jobs import Job
from benchmarks.tables import judged, show
from saecore.pipeline import StageCache, Study, load_study, run

REPEATS = 5


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def uncached(study: Study) -> float:
    return statistics.median(seconds(lambda: run(study).estimates) for _ in range(REPEATS))


def after_a_change(study: Study) -> float:
    """The time from a changed calibration set to its tables, with the run before it in the cache."""
    cache = StageCache()
    run(study, cache=cache)
    return seconds(lambda: run(study.with_changes({"calibration.x": ["employees"]}), cache=cache).estimates)


def in_r(folder: Path) -> float:
    command = ["Rscript", str(Path(__file__).with_name("baseline.R")), str(folder)]
    return float(subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        latest = load_study(Job().write(Path(name)))
        study = latest.with_changes({"format": 1})  # Its exact calibration is what R does.
        baseline = statistics.median(in_r(Path(name)) for _ in range(3))
        theirs = pd.read_csv(Path(name, "r.csv"), dtype={"domain": str}).set_index("domain")
    published = study.with_changes({"estimation.preset": "published", "estimation.estimators": ["direct", "mc"]})
    smoothed = study.with_changes({"estimation.estimators": ["mc", "eblup"]})
    timings = [
        ("Direct and MC with `rwy` variances, nothing cached", uncached(published), 25),
        (
            "A changed calibration set, through MC and EBLUP",
            statistics.median(map(after_a_change, [smoothed] * REPEATS)),
            25,
        ),
        ("All five estimators with every MSE, nothing cached", uncached(study), 1),
    ]
    rows = [
        [work, f"{took:.3f}", judged(f"{baseline / took:.0f}", baseline / took >= target), target]
        for work, took, target in timings
    ]
    show(
        "The standard job",
        ["Work", "Seconds", "Times faster than R", "Target"],
        [["R: direct and MC", f"{baseline:.1f}", "", ""], *rows],
    )
    against_format_1 = uncached(latest) / uncached(study)
    print(f"\nUnder format 2, all five estimators take {against_format_1:.2f} of format 1's time.")
    ours = run(published).estimates.query("note == ''").pivot(index="domain", columns="estimator", values="estimate")
    gap = (ours / theirs[["direct", "mc"]] - 1).abs().max()
    print(f"\nLargest relative difference from R's estimates: direct {gap['direct']:.0e}, MC {gap['mc']:.0e}.")
    print(f"R could not calibrate {theirs['mc'].isna().sum()} of the {len(theirs)} domains.")


if __name__ == "__main__":
    main()
