"""Published cells that rest on a single unit. The counts show them, so no rule and no microdata are needed."""

import numpy as np
import pandas as pd

from saecore.estimators.registry import ESTIMATORS, of_family
from saecore.review.deciding.publication import Publication
from saecore.review.tables import Tables

_CELL = ["period", "domain"]


def published_from_one_unit(tables: Tables, published: Publication) -> pd.DataFrame:
    """The cells that go out although their figure is one unit's value, or a multiple of it."""
    return reveal_one_unit(tables, published.scenario, published.cells[published.cells["status"] != "suppress"])


def reveal_one_unit(tables: Tables, scenario: str, cells: pd.DataFrame) -> pd.DataFrame:
    """Those among a publication's `cells` whose figure is one unit's value, or a multiple of it."""
    counts = tables.domains.loc[tables.domains["scenario"] == scenario, [*_CELL, "n_sample", "n_source"]]
    cells = cells.merge(counts, on=_CELL)
    is_one = cells[["n_frame", "n_sample", "n_source"]].astype(float) == 1
    alone = is_one["n_frame"] & ~cells["synthetic"]
    weighted = cells["estimator"].isin(ESTIMATORS.where(lambda entry: entry.weighs_units))
    single = np.where(cells["estimator"].isin(of_family("source")), is_one["n_source"], is_one["n_sample"])
    return cells[alone | (weighted & single)]
