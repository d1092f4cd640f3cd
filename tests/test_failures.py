"""An unexpected error in an estimator is logged, has its own exit status, and never changes what is published."""

import json
from pathlib import Path

import pytest

import saecore
from saecore import cli, pipeline
from saecore.base.failures import ComputationFailed
from saecore.estimators import feeding, fit, shared_stages
from saecore.review.deciding.decisions import Benchmark, Decisions
from saecore.review.record.archive import archive_bytes, open_archive
from saecore.review.record.verification import verify
from tests.review.studies import areas, areas_results, small_results, unit_results

SECRET = "unit 000123"


def out_of_memory(*_):
    raise MemoryError(SECRET)


@pytest.fixture
def failing(monkeypatch):
    """Makes an estimator fail, in every period or in one."""
    estimate = feeding._estimate

    def arrange(name, period=None):
        def broken(stages, entry):
            if entry.name == name and period in (None, stages.data.period):
                out_of_memory()
            return estimate(stages, entry)

        monkeypatch.setattr(feeding, "_estimate", broken)

    return arrange


@pytest.fixture
def study():
    return small_results().study


@pytest.fixture
def command(tmp_path, monkeypatch, capsys, caplog, study):
    monkeypatch.chdir(tmp_path)
    study.write("data")
    saecore.write_archive(saecore.Review.of(small_results()).signed("Chair"), "review.zip")

    def run(arguments):
        monkeypatch.setattr("sys.argv", ["saecore", *arguments.split()])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        said = "".join(capsys.readouterr()) + caplog.text
        assert SECRET not in said
        return stop.value.code, said

    return run


def test_run_writes_what_it_has_and_ends_with_3(command, failing):
    failing("eblup")
    status, said = command("run data/study.toml --out out")
    assert status == 3 and "in eblup: MemoryError at tests/test_failures.py:" in said
    failure = {"name": "eblup", "kind": "MemoryError", "scenario": "base", "period": ""}
    assert json.loads(Path("out/run.json").read_text(encoding="utf-8"))["failures"] == [failure]


def test_report_publishes_no_other_estimator(command, failing):
    failing("eblup")
    status, said = command("report data/study.toml --out out")
    assert status == 3 and "EBLUP failed unexpectedly (MemoryError)" in said and not Path("out").exists()


def test_a_report_of_saved_results_is_written_without_the_diagnostics(command, failing):
    failing("eblup")
    assert command("report review.zip --data data --out out")[0] == 3
    assert ",eblup," in Path("out/publication.csv").read_text(encoding="utf-8")


def test_verify_does_not_blame_the_archive(command, failing):
    failing("eblup")
    status, said = command("verify review.zip --data data")
    assert status == 3 and "neither confirmed nor refuted" in said and "→" not in said
    with pytest.raises(ComputationFailed):
        saecore.verify("review.zip", "data")


def test_an_error_outside_the_estimators_has_the_same_status(command, monkeypatch):
    monkeypatch.setattr(pipeline, "load_study", out_of_memory)
    status, said = command("run data/study.toml --out out")
    assert status == 3 and "MemoryError at tests/test_failures.py:" in said


def test_a_simulation_logs_once_and_ends_with_3(command, failing):
    study = unit_results().study.with_changes({"estimation.estimators": ["direct"]})
    study.write("units")
    failing("direct")
    status, said = command("simulate units/study.toml --samples 2 --out out")
    assert status == 3 and "In 2 of 2 samples" in said and said.count("Unexpected error in direct") == 1
    with pytest.raises(MemoryError):
        saecore.simulate(study, saecore.Experiment(samples=2), raise_errors=True)


def test_a_review_waits_for_a_person_to_choose(study, failing, tmp_path):
    failing("eblup")
    with pytest.raises(MemoryError):
        saecore.run(study, raise_errors=True)
    results = saecore.run(study)
    review = open_archive(archive_bytes(saecore.Review.of(results))).review
    assert review.publication.estimator == "eblup"
    for step in (
        review.publication.csv,
        lambda: review.signed("Chair"),
        lambda: saecore.write_report(results, tmp_path),
    ):
        with pytest.raises(saecore.InputError, match="no other estimator takes its place"):
            step()
    chosen = review.with_decisions(Decisions(estimator="direct")).signed("Chair")
    assert verify(open_archive(archive_bytes(chosen)), saecore.run(study)) == []
    assert chosen.with_decisions(chosen.decisions.with_override("A0001", "eblup", "Small")).publication.failures


def test_a_failure_in_one_period_or_in_the_benchmark_stops_publication(failing):
    table = areas([100, 200, 50, 80.0] * 2, [100, 1600, 625, 90.0] * 2, period=["2023"] * 4 + ["2024"] * 4)
    failing("eblup", "2023")
    (problem,) = saecore.Review.of(areas_results(table)).publication.problems
    assert problem.startswith("EBLUP failed unexpectedly in 2023")
    failing("mc")
    review = saecore.Review.of(saecore.run(unit_results().study, estimators=["direct", "mc"]))
    assert review.with_decisions(Decisions(estimator="direct", benchmark=Benchmark(target="mc"))).publication.failures
    assert not review.with_decisions(Decisions(estimator="direct", benchmark=Benchmark())).publication.problems


def test_a_model_that_only_the_record_needs_is_not_lost_in_silence(monkeypatch, caplog):
    study = unit_results().study
    stages = {**vars(shared_stages), "working_model": out_of_memory}
    monkeypatch.setattr(fit, "shared_stages", type("Stages", (), stages))
    results = saecore.run(study, estimators="mc")
    assert [each.name for each in results.failures] == ["working_model"] and "MemoryError at" in caplog.text
    assert "The working model fit failed unexpectedly" in results.notices[-1].message
    assert not saecore.Review.of(results).publication.problems
    with pytest.raises(MemoryError):
        saecore.run(study, estimators="mc", raise_errors=True)
