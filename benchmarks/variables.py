"""Five variables of the standard job against one, in processor time, from reading the files to the tables."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.jobs import STUDY, Job
from benchmarks.tables import judged, show
from saecore.pipeline import load_study, run
from saecore.study.description import Description

VARIABLES = 5
TARGET = 4
REPEATS = 3


def add_variables(folder: Path) -> dict[str, str]:
    """Give A a column for each variable, and B a proxy of each. Returns the variables' keys."""
    rng = np.random.default_rng(2)
    factor = rng.lognormal(0, 0.3, (VARIABLES, Job().frame))
    keys = {}
    for role, key, column in (("sample", "sample.y", "y"), ("source", "source.value", "proxy")):
        table = pd.read_csv(folder / f"{role}.csv")
        for number in range(VARIABLES):
            table[f"{column}{number}"] = (table[column] * factor[number, table["id"]]).round(2)
            keys[f"variables.y{number}.{key}"] = f"{column}{number}"
        table.to_csv(folder / f"{role}.csv", index=False)
    return keys


def processor_seconds(path: Path) -> float:
    started = time.process_time()
    len(run(load_study(path)).estimates)
    return time.process_time() - started


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Job().write(Path(name)).parent
        keys = add_variables(folder)
        paths = [folder / "one.toml", folder / "five.toml"]
        for study_format in (1, 2):
            whole = Description({**STUDY, **keys, "format": study_format})
            for path, description in zip(paths, (whole.variable(), whole), strict=True):
                path.write_text(description.to_toml(), encoding="utf-8")
            one, five = np.min([list(map(processor_seconds, paths)) for _ in range(REPEATS)], axis=0)
            rows.append([study_format, f"{one:.2f}", f"{five:.2f}", judged(f"{five / one:.1f}", five <= TARGET * one)])
    show("Several variables", ["Format", "One, seconds", "Five, seconds", f"Times (at most {TARGET})"], rows)


if __name__ == "__main__":
    main()
