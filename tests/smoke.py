"""A quick pass through the product, for `python -m tests.lowest`. The usual suite does not collect it."""

from urllib.parse import urlsplit

import pytest
from typer.testing import CliRunner
from websockets.sync.client import connect

import saecore
from saecore import cli
from saecore.base.parallel import Workers, in_parallel
from saecore.estimators.registry import ESTIMATORS
from saecore.ui.layout import PAGES
from tests.browser.driving import serving
from tests.ui.dashboard import Dashboard
from tests.ui.studies import finished, session_with


def command(*arguments):
    done = CliRunner().invoke(cli.commands, [str(each) for each in arguments], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


@pytest.fixture(scope="module")
def session():
    return finished(session_with(changes={"unit_model.replicates": 10}))


def test_the_commands(session, tmp_path):
    assert "simulate" in command("--help")
    assert "redrawn" in command("simulate", "--help")
    session.study.write(tmp_path)
    command("run", tmp_path / "study.toml", "--out", tmp_path / "out")
    command("report", tmp_path / "study.toml", "--out", tmp_path / "out")
    assert {"estimates.csv", "report.html", "report.xlsx"} < {each.name for each in (tmp_path / "out").iterdir()}


def test_no_estimator_fails(session):
    results = saecore.run(session.study.with_changes({"estimation.estimators": list(ESTIMATORS)}))
    assert [each.message for each in results.notices if each.code == "failed"] == []


@pytest.mark.parametrize("kind", ["forest", "boosting"])
def test_the_tree_models_are_fitted(session, kind):
    results = saecore.run(session.study.with_changes({"working_model.kind": kind}), estimators="mc")
    assert results.fits[0].working_model is not None


def test_every_page_is_drawn(session):
    dashboard = Dashboard(session=session)
    for name in PAGES:
        assert not dashboard.open(name).app.error


def test_the_server_accepts_a_browser_s_connection(tmp_path):
    with serving(tmp_path) as address:
        stream = f"ws://{urlsplit(address).netloc}/_stcore/stream"
        with connect(stream, origin=address, subprotocols=["streamlit"], open_timeout=60, proxy=None) as connection:
            assert connection.ping().wait(60)
    assert (tmp_path / "server.log").read_bytes() == b""


def test_worker_processes():
    assert list(in_parallel(pow, 2, [1, 2, 3], Workers(jobs=2))) == [2, 4, 8]
