"""Studies whose sample names its own domains: against the framed study, and against the textbook formulas."""

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.base.errors import InputError
from tests.estimators.households import drawn, population, study_of, totals_of

pytestmark = pytest.mark.usefixtures("in_process")
UNITS = population()
SAMPLE = drawn(UNITS)
TOTALS = totals_of(UNITS)
FIGURES = ["estimate", "rmse"]


def figures(results, estimator="direct"):
    """The domains' and the aggregates', by code."""
    both = pd.concat([results.estimates.rename(columns={"domain": "code"}), results.aggregates])
    return both[both["estimator"] == estimator].set_index("code")


def standard_error(sample, scores):
    """Of Σ scores, with replacement of PSUs within strata and the correction 1 − n/Σd."""
    variance = 0
    for _, stratum in sample.assign(score=scores).groupby("stratum"):
        psus = stratum.groupby("village")["score"].sum()
        variance += (1 - len(stratum) / stratum["weight"].sum()) * len(psus) * psus.var()
    return np.sqrt(variance)


def rows_of(sample):
    yield "total", np.ones(len(sample), dtype=bool)
    for column in ("district", "region"):
        yield from ((code, sample[column] == code) for code in sample[column].unique())


@pytest.mark.parametrize(
    ("estimator", "settings"),
    [
        ("direct", {"direct_kind": "ht"}),
        ("direct", {"direct_kind": "hajek", "estimation_parameter": "mean", "estimation_variance": "bootstrap"}),
        ("direct", {"direct_kind": "greg", "direct_x": ["members"]}),
        ("mc", {"calibration_soft": False, "working_model_kind": "linear", "working_model_x": ["members"]}),
        (
            "eblup",
            {
                "calibration_soft": False,
                "calibration_prediction": False,
                "calibration_x": ["members"],
                "area_model_z": ["log(members)"],
                "area_model_scale": "log",
                "area_model_size_effect": False,
            },
        ),
    ],
)
def test_known_totals_give_the_numbers_of_the_frame(estimator, settings):
    shared = {"estimation_variance": "linearised", "estimation_replicates": 20, "calibration_fallback": "direct"}
    settings = shared | {"direct_kind": "hajek", "estimation_estimators": [estimator]} | settings
    framed = figures(saecore.run(study_of(SAMPLE, frame=UNITS, **settings)), estimator)
    frameless = figures(saecore.run(study_of(SAMPLE, TOTALS, **settings)), estimator)
    assert framed["rmse"].notna().sum() > 8
    pd.testing.assert_frame_equal(frameless[FIGURES], framed[FIGURES], rtol=1e-7)


@pytest.mark.parametrize("parameter", ["total", "mean"])
def test_a_sample_alone_gives_weighted_sums_and_their_ratios(parameter):
    study = study_of(SAMPLE, estimation_parameter=parameter, estimation_variance="linearised")
    assert study.description.base.estimators == ("direct", "eblup")
    results = saecore.run(study)
    found = figures(results)
    for code, inside in rows_of(SAMPLE):
        weight = SAMPLE["weight"] * inside
        size = weight.sum() if parameter == "mean" else 1
        estimate = weight @ SAMPLE["income"] / size
        scores = weight * (SAMPLE["income"] - (estimate if parameter == "mean" else 0)) / size
        if SAMPLE.loc[inside, "village"].nunique() > 1:
            assert found.loc[code, FIGURES].tolist() == pytest.approx([estimate, standard_error(SAMPLE, scores)])
    assert results.domains["n_frame"].isna().all()
    assert not results.estimates["note"].str.contains("Exact").any()
    assert not study.notices


def test_supplied_replicates_give_the_variance_of_each_replicates_own_ratio():
    rng = np.random.default_rng(2)
    factors = rng.choice([0.5, 1.5], size=(SAMPLE["village"].max() + 1, 12))[SAMPLE["village"]]
    replicates = factors * SAMPLE[["weight"]].to_numpy()
    sample = SAMPLE.assign(**{f"rep{number + 1}": each for number, each in enumerate(replicates.T)})
    settings = {
        f"replicate_weights_{key}": value for key, value in {"prefix": "rep", "type": "fay", "rho": 0.5}.items()
    }
    found = figures(saecore.run(study_of(sample, estimation_parameter="mean", **settings)))
    for code in ("total", "North"):
        inside = dict(rows_of(SAMPLE))[code]
        means = SAMPLE["income"][inside] @ replicates[inside] / replicates[inside].sum(axis=0)
        squares = (means - found.loc[code, "estimate"]) ** 2
        assert found.loc[code, "rmse"] == pytest.approx(np.sqrt(4 * squares.mean()))


def test_the_change_of_a_mean_in_a_panel_is_that_of_its_linearised_difference():
    later = SAMPLE.assign(income=SAMPLE["income"] * np.random.default_rng(3).lognormal(0.05, 0.1, len(SAMPLE)))
    panel = pd.concat([SAMPLE.assign(year=2023), later.assign(year=2024)])
    study = study_of(panel, sample_period="year", estimation_parameter="mean", estimation_variance="linearised")
    changes = saecore.run(study).changes
    total = changes[(changes["level"] == "total") & (changes["estimator"] == "direct")].iloc[0]
    share = SAMPLE["weight"] / SAMPLE["weight"].sum()
    moves = later["income"] - SAMPLE["income"]
    assert total["difference"] == pytest.approx(share @ moves)
    assert total["difference_rmse"] == pytest.approx(standard_error(SAMPLE, share * (moves - share @ moves)))


def test_a_domain_that_only_the_totals_have_gets_a_synthetic_estimate_in_its_region():
    sample = SAMPLE[SAMPLE["district"] != "02"]
    study = study_of(sample, TOTALS, estimation_parameter="mean", area_model_z=["jobless"], working_model_x=["members"])
    results = saecore.run(study)
    assert "unsampled-domains" in [each.code for each in study.notices]
    assert np.isnan(figures(results).loc["02", "estimate"])
    smoothed = figures(results, "eblup")
    assert smoothed.loc["02", "note"].startswith("Synthetic")
    north = TOTALS[TOTALS["region"] == "North"]
    expected = np.average(smoothed.loc[north["district"], "estimate"], weights=north["size"])
    assert smoothed.loc["North", "estimate"] == pytest.approx(expected)
    with pytest.raises(InputError, match="Add to it the column 'region'"):
        study_of(sample, TOTALS.drop(columns="region"))


def test_relative_weights_give_means_and_never_a_total_or_a_certain_unit():
    relative = SAMPLE.assign(weight=SAMPLE["weight"] / SAMPLE["weight"].mean())
    settings = {"estimation_variance": "linearised", "estimation_estimators": ["direct"]}
    found = figures(saecore.run(study_of(relative, estimation_parameter="mean", **settings)))
    vast = SAMPLE.assign(weight=SAMPLE["weight"] * 1e9)
    expected = figures(saecore.run(study_of(vast, estimation_parameter="mean", **settings)))
    pd.testing.assert_frame_equal(found[FIGURES], expected[FIGURES], rtol=1e-5)
    totals = saecore.run(study_of(relative, **settings)).estimates
    assert totals["estimate"].isna().all()
    assert "totals.size" in totals["note"].iloc[0]
    scaled = figures(saecore.run(study_of(relative, TOTALS, direct_kind="ht", **settings)))
    assert scaled.loc["total", "estimate"] == pytest.approx(SAMPLE["weight"] @ SAMPLE["income"])


def test_sizes_that_contradict_the_weights_are_doubted_or_refused():
    results = saecore.run(study_of(SAMPLE, TOTALS.assign(size=TOTALS["size"] * 10), estimation_parameter="mean"))
    assert "weights-sizes" in [each.code for each in results.notices]
    assert "good" not in set(results.estimates["quality"])
    with pytest.raises(InputError, match="below the number of sampled units"):
        study_of(SAMPLE, TOTALS.assign(size=TOTALS["size"] / 1000))


def test_what_needs_a_frame_says_so():
    results = saecore.run(study_of(SAMPLE, estimation_estimators=["mc", "ebp"]))
    assert [note.split(",")[0] for note in results.estimates["note"][:2]] == ["Unavailable. It needs a frame"] * 2
    with pytest.raises(InputError, match="draws units from a frame, and this study has none"):
        saecore.simulate(study_of(SAMPLE))
    with pytest.raises(InputError, match=r"sample\.domain is for a study with no frame"):
        study_of(SAMPLE, frame=UNITS, sample_domain="district")
    with pytest.raises(InputError, match=r"needs its totals in a \[totals\] table"):
        study_of(SAMPLE, calibration_x=["members"])


def test_the_roles_and_models_are_guessed():
    sample = SAMPLE.drop(columns="poor").rename(columns={"village": "psu"})
    guessed = saecore.Study.from_frames(sample=sample, totals=TOTALS, settings={"sample.y": "income"}).guessed
    expected = {"sample.domain": "district", "sample.region": "region", "totals.size": "size"}
    assert (expected | {"working_model.x": ["members"]}).items() <= guessed.items()


def test_ready_made_means_add_up_by_their_sizes():
    areas = pd.DataFrame({"area": list("ABCD"), "mean": [5.0, 7, 6, 9], "variance": 0.5, "units": [10, 30, 40, 20]})
    settings = {"areas.estimate": "mean", "areas.size": "units", "areas.n": None, "estimation.parameter": "mean"}
    total = figures(saecore.run(saecore.Study.from_frames(areas=areas, settings=settings))).loc["total"]
    assert total[FIGURES].tolist() == pytest.approx([6.8, np.sqrt(0.5 * 0.3)])


def test_a_signed_review_verifies_and_its_published_mean_is_the_weighted_one(tmp_path):
    study = study_of(SAMPLE, estimation_parameter="mean", estimation_estimators=["direct"])
    review = saecore.Review.of(saecore.run(study)).signed("Chair")
    total = review.publication.aggregates.iloc[0]
    assert total["estimate"] == pytest.approx(np.average(SAMPLE["income"], weights=SAMPLE["weight"]))
    archive = saecore.write_archive(review, tmp_path / "review.zip")
    assert saecore.verify(archive, study.write(tmp_path / "data").parent).empty
