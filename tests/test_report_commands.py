"""`saecore report` and `saecore verify`."""

import io
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import saecore
from saecore import cli
from saecore.base.output import write_files
from saecore.review.deciding.decisions import Decisions
from saecore.review.record.archive import archive_bytes
from saecore.review.record.review import Review
from tests.helpers import CASES, needs_cases
from tests.present.reports import words
from tests.review.studies import small_results


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs saecore in a folder with data/study.toml and its signed review.zip. Gives the status and the output."""
    monkeypatch.chdir(tmp_path)
    study = small_results().study
    files = {name: each.content for name, each in study.files.items()}
    write_files(Path("data"), files | {"study.toml": study.description.to_toml().encode()})
    review = Review.of(saecore.run(saecore.load_study("data/study.toml")))
    review = review.with_decisions(Decisions().with_override("A0000", "direct", "Large sample"))
    Path("review.zip").write_bytes(archive_bytes(review.signed("Chair")))

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["saecore", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, "".join(capsys.readouterr())

    return run


def written():
    return {each.name: each.read_bytes() for each in Path("out").iterdir()}


def correct_a_value():
    Path("data/areas.csv").write_text(Path("data/areas.csv").read_text().replace("A0001,200.0", "A0001,210.0"))


def test_a_policy_file_serves_a_study_and_not_an_archive(command):
    rules = "quality = {good = 0.25, good_rmse = 0.01}\npublication = {rounding = 'decimals', digits = 2}"
    Path("policy.toml").write_text(rules, encoding="utf-8")
    status, said = command("report", "data/study.toml", "--out", "out", "--policy", "policy.toml")
    assert status == 0 and "limits for rates do not apply" in said
    assert b"rounded to 2 decimal places" in written()["quality-note.html"]
    assert command("run", "data/study.toml", "--out", "out", "--policy", "policy.toml")[0] == 0
    assert pd.read_csv("out/estimates.csv").query("estimator == 'direct'")["quality"].tolist()[1] == "good"
    assert "keeps its own policy" in command("report", "review.zip", "--out", "out", "--policy", "policy.toml")[1]
    assert "Cannot read the policy" in command("run", "data/study.toml", "--out", "out", "--policy", "absent.toml")[1]


def test_a_report_of_a_study(command):
    assert command("report", "data/study.toml", "--out", "out")[0] == 0
    assert set(written()) == {
        "publication.rounded.csv",
        "publication.sdmx.codes.csv",
        "publication.sdmx.csv",
        "publication.wide.csv",
        "quality-note.html",
        "report.html",
        "report.xlsx",
        *(f"publication{each}.csv" for each in ("", ".aggregates", ".changes")),
    }
    assert "Not signed off" in words(written()) and "Q-Q plot" in words(written())


def test_a_report_of_an_archive_has_diagnostics_only_with_the_reviewed_data(command):
    assert command("report", "review.zip", "--out", "out")[0] == 0
    assert all(each in words(written()) for each in ("Signed off by Chair", "Large sample", "need the data"))
    assert command("report", "review.zip", "--out", "out", "--data", "data")[0] == 0
    earlier = written()
    assert "Q-Q plot" in words(earlier)
    correct_a_value()
    status, said = command("report", "review.zip", "--out", "out", "--data", "data")
    assert status == 2 and "areas.csv is not the file that was reviewed" in said and written() == earlier


def test_verify_lists_what_a_corrected_value_changes(command):
    status, said = command("verify", "review.zip", "--data", "data")
    assert status == 0 and "No difference" in said and "It is signed off" in said
    correct_a_value()
    status, said = command("verify", "review.zip", "--data", "data")
    assert status == 1 and "Files, areas.csv" in said and "estimate of base / A0001 / direct: 200 → 210" in said
    assert f"{said.count(' → ') - 1} differences" in said


def test_an_edited_archive_fails_verification_and_gets_no_report(command):
    original = zipfile.ZipFile(io.BytesIO(Path("review.zip").read_bytes()))
    with zipfile.ZipFile("review.zip", "w") as edited:
        for name in original.namelist():
            edited.writestr(name, original.read(name).replace(b"Chair", b"Other"))
    assert command("verify", "review.zip", "--data", "data")[0] == 1
    status, said = command("report", "review.zip", "--out", "out")
    assert status == 2 and "changed after it was exported" in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("verify data/study.toml --data data", "not a saecore review"),
        ("verify none.zip --data data", "no such file"),
        ("verify review.zip --data elsewhere", "areas.csv"),
        ("report none.toml --out out", "no such file"),
        ("report data/study.toml --data data --out out", "--data serves an exported review"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, arguments, message):
    status, said = command(*arguments.split())
    assert status == 2 and message in said and not Path("out").exists()


@needs_cases
def test_a_report_of_a_public_case(command):
    assert command("report", CASES / "milk" / "milk.toml", "--out", "out")[0] == 0
    assert "in 43 domains" in words(written())


def test_a_report_is_benchmarked_to_given_totals(command):
    Path("totals.csv").write_text("level,code,value\nregion,N,500\n", encoding="utf-8")
    assert command("report", "data/study.toml", "--out", "out", "--totals", "totals.csv")[0] == 0
    aggregates = pd.read_csv("out/publication.aggregates.csv").set_index("code")
    assert aggregates.loc["N", "estimate"] == pytest.approx(500)
    status, output = command("report", "review.zip", "--out", "out", "--benchmark", "direct", "--level", "region")
    assert status == 2 and "keeps its own decisions" in output
