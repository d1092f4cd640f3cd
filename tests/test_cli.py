"""The `demo`, `run` and `simulate` commands."""

import sys

import pandas as pd
import pytest

import saecore
from saecore import cli
from tests.review import test_releases as releases

OUTPUT = {"estimates.csv", "domains.csv", "reliability.csv", "quantiles.csv", "weights.csv", "run.json"}
OUTPUT |= {"aggregates.csv", "changes.csv", "precision.csv", "offsets.csv"}


@pytest.fixture
def command(monkeypatch, capsys):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["saecore", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, capsys.readouterr().err

    return call


@pytest.fixture
def study(command, tmp_path):
    assert command("demo", "vat-only", "--out", tmp_path / "demo")[0] == 0
    path = tmp_path / "demo" / "study.toml"
    quick = {"estimation.replicates": 20, "vifh.replicates": 10}
    path.write_text(saecore.load_study(path).description.with_changes(quick).to_toml(), encoding="utf-8")
    return path


def test_run_writes_what_the_library_returns(command, study, tmp_path):
    assert command("run", study, "--out", tmp_path / "out")[0] == 0
    assert {path.name for path in (tmp_path / "out").iterdir()} == OUTPUT
    written = pd.read_csv(tmp_path / "out" / "estimates.csv", dtype={"domain": str})
    columns = ["scenario", "domain", "estimator", "estimate", "rmse", "quality"]
    pd.testing.assert_frame_equal(
        written[columns], saecore.run(saecore.load_study(study)).estimates[columns], check_exact=True
    )


def test_bad_input_exits_2_and_leaves_earlier_output(command, study, tmp_path):
    command("run", study, "--out", tmp_path / "out")
    before = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    (study.parent / "frame.csv").write_bytes(b"%PDF-1.7\n")
    status, message = command("run", study, "--out", tmp_path / "out")
    assert status == 2
    assert "frame.csv" in message
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["demo", "nothing"], "turnover"),
        (["run", "missing.toml"], "missing.toml"),
        (["simulate", "missing.toml", "--samples", "0"], "samples"),
    ],
)
def test_a_mistaken_call_is_explained(command, tmp_path, arguments, named):
    status, message = command(*arguments, "--out", tmp_path / "out")
    assert (status, named in message, (tmp_path / "out").exists()) == (2, True, False)


def test_simulate_writes_a_row_for_each_scenario_estimator_and_domain(command, study, tmp_path):
    assert command("simulate", study, "--samples", 2, "--out", tmp_path)[0] == 0
    table = pd.read_csv(tmp_path / "simulation.csv")
    assert len(table) == len(table.drop_duplicates(["scenario", "estimator", "domain"])) == 3 * 3 * 23
    assert table.true_rrmse.median() > 0


def test_output_never_replaces_an_input(command, tmp_path):
    table, study = "area,y,v\na,10,1\nb,14,2\nc,19,1\n", tmp_path / "study.toml"
    (tmp_path / "estimates.csv").write_text(table)
    study.write_text('[areas]\nfile = "estimates.csv"\ndomain = "area"\nestimate = "y"\nvariance = "v"\n')
    status, message = command("run", study, "--out", tmp_path)
    assert (status, "own estimates.csv" in message, (tmp_path / "estimates.csv").read_text()) == (2, True, table)
    assert [command("run", study, "--out", tmp_path / "out")[0] for _ in range(2)] == [0, 0]


def test_a_demo_never_replaces_other_files(command, tmp_path):
    assert [command("demo", "vat-only", "--out", tmp_path)[0] for _ in range(2)] == [0, 0]
    (tmp_path / "frame.csv").write_text("mine")
    status, message = command("demo", "vat-only", "--out", tmp_path)
    assert (status, "frame.csv" in message, (tmp_path / "frame.csv").read_text()) == (2, True, "mine")


def test_report_sets_a_study_beside_the_previous_release(command, tmp_path):
    later = releases.overwritten(releases.november())
    first = saecore.write_archive(later, tmp_path / "first.zip")
    study = releases.results("longer").study.write(tmp_path / "data")
    status, message = command("report", study, "--out", tmp_path / "out", "--previous", first)
    assert status == 0
    assert "Confidential in the previous release, and published now" in message and "Not applied" in message
    lines = (tmp_path / "out" / "revisions.csv").read_text(encoding="utf-8").splitlines()
    assert lines[0] == "period,level,code,previous,estimate,revision,relative_revision"
    assert lines[1:3] == ["2024-11,domain,A0000,200.0,210.0,10.0,0.05", "2024-11,domain,A0001,,,,"]

    assert "give away 1 confidential figure" in command("report", first, "--out", tmp_path / "first", "--release", 1)[1]
    data = releases.results("november").study.write(tmp_path / "november").parent
    assert command("verify", first, "--data", data, "--release", 1)[0] == 0
    assert "no release 2" in command("verify", first, "--data", data, "--release", 2)[1]
