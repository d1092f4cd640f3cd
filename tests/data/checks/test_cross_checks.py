"""Faulty weights, totals, columns and ids in a small synthetic study: what is said, and what is classed good."""

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.data.estimates import NEVER_GOOD
from tests.data.files import arrays, frame, linked, notices, refused, sample, source, study

_rng = np.random.default_rng(5)
_X = np.sort(_rng.lognormal(3, 0.5, 312))
FRAME = pd.DataFrame(
    {
        "id": [f"U{each:03}" for each in range(312)],
        "town": ["a", "b", "c"] * 104,
        "size": ["small"] * 200 + ["medium"] * 100 + ["large"] * 12,
        "x": _X,
    }
)
UNITS = FRAME.assign(
    y=_X * _rng.normal(2, 0.1, 312),
    staff=_X * _rng.lognormal(0, 0.2, 312),
    form=np.where(_rng.random(312) < 0.8, "sole", "company"),
    weight=FRAME["size"].map({"small": 5.0, "medium": 2.0, "large": 1.0}),
)
DRAWN = UNITS[UNITS.index % UNITS["weight"] == 0]
SAMPLE = DRAWN[["id", "y", "weight", "staff", "form"]]
SOURCE = UNITS[_rng.random(312) < 0.6].assign(value=lambda units: 1.02 * units["y"])[["id", "value"]]
TOTALS = pd.crosstab(UNITS["town"], "form=" + UNITS["form"]).join(UNITS.groupby("town")[["staff"]].sum()).reset_index()
QUICK = {"estimation.replicates": 20, "estimation.estimators": ["direct", "mc"]}
KNOWN = {"totals.file": "totals", "totals.domain": "town", "calibration.x": ["staff", "form"]}
formats = pytest.mark.parametrize("study_format", [1, 2])


def built(changes=None, **tables):
    return study(QUICK | (changes or {}), **{"frame": FRAME, "sample": SAMPLE, "source": SOURCE} | tables)


def said(changes=None, **tables):
    return {each.code: each.message for each in built(changes, **tables).notices}


def estimates(changes=None, **tables):
    return saecore.run(built(changes, **tables)).estimates


def held_back(rows):
    """The domains in which each estimator is kept from being good."""
    marked = rows[rows["note"].str.contains(NEVER_GOOD)]
    assert (marked["quality"] != "good").all()
    return marked.groupby("estimator", observed=True)["domain"].agg("".join).to_dict()


def test_the_sound_study_raises_nothing():
    assert not said(KNOWN, totals=TOTALS, sample=DRAWN)
    assert (estimates()["quality"] == "good").all()


@formats
def test_an_incomplete_take_all_stratum_holds_back_the_domains_of_its_missing_units(study_format):
    incomplete = SAMPLE.drop([308, 311])
    assert "stratum large sum to 10 where the frame has 12" in said(sample=incomplete)["take-all-incomplete"]
    changes = {"format": study_format, "estimation.estimators": ["direct", "mc", "eblup", "ipw"], "selection.x": ["x"]}
    assert held_back(estimates(changes, sample=incomplete)) == {"direct": "c", "mc": "c", "eblup": "c"}


def test_the_advice_on_nonresponse_lifts_the_doubt():
    table = SAMPLE.assign(y=SAMPLE["y"].drop([308, 311]))
    assert not held_back(estimates({"sample.nonresponse": "reweight"}, sample=table))


@pytest.mark.parametrize(
    ("table", "gap"),
    [
        (SAMPLE.drop([200, 202, 204, 206, 208]), "medium sum to 90 where the frame has 100"),
        (SAMPLE.replace({"weight": {2.0: 2.3}}), "medium sum to 115 where the frame has 100"),
        (SAMPLE.assign(weight=SAMPLE["weight"].where(SAMPLE.index > 0, 50)), "small sum to 245"),
        (SAMPLE.replace({"weight": {2.0: 200.0}}), "medium sum to 10,000"),
    ],
)
def test_weights_are_checked_in_each_stratum(table, gap):
    assert gap in said(sample=table)["stratum-weights"]
    assert built(sample=table).inputs["base"].periods[0].sample.scale == 1


def test_a_stratum_column_that_the_frame_holds_unnamed_is_checked():
    changes = {"frame.stratum": None, "sample.stratum": "size"}
    assert list(said(changes, sample=DRAWN.drop([311]))) == ["take-all-incomplete"]


@formats
def test_no_figure_depends_on_the_scale_of_the_weights(study_format):
    all_in_source = pd.concat([SOURCE, DRAWN[DRAWN["town"] == "a"].assign(value=lambda units: units["y"])])
    tables = {"source": all_in_source[["id", "value"]].drop_duplicates("id")}
    changes = {"format": study_format, "direct.kind": "ht"}
    expected = estimates(changes, **tables)
    assert expected["note"].str.contains("Fallback").any() == (study_format == 1)
    for factor in (100, 1 / SAMPLE["weight"].mean(), 0.5):
        found = estimates(changes, sample=SAMPLE.assign(weight=SAMPLE["weight"] * factor), **tables)
        np.testing.assert_allclose(found[["estimate", "rmse"]], expected[["estimate", "rmse"]], rtol=1e-9)
        # Half of every weight could also be half of every stratum missing.
        assert bool(held_back(found)) == (factor == 0.5)


def test_without_strata_a_random_sample_is_scaled_up_and_a_cut_off_one_is_not():
    def scale(units):
        table = units[["id", "y"]].assign(weight=1.0)
        return built({"frame.stratum": None}, sample=table).inputs["base"].periods[0].sample.scale

    assert scale(UNITS[::4]) == 4
    assert scale(UNITS[-78:]) == 1


@pytest.mark.parametrize("variance", ["stabilised", "conditional", "rwy", "bootstrap", "linearised", "kott"])
def test_units_of_weight_one_inside_a_sampled_stratum_add_no_variance(variance):
    merged = FRAME.replace({"size": {"large": "medium"}})
    changes = {"estimation.variance": variance, "estimation.estimators": ["direct"], "direct.kind": "ht"}
    found = estimates(changes, frame=merged)["rmse"]
    if variance in ("stabilised", "conditional"):
        np.testing.assert_allclose(found, estimates(changes)["rmse"], rtol=0.02)
        return
    huge = SAMPLE.assign(y=SAMPLE["y"] * np.where(SAMPLE["weight"] == 1, 1000, 1))
    np.testing.assert_allclose(estimates(changes, frame=merged, sample=huge)["rmse"], found, rtol=1e-6)
    if variance == "linearised":
        in_domains = pd.get_dummies(DRAWN["town"]).mul(DRAWN["y"], axis=0).groupby(DRAWN["size"]).var()
        by_hand = 200**2 * (1 - 1 / 5) / 40 * in_domains.loc["small"] + 100**2 / 2 / 50 * in_domains.loc["medium"]
        np.testing.assert_allclose(found**2, by_hand)


def test_reweighting_leaves_certain_units_certain():
    table = SAMPLE.assign(y=SAMPLE["y"].drop([200]))
    merged = FRAME.replace({"size": {"large": "medium"}})
    weight = (
        built({"sample.nonresponse": "reweight"}, frame=merged, sample=table).inputs["base"].periods[0].sample.weight
    )
    np.testing.assert_allclose(np.unique(weight), [1, 100 / 49, 5])


@pytest.mark.parametrize(
    ("changed", "code", "words"),
    [
        (
            {"form=sole": TOTALS["form=sole"] + 2},
            "totals-frame",
            "add to 106, but the frame has 104 units in 3 domains",
        ),
        ({"form=sole": 0.8, "form=company": 0.2}, "totals-frame", "look like shares"),
        ({"form=sole": TOTALS["form=company"], "form=company": TOTALS["form=sole"]}, "totals-sample", "swapped"),
        ({"staff": TOTALS["staff"] / 104}, "totals-sample", "below the sum of the sampled units"),
        ({"staff": TOTALS["staff"] * 2}, "totals-sample", "further from the sample's own estimate"),
        ({"staff": TOTALS["staff"] * [1, 1000, 1]}, "totals-sample", "in 1 domain (b)"),
    ],
)
def test_known_totals_are_checked(changed, code, words):
    found = said(KNOWN, totals=TOTALS.assign(**changed))
    assert list(found) == [code]
    assert words in found[code]


def test_totals_are_checked_against_each_other_and_the_frame():
    logged = TOTALS.assign(**{"log(staff)": 104 * np.log(TOTALS["staff"] / 100)})
    assert list(said(KNOWN | {"calibration.x": ["log(staff)"]}, totals=logged)) == ["totals-each-other"]
    own = TOTALS.assign(x=FRAME.groupby("town")["x"].sum().to_numpy() * [1, 1.1, 1])
    assert "the frame's own in 1 domain (b)" in said(KNOWN | {"calibration.x": ["x"]}, totals=own)["totals-frame"]


@formats
def test_only_what_is_calibrated_to_a_wrong_total_is_held_back(study_format):
    changes = KNOWN | {"format": study_format, "estimation.estimators": ["direct", "mc", "eblup"]}
    wrong = TOTALS.assign(**{"form=sole": TOTALS["form=sole"] + [0, 2, 0]})
    assert held_back(estimates(changes, totals=wrong)) == {"mc": "b", "eblup": "b"}


def test_a_wrong_total_reaches_every_domain_that_shares_it():
    changes = KNOWN | {"direct.kind": "greg", "direct.level": "population", "direct.x": ["staff"], "calibration.x": []}
    assert held_back(estimates(changes, totals=TOTALS.assign(staff=TOTALS["staff"] * [1, 50, 1]))) == {"direct": "abc"}


def test_a_column_that_two_files_hold_is_compared():
    def rows(**tables):
        found = notices(**tables)
        return found["column-differs"].rows if found else ()

    assert rows(sample=sample(Town=["Bern", "Chur", "chur ", None])) == (1,)
    assert rows(sample=sample(size=list("slsl"))) == (1, 2)
    assert rows(source=source(x=[1234.5, 12250, 1500001])) == (1,)
    assert not rows(sample=sample(town=["BE", "TH", "CH", "TH"], size=[1, 2, 3, 3], x=[1234, 0.5, 7, 1.5e6]))
    assert not rows(frame=frame(y=1.0))


def test_a_shared_column_is_compared_within_each_period():
    moved = pd.concat([frame(when=2023), frame(when=2024, town="Bern")])
    reported = pd.concat([sample(when=year, town=["Bern", "Thun", "Chur", "Thun"]) for year in (2023, 2024)])
    found = notices({"frame.period": "when", "sample.period": "when"}, frame=moved, sample=reported)
    assert found["column-differs"].rows == (5, 6, 7)


def test_swapped_files_are_named():
    tables = {"sample": SOURCE.rename(columns={"value": "y"}), "source": SAMPLE.rename(columns={"y": "value"})}
    assert {"sample-like-register", "source-like-sample"} <= set(said({"sample.weight": None}, **tables))
    assert held_back(estimates({"sample.weight": None}, **tables)) == {"direct": "abc", "mc": "abc"}
    assert not said({"sample.weight": None})
    largest = {"sample.weight": None, "frame.stratum": None}
    assert "'x' is unlike" in said(largest, sample=UNITS[["id", "y"]][150:])["sample-like-register"]


def test_a_source_that_is_the_sample_or_does_not_hold_y_is_named():
    assert "exactly the units" in said(source=SAMPLE[["id"]].assign(value=SAMPLE["y"]))["source-like-sample"]
    changes = {"source.measures": "y", "estimation.estimators": ["direct", "ipw"], "selection.x": ["x"]}
    in_thousands = SOURCE.assign(value=SOURCE["value"] / 1000)
    assert not said(changes)
    assert "typically 0.00102 times" in said(changes, source=in_thousands)["source-differs"]
    assert held_back(estimates(changes, source=in_thousands)) == {"ipw": "abc"}


def with_ids(pattern, other):
    def spelled(table, form):
        return table.assign(id=[form.format(int(each)) for each in table["id"]])

    return {"frame": spelled(frame(), pattern), "sample": spelled(sample(), other), "source": spelled(source(), other)}


@pytest.mark.parametrize(
    ("pattern", "other", "how"),
    [
        ("AB{}", "ab{}", "upper and lower case"),
        ("AB{}", "AB\u00a0{}", "spaces or invisible characters"),
        ("CHE-100.00{}", "che10000{}", "upper and lower case and punctuation"),
        ("U00{}", "U{}", "leading zeros"),
        ("00{}", "'00{}", "punctuation"),
        ("Z\u00fc{}", "Zu\u0308{}", "the Unicode form of a character"),
    ],
)
def test_ids_that_differ_in_spelling_are_linked(pattern, other, how):
    assert arrays(linked(**with_ids(pattern, other))) == arrays(linked())
    assert f"differ from the frame's in {how} in" in notices(**with_ids(pattern, other))["respelled-codes"].message


def test_ids_that_cannot_be_linked_safely_are_described():
    assert "only in a prefix or suffix" in str(refused(**with_ids("10{}", "LT10{}")))
    assert "They have 4 digits, and the frame's have 3 digits" in str(refused(**with_ids("10{}", "10{}7")))
    twins = frame(id=["001", "ab", "AB", "004", "005", "006"])
    found = notices(frame=twins, source=source(id=["001", "Ab", "0.06"]))["source-outside-frame"]
    assert found.rows == (1, 2)
    assert "1 of them differ from an id of the frame only in upper and lower case" in found.message
    assert notices(source=source(id=["001", "0-01", "006"]))["source-outside-frame"].rows == (1,)
