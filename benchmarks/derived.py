"""What aggregates and changes add to a run, in processor time, from reading the files to the tables' bytes."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.jobs import Job
from benchmarks.tables import judged, show
from saecore.base.output import csv_bytes
from saecore.data.demos.loading import load_demo
from saecore.pipeline import load_study, run
from saecore.study.description import BASE

TARGET = 0.3
REPEATS = 3
_OTHER_TABLES = ("estimates", "domains", "reliability", "quantiles", "weights", "precision", "offsets")


def processor_seconds(path: Path) -> tuple[float, float]:
    started = time.process_time()
    results = run(load_study(path), scenarios=[BASE])
    for name in _OTHER_TABLES:
        csv_bytes(getattr(results, name))
    without = time.process_time()
    csv_bytes(results.aggregates)
    csv_bytes(results.changes)
    return without - started, time.process_time() - without


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        studies = {
            "Standard job": Job().write(folder / "standard"),
            "Turnover demo, 12 months": load_demo("turnover").write(folder / "turnover"),
            "Business demo, three quick estimators": load_demo("business").write(folder / "business"),
        }
        for title, path in studies.items():
            without, added = np.min([processor_seconds(path) for _ in range(REPEATS)], axis=0)
            share = judged(f"{added / without:.0%}", added <= TARGET * without)
            rows.append([title, f"{without:.2f}", f"{added:.2f}", share])
    show(
        "Aggregates and changes", ["Study", "Without, seconds", "Added, seconds", f"Share (at most {TARGET:.0%})"], rows
    )


if __name__ == "__main__":
    main()
