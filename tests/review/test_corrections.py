"""An archive of an earlier release is told of the corrections made since."""

from dataclasses import replace

import pytest
from typer.testing import CliRunner

import saecore
from saecore import cli
from saecore.review.record import corrections
from saecore.review.record.archive import archive_bytes, open_archive
from saecore.review.record.corrections import CORRECTIONS, Correction, in_any_scenario, known_corrections, release_order
from saecore.review.tables import Tables
from tests.helpers import ROOT
from tests.review.studies import small_results

FROZEN = ROOT / "tests" / "review" / "format1"


@pytest.fixture
def table(monkeypatch):
    entries = (
        Correction("0.1.0", "Long ago."),
        Correction("0.1.1", "Ready-made estimates.", in_any_scenario(lambda settings: settings.areas)),
        Correction("0.1.1", "Frames.", in_any_scenario(lambda settings: settings.frame)),
        Correction("0.1.10", "Anything."),
    )
    monkeypatch.setattr(corrections, "CORRECTIONS", entries)


def computed_by(release, **record):
    tables = Tables.of(small_results())
    return replace(tables, record={**tables.record, "versions": {"saecore": release}, **record})


def test_every_correction_is_a_sentence_of_a_release_that_exists():
    for each in CORRECTIONS:
        assert release_order("0.1.0") < release_order(each.release) <= release_order(saecore.__version__)
        assert each.what.endswith(".")
    assert not open_archive(archive_bytes(saecore.Review.of(small_results()))).corrections


@pytest.mark.parametrize(("release", "count"), [("0.1.0", 2), ("0.1.9", 1), ("0.1.10", 0), ("anything", 3)])
def test_the_release_that_computed_the_results_counts(table, release, count):
    exported_today = open_archive(archive_bytes(saecore.Review.of(computed_by(release))))
    assert len(exported_today.corrections.possible) == count


def test_a_failed_estimator_is_told_from_the_warnings():
    failure = {"code": "failed", "scenario": "base", "period": "", "message": "EBLUP: Unavailable."}
    assert CORRECTIONS[0] in known_corrections(computed_by("0.1.0", warnings=[failure]), "0.1.0").possible
    assert CORRECTIONS[0] in known_corrections(computed_by("0.1.0"), "0.1.0").ruled_out


@pytest.mark.parametrize(("code", "words"), [("weights-sum", "another scale"), ("source-outside-frame", "Units of B")])
def test_scaled_weights_and_unlinked_ids_are_told_from_the_warnings(code, words):
    def concerns(*warnings):
        return words in " ".join(known_corrections(computed_by("0.1.0", warnings=list(warnings)), "0.1.0").sentences)

    assert concerns({"code": code, "scenario": "", "period": "", "message": "A warning."})
    assert not concerns()


def test_dates_of_typed_files_are_told_from_the_formats_that_were_detected():
    def concerns(file_format):
        tables = computed_by("0.1.0", detected={"areas": {"format": file_format}})
        return "Stata" in " ".join(known_corrections(tables, "0.1.0").sentences)

    assert concerns("parquet") and not concerns("csv")


def test_the_command_and_the_library_say_so_and_still_verify(table):
    expected = [
        "The results come from saecore 0.1.0, a release with 3 known corrections, of which 2 may concern this review.",
        "Corrected in 0.1.1: Ready-made estimates.",
        "Corrected in 0.1.10: Anything. The archive cannot show whether this happened.",
    ]
    outcome = CliRunner().invoke(cli.commands, ["verify", str(FROZEN / "review.zip"), "--data", str(FROZEN)])
    assert outcome.exit_code == 0 and outcome.stdout.splitlines()[:3] == expected
    with pytest.warns(UserWarning, match="3 known corrections"):
        found = saecore.verify(FROZEN / "review.zip", FROZEN)
    assert found.empty and found.attrs["corrections"] == expected
