"""A tiny synthetic study, and writers for every supported format."""

import io
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from saecore.base.errors import InputError
from saecore.data.population import Categories
from saecore.data.reading import reader
from saecore.data.study import InputFile, open_study
from saecore.study.description import Description

KEYS = {
    "frame.file": "frame",
    "frame.id": "id",
    "frame.domain": "town",
    "frame.stratum": "size",
    "sample.file": "sample",
    "sample.id": "id",
    "sample.y": "y",
    "sample.weight": "weight",
    "source.file": "source",
    "source.id": "id",
    "source.value": "value",
    "working_model.x": ["x"],
}


def frame(**columns):
    towns = ["Bern", "Chur", "Bern", "Thun", "Chur", "Thun"]
    x = [1234.5, 12.25, 20500.0, 0.5, 7.0, 1500000.75]
    given = {"id": [f"00{each}" for each in range(1, 7)], "town": towns, "size": list("ssssll"), "x": x}
    return pd.DataFrame(given | columns)


def sample(**columns):
    given = {"id": ["001", "004", "005", "006"], "y": [1200.5, 3.0, 14.0, 0.0], "weight": [2.0, 2.0, 1.0, 1.0]}
    return pd.DataFrame(given | columns)


def source(**columns):
    return pd.DataFrame({"id": ["001", "002", "006"], "value": [1100.25, 20.0, 5.0]} | columns)


def written(table, kind="csv", **options):
    """The bytes of a table in some format."""
    if isinstance(table, bytes | str):
        return table if isinstance(table, bytes) else table.encode()
    if kind == "csv":
        return table.to_csv(index=False, **{"lineterminator": "\n", **options}).encode()
    if kind == "parquet":
        return table.to_parquet(index=False, **options)
    if kind in ("xlsx", "ods"):
        buffer = io.BytesIO()
        as_text = {"engine": "xlsxwriter", "engine_kwargs": {"options": {"strings_to_formulas": False}}}
        table.to_excel(buffer, index=False, **(as_text if kind == "xlsx" else {"engine": "odf"}))
        return buffer.getvalue()
    with tempfile.TemporaryDirectory() as folder:
        getattr(pyreadstat, f"write_{kind}")(table, str(Path(folder) / "table"), **options)
        return (Path(folder) / "table").read_bytes()


def read(content, **options):
    return reader.read_table(InputFile("table", written(content)), options)


def uploads(**tables):
    tables = {"frame": frame(), "sample": sample(), "source": source()} | tables
    return {name: InputFile(name, written(table)) for name, table in tables.items()}


def study(changes=None, cache=None, **tables):
    keys = {key: value for key, value in (KEYS | (changes or {})).items() if value is not None}
    return open_study(Description(keys), uploads(**tables), cache)


def linked(changes=None, **tables):
    """The only period of the tiny study, with some keys or tables replaced."""
    (population,) = study(changes, **tables).inputs["base"].periods
    return population


def notices(changes=None, **tables):
    return {each.code: each for each in study(changes, **tables).inputs["base"].notices}


def refused(changes=None, **tables):
    with pytest.raises(InputError) as caught:
        study(changes, **tables)
    return caught.value


def arrays(population):
    """Every number that estimation reads, and no name."""
    a, b, variables = population.sample, population.source, population.frame.variables
    columns = [variables[name] for name in sorted(variables, key=str.lower)]
    parts = [population.frame.domain, population.frame.stratum, population.domains.region, *columns]
    parts += [a.row, a.y, a.weight, a.stratum, a.psu, b.row, b.value]
    return [np.asarray(each.index if isinstance(each, Categories) else each).tolist() for each in parts]
