import gc
import logging
import threading

import pandas as pd
import pytest

from saecore.base.errors import InputError
from saecore.data.files import InputFile
from saecore.data.study import load_study
from saecore.study.defaults import FORMATS, defaults
from saecore.study.description import Description
from saecore.ui.failures import keep_data_out_of_logs
from saecore.ui.jobs import Job, quick_then_all
from saecore.ui.session import Session, memory, runs
from tests.ui.studies import as_file, finished, session_with, tables


def test_the_order_of_the_uploads_does_not_change_the_study():
    found, studies = tables(), []
    for order in (("frame", "sample", "source"), ("source", "sample", "frame"), ("frame", "source", "sample")):
        session = Session()
        for role in order:
            session.upload(role, as_file(f"{role}.csv", found[role]))
            assert not session.prepared.problems
        studies.append(session.study.description.base)
    assert studies[0] == studies[1] == studies[2]
    assert studies[0].estimators == ("direct", "mc", "eblup", "yl", "vifh")
    assert studies[0].working_model.x == ("size",)


def test_a_role_that_was_cleared_is_not_guessed_again():
    found = tables()
    session = session_with({role: found[role] for role in ("frame", "sample")}, {"sample.stratum": None})
    session.upload("source", as_file("source.csv", found["source"]))
    assert session.study.description.base.sample.stratum is None


def test_files_of_one_name_do_not_replace_each_other():
    session = Session()
    for role, table in tables().items():
        session.upload(role, as_file("data.csv", table))
    assert len({file.sha256 for file in session.study.files.values()}) == 3


def test_a_replaced_file_is_let_go():
    session = session_with()
    session.upload("source", as_file("newer.csv", tables()["source"][:-1]))
    assert set(session.draft.files) == {"frame.csv", "sample.csv", "newer.csv"}


def test_a_demo_makes_way_for_other_data_but_not_for_a_corrected_file():
    session = Session()
    session.load_demo("vat-only")
    source = session.draft.file("source")
    session.upload("source", InputFile("source.csv", source.content.rsplit(b"\n", 2)[0]))
    assert session.study and session.is_demo
    session.load_demo("vat-only")
    session.upload("frame", as_file("frame.csv", tables()["frame"]))
    assert session.draft.roles == ("frame",) and not session.is_demo


@pytest.mark.parametrize("own_format", FORMATS)
def test_a_preset_is_never_frozen_into_the_study(own_format):
    presets = FORMATS[own_format]
    session = session_with(changes={"format": own_format, "estimation.variance": "linearised"})
    session.change({"estimation.variance": presets["recommended"]["estimation.variance"]})
    assert not set(presets["recommended"]) & set(session.draft.given)
    session.change({"vifh.fit": "moments", "estimation.variance": "kott"})
    for preset in ("published", "recommended"):
        session.change({"estimation.preset": preset})
        expected = defaults(session.draft.given)
        assert set(expected) >= set(presets[preset]) and session.study.description.base.estimation.preset == preset
        settings = session.study.description.base.model_dump(mode="json")
        assert {key: settings[key.partition(".")[0]][key.partition(".")[2]] for key in expected} == expected
        assert not set(presets[preset]) & set(session.draft.given)


@pytest.mark.parametrize("where", ["absolute", "relative", "scenario", "setting"])
def test_a_study_from_the_command_line_cannot_be_made_to_read_another_path(tmp_path, monkeypatch, where):
    given = session_with().study
    for name, file in given.files.items():
        (tmp_path / name).write_bytes(file.content)
    (tmp_path / "other.csv").write_bytes(given.files["source.csv"].content)
    (tmp_path / "study.toml").write_text(given.description.to_toml(), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    loaded, session = load_study(tmp_path / "study.toml"), Session()
    session.adopt(loaded.description, loaded.files)
    assert session.study
    change = {"source.file": str(tmp_path / "other.csv") if where == "absolute" else "other.csv"}
    if where == "setting":
        session.change(change)
    elif where == "scenario":
        session.adopt(loaded.description.with_scenario("other", change))
    else:
        session.adopt(Description.from_toml(loaded.description.with_changes(change).to_toml()))
    assert session.study is None
    assert "not been uploaded" in session.prepared.lacking
    with pytest.raises(InputError, match="not been uploaded"):
        session_with().study.with_changes(change)


def test_the_quick_estimators_come_first_and_are_not_computed_twice():
    session, shares = session_with(), []
    first, second = quick_then_all(session.study, session.cache, lambda share, _: shares.append(share))
    assert list(first.fit().estimates) == ["direct", "mc", "eblup"]
    assert len(second.fit().estimates) == 5
    assert session.cache.computed["mc"] == 1
    assert shares == sorted(shares) and shares[-1] == 1


def test_a_new_run_supersedes_one_under_way(monkeypatch):
    session, delivered, release = session_with(), threading.Event(), threading.Event()

    def held_up(study, cache, progress):
        steps = quick_then_all(study, cache, progress)
        yield next(steps)
        delivered.set()
        release.wait(60)
        yield from steps

    with monkeypatch.context() as patch:
        patch.setattr(runs, "quick_then_all", held_up)
        session.run()
    earlier = session.job
    assert delivered.wait(60) and session.running and session.partial
    session.change({"calibration.x": ["size"]})
    assert session.stale
    finished(session)
    release.set()
    assert earlier.wait(60) and earlier.delivered == 1
    assert not (session.stale or session.partial)
    assert session.results.fit().settings.calibration.x == ("size",)


def test_a_new_scenario_makes_the_results_partial():
    session = finished(session_with(changes={"estimation.estimators": ["direct"]}))
    session.adopt(session.study.description.with_scenario("ht", {"direct.kind": "ht"}))
    assert session.partial and not session.stale


def test_the_caches_of_all_sessions_share_one_budget(monkeypatch):
    gc.collect()
    monkeypatch.setattr(memory, "ALL_CACHES_BYTES", 1_000_000)
    visitors = []
    for _ in range(4):
        visitors.append(Session())
        for position in range(20):
            visitors[-1].cache.get("stage", position, lambda: pd.Series(range(10_000)).to_numpy())
    assert sum(each.cache.held_bytes for each in visitors) <= 1_000_000
    assert len({id(each.cache) for each in visitors}) == 4


def test_an_unexpected_error_is_told_by_kind_and_place_alone(caplog):
    secret = "unit 4711 earns 99"

    def work(progress):
        yield float(secret)

    factory = logging.getLogRecordFactory()
    keep_data_out_of_logs()
    try:
        job = Job(work)
        assert job.wait(10)
        try:
            next(work(None))
        except ValueError as error:
            logging.getLogger("library").exception("It failed: %s", error)
    finally:
        logging.setLogRecordFactory(factory)
    assert len(caplog.records) == 2
    for told in (job.failure, *map(caplog.handler.format, caplog.records)):
        assert "ValueError at ui/test_session.py" in told and "4711" not in told
