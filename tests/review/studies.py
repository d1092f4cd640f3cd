"""Small synthetic studies that the review's tests share."""

from functools import cache

import numpy as np
import pandas as pd

from saecore.data.files import InputFile
from saecore.data.study import open_study
from saecore.pipeline import run
from saecore.review.tables import Tables
from saecore.study.description import Description
from tests.helpers import TABLES, make_population

AREAS = {"areas.file": "areas.csv", "areas.domain": "domain", "areas.estimate": "estimate"}
AREAS |= {"areas.variance": "variance", "area_model.scale": "identity"}
MODELS = {
    "estimation.estimators": ["direct", "mc", "eblup", "yl", "vifh", "ipw", "unit_eblup"],
    "estimation.replicates": 30,
    "vifh.replicates": 10,
    "unit_model.replicates": 10,
    "working_model.x": ["x"],
    "unit_model.x": ["x"],
    "selection.x": ["log(x)", "sector"],
    "area_model.z": ["log(x)"],
}
UNSAMPLED, EXACT, OUTSIDE_B = "D00", "D01", "D02"


def as_files(**tables):
    return {f"{name}.csv": InputFile(f"{name}.csv", each.to_csv(index=False).encode()) for name, each in tables.items()}


def areas_results(table, changes=None):
    named = {f"areas.{role}": role for role in ("region", "period") if role in table}
    return run(open_study(Description({**AREAS, **named, **(changes or {})}), as_files(areas=table)))


@cache
def unit_files():
    """One domain has no sample, one is sampled in full, and one has nothing in B."""
    population = make_population(size=1500, domains=14)
    frame, domains, variables = population.frame, population.domains, population.frame.variables
    units = pd.DataFrame(
        {
            "id": "UNIT" + frame.ids,
            "domain": np.array(domains.codes)[frame.domain],
            "region": np.array(domains.region.levels)[domains.region.index][frame.domain],
            "stratum": np.array(frame.stratum.levels)[frame.stratum.index],
            "x": variables["x"],
            "employees": variables["employees"],
            "sector": np.array(variables["sector"].levels)[variables["sector"].index],
        }
    )
    exact = units["domain"] == EXACT
    units.loc[exact, "stratum"] = "census"
    drawn = (units.index.isin(population.sample.row) | exact) & (units["domain"] != UNSAMPLED)
    weight = 1 / drawn.groupby(units["stratum"]).transform("mean")
    sample = units.assign(y=population.truth, weight=weight).loc[drawn, ["id", "y", "weight", "stratum"]]
    source = units.iloc[population.source.row].assign(value=population.source.value)
    return as_files(frame=units, sample=sample, source=source.loc[source["domain"] != OUTSIDE_B, ["id", "value"]])


@cache
def unit_results(parameter="total"):
    changes = {} if parameter == "total" else {"estimation.parameter": parameter}
    return run(open_study(Description({**TABLES, **MODELS, **changes}), unit_files()))


@cache
def unit_tables(parameter="total"):
    return Tables.of(unit_results(parameter))


def areas(estimate, variance, **columns):
    codes = [f"A{each:04}" for each in range(len(estimate))]
    return pd.DataFrame({"domain": codes, "estimate": estimate, "variance": variance, **columns})


@cache
def small_results():
    """Direct RRMSEs of 10%, 20% and 50%, no variance, no estimate, and three more good ones."""
    table = areas(
        [100, 200, 50, 80, np.nan, 400, 30, 150.0],
        [100, 1600, 625, np.nan, np.nan, 900, 4, 90.0],
        region=list("NNNNSSSS"),
    )
    return areas_results(table)
