"""Time and peak memory at register scale. Each job runs three times in a new process; the median counts."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.jobs import Job
from benchmarks.tables import judged, show
from saecore.base.output import write_files
from saecore.estimators.registry import ESTIMATORS
from saecore.pipeline import load_study, run

MAIN_ESTIMATORS = ESTIMATORS.where(lambda entry: entry.by_default)
THREE = MAIN_ESTIMATORS[:3]
GIGABYTE = 1e9


@dataclass(frozen=True)
class Cost:
    reading: float
    estimating: float
    writing: float
    peak: float


def _work(path: Path, estimators: tuple[str, ...]) -> tuple[float, float, float]:
    """What `saecore run` does. An estimator that fails would flatter the time, so that is an error here."""
    started = time.perf_counter()
    study = load_study(path).with_changes({"estimation.estimators": estimators})
    read = time.perf_counter()
    results = run(study)
    if (results.estimates.groupby("estimator")["rmse"].count() == 0).any():
        raise RuntimeError("An estimator gave no result.")
    estimated = time.perf_counter()
    write_files(path.parent / "out", results.files())
    return read - started, estimated - read, time.perf_counter() - estimated


def cost(job: Job, estimators: tuple[str, ...]) -> Cost:
    """The peak is the process's resident memory, read every 5 ms, reading and writing included."""
    context = multiprocessing.get_context("spawn")
    peak = 0
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, context) as pool:
        path = job.write(Path(folder))
        worker = pool.submit(_process_id).result()
        done = pool.submit(_work, path, estimators)
        while not done.done():
            with suppress(psutil.Error):
                peak = max(peak, psutil.Process(worker).memory_info().rss)
            time.sleep(0.005)
        return Cost(*done.result(), peak / GIGABYTE)


def _process_id() -> int:
    return psutil.Process().pid


def main() -> None:
    jobs = {
        "Standard job": (Job(), MAIN_ESTIMATORS),
        "Ten times the frame, sample and domains": (Job().times(10), MAIN_ESTIMATORS),
        "Standard job, three": (Job(), THREE),
        "Ten times, three": (Job().times(10), THREE),
        "Frame 5 million, A 100,000, B 3 million, 2,000 domains": (Job(5_000_000, 100_000, 3_000_000, 2000), THREE),
        "Frame 1 million, A 120,000, B 740,000, 1,200 domains": (Job().times(20), MAIN_ESTIMATORS),
    }
    costs = [sorted((cost(*each) for _ in range(3)), key=lambda found: found.estimating)[1] for each in jobs.values()]
    rows = [
        [
            name.removesuffix(", three"),
            len(estimators),
            f"{each.reading:.1f}",
            f"{each.estimating:.2f}",
            f"{each.writing:.1f}",
            judged(f"{each.peak:.2f}", each.peak < 4),
        ]
        for (name, (_, estimators)), each in zip(jobs.items(), costs, strict=True)
    ]
    show("Scale", ["Job", "Estimators", "Reading, s", "Estimating, s", "Writing, s", "Peak, GB"], rows)
    rows = []
    for name, (one, ten) in {"All five": costs[:2], "Direct, MC and EBLUP": costs[2:4]}.items():
        growth = ten.estimating / one.estimating, ten.peak / one.peak
        rows.append([name, *(judged(f"{each:.1f}", each <= 12) for each in growth)])
    show("Ten times the data", ["Estimators", "Times the time", "Times the memory"], rows)


if __name__ == "__main__":
    main()
