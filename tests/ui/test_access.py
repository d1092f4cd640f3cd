"""The gate, called as an ASGI application: no socket is opened."""

import asyncio
import socket
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest

from saecore.base.errors import InputError
from saecore.ui import access, server
from saecore.ui.access import Gate, is_loopback
from saecore.ui.layout import ROOT
from tests.ui.dashboard import Dashboard


async def inside(scope, receive, send):
    await send({"type": "http.response.start", "status": 200, "headers": []})


async def ask(gate, body=None, kind="http", scheme="http", **headers):
    """The first message of the answer."""
    headers = [(name.encode(), value.encode()) for name, value in {"host": "localhost:1", **headers}.items()]
    scope = {"type": kind, "scheme": scheme, "path": "/compare", "query_string": b"", "headers": headers}
    sent = []

    async def receive():
        return {"type": "http.request", "body": body or b""}

    async def send(message):
        sent.append(message)

    await gate(scope | {"method": "POST" if body else "GET", "server": ("127.0.0.1", 1)}, receive, send)
    return sent[0]


def awaited(coroutine):
    """In a thread of its own, since the browser tests may have left an event loop running in this one."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, coroutine).result()


def status(gate, **request):
    answer = awaited(ask(gate, **request))
    return answer.get("status", answer["type"])


def cookie(gate, **request):
    return dict(awaited(ask(gate, b"password=s%C3%A9+same", **request))["headers"])[b"set-cookie"].decode()


def test_without_a_password_only_loopback_names_and_the_same_origin_pass():
    gate = Gate(inside)
    assert [status(gate, host=each) for each in ("localhost:1", "127.0.0.1:1", "[::1]:1")] == [200] * 3
    assert [status(gate, host=each) for each in ("other.invalid", "localhost.invalid", "[", "")] == [403] * 4
    assert status(gate, origin="http://localhost:1") == 200
    assert status(gate, kind="websocket", origin="http://localhost:2") == "websocket.close"


def test_only_this_server_s_own_unexpired_cookie_passes(monkeypatch):
    gate = Gate(inside, "sé same")
    assert (status(gate), status(gate, kind="websocket")) == (401, "websocket.close")
    given = cookie(gate)
    assert "HttpOnly" in given and "Secure" not in given and "Secure" in cookie(gate, scheme="https")
    token = given.partition(";")[0]
    assert status(gate, cookie=token) == 200
    assert status(gate, cookie=token.replace("=", "=9")) == 401
    assert status(Gate(inside, "sé same"), cookie=token) == 401
    monkeypatch.setattr(access, "SIGNED_IN_SECONDS", -1)
    assert status(gate, cookie=cookie(gate).partition(";")[0]) == 401


def test_wrong_attempts_wait_in_turn_and_ever_longer(monkeypatch):
    events, pause = [], asyncio.sleep

    async def sleep(seconds):
        events.append(seconds)
        await pause(0)
        events.append("over")

    async def attempts(gate):
        return await asyncio.gather(*(ask(gate, b"password=guess") for _ in range(6)))

    monkeypatch.setattr(asyncio, "sleep", sleep)
    assert {each["status"] for each in awaited(attempts(Gate(inside, "right")))} == {401}
    assert events[::2] == [0.5, 1, 2, 4, 8, 8] and set(events[1::2]) == {"over"}


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "dashboard.invalid", "127.0.0.1.invalid"])
@pytest.mark.parametrize("password", ["", "  "])
def test_another_address_is_refused_without_a_password_before_anything_is_bound(monkeypatch, host, password):
    monkeypatch.setenv(access.PASSWORD_VARIABLE, password)
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("an address was bound"))
    assert not is_loopback(host)
    with pytest.raises(InputError, match=access.PASSWORD_VARIABLE):
        server.serve(None, host, 0, False, print)


@pytest.mark.parametrize(
    ("address", "password", "served"), [("127.0.0.1", "", True), (None, "", False), ("127.0.0.1", "set", False)]
)
def test_streamlit_run_serves_only_on_loopback_with_no_password(monkeypatch, address, password, served):
    monkeypatch.setenv(access.PASSWORD_VARIABLE, password)
    monkeypatch.setattr("streamlit.get_option", {"server.address": address}.get)
    monkeypatch.setattr("saecore.ui.shell.keep_data_out_of_logs", lambda: None)
    app = Dashboard().app
    assert (bool(app.title), bool(app.error)) == (served, not served)


def test_the_configuration_for_streamlit_run_agrees_with_the_launcher():
    tables = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text(encoding="utf-8"))
    options = {f"{table}.{name}": value for table, values in tables.items() for name, value in values.items()}
    assert all(map(is_loopback, [options.pop("server.address"), *options.pop("server.allowedHosts")]))
    assert options.items() <= server.OPTIONS.items() and options["browser.gatherUsageStats"] is False
