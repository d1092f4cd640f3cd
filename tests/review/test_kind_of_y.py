"""Stored settings are text, which does not tell the kind of y on which some of format 2's defaults depend."""

import json
from dataclasses import replace
from functools import cache

import pytest

import saecore
from saecore.review.record.drafts import settings_by_key
from saecore.review.record.review import compare
from saecore.review.record.stored import read_results, result_texts
from tests.ui.studies import tables

KIND = "estimation.y_kind"
MODEL = "working_model.kind"


@cache
def results_of(kind):
    found = tables(size=600)
    y = found["sample"]["turnover"]
    found["sample"]["turnover"] = 1 * (y > y.median()) if kind == "proportion" else y - y.median()
    settings = {"sample.y": "turnover", "estimation.estimators": ["direct", "mc"], "estimation.replicates": 10}
    study = saecore.Study.from_frames(found["frame"], found["sample"], settings=settings)
    return saecore.run(study.with_scenario("not run", {"seed": 2}), scenarios="base")


def with_changes(review, changes):
    return review.with_settings(review.tables.description.with_changes(changes).to_toml())


@pytest.mark.parametrize(
    ("kind", "changes", "is_current"),
    [
        ("proportion", {MODEL: "logistic", KIND: "proportion"}, True),
        ("proportion", {MODEL: "ratio"}, False),
        ("proportion", {KIND: "amount"}, False),
        ("signed", {KIND: "signed"}, True),
        ("signed", {KIND: "amount"}, False),
        ("signed", {"format": 1}, False),
    ],
)
def test_writing_out_a_default_is_a_change_only_if_the_data_chose_another(kind, changes, is_current):
    signed = saecore.Review.of(results_of(kind)).signed("Chair")
    changed = with_changes(signed, changes)
    assert changed.is_current == is_current
    assert changed.state == ("signed" if is_current else "stale")
    assert bool(compare(signed, changed)) != is_current
    assert (changed.history[-1].text == "Written differently.") == is_current


def test_without_results_a_default_is_not_guessed_at():
    description = results_of("proportion").study.description
    review = saecore.Review().with_settings(description.to_toml())
    review = review.with_settings(description.with_changes({MODEL: "ratio"}).to_toml())
    assert f"{MODEL}: chosen from the data → ratio" in review.history[-1].text


def test_two_reviews_of_one_study_file_differ_in_what_their_data_chose():
    found = compare(*(saecore.Review.of(results_of(kind)) for kind in ("proportion", "signed")))
    assert (MODEL, "logistic", "ratio") in [(each.what, each.before, each.after) for each in found]


def test_a_scenario_that_was_not_run_has_the_kind_of_its_data():
    stored = saecore.Review.of(results_of("proportion")).tables
    keys = settings_by_key(stored.study, True, stored.description)
    assert keys[MODEL] == "logistic"
    assert [key for key in keys if key.startswith("scenarios.not run.")] == ["scenarios.not run.seed"]


def test_the_seal_binds_the_format():
    sign_off = saecore.Review.of(results_of("signed")).signed("Chair").sign_offs[0]
    assert sign_off.changed(study=sign_off.study.replace("format = 2", "format = 1")).expected_seal() != sign_off.seal


def test_a_proportion_is_saved_restored_archived_and_verified(tmp_path):
    results = results_of("proportion")
    workspace = saecore.Workspace(tmp_path / "workspace")
    saved = workspace.save(with_changes(saecore.Review.of(results), {MODEL: "logistic"}).signed("Chair"))
    restored = workspace.load(saved.id)
    assert restored.state == "signed" and restored.tables.description.base.working_model.kind == "logistic"
    folder = results.study.write(tmp_path / "data").parent
    assert saecore.verify(saecore.write_archive(restored, tmp_path / "review.zip"), folder).empty
    forged = replace(restored, study=restored.study.replace("logistic", "ratio"))
    assert not saecore.verify(saecore.write_archive(forged, tmp_path / "forged.zip"), folder).empty


def test_a_damaged_record_of_the_kind_is_refused():
    texts = result_texts(saecore.Review.of(results_of("signed")).tables)
    record = json.loads(texts["run.json"])
    record["choices"]["base"][0]["value"] = ["other"]
    with pytest.raises(saecore.InputError, match="damaged"):
        read_results(texts | {"run.json": json.dumps(record)})
