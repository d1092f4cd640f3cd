"""Studies made of DataFrames."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.data.dataframes import converted
from saecore.data.files import InputFile
from saecore.data.reading import reader
from saecore.data.roles import guess_roles
from saecore.study.settings import FORMAT
from saecore.ui.session.inputs import Inputs
from tests.library.frames import QUICK, frames

pytestmark = pytest.mark.usefixtures("in_process")
from_frames = saecore.Study.from_frames
SETTINGS = {**QUICK, "estimation.estimators": ["direct", "mc"]}


def estimates(tables, **settings):
    return saecore.run(from_frames(**tables, settings=SETTINGS | settings)).estimates


def cells(column):
    table = reader.read_table(converted("frame", pd.DataFrame({"x": column, "row": range(len(column))})).file)
    return table.text("x").to_pylist()


def test_the_guesses_and_numbers_are_those_of_the_data_page():
    page = Inputs()
    for role, table in frames().items():
        page.upload(role, InputFile(f"{role}.csv", table.to_csv(index=False).encode()))
    study = from_frames(**frames())
    assert study.guessed == {
        key: value for key, value in page.study.description.given.items() if "file" not in key and key != "format"
    }
    assert study.guessed["sample.y"] == "turnover" and study.description.given["format"] == FORMAT
    ours, theirs = (saecore.run(each.with_changes(SETTINGS)).estimates for each in (study, page.study))
    pd.testing.assert_frame_equal(ours, theirs)


def test_settings_are_not_guessed_and_a_changed_guess_is_one_no_more():
    study = from_frames(**frames(), settings={"sample.y": "turnover", "sample.weight": None, "working_model.x": []})
    assert not {"sample.y", "sample.weight", "working_model.x"} & set(study.guessed)
    assert study.description.base.sample.weight is None and study.description.base.working_model.x == ()
    changed = study.with_changes({"selection.x": []})
    assert set(study.guessed) - set(changed.guessed) == {"selection.x"}
    marked = {line.split()[0]: line.split()[-1] for line in repr(study).splitlines() if line}
    assert marked["sample.y"] == "given" and marked["frame.domain"] == "guessed"
    assert study.reasons["frame.id"] == "No value repeats." and changed.reasons.keys() == changed.guessed.keys()


def test_the_other_guesses_follow_the_roles_that_were_given():
    tables = frames()
    rng = np.random.default_rng(1)
    costs = pd.Series(rng.lognormal(5, 1, 900), tables["frame"]["id"])
    tables["sample"]["costs"] = tables["sample"]["id"].map(costs)
    tables["source"]["declared"] = tables["source"]["id"].map(costs * rng.lognormal(0, 0.1, 900))
    tables["frame"]["name"] = tables["frame"]["domain"].map("Activity {}".format)
    tables["frame"]["zone"] = rng.choice(["north", "south", "east"], 900)
    usual = from_frames(**tables).guessed
    assert (usual["source.value"], usual["frame.label"]) == ("vat", "name")
    guessed = from_frames(**tables, settings={"sample.y": "costs", "frame.domain": "zone"}).guessed
    assert guessed["source.value"] == "declared" and "frame.label" not in guessed


def test_naming_the_roles_that_would_be_guessed_changes_no_other_guess():
    study = saecore.load_demo("poverty")
    tables = {role: reader.read_table(study.files[f"{role}.csv"]) for role in ("frame", "sample")}
    guesses = guess_roles(tables)
    for key in ("frame.id", "frame.domain", "frame.stratum", "frame.region", "sample.y", "sample.weight"):
        assert guess_roles(tables, {key: guesses[key]}) == guesses


def test_what_notebooks_hold_gives_the_same_numbers_and_is_left_as_it_was():
    plain = frames()
    frame = plain["frame"].astype({"domain": "category", "employees": "Float64"}).set_index("id")
    sample = plain["sample"].astype({"id": "Int64", "weight": object}).rename(columns={"turnover": 2024})
    source = plain["source"].astype({"id": object}).set_index("id", drop=False).iloc[::-1]
    source.iloc[0, 0] = str(source.iloc[0, 0])
    tables = {"frame": frame, "sample": sample, "source": source.rename_axis(None)}
    before = {role: table.copy() for role, table in tables.items()}
    pd.testing.assert_frame_equal(estimates(tables, **{"sample.y": 2024}), estimates(plain))
    for role, table in tables.items():
        pd.testing.assert_frame_equal(table, before[role])


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pd.Series([1, "a", None, 2.0, 2.5, pd.NA, True], dtype=object), ["1", "a", None, "2", "2.5", None, "1"]),
        (pd.array([2**60 + 1, None], "Int64"), [str(2**60 + 1), None]),
        (pd.Series([10**20, 1], dtype=object), [str(10**20), "1"]),
        (pd.array([True, None], "boolean"), ["1", None]),
        (pd.Categorical(["01", None, "10"]), ["01", None, "10"]),
        (pd.cut([1, 7], [0, 5, 10]), ["(0, 5]", "(5, 10]"]),
        (pd.PeriodIndex(["2024Q1", None], freq="Q"), ["2024Q1", None]),
        (pd.to_datetime(["2024-01-31", None]), ["2024-01-31", None]),
        (pd.to_datetime(["2024-01-01"]).tz_localize("Europe/Vilnius"), ["2024-01-01"]),
        (pd.Categorical(pd.to_datetime(["2024-01-01"]).tz_localize("Europe/Vilnius")), ["2024-01-01"]),
        ([datetime.date(2024, 1, 31)], ["2024-01-31"]),
        ([Decimal("1.5")], ["1.5"]),
        (pd.arrays.SparseArray([0, 3]), ["0", "3"]),
        (pd.array(["a", None], "string[pyarrow]"), ["a", None]),
        (pd.Categorical([None, None]), [None, None]),
    ],
)
def test_each_type_of_column_keeps_its_cells(column, expected):
    assert cells(column) == expected


def test_pandas_periods_link_with_dates():
    tables = frames(periods=pd.period_range("2024-01", periods=2, freq="M"))
    tables["source"]["period"] = tables["source"]["period"].dt.to_timestamp()
    tables["sample"] = tables["sample"].set_index(["id", "period"])
    results = saecore.run(from_frames(**tables, settings=SETTINGS))
    assert results.periods() == ("2024-01", "2024-02") and results.domains["n_overlap"].sum() > 100
    assert results.fit(period=pd.Period("2024-01")).period == "2024-01"


def test_a_categorical_of_numbers_holds_codes():
    tables = frames()
    tables["frame"]["form"] = pd.Categorical(np.arange(900) % 3)
    study = from_frames(**tables, settings=SETTINGS | {"working_model.x": ["form"]})
    assert saecore.run(study).coefficients("working_model").index.str.startswith("form=").sum() == 2


def test_a_fraction_among_text_is_never_read_as_thousands():
    table = pd.DataFrame({"area": list("abc"), "estimate": [1.234, "2", 3.456], "variance": 1.0})
    study = from_frames(areas=table, settings={"areas.estimate": "estimate"})
    assert sorted(study.inputs["base"].periods[0].estimate) == [1.234, 2, 3.456] and not study.notices


def test_known_totals_are_met():
    tables = frames()
    tables["sample"] = tables["sample"].merge(tables["frame"][["id", "employees"]])
    totals = tables["frame"].groupby("domain")[["employees"]].sum()
    settings = SETTINGS | {"sample.y": "turnover", "calibration.x": ["employees"], "calibration.prediction": False}
    settings["calibration.soft"] = False
    study = from_frames(tables["frame"][["id", "domain"]], tables["sample"], totals=totals, settings=settings)
    met = saecore.calibration_totals(saecore.run(study)).query("constraint == 'employees'")
    np.testing.assert_allclose(met["achieved"], totals["employees"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frame": "frame.csv"}, "frame should be a pandas DataFrame, but is of type str"),
        ({"sample": pd.Series([1])}, "sample should be a pandas DataFrame, but is of type Series"),
        ({"source": pd.DataFrame({"id": []})}, "source is an empty DataFrame"),
        ({"source": pd.DataFrame([[1, 2]], columns=[1, "1"])}, "several columns or index levels named '1'"),
        ({"frame": None}, "Give frame with sample"),
        ({"areas": pd.DataFrame({"a": [1]})}, "Give one or the other"),
        ({"sample": frames()["sample"][["id"]]}, "No column of sample could be taken for sample.y"),
        ({"settings": {"sample.y": "turnovr"}}, "Did you mean 'turnover'"),
        ({"settings": {"sample.y": ["turnover"]}}, "the name of one column"),
        ({"settings": {"smaple.y": "turnover"}}, "The nearest is 'sample'"),
        ({"settings": {"sample.wieght": None}}, "The nearest is 'sample.weight'"),
        ({"settings": {"sample": {"y": "turnover"}}}, "dotted keys"),
        ({"settings": ["sample.y"]}, "dotted keys"),
        ({"settings": {"frame.file": "frame.csv"}}, "reads no file"),
        ({"settings": {"totals.domain": "domain"}}, "no DataFrame was given as totals"),
        ({"frame": frames()["frame"].iloc[:100]}, "These roles were guessed: frame.id = 'id'"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(saecore.InputError, match=message):
        from_frames(**frames() | changes)


def test_it_is_signed_reported_written_and_verified(tmp_path):
    study = from_frames(**frames(), settings=SETTINGS)
    results = saecore.run(study)
    review = saecore.Review.of(results).signed("Chair")
    report = saecore.write_report(results, tmp_path / "report", review=review)[0]
    assert review.sign_offs[0].seal in report.read_text(encoding="utf-8")
    archive = saecore.write_archive(review, tmp_path / "review.zip")
    path = study.write(tmp_path / "data")
    assert f"format = {FORMAT}" in path.read_text(encoding="utf-8")
    assert saecore.verify(archive, path.parent).empty
    assert saecore.run(saecore.load_study(path)).files() == results.files()

    tables = frames()
    tables["sample"].loc[0, "turnover"] *= 2
    other = from_frames(**tables, settings=SETTINGS)
    with pytest.raises(saecore.InputError, match=r"already holds another sample\.parquet"):
        other.write(path.parent)
    other.write(path.parent, overwrite=True)
    assert {"files", "estimates"} <= set(saecore.verify(archive, path.parent)["kind"])


def test_a_study_whose_files_lie_in_folders_is_written_into_one(tmp_path):
    path = from_frames(**frames()).write(tmp_path / "first" / "data")
    text = path.read_text(encoding="utf-8").replace('file = "', 'file = "../data/')
    path.write_text(text, encoding="utf-8")
    written = saecore.load_study(path).write(tmp_path / "second")
    assert list(saecore.load_study(written).files) == ["frame.parquet", "sample.parquet", "source.parquet"]
