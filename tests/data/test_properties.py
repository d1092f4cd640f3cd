"""Seeded properties: round trips, hostile bytes, and independence of row order and names."""

import contextlib
import csv
import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from saecore.base.errors import InputError
from saecore.data.roles import guess_roles
from tests.data.files import arrays, frame, linked, read, sample, source, study, written

NAMES = ["Zürich", "NA", "01.10", "a;b", 'say "x"', "a, b", "=1+1", "two\nlines", "<b>x</b>", "1e5", "TRUE"]
FORMS = {
    **{
        kind: lambda table, kind=kind: written(table, kind)
        for kind in ("csv", "xlsx", "ods", "parquet", "sav", "dta", "xport")
    },
    "semicolons": lambda table: written(table, sep=";", decimal=",", lineterminator="\r\n"),
    "utf-16 tabs": lambda table: written(table, sep="\t").decode().encode("utf-16"),
    "quoted gzip": lambda table: gzip.compress(written(table, quoting=csv.QUOTE_ALL)),
}


def random_table(rng, size):
    x = (rng.normal(size=size) * 10.0 ** rng.integers(-2, 9, size)).round(5)
    x[1:][rng.random(size - 1) < 0.1] = np.nan
    ids = [f"{each:05}" for each in rng.permutation(10 * size)[:size]]
    return pd.DataFrame({"id": ids, "name": rng.choice(NAMES, size), "x": x, "n": rng.integers(0, 5000, size)})


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_back_the_same(form, in_process):
    rng = np.random.default_rng(1)
    for size in (1, 2, 7, 60):
        table = random_table(rng, size)
        found = read(FORMS[form](table))
        assert found.columns == tuple(table)
        assert found.preview(size)[["id", "name"]].to_numpy().tolist() == table[["id", "name"]].to_numpy().tolist()
        for column in ("x", "n"):
            np.testing.assert_allclose(found.numbers(column).values, table[column], rtol=1e-14)


def test_text_keeps_every_bit_of_a_number():
    x = np.random.default_rng(2).lognormal(0, 30, 500)
    for form in ("csv", "semicolons"):
        assert read(FORMS[form](pd.DataFrame({"id": range(500), "x": x}))).numbers("x").values.tolist() == x.tolist()


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 5)):
        at = rng.integers(len(content))
        content[at : at + rng.integers(3)] = rng.choice([b'"', b",", b"\n", b";", b"", b"-", b"e", b".", rng.bytes(1)])
    return bytes(content)


def read_or_refused(content):
    """Any error but InputError fails the test."""
    with contextlib.suppress(InputError):
        table = read(content)
        assert len(table.preview(3)) == min(3, len(table))
        for role in ("frame", "areas"):
            assert guess_roles({role: table, "sample": table, "source": table})[f"{role}.file"] == "table"


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.binary(max_size=200) | st.text('ab01,;."\n\r\t é', max_size=60).map(str.encode))
def test_arbitrary_bytes_give_a_table_or_a_message(content):
    read_or_refused(content)


@pytest.mark.parametrize(("role", "make"), [("frame", frame), ("sample", sample), ("source", source)])
def test_a_mutated_text_file_gives_a_study_or_a_message(role, make):
    rng, outcomes = np.random.default_rng(3), set()
    for _ in range(40):
        try:
            outcomes.add(type(study(**{role: mutated(written(make()), rng)})).__name__)
        except InputError:
            outcomes.add("message")
    assert outcomes == {"Study", "message"}


@pytest.mark.parametrize("form", ["xlsx", "parquet", "sav", "quoted gzip"])
def test_a_mutated_binary_file_gives_a_table_or_a_message(form):
    content = FORMS[form](frame())
    read_or_refused(content[:8] + mutated(content[8:], np.random.default_rng(4)))


@pytest.mark.parametrize("seed", range(4))
def test_row_order_names_and_padding_change_no_array(seed):
    rng = np.random.default_rng(seed)
    town = rng.integers(0, 9, 200)
    units = pd.DataFrame({"id": rng.permutation(2000)[:200], "town": town, "region": town % 3, "x": rng.random(200)})
    units = units.assign(size=rng.integers(0, 4, 200), form=rng.integers(0, 5, 200))
    drawn = units.sample(60, random_state=seed).assign(y=rng.random(60), weight=3.3, psu=rng.integers(0, 4, 60))
    observed = units.sample(300, replace=True, random_state=seed).assign(value=rng.random(300))
    keys = {"frame.region": "region", "frame.categorical": ["form"], "sample.psu": "psu", "source.duplicates": "sum"}
    tables = {"frame": units, "sample": drawn, "source": observed}
    names = dict(enumerate(rng.permutation(NAMES)))

    def disguised(table):
        codes = {name: table[name].map(names) for name in ("town", "region", "size", "form", "psu") if name in table}
        return table.assign(id=table.id.map("{:06}".format), **codes).sample(frac=1, random_state=seed)

    assert arrays(linked(keys, **tables)) == arrays(
        linked(keys, **{role: disguised(each) for role, each in tables.items()})
    )
