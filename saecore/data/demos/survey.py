"""What every demo is made of: domains of skewed sizes, a stratified sample, and the files of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from saecore.base.arrays import Floats, Ints
from saecore.base.concise import Concise
from saecore.data.demos import STUDY_FILE
from saecore.study.description import Changes, Description
from saecore.study.settings import FORMAT

Random = np.random.Generator
SMALLEST_ALLOCATION = 3
TINY_DOMAINS = (3, 4, 6, 9)


@dataclass(frozen=True)
class Survey(Concise):
    """A demo's tables by role, and its study without the keys that all demos share."""

    tables: Mapping[str, pd.DataFrame]
    settings: Changes
    scenarios: Mapping[str, Changes] = field(default_factory=dict)
    geojson: bytes | None = None

    def files(self, title: str, seed: int) -> dict[str, bytes]:
        files = {}
        given = {"format": FORMAT, "title": title, "seed": seed}
        for role, table in self.tables.items():
            files[f"{role}.csv"] = table.to_csv(index=False, lineterminator="\n").encode()
            given |= {f"{role}.file": f"{role}.csv", f"{role}.id": "id"}
        given["frame.stratum"] = "stratum"
        if "sample" in self.tables:
            given |= {"sample.weight": "weight", "sample.stratum": "stratum"}
        if self.geojson:
            files["map.geojson"] = self.geojson
            given |= {"map.file": "map.geojson", "map.key": "code"}
        return files | {STUDY_FILE: Description({**given, **self.settings}, self.scenarios).to_toml().encode()}


def domain_members(rng: Random, units: int, domains: int, spread: float) -> Ints:
    """Each unit's domain. Sizes follow the quantiles of a lognormal with this spread, and a few domains are tiny."""
    ordinary = domains - len(TINY_DOMAINS)
    rank = (np.arange(ordinary) + 0.5) / ordinary
    share = (rank / (1 - rank)) ** (spread / 1.7)  # The logit over 1.7 is close to the normal quantile.
    sizes = np.r_[TINY_DOMAINS, 10 + rng.multinomial(units - sum(TINY_DOMAINS) - 10 * ordinary, share / share.sum())]
    return rng.permutation(np.repeat(rng.permutation(domains), sizes))


def units_of(domains: pd.DataFrame, domain: Ints, prefix: str) -> pd.DataFrame:
    """The start of a frame: each unit's id, and the columns of its domain."""
    table = domains.iloc[domain].reset_index(drop=True)
    table.insert(0, "id", [f"{prefix}{each + 1:05}" for each in table.index])
    return table


def noise(rng: Random, spread: float | Floats, size: int | None = None) -> Floats:
    """Lognormal factors with mean 1."""
    return np.asarray(rng.lognormal(-np.square(spread) / 2, spread, size))


def choose(rng: Random, levels: Sequence[str], odds: Floats) -> np.ndarray:
    """One level for each row of `odds`, with probabilities in proportion to the row."""
    return np.array(levels)[(np.log(odds) + rng.gumbel(size=odds.shape)).argmax(axis=1)]


def stratified_sample(rng: Random, stratum: pd.Series, rate: Floats) -> pd.Series:
    """Simple random sampling in each stratum at its units' rate: the weight N_h/n_h of each unit drawn, by row."""
    weight = np.zeros(len(stratum))
    for _, members in sorted(stratum.groupby(stratum).indices.items()):
        if share := rate[members[0]]:
            drawn = min(len(members), max(SMALLEST_ALLOCATION, round(share * len(members))))
            weight[rng.choice(members, drawn, replace=False)] = len(members) / drawn
    return pd.Series(weight)[weight > 0]


def observed(frame: pd.DataFrame, weight: pd.Series, y: str, period: str = "") -> pd.DataFrame:
    """The file of A: the drawn rows of one period's frame, with y read from the column `true_<y>`."""
    rows = frame.loc[weight.index]
    return rows[["id", *([period] if period else []), "stratum"]].assign(weight=weight, **{y: rows[f"true_{y}"]})


def over_periods(periods: Sequence[Mapping[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """Stack the periods' tables, role by role."""
    return {role: pd.concat([each[role] for each in periods]) for role in periods[0]}
