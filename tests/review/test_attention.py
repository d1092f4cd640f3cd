from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from saecore.base.errors import InputError
from saecore.review.attention import jumps, needs_attention
from saecore.review.domain_summary import domain_summary
from saecore.review.tables import Tables
from saecore.review.units import domain_weights, influential_units, weight_summary
from tests.review.studies import EXACT, UNSAMPLED, areas, areas_results, small_results, unit_results, unit_tables
from tests.ui.studies import finished, session_with
from tests.ui.studies import tables as uploads

pytestmark = pytest.mark.filterwarnings("error")
DIRECT = {"estimation.estimators": ["direct"]}


def two_periods(first, second, rrmse):
    parts = [areas(each, (rrmse * each) ** 2, period=name) for name, each in (("2023", first), ("2024", second))]
    return Tables.of(areas_results(pd.concat(parts), DIRECT))


def test_flags_labels_and_regions_line_up_with_their_rows():
    fit, tables = unit_results().fit(), unit_tables()
    for row in tables.estimates.itertuples():
        each, position = fit.estimates[row.estimator], fit.data.domains.codes.index(row.domain)
        assert (row.fallback, row.synthetic) == (each.fallback[position], each.synthetic[position])
    assert tables.domains["region"].tolist() == [f"R{each % 3 + 1}" for each in range(14)]


def test_findings_are_ranked_and_carry_their_domains():
    found = needs_attention(small_results(), estimator="direct")
    assert [(each.kind, each.domains) for each in found] == [
        ("unavailable", ("A0003", "A0004")),
        ("unreliable", ("A0002",)),
        ("synthetic", found[2].domains),
    ]
    assert set(found[2].domains) == {"A0003", "A0004"} and "2 under EBLUP" in found[2].sentence
    assert found[1].sentence.startswith("Direct is unreliable, with an RRMSE above 33.3%, in 1 domain (A0002).")


def test_disagreements_and_fallbacks_are_those_of_the_estimates():
    rows, found = unit_tables().estimates, {each.kind: each for each in needs_attention(unit_tables())}
    apart = rows.groupby("domain")["ci_low"].max() > rows.groupby("domain")["ci_high"].min() * (1 + 1e-8)
    assert set(found["disagreement"].domains if "disagreement" in found else ()) == set(apart.index[apart])
    assert set(found["fallback"].domains) == set(rows.loc[rows["fallback"], "domain"])


def test_an_interval_far_from_the_others_is_a_disagreement():
    tables = Tables.of(small_results())
    moved = (tables.estimates["domain"] == "A0006") & (tables.estimates["estimator"] == "eblup")
    tables.estimates.loc[moved, ["estimate", "ci_low", "ci_high"]] += 20
    (found,) = (each for each in needs_attention(tables) if each.kind == "disagreement")
    assert found.domains == ("A0006",) and "EBLUP lies above Direct" in found.sentence


def test_a_jump_stands_out_of_growth_and_noise_in_a_short_text():
    rng = np.random.default_rng(3)
    level, rrmse = rng.lognormal(5, 1, 2000), np.where(np.arange(2000) % 2, 0.02, 0.4)
    first, second = (level * growth * rng.lognormal(0, rrmse) for growth in (1, 1.5 * rng.lognormal(0, 0.03, 2000)))
    second[[7, 8]] = 1.5 * first[[7, 8]] * 3
    found = needs_attention(two_periods(first, second, rrmse))
    assert {each.kind: each.domains for each in found}["jump"] == ("A0007",)
    assert len(found[0].domains) == 1000 and sum(len(each.sentence) for each in found) < 400


def test_on_a_fixed_panel_a_jump_is_caught_that_independent_errors_would_hide():
    found = uploads(periods=("2024-01", "2024-02"))
    sample = found["sample"]
    inside = sample["id"].isin(found["frame"].loc[found["frame"]["domain"] == "D05", "id"])
    moves = np.random.default_rng(1).lognormal(0, 0.02, len(sample)) * np.where(inside, 1.25, 1)
    sample["turnover"] *= np.where(sample["period"] == "2024-02", 1.05 * moves, 1)
    tables = Tables.of(finished(session_with(found, DIRECT | {"direct.kind": "ht"})).results)
    assert jumps(tables, "base", "2024-02", "direct")["domain"].tolist() == ["D05"]
    saved_without_changes = replace(tables, derived={})
    assert jumps(saved_without_changes, "base", "2024-02", "direct").empty


def test_real_variation_between_precise_domains_is_no_jump():
    first = np.full(200, 100.0)
    second = first * np.random.default_rng(4).lognormal(0, 0.2, 200)
    tables = two_periods(first, second, 0.001)
    assert jumps(tables, "base", "2024", "direct").empty and needs_attention(tables, period="2023") == ()
    second[5] = -100
    assert jumps(two_periods(first, second, 0.001), "base", "2024", "direct")["domain"].tolist() == ["A0005"]


def test_story_of_a_sampled_domain():
    fit = unit_results().fit()
    story, position = domain_summary(unit_tables(), "D09", fit=fit), fit.data.domains.codes.index("D09")
    assert story.counts["n_overlap"] == fit.data.n_overlap[position] and story.region == "R1"
    assert story.selection["posterior"] == fit.estimates["vifh"].posterior[position]
    eblup = story.shares.set_index("estimator").loc["eblup"]
    blend = eblup["input"] ** eblup["direct_share"] * eblup["regression"] ** eblup["model_share"]
    assert np.log(blend) == pytest.approx(fit.estimates["eblup"].prediction[position])
    for row in story.estimates.itertuples():
        assert row.explanation.startswith(f"{row.quality.capitalize()}: its RRMSE of {row.rrmse:.1%}")
        assert ("ignorable" in row.explanation) == (row.basis == "selection-model")


def test_story_of_unsampled_and_exact_domains_needs_no_data():
    empty, exact = (domain_summary(unit_tables(), each).estimates.set_index("estimator") for each in (UNSAMPLED, EXACT))
    assert empty.loc["direct", "explanation"] == "There is no estimate. No sampled unit in this domain."
    assert "Synthetic" in empty.loc["eblup", "explanation"] and "Exact" in exact.loc["eblup", "explanation"]
    with pytest.raises(InputError, match="no domain"):
        domain_summary(unit_tables(), "nowhere")


def test_story_over_periods_never_rounds_onto_a_threshold():
    story = domain_summary(two_periods(np.array([5.0]), np.array([6.0]), 0.16698), "A0000")
    assert story.over_periods["estimate"].tolist() == [5, 6] and story.counts == {} and story.period == "2024"
    assert story.estimates["explanation"].item() == "Good: its RRMSE of 16.698% is below 16.7%."


def test_weights_and_influence_by_hand():
    fit = unit_results().fit()
    size = fit.data.n_frame[fit.data.domains.codes.index("D09")]
    assert_allclose(weight_summary(fit, "D09")["sum"], size)
    assert_allclose(domain_weights(fit, "D09").groupby("estimator")["weight"].sum(), size)
    units = influential_units(fit, "D09", most=1000)
    direct = units[units["estimator"] == "direct"]
    residual = direct["value"] - np.average(direct["value"], weights=direct["weight"])
    assert_allclose(direct["influence"], (1 - 1 / direct["base_weight"]) * direct["weight"] * residual)
    assert direct["influence"].abs().is_monotonic_decreasing and direct["share"].sum() == pytest.approx(1)
    assert direct["id"].str.startswith("UNIT").all() and len(influential_units(fit, "D09", most=2)) == 6


def test_units_of_empty_exact_and_ready_made_domains():
    fit = unit_results().fit()
    assert set(influential_units(fit, UNSAMPLED)["estimator"]) == {"ipw"}
    assert not influential_units(fit, EXACT).query("estimator != 'ipw'")["influence"].any()
    for table in (influential_units, weight_summary, domain_weights):
        assert table(small_results().fit(), "A0000").empty
