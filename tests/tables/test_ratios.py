"""Ratios of two totals: their numbers against formulas and identities, and what carries over from the two."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saecore
from saecore.base.errors import InputError
from saecore.data.estimates import NEVER_GOOD
from saecore.data.files import InputFile
from saecore.data.study import open_study
from saecore.estimators import fit as fitting
from saecore.present.report import report_files
from saecore.present.report.methods import methods
from saecore.review.deciding.decisions import Decisions
from saecore.review.deciding.disclosure import DisclosureRules, disclosure_flags
from saecore.review.deciding.publication import publication
from saecore.review.record.drafts import comparable_settings
from saecore.review.tables import Tables
from saecore.review.variable_tables import by_name
from saecore.study.description import Description
from saecore.study.keys import difference
from saecore.study.ratios import TERMS
from saecore.whatif.variants import Fits, Variant
from tests.helpers import CASES, TABLES, needs_cases
from tests.present import reports

pytestmark = pytest.mark.filterwarnings("error")
RATIO = {"estimation.parameter": "ratio", "sample.denominator": "t"}
PLAIN_HT = {"direct.kind": "ht", "estimation.variance": "linearised", "estimation.estimators": ["direct"]}
MODELS = {"format": 2, "working_model.x": ["x"], "area_model.z": ["log(x)"], "selection.x": ["log(x)"]}


def tables(units=600):
    """Eight domains. Domain 6 is observed in full, and domain 7 not at all."""
    rng = np.random.default_rng(3)
    domain = np.r_[rng.integers(0, 6, units - 8), [6] * 4, [7] * 4]
    x = rng.lognormal(2, 0.7, units)
    common = rng.lognormal(0, 0.3, units)
    frame = pd.DataFrame(
        {
            "id": [f"u{each:03}" for each in range(units)],
            "domain": domain,
            "region": domain % 2,
            "stratum": np.where(domain == 6, "whole", np.where(x > 10, "large", "small")),
            "x": x,
            "true_y": x * common * rng.lognormal(0.05 * domain, 0.2),
            "true_t": 3 * x * common * rng.lognormal(0, 0.2, units),
        }
    )
    rate = frame["stratum"].map({"whole": 1, "large": 0.4, "small": 0.2})
    sample = frame[(rng.random(units) < rate) & (domain != 7)]
    weight = sample["stratum"].map(frame["stratum"].value_counts() / sample["stratum"].value_counts())
    sample = sample[["id", "stratum"]].assign(weight=weight, y=sample["true_y"], t=sample["true_t"])
    source = frame[["id"]].assign(value=frame["true_y"], other=frame["true_t"] * rng.lognormal(0, 0.1, units))
    return {"frame": frame, "sample": sample.reset_index(drop=True), "source": source[rng.random(units) < 0.6]}


def study_of(keys, data=None):
    files = {f"{role}.csv": table.to_csv(index=False).encode() for role, table in (data or tables()).items()}
    description = Description({**TABLES, **MODELS, "estimation.estimators": ["direct", "mc", "eblup"], **keys})
    return open_study(description, {name: InputFile(name, content) for name, content in files.items()})


def by_domain(results, estimator="direct"):
    return results.estimates.query("estimator == @estimator").set_index("domain")


@pytest.fixture(scope="module")
def results():
    truths = {"frame.truth": "true_y", "denominator": {"frame.truth": "true_t"}}
    return saecore.run(study_of(RATIO | truths), raise_errors=True)


def test_the_linearised_error_is_that_of_the_textbook():
    data = tables()
    found = by_domain(saecore.run(study_of(RATIO | PLAIN_HT, data)))
    sample = data["sample"].merge(data["frame"][["id", "domain"]])
    for domain in range(6):
        w = sample["weight"] * (sample["domain"] == domain)
        estimate = w @ sample["y"] / (w @ sample["t"])
        scores = (w * (sample["y"] - estimate * sample["t"]) / (w @ sample["t"])).groupby(sample["stratum"])
        fraction = 1 / sample.groupby("stratum")["weight"].first()
        variance = ((1 - fraction) * scores.size() * scores.var()).sum()
        assert_allclose(found.loc[str(domain), ["estimate", "rmse"]].astype(float), [estimate, variance**0.5])


@needs_cases
def test_the_swiss_ratios_are_those_of_r():
    found = saecore.run(saecore.load_study(CASES / "swiss" / "ratios.toml"), scenarios=["hajek-ratio", "greg-ratio"])
    expected = pd.read_csv(CASES / "swiss" / "ratios.expected.csv", dtype={"domain": str}).query("table == 'estimates'")
    values = found.estimates.melt(["scenario", "domain"], ["estimate", "rmse"], "column", "found").merge(expected)
    assert len(values) > 80
    assert_allclose(values["found"], values["value"], rtol=1e-6)


def test_a_ratio_is_one_plain_total_over_another(results):
    above, below = (saecore.run(study_of({"sample.y": y})) for y in ("y", "t"))
    for table in ("estimates", "aggregates"):
        expected = getattr(above, table)["estimate"] / getattr(below, table)["estimate"]
        assert_allclose(getattr(results, table)["estimate"], expected)
    pd.testing.assert_frame_equal(results.term("denominator").estimates, below.estimates)
    pd.testing.assert_frame_equal(results.term("numerator").coefficients("eblup"), above.coefficients("eblup"))


def test_the_parts_sum_to_the_mse_and_errors_that_agree_cancel(results):
    parts = results.precision.pivot(index=["estimator", "domain"], columns="component", values="value")
    rmse = results.estimates.set_index(["estimator", "domain"])["rmse"].dropna()
    assert_allclose(parts.sum(axis=1)[rmse.index], rmse**2, atol=1e-15)
    assert (parts.loc["direct", "covariance of the two"].dropna() < 0).all()


def test_exact_missing_and_synthetic_domains_carry_over(results):
    direct = by_domain(results)
    whole = tables()["frame"].query("domain == 6")
    assert_allclose(direct.loc["6", "estimate"], whole["true_y"].sum() / whole["true_t"].sum())
    assert (direct.loc["6", "rmse"], direct.loc["6", "note"]) == (0, "Exact: the domain is observed in full.")
    assert (direct.loc["7", "quality"], direct.loc["7", "note"]) == ("unavailable", "No sampled unit in this domain.")
    assert Tables.of(results).estimates.query("synthetic")[["domain", "estimator"]].to_numpy().tolist() == [
        ["7", "eblup"]
    ]


def test_a_unit_moves_a_ratio_through_both_totals(results):
    found = results.influential_units("direct", least=0).set_index("row")
    above, below = (results.term(name).influential_units("direct", least=0).set_index("row") for name in TERMS)
    assert_allclose(found["without_excess"], (above["without_excess"] / below["without_excess"])[found.index])


def test_the_files_tell_the_two_totals_apart(results):
    assert tuple(results.weights["term"].unique()) == tuple(results.offsets["term"].unique()) == TERMS
    record = json.loads(results.files()["run.json"])
    assert record["settings"]["base"]["denominator"]["frame"]["truth"] == "true_t"
    assert all("coefficients" in record["fitted"][0][name]["eblup"] for name in TERMS)


def test_a_denominator_of_zero_or_of_unknown_sign_gives_no_false_precision():
    data = tables()
    sample = data["sample"]
    domain = sample.merge(data["frame"], on="id")["domain"]
    sample.loc[domain == 0, "t"] = 0
    sample.loc[domain == 1, "t"] = (np.arange((domain == 1).sum()) == 0) * 1000.0
    sample.loc[domain == 1, "y"] = sample["t"] / 2 + 0.01
    results = saecore.run(study_of(RATIO | PLAIN_HT, data))
    found = by_domain(results)
    assert np.isnan(found.loc["0", "estimate"]) and "estimated as 0" in found.loc["0", "note"]
    assert found.loc["1", "rrmse"] < 0.05 and found.loc["1", "quality"] == "sufficient"
    assert NEVER_GOOD in found.loc["1", "note"]
    assert results.aggregates.query("level == 'total'")["quality"].tolist() == ["good"]
    assert "denominator-near-zero" in [each.code for each in results.notices]

    sample.loc[domain == 0, "t"] = np.resize([5.0, -5.1], (domain == 0).sum())
    found = by_domain(saecore.run(study_of(RATIO | PLAIN_HT, data))).loc["0"]
    assert np.isfinite(found["estimate"]) and found["quality"] == "unavailable" and "its sign" in found["note"]


@pytest.mark.parametrize("variance", ["linearised", "bootstrap", "stabilised", "conditional"])
def test_a_ratio_that_does_not_vary_in_the_sample_is_never_taken_for_exact(variance):
    data = tables()
    data["sample"]["t"] = 4 * data["sample"]["y"]
    keys = {**RATIO, **PLAIN_HT, "estimation.variance": variance, "estimation.replicates": 20}
    found = by_domain(saecore.run(study_of(keys, data))).drop(["6", "7"])
    assert_allclose(found["estimate"], 0.25)
    assert set(found["quality"]) == {"unavailable"} and found["note"].str.contains("do not vary").all()


def test_a_denominator_that_the_frame_holds_adds_no_error():
    data = tables()
    data["sample"]["t"] = data["sample"].merge(data["frame"], on="id")["x"]
    results = saecore.run(study_of(RATIO, data))
    total = results.term("numerator")
    known = data["frame"].groupby("domain")["x"].sum().to_numpy().repeat(3)
    assert_allclose(results.estimates[["estimate", "rmse"]], total.estimates[["estimate", "rmse"]] / known[:, None])
    assert_allclose(results.aggregates["rrmse"], total.aggregates["rrmse"])
    assert "unavailable" not in [each.code for each in results.notices]


def test_gaps_in_the_denominator_are_refused_or_make_nonrespondents_of_both():
    data = tables()
    data["sample"].loc[[3, 8], "t"] = np.nan
    with pytest.raises(InputError, match=r"column 't'.*no value.*Fill in the denominator"):
        study_of(RATIO, data)
    reweighted = {**RATIO, **PLAIN_HT, "sample.nonresponse": "reweight"}
    half = saecore.run(study_of(reweighted, data))
    data["sample"].loc[[3, 8], "y"] = np.nan
    neither = saecore.run(study_of(reweighted, data))
    pd.testing.assert_frame_equal(half.estimates, neither.estimates)
    assert ["half-a-ratio" in [each.code for each in found.notices] for found in (half, neither)] == [True, False]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"estimation.parameter": "ratio"}, "a ratio needs sample.denominator"),
        ({"sample.denominator": "t"}, 'needs estimation.parameter = "ratio"'),
        ({**RATIO, "sample.denominator": "y"}, "both name 'y'"),
        ({**RATIO, "sample.denominator": "tt"}, "sample.denominator"),
        ({**RATIO, "denominator": {"sample.weight": "y"}}, "cannot set 'sample.weight'"),
        ({**RATIO, "denominator": {"direct.knd": "ht"}}, r"\[denominator\]: unknown key 'direct.knd'"),
        ({**RATIO, "denominator": {"area_model.z": ["z"]}}, "denominator.area_model.z: The term 'z'"),
        ({**RATIO, "denominator": {"estimation.y_kind": "proportion"}}, "says that the denominator is a proportion"),
    ],
)
def test_bad_settings_name_their_cause(keys, message):
    with pytest.raises(InputError, match=message):
        study_of(keys)


def test_the_denominator_has_the_defaults_of_its_own_kind_and_survives_the_study_file():
    data = tables()
    data["sample"]["y"] = (data["sample"]["y"] > 8).astype(int)
    study = study_of(RATIO, data).with_changes({"denominator.source.value": "other"})
    numerator, denominator = study.description.base.terms
    assert (numerator.working_model.kind, numerator.source.value) == ("logistic", "value")
    assert (denominator.working_model.kind, denominator.source.value) == ("ratio", "other")
    assert Description.from_toml(study.description.to_toml()) == study.description
    assert study.with_changes({"denominator.source.value": None}).description.base.terms[1].source.value == "value"


def test_the_numerators_value_in_b_is_never_taken_for_the_denominator():
    keys = {**RATIO, "source.measures": "y", "estimation.estimators": ["mc", "ipw"]}
    results = saecore.run(study_of(keys))
    assert by_domain(results, "ipw")["note"].str.contains("holds no value for it").all()
    assert results.aggregates.query("estimator == 'ipw'")["note"].str.contains("holds no value for it").all()
    assert results.fit().terms[1].data.source.measures == "proxy"

    results = saecore.run(study_of(keys | {"denominator": {"source.value": "other"}}))
    above, below = (by_domain(results.term(name), "ipw").iloc[:6] for name in TERMS)
    found = by_domain(results, "ipw").iloc[:6]
    assert_allclose(found["rrmse"], above["rrmse"] + below["rrmse"])
    assert found["note"].str.contains("the most that theirs allow").all()


def test_a_ratio_of_two_variables_takes_their_models_and_their_stages():
    variables = {
        "variables.y.frame.truth": "true_y",
        "variables.t.sample.y": "t",
        "variables.t.source.value": "other",
        "variables.t.working_model.kind": "linear",
        "variables.y.calibration.x": ["x"],
        **{f"variables.r.{key}": value for key, value in RATIO.items()},
    }
    study = study_of(variables).with_scenario("free", {"calibration.x": ["log(x)"], "working_model.kind": "ratio"})
    cache = saecore.StageCache()
    saecore.run(study, variables=["y", "t"], cache=cache)
    before = cache.computed.copy()
    results = saecore.run(study, cache=cache)
    assert cache.computed == before
    above, below, found = (results.variable(name).estimates["estimate"] for name in "ytr")
    assert_allclose(found, above / below)
    assert not study.notices
    departing = study.with_changes({"variables.r.area_model.z": ["x"]})
    assert [(each.code, each.variable) for each in departing.notices] == [("ratio-departs", "r")] * 2


def test_dataframes_give_a_ratio_the_models_that_were_guessed_for_its_variables():
    keys = {"frame.domain": "domain", "variables.t.sample.y": "t", "variables.t.source.value": "other"}
    keys |= {"variables.y.sample.y": "y", "variables.y.source.value": "value", "variables.r.sample.y": "y"}
    keys |= {f"variables.r.{key}": value for key, value in RATIO.items()}
    data = tables()
    data["frame"] = data["frame"].drop(columns=["true_y", "true_t"])
    study = saecore.Study.from_frames(**data, settings=keys)
    for term, name in zip(study.variable("r").description.base.terms, "yt", strict=True):
        own = study.variable(name).description.base
        assert (term.source, term.working_model, term.area_model) == (own.source, own.working_model, own.area_model)
    assert own.working_model.x


def test_a_signed_ratio_verifies_and_a_change_to_its_denominator_is_seen(results, tmp_path):
    review = saecore.Review.of(results).signed("Methodology unit")
    archive = saecore.write_archive(review, tmp_path / "review.zip")
    assert saecore.verify(archive, results.study.write(tmp_path / "data").parent).empty
    changed = results.study.with_changes({"denominator.calibration.x": ["x"]})
    assert not results.is_current(changed)
    studies = (each.description.to_toml() for each in (results.study, changed))
    before, after = comparable_settings(*studies, results.study.description)
    assert difference(before, after) == {"denominator.calibration.x": ["x"]}


def test_the_report_has_the_models_of_both_totals_and_none_of_their_figures(results):
    files = report_files(saecore.Review.of(results), results)
    assert "Ratio of y to t" in reports.words(files) and "Denominator. EBLUP: area model" in reports.words(files)
    assert {row["Of"] for row in reports.rows(reports.book(files)["Coefficients"])} == set(TERMS)
    totals = results.term("denominator").estimates.query("domain < '6'")["estimate"]
    assert not reports.found(totals, reports.everything(files), within=0.01)


def test_a_failure_of_either_total_is_the_ratios(monkeypatch):
    plain = fitting._guarded

    def failing(stages, estimates):
        if stages.settings.sample.y == "t":
            raise MemoryError
        return plain(stages, estimates)

    monkeypatch.setattr(fitting, "_guarded", failing)
    results = saecore.run(study_of(RATIO | PLAIN_HT))
    assert [(each.name, each.kind) for each in results.failures] == [("direct", "MemoryError")]
    assert results.estimates["note"].str.contains("Denominator: Unavailable. The computation failed").all()


def test_a_cell_is_flagged_if_either_total_is():
    data = tables()
    in_first = data["sample"].merge(data["frame"], on="id")["domain"] == 0
    data["sample"].loc[in_first & (in_first.cumsum() > 1), "t"] = 0
    results = saecore.run(study_of(RATIO | PLAIN_HT, data))
    flags = disclosure_flags(results, publication(results, Decisions()), DisclosureRules(min_contributors=3))
    assert flags.loc[flags["flagged"], "domain"].tolist() == ["0"]


def test_what_if_gathers_the_estimators_of_both_totals(results):
    variant = Variant.of(results.study, {"calibration.x": ["x"]})
    fits = Fits()
    for name in ("direct", "mc"):
        fits.add(variant.key, fitting.fit_period(variant.periods[""], variant.settings, estimators=[name]))
    for term in fits.get(variant, "").terms:
        assert set(term.estimates) == {"direct", "mc"} and term.settings.calibration.x == ("x",)
    assert variant.key != Variant.of(variant.study, {"denominator.calibration.x": []}).key


def test_the_methods_say_what_the_denominator_has_of_its_own():
    text = methods(study_of(RATIO | {"denominator": {"working_model.kind": "linear"}}).description.base)
    assert "total of y over the total of t" in text["Ratio"]
    assert "Working model, for the denominator" in text and "EBLUP, for the denominator" not in text


def test_simulated_intervals_hold_the_true_ratio(results):
    found = saecore.simulate(results.study, saecore.Experiment(samples=15), estimators="direct").domains.iloc[:6]
    assert found["coverage"].mean() > 0.9
    assert 0.85 < found["claimed_rrmse"].mean() / found["true_rrmse"].mean() < 1.4


def test_the_variable_stays_the_last_column_beside_a_ratio(results):
    plain = results.term("numerator").offsets
    assert list(by_name({"y": plain, "ratio": results.offsets}))[-2:] == ["term", "variable"]
