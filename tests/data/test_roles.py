"""Guessed roles and suggested models."""

import numpy as np
import pandas as pd
import pytest

from saecore.data.demos import demo_files
from saecore.data.reading.reader import read_table
from saecore.data.roles import auxiliary_columns, guess_roles, suggest_model
from saecore.data.study import InputFile, load_study
from saecore.study.description import Description
from tests.data.files import frame, read, study
from tests.helpers import CASES, needs_cases


def assert_guesses(description, files):
    tables = description.base.tables
    guessed = guess_roles({role: read_table(files[table.file]) for role, table in tables.items()})
    assert Description(guessed).base.tables == tables


@needs_cases
@pytest.mark.parametrize("name", ["households", "areas"])
def test_the_swiss_files_need_no_correction(name):
    loaded = load_study(CASES / "swiss" / f"{name}.toml")
    assert_guesses(loaded.description, loaded.files)


@pytest.mark.parametrize("name", ["vacancies", "vat-only"])
def test_demos_need_no_correction(name):
    files = {each: InputFile(each, content) for each, content in demo_files(name).items()}
    assert_guesses(Description.from_toml(files["study.toml"].content), files)


def unnamed_tables(zeros=0.0):
    rng = np.random.default_rng(1)
    x, place = rng.lognormal(3, 1, 900).round(1), rng.integers(0, 24, 900)
    y = (3 * x * rng.lognormal(0, 0.2, 900) * (rng.random(900) >= zeros)).round(1)
    units = pd.DataFrame({"noise": rng.permutation(900), "a": x, "b": [f"G{each // 6}" for each in place]})
    units = units.assign(
        c=np.where(x > 40, "big", "little"), e=[f"P{each}" for each in place], f=np.arange(900) * 3 + 11
    )
    drawn = pd.concat([units[x > 40], units[x <= 40].sample(frac=0.2, random_state=1)])
    a = pd.DataFrame({"g": np.where(drawn.a > 40, 1, 5), "c": drawn.c, "k": y[drawn.index], "m": drawn.f})
    b = pd.DataFrame({"noise2": rng.random(900), "p": (y * rng.lognormal(0, 0.1, 900)).round(1), "q": units.f})[::2]
    return units, a, b


def test_content_decides_where_names_say_nothing():
    guessed = guess_roles(dict(zip(("frame", "sample", "source"), map(read, unnamed_tables()), strict=True)))
    expected = "frame.id=f frame.domain=e frame.region=b frame.stratum=c sample.id=m sample.weight=g sample.y=k"
    expected += " sample.stratum=c source.id=q source.value=p source.measures=proxy"
    assert {f"{key}={value}" for key, value in guessed.items() if "file" not in key} == set(expected.split())


def test_b_measures_y_if_its_only_value_agrees_with_a():
    units, a, _ = unnamed_tables()
    tables = {"frame": read(units), "sample": read(a), "source": read(a[["m", "k"]].rename(columns={"k": "z"}))}
    assert guess_roles(tables)["source.measures"] == "y"


def test_the_totals_table_is_keyed_by_domain_or_region():
    units = unnamed_tables()[0]
    for level, column in (("domain", "e"), ("region", "b")):
        totals = units.groupby(column).a.sum().rename_axis("where").reset_index()
        assert guess_roles({"frame": read(units), "totals": read(totals)})[f"totals.{level}"] == "where"


@pytest.mark.parametrize(("zeros", "kind"), [(0, "linear"), (0.4, "hurdle")])
def test_suggested_models(zeros, kind):
    units, a, b = unnamed_tables(zeros)
    units["true_k"] = units.f.map(a.set_index("m").k).fillna(0) * 1.01
    keys = {"frame.id": "f", "frame.domain": "e", "frame.stratum": "c", "sample.id": "m", "sample.y": "k"}
    keys |= {"sample.weight": "g", "source.id": "q", "source.value": "p", "working_model.x": None}
    opened = study(keys, frame=units, sample=a, source=b)
    suggested = suggest_model(opened)
    assert suggested == {
        "working_model.kind": kind,
        "working_model.x": ["a"],
        "selection.x": ["log(a)"],
        "area_model.z": ["log(a)"],
    }
    bare = suggest_model(study(keys, frame=units.drop(columns=["a", "noise"]), sample=a, source=b))
    assert (bare["working_model.x"], bare["area_model.z"]) == ([], ["log(n_frame)"])


def test_only_valid_terms_are_offered():
    table = frame(count=range(6), signed=[-2, 5, 3, 1, 1, 1], gaps=[1, *[None] * 5], true_y=range(6))
    found = {each.name: each for each in auxiliary_columns(study(frame=table))}
    assert list(found) == ["town", "size", "x", "count", "signed", "n_frame"]
    assert (found["size"].kind, found["size"].terms, found["signed"].terms) == ("categorical", ("size",), ("signed",))
    assert found["count"].terms == ("count", "log1p(count)", "sqrt(count)")
    assert "log(count)" in found["count"].area_terms
