"""The agenda: what it finds, how it ranks, and that what is settled is sealed and reopens with its evidence."""

import io
import zipfile
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from saecore.base.errors import InputError
from saecore.data.study import open_study
from saecore.pipeline import run
from saecore.review.agenda.settling import Choice, decided
from saecore.review.attention import disagreements, jumps
from saecore.review.deciding.audit import audit
from saecore.review.deciding.disclosure import DisclosureRules
from saecore.review.influence import influence_table
from saecore.review.record.archive import archive_bytes, open_archive
from saecore.review.record.review import Review
from saecore.study.description import Description
from tests.helpers import TABLES
from tests.review.studies import areas, areas_results, as_files, small_results, unit_files
from tests.review.test_audit import with_ratio

PERIODS = ("2024-01", "2024-02", "2024-03")


@cache
def monthly(jumper=300.0, periods=PERIODS):
    """A0003 has `jumper` in February, and A0007 is unreliable throughout."""
    level = 100 + np.arange(8.0)
    months = [areas(level, [4.0] * 7 + [2500.0], period=each) for each in periods]
    table = pd.concat(months, ignore_index=True)
    table.loc[(table["period"] == PERIODS[1]) & (table["domain"] == "A0003"), "estimate"] = jumper
    return areas_results(table, {"estimation.estimators": ["direct"]})


def of_kind(table, kind):
    return table[table["kind"] == kind]


def states(review, items):
    return list(review.agenda.set_index("item")["state"][list(items)])


def test_the_findings_of_every_period_are_ranked_by_their_share_of_the_total():
    review = Review.of(monthly())
    agenda = review.agenda
    found = {(each, code) for each in PERIODS for code in jumps(review.tables, "base", each, "direct")["domain"]}
    assert found == set(zip(*of_kind(agenda, "jump")[["period", "code"]].T.to_numpy(), strict=True)) and len(found) == 2
    usual = 828
    expected = [197 / usual, 197 / (usual + 197), 50 / usual, 50 / usual, 50 / (usual + 197)]
    np.testing.assert_allclose(agenda["effect"], expected)
    assert list(agenda["kind"]) == ["jump"] * 2 + ["unreliable"] * 3 and set(agenda["state"]) == {"open"}
    assert not {"effect", "detail"} & set(review.minutes) and "197" not in review.minutes.to_csv()


def test_an_item_keeps_its_identity_and_reopens_only_if_its_own_evidence_changes():
    review = Review.of(monthly())
    settled = review.settled(review.agenda["item"], "accept", "Seen", by="Chair")
    assert set(settled.minutes["state"]) == {"accepted"} and set(settled.minutes["by"]) == {"Chair"}
    assert settled.publication.table.equals(review.publication.table) and "Accepted (Seen)" in settled.history[-1].text
    corrected = settled.with_results(monthly(250.0))
    assert states(corrected, review.agenda["item"]) == ["reopened"] * 2 + ["accepted"] * 3
    assert "round 2" in corrected.settled(review.agenda["item"][0], "accept", "Seen").history[-1].text
    assert states(settled.with_results(monthly(103.0)), review.agenda["item"][:2]) == ["lapsed"] * 2


def test_an_action_is_carried_out_and_its_withdrawal_reopens_the_item():
    review = Review.of(monthly())
    jump = review.agenda["item"][0]
    poor = of_kind(review.agenda, "unreliable")["item"]
    settled = review.settled(jump, "suppress", "Keying error").settled(poor, "override", "Needed", status="caution")
    cells = settled.publication.cells.set_index(["domain", "period"])
    assert list(cells.loc["A0003", "grounds"]) == ["", "", "quality"] and set(cells.loc["A0007", "status"]) == {
        "caution"
    }
    assert states(settled, [jump, *poor]) == ["suppressed"] + ["overridden"] * 3
    assert states(settled.with_decisions(settled.decisions.without_status("A0003", PERIODS[2])), [jump]) == ["reopened"]
    assert settled.reopened([jump, *poor]).decisions == review.decisions


@pytest.mark.parametrize(
    ("action", "reason", "more", "refusal"),
    [
        ("accept", " ", {}, "A reason is needed"),
        ("override", "Why", {}, "choose an estimator"),
        ("accept", "Why", {"status": "publish"}, "Only an override"),
        ("decline", "Why", {}, "can only be accepted"),
        ("override", "Why", {"estimator": "eblup"}, "not estimated"),
        ("override", "Why", {"status": "publish"}, "for confidentiality"),
    ],
)
def test_a_bad_settlement_is_refused(action, reason, more, refusal):
    review = Review.of(monthly())
    review = review.with_decisions(review.decisions.with_status("A0007", "suppress", "One firm"))
    with pytest.raises(InputError, match=refusal):
        review.settled(of_kind(review.agenda, "unreliable")["item"], action, reason, **more)


def test_a_decision_for_every_period_leaves_a_confidential_cell_suppressed():
    review = Review.of(monthly())
    decisions = review.decisions.with_status("A0007", "suppress", "One firm", PERIODS[0])
    review = review.with_decisions(decisions.with_status("A0007", "publish", "Once", PERIODS[1]))
    choice = Choice(action="override", status="caution", reason="Needed")
    cells = decided(review, review.agenda_with(), "", (None, "A0007", None), choice).publication.cells
    assert list(cells.loc[cells["domain"] == "A0007", "status"]) == ["suppress", "caution", "caution"]


def test_the_seal_covers_the_settlements_and_the_number_of_open_items():
    review = Review.of(monthly())
    first, second = review.agenda["item"][:2]
    signed = review.settled(first, "override", "A merger", estimator="direct", status="caution").signed("Chair")
    sign_off = signed.sign_offs[0]
    assert sign_off.open_items == 4 and sign_off.changed(open_items=0).expected_seal() != sign_off.seal
    assert signed.settled(second, "accept", "Its end").state == "stale"
    archive = open_archive(archive_bytes(signed))
    assert not archive.edits and archive.review.minutes.equals(signed.minutes)


def test_a_disagreement_is_measured_from_the_figure_that_would_go_out():
    tables = Review.of(small_results()).tables
    rows = tables.estimates.copy()
    moved = (rows["domain"] == "A0000") & (rows["estimator"] == "direct")
    rows.loc[moved, ["estimate", "ci_low", "ci_high"]] += 500
    review = Review.of(replace(tables, estimates=rows))
    found = of_kind(review.agenda, "disagreement")
    published = review.publication.cells["estimate"]
    assert list(found["code"]) == list(disagreements(review.tables)["domain"]) == ["A0000"]
    assert found["effect"].iloc[0] == pytest.approx((600 - published[0]) / published.sum())


def test_a_large_gap_names_its_cause_and_an_override_there_closes_it():
    review = Review.of(small_results()).with_benchmark("direct")
    gap = of_kind(review.agenda, "gap").iloc[0]
    sums = review.publication.sums.iloc[0]
    assert gap["effect"] == abs(sums["effect"]) and sums["causes"][0] in gap["finding"]
    after = review.settled(gap["item"], "override", "The model misses it", estimator="direct")
    assert abs(after.publication.sums["effect"][0]) < gap["effect"] and states(after, [gap["item"]]) == ["overridden"]


def test_items_from_the_microdata_store_no_unit_no_rule_and_no_flagged_cell():
    sample = pd.read_csv(io.BytesIO(unit_files()["sample.csv"].content))
    sample.loc[sample["weight"].idxmax(), "y"] = 20 * sample["y"].max()
    keys = {key: value for key, value in TABLES.items() if not key.startswith("source")}
    keys |= {"estimation.estimators": ["direct"], "estimation.variance": "linearised", "quality.sufficient": 1.0}
    results = run(open_study(Description(keys), unit_files() | as_files(sample=sample)))
    rules = DisclosureRules(min_contributors=987654321)
    review = Review.of(results)
    agenda = review.agenda_with(results, rules)
    table = agenda.table()
    assert of_kind(table, "influence")["code"].iloc[0] == influence_table(results.fit())["domain"][0]
    assert review.signed("Chair", agenda).sign_offs[0].open_items == len(table) > len(review.agenda)
    settled = review.settled(table["item"], "accept", "Seen", agenda=agenda)
    assert len(settled.minutes) == len(table) and set(settled.minutes["state"]) == {"accepted"}
    flags = next(each for each in settled.decisions.settlements if each.kind == "flags")
    assert "D0" not in flags.model_dump_json()
    with zipfile.ZipFile(io.BytesIO(archive_bytes(settled))) as archive:
        assert not any(word in archive.read(name) for name in archive.namelist() for word in (b"987654321", b"UNIT"))
    assert settled.agenda_with(results, DisclosureRules(min_contributors=12)).states[flags.item] == "reopened"


def test_a_ratio_is_set_against_its_totals_and_one_suppression_protects_every_variable():
    review = Review.of(run(with_ratio()))
    assert of_kind(review.agenda, "ratio").empty
    total = review.variable("y").publication.aggregates["estimate"][0]
    totals = pd.DataFrame({"level": ["total"], "code": ["total"], "value": [1.05 * total]})
    moved = of_kind(review.with_benchmark(totals=totals, variable="y").agenda, "ratio")
    assert list(moved["variable"]) == ["share"] and moved["effect"].iloc[0] == pytest.approx(0.05, rel=1e-6)

    review = review.with_decisions(
        review.variable("cost").decisions.with_status("D13", "suppress", "-"), variable="cost"
    )
    exposed = of_kind(review.agenda, "exposed")
    assert set(exposed["variable"]) == {"cost", "share"}
    after = review.settled(exposed["item"], "suppress", "Agreed")
    assert states(after, exposed["item"]) == ["suppressed"] * 2 and not after.publication.problems
    assert all(audit(each).exposed.empty for each in after.publication.parts.values())


def test_revisions_and_earlier_decisions_are_items_and_an_answer_is_carried_out():
    first = Review.of(monthly(periods=PERIODS[:2]))
    first = first.with_decisions(first.decisions.with_status("A0007", "caution", "Needed", PERIODS[1])).signed("Chair")
    review = first.next_period(monthly(250.0))
    revised = of_kind(review.agenda, "revision")
    assert set(revised["code"]) == {"A0003", "total"} and np.allclose(revised["effect"], 50 / (828 + 147))
    march, february = of_kind(review.agenda, "carried")["item"]
    after = review.settled(february, "accept", "As then").settled(march, "decline", "That month only")
    assert [each.period for each in after.decisions.rulings] == [PERIODS[1]] and not after.carried_over
    assert states(after, [february, march]) == ["accepted", "declined"]
