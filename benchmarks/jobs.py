"""The synthetic business population on which speed and memory are measured."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv
from scipy import optimize, special

from saecore.study.description import Description

STUDY = {
    "title": "Benchmark (synthetic)",
    "frame.file": "frame.csv",
    "frame.id": "id",
    "frame.domain": "domain",
    "frame.region": "region",
    "frame.stratum": "stratum",
    "sample.file": "sample.csv",
    "sample.id": "id",
    "sample.y": "y",
    "sample.weight": "weight",
    "sample.stratum": "stratum",
    "source.file": "source.csv",
    "source.id": "id",
    "source.value": "proxy",
    "working_model.x": ["x"],
    "selection.x": ["log(x)"],
    "area_model.z": ["log(x)"],
}


@dataclass(frozen=True)
class Job:
    """The sizes and study format of a job. The defaults are the standard job's."""

    frame: int = 50_000
    sample: int = 6_000
    source: int = 37_000
    domains: int = 60
    format: int = 2

    def times(self, factor: int) -> "Job":
        return Job(factor * self.frame, factor * self.sample, factor * self.source, factor * self.domains, self.format)

    def write(self, folder: Path, seed: int = 1) -> Path:
        """Write the three files and the study file. A has four size strata, the largest taken whole."""
        rng = np.random.default_rng(seed)
        share = rng.lognormal(0, 0.6, self.domains)
        domain = rng.choice(self.domains, self.frame, p=share / share.sum())
        x = rng.lognormal(5, 1.2, self.frame).round(2)
        y = (x * rng.lognormal(0, 0.15, self.domains)[domain] * rng.lognormal(0, 0.4, self.frame)).round(2)
        stratum = np.searchsorted(np.quantile(x, [0.6, 0.85, 1 - self.sample / self.frame / 10]), x)
        members = [np.flatnonzero(stratum == each) for each in range(4)]
        sizes = [*[int(0.3 * self.sample)] * 3, len(members[3])]
        drawn = np.concatenate([rng.choice(each, n, replace=False) for each, n in zip(members, sizes, strict=True)])
        shift = optimize.brentq(lambda each: special.expit(each + np.log(x)).sum() - self.source, -30, 30)
        covered = np.flatnonzero(rng.random(self.frame) < special.expit(shift + np.log(x)))
        weight = (np.bincount(stratum) / sizes)[stratum[drawn]]
        employees = 1 + rng.poisson(x / 50)
        units = {"id": np.arange(self.frame), "domain": domain, "region": domain // 10, "stratum": stratum}
        tables = {
            "frame": units | {"x": x, "employees": employees},
            "sample": {"id": drawn, "stratum": stratum[drawn], "weight": weight, "y": y[drawn]},
            "source": {"id": covered, "proxy": (y[covered] * rng.lognormal(0, 0.15, len(covered))).round(2)},
        }
        folder.mkdir(parents=True, exist_ok=True)
        for name, columns in tables.items():
            csv.write_csv(pa.table(columns), folder / f"{name}.csv")
        (folder / "study.toml").write_text(Description({**STUDY, "format": self.format}).to_toml(), encoding="utf-8")
        return folder / "study.toml"
