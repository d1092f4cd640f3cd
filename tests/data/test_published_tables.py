"""Synthetic tables of areas, written as offices publish them. Each must give what the plain table gives."""

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.base.errors import InputError
from saecore.data.linking.measures import measure_named
from saecore.data.reading.sentinels import sentinels
from saecore.data.roles import guess_roles
from saecore.data.study import InputFile, open_study
from saecore.review.record.corrections import known_corrections
from saecore.review.tables import Tables
from saecore.study.description import Description
from tests.data.files import frame, read, refused, written

KEYS = {"areas.file": "a", "areas.domain": "d", "areas.estimate": "e", "areas.variance": "v", "area_model.z": ["x"]}
FIGURES = ["estimate", "rmse", "ci_low", "ci_high"]
both_formats = pytest.mark.parametrize("version", [1, 2])


def plain(areas=24):
    rng = np.random.default_rng(5)
    x = rng.uniform(10, 45, areas).round(1)
    error = rng.uniform(2, 5, areas).round(1)
    estimate = (10 + 2 * x + rng.normal(0, 4, areas) + rng.normal(0, error)).round(1)
    return pd.DataFrame({"d": [f"R{each}" for each in range(1, areas + 1)], "x": x, "e": estimate, "v": error**2})


def study(table, changes=None):
    content = table if isinstance(table, bytes) else written(table)
    given = {key: value for key, value in (KEYS | (changes or {})).items() if value is not None}
    return open_study(Description(given), {"a": InputFile("a", content)})


def results(table, changes=None, estimator="eblup"):
    found = saecore.run(study(table, changes)).estimates
    return found[found["estimator"] == estimator].set_index("domain").loc[table["d"]]


def codes(table, changes=None):
    return {each.code for each in study(table, changes).notices}


def areas(table, changes=None):
    return study(table, changes).inputs["base"].periods[0]


def assert_as_plain(table, changes=None):
    found = areas(table, changes)
    expected = areas(plain())
    assert found.domains.codes == expected.domains.codes
    for name in ("estimate", "variance"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-6)
    np.testing.assert_allclose(found.variables["x"], expected.variables["x"])


def with_rows(table, *rows):
    return pd.concat([table.astype(object), pd.DataFrame(rows)], ignore_index=True)


ERROR = np.sqrt(plain()["v"])
CV = ERROR / plain()["e"]


@pytest.mark.parametrize(
    ("name", "column", "keys", "warned"),
    [
        ("s", ERROR, {"areas.standard_error": "s"}, set()),
        ("s", CV, {"areas.cv": "s"}, set()),
        ("s", 100 * CV, {"areas.cv": "s"}, {"cv-in-percent"}),
        ("CV (%)", 100 * CV, {"areas.cv": "CV (%)"}, {"cv-in-percent"}),
        ("s", 100 * CV, {"areas.cv": "s", "areas.cv_in_percent": True}, set()),
        ("s", [f"{100 * each} %" for each in CV], {"areas.cv": "s"}, set()),
        ("s", 1.644854 * ERROR, {"areas.margin": "s", "areas.confidence": 0.9}, set()),
        ("s", [f"±{1.959964 * each}" for each in ERROR], {"areas.margin": "s", "areas.confidence": 95}, set()),
        ("moe_95", 1.644854 * ERROR, {"areas.margin": "moe_95", "areas.confidence": 0.9}, {"confidence-misnamed"}),
        ("cv", ERROR, {"areas.standard_error": "cv"}, {"measure-misnamed"}),
        ("StdErr", ERROR**2, {"areas.variance": "StdErr"}, {"measure-misnamed"}),
    ],
)
def test_every_measure_of_precision_gives_the_variance(name, column, keys, warned):
    table = plain().drop(columns="v").assign(**{name: column})
    keys = {"areas.variance": None, **keys}
    assert_as_plain(table, keys)
    assert codes(table, keys) == warned


@both_formats
def test_the_direct_rmse_is_the_standard_error(version):
    keys = {"format": version, "areas.variance": None, "areas.standard_error": "v"}
    np.testing.assert_allclose(results(plain().assign(v=ERROR), keys, "direct")["rmse"], ERROR)


@pytest.mark.parametrize(
    ("measure", "names"),
    [
        ("variance", ["var", "Sampling variance", "se2", "se_squared", "MSE"]),
        ("standard_error", ["SE", "s.e.", "income_se", "Std. Error", "standardError", "sd", "rmse"]),
        ("cv", ["CV", "RSE (%)", "relative standard error", "Coefficient of variation", "coef_var"]),
        ("margin", ["MOE", "Margin of Error", "B19013_001M", "ci95"]),
        (None, ["v", "psi", "season", "ci_lower", "service", "B19013_001E"]),
    ],
)
def test_names_say_which_measure_a_column_holds(measure, names):
    assert [measure_named(name) for name in names] == [measure] * len(names)


@pytest.mark.parametrize(
    ("changes", "columns", "message"),
    [
        ({"areas.variance": None}, {}, "one of variance, standard_error, cv and margin"),
        ({"areas.cv": "x"}, {}, "not variance and cv"),
        ({"areas.variance": None, "areas.margin": "v"}, {}, "needs its confidence level"),
        ({"areas.confidence": 0.9}, {}, "level of a margin"),
        ({"areas.variance": None, "areas.standard_error": "v"}, {"v": -1}, "negative standard error"),
        ({"areas.variance": None, "areas.standard_error": "v"}, {"v": "12%"}, "is areas.cv"),
        ({"areas.variance": None, "areas.cv": "v"}, {"e": np.arange(24) - 5}, "areas.cv_in_percent"),
        ({"areas.proportion": True}, {"e": [0.5] * 23 + [1.2]}, "outside 0 to 1 .'1.2'. in row 25"),
        ({"areas.percent": True}, {"e": [50] * 23 + [120]}, "outside 0 to 100"),
        ({}, {"e": ["40%"] * 23 + ["0.4"]}, "percent sign"),
        ({}, {"e": [f"{each} k" for each in range(24)]}, "not numbers"),
        ({}, {"x": [f"{each} (provisional)" for each in range(24)]}, "words beside the numbers"),
        ({}, {"x": [f"{each} k" for each in range(24)]}, "words beside the numbers"),
        ({}, {"x": [*range(23), None]}, "must be complete"),
        ({"areas.exclude": ["R99"]}, {}, "no domain 'R99'"),
    ],
)
def test_what_cannot_be_read_is_refused(changes, columns, message):
    with pytest.raises(InputError, match=message):
        study(plain().assign(**columns), changes)


@pytest.mark.parametrize(
    ("pattern", "every"),
    [("{} p", 1), ("{}e", 1), ("{} bu", 2), ("*{}", 9), ("{} (r)", 1), ("{} [note 2]", 9), ("{}E", 9)],
)
def test_flags_are_dropped_with_a_warning(pattern, every):
    table = plain().astype(str)
    for column in "xev":
        table.loc[::every, column] = table[column][::every].map(pattern.format)
    assert_as_plain(table)
    assert [each.code for each in study(table).notices] == ["flags-dropped"] * 3


def test_flags_beside_decimal_commas():
    table = plain().astype(str).map(lambda cell: cell.replace(".", ","))
    assert_as_plain(written(table.assign(e=table["e"] + " p"), sep=";"))


@pytest.mark.parametrize(
    "classes", [["1b", "1c", "2"], ["1", "N", "S"], [f"{10 + each} {name}" for each, name in enumerate("GHIJKLMOQTVW")]]
)
def test_classes_that_look_flagged_stay_codes(classes):
    assert len(areas(plain().assign(x=np.resize(classes, 24))).variables["x"].levels) == len(classes)


def test_flags_in_a_frame_do_not_become_indicators():
    assert "flags or words beside the numbers" in str(refused(frame=frame(x=["1 p", "2 p", "3 e", "4 p", "5", "6 p"])))


@pytest.mark.parametrize("cell", [": c", "[x]", "(X)", "x", -666666666, -999, 99999])
def test_a_mark_or_a_code_in_place_of_an_estimate_is_missing(cell):
    table = plain().astype(object)
    table.loc[3, "e"] = cell
    found = areas(table)
    assert found.domains.named(np.isnan(found.estimate)) == ["R4"]
    assert codes(table) & {"withheld", "sentinel"}


@both_formats
@pytest.mark.parametrize(("code", "keys"), [(-666666666, {}), (-9, {"areas.missing": [-9]})])
def test_an_area_with_a_code_for_its_covariate_stays_out_of_the_fit(version, code, keys):
    keys = {"format": version, "area_model.z": ["log(x)"], **keys}
    table = plain()
    table.loc[23, "x"] = code
    found = results(table, keys)
    np.testing.assert_allclose(found[FIGURES][:23], results(plain()[:23], keys)[FIGURES], rtol=1e-4)
    assert found.loc["R24", ["estimate", "rmse"]].tolist() == [table["e"][23], pytest.approx(ERROR[23])]
    assert any("row 25" in each.message for each in study(table, keys).notices)


@pytest.mark.parametrize(
    ("others", "value", "verdict"),
    [
        ([10, 20, 44], 9999, "evident"),
        ([10, 20, 4400], -99, "evident"),
        ([10, 20, 44], -9, "possible"),
        ([10, 20, 44], 99, "possible"),
        ([10, 20, 44], 1.8e16, "possible"),
        ([10, 200, 800], 999, "real"),
        ([-12, 3, 20], -9, "real"),
        ([10, 20, 44], 8_500_000, "real"),
    ],
)
def test_a_code_is_told_from_a_real_value(others, value, verdict):
    evident, possible = sentinels(np.array([*others, value], dtype=float))
    assert evident.tolist() == [False, False, False, verdict == "evident"]
    assert possible.tolist() == [False, False, False, verdict == "possible"]


@pytest.mark.parametrize(
    "rows",
    [
        [{"d": "Total", "x": 27, "e": 64, "v": 0.5}],
        [{"d": "EU27_2020", "x": 27, "e": 64, "v": 0.5}],
        [{"d": "Ruritania", "x": 27, "e": plain()["e"].sum().round(), "v": 300}],
        [{"d": None, "x": plain()["x"].sum(), "e": 64, "v": 0.5}],
        [{"d": "Source: a synthetic survey"}, {"d": "p provisional"}],
    ],
)
def test_totals_and_notes_are_left_out_with_a_warning(rows):
    assert_as_plain(with_rows(plain(), *rows))
    assert codes(with_rows(plain(), *rows)) == {"not-an-area"}


def test_a_second_header_is_left_out_and_rows_keep_their_numbers():
    table = pd.concat([pd.DataFrame([{"d": "Geography", "x": "Age", "e": "Estimate", "v": "Variance"}]), plain()])
    assert_as_plain(table, {"areas.header_row": 1})
    table.iloc[5, 3] = -1
    with pytest.raises(InputError, match="in row 7") as caught:
        study(table, {"areas.header_row": 1})
    assert caught.value.problems[0].rows == (5,)


def test_subtotals_are_found_by_their_codes():
    parts = plain().assign(d=[f"XY{group}{each}" for group in range(1, 5) for each in range(1, 7)])
    sums = parts.groupby(parts["d"].str[:3]).sum(numeric_only=True).reset_index()
    assert sorted(areas(pd.concat([sums, parts])).domains.codes) == parts["d"].tolist()


def test_subtotals_are_found_by_their_regions():
    parts = plain().assign(r=list("NESW") * 6)
    sums = parts.groupby("r").sum(numeric_only=True).reset_index().assign(d=["East", "North", "South", "West"])
    assert len(areas(pd.concat([sums, parts]), {"areas.region": "r"}).domains) == 24


def test_many_real_areas_with_codes_of_any_length_are_all_kept():
    rng = np.random.default_rng(6)
    size = rng.lognormal(3, 1.2, 1500).round() + 1
    table = pd.DataFrame({"d": rng.choice(7000, 1500, replace=False), "x": size + 7, "e": size, "v": size})
    assert not codes(table)


def test_an_average_is_doubted_and_can_be_excluded():
    table = with_rows(plain(), {"d": "Ruritania", "x": 27, "e": plain()["e"].mean(), "v": plain()["v"].mean() / 24})
    assert codes(table) == {"possible-total"}
    assert_as_plain(table, {"areas.exclude": ["Ruritania"]})


def test_a_table_can_be_taken_as_given():
    found = areas(with_rows(plain(), {"d": "Total", "x": 9999, "e": 64, "v": 1}), {"areas.as_given": True})
    assert len(found.domains) == 25 and found.variables["x"].max() == 9999


def test_an_estimate_from_no_sample_is_missing():
    found = areas(plain().assign(size=[0] + [20] * 23), {"areas.n": "size"})
    assert found.domains.named(np.isnan(found.estimate)) == ["R1"]


def shares(whole=1):
    """The last area has no sample, and lies where a line would pass the whole."""
    x = np.r_[np.linspace(0, 10, 15), 22]
    estimate = np.r_[0.55 + 0.04 * x[:15] + np.resize([0.03, -0.03], 15), np.nan]
    return pd.DataFrame({"d": list("abcdefghijklmnop"), "x": x, "e": whole * estimate, "v": whole**2 * 0.0006})


@both_formats
@pytest.mark.parametrize("scale", [None, "identity"])
@pytest.mark.parametrize(("whole", "key"), [(1, "proportion"), (100, "percent"), (100, "proportion")])
def test_declared_proportions_stay_in_range(version, scale, whole, key):
    keys = {"format": version, f"areas.{key}": True, "area_model.scale": scale}
    found = saecore.run(study(shares(whole), keys))
    assert found.estimates[["estimate", "ci_low", "ci_high"]].stack().dropna().between(0, whole).all()
    far = found.estimates.iloc[-1]
    assert far["estimate"] > 0.95 * whole
    was_moved = version == 1 or scale == "identity"
    assert ("impossible-estimate" in {each.code for each in found.notices}) == was_moved
    assert (far["quality"] == "good") != was_moved


def test_percentages_give_a_hundred_times_what_proportions_give():
    in_percent = shares(100).assign(e=shares(100)["e"].map("{}%".format, na_action="ignore"))
    expected = 100 * results(shares(), {"format": 2})[FIGURES]
    np.testing.assert_allclose(results(in_percent, {"format": 2})[FIGURES], expected, rtol=1e-6)


def test_undeclared_proportions_keep_their_numbers_under_format_1_but_are_marked():
    marked = results(shares()).loc["p"]
    denied = results(shares(), {"areas.proportion": False}).loc["p"]
    assert marked["estimate"] == denied["estimate"] > 1
    assert (marked["quality"], denied["quality"]) == ("sufficient", "good")


def test_an_earlier_review_is_told_of_the_corrections_that_concern_it():
    def told(table, changes):
        tables = Tables.of(saecore.run(study(table, changes)))
        return " ".join(known_corrections(tables, "0.1.0").sentences)

    unsampled = told(shares(), {"area_model.method": "ml"})
    complete = told(shares()[:15], {"area_model.method": "ml"})
    for words in ("bias term", "outside their range"):
        assert words in unsampled and words not in complete
    assert "-666666666" in complete and "as in 23 p" not in complete


def published(**precision):
    given = plain()
    table = pd.DataFrame({"area": given["d"], "n": 30 + np.arange(24) % 7, "income": given["e"].map("{} p".format)})
    return table.assign(**precision, ci_lower=given["e"] - 2 * ERROR, x=given["x"])


GUESSED = {"areas.domain": "area", "areas.estimate": "income", "areas.n": "n"}


@pytest.mark.parametrize(
    ("name", "key"), [("income_se", "standard_error"), ("RSE (%)", "cv"), ("Margin of error", "margin")]
)
def test_the_roles_of_a_published_table_are_guessed(name, key):
    guessed = guess_roles({"areas": read(written(published(**{name: ERROR})))})
    assert guessed == {"areas.file": "table", **GUESSED, f"areas.{key}": name}


def test_a_dataframe_with_margins_needs_no_settings():
    made = saecore.Study.from_frames(areas=published(moe90=1.644854 * ERROR))
    assert made.guessed == {**GUESSED, "areas.margin": "moe90", "areas.confidence": 0.9, "area_model.z": ["x"]}
    np.testing.assert_allclose(made.inputs["base"].periods[0].variance, areas(plain()).variance, rtol=1e-6)
