"""Text goes out and comes in whole, whatever the system's own encoding."""

import ast
import io
import os
import subprocess
import sys

import pytest

from saecore import cli
from tests.helpers import ROOT

FOLDER = "Šiaulių σ 東京"
"""cp1252 has only the first of its special letters."""


def redirected(*arguments, folder):
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    command = [sys.executable, "-m", "saecore", *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8")
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("arguments", "status"),
    [(["reviews", "--workspace", FOLDER], 0), (["run", f"{FOLDER}.toml", "--out", "out"], 2), ([FOLDER], 2)],
)
def test_output_redirected_under_cp1252_keeps_every_character(tmp_path, arguments, status):
    found, said = redirected(*arguments, folder=tmp_path)
    assert found == status
    assert FOLDER in said
    assert "Traceback" not in said


class Terminal(io.TextIOWrapper):
    def isatty(self):
        return True


def test_a_terminal_shows_the_number_of_a_character_that_it_lacks(monkeypatch, tmp_path):
    terminal = Terminal(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", terminal)
    monkeypatch.setattr(sys, "argv", ["saecore", "reviews", "--workspace", str(tmp_path / FOLDER)])
    with pytest.raises(SystemExit, match="0"):
        cli.main()
    assert r"Šiauli\u0173 \u03c3 \u6771\u4eac" in terminal.buffer.getvalue().decode("cp1252")


def opens_text_in_the_system_s_encoding(call):
    keywords = {each.arg: each.value for each in call.keywords}
    if "encoding" in keywords:
        return False
    name = ast.unparse(call.func)
    if name.startswith("subprocess."):
        return "text" in keywords
    if name == "open" or name.endswith((".open", ".fdopen")):
        given = {each.value for each in (*call.args, keywords.get("mode")) if isinstance(each, ast.Constant)}
        modes = given & {"r", "w", "a", "x", "r+", "w+", "rt", "wt"}
        return bool(modes) or (name == "open" and not given) or (name != "open" and not call.args)
    return name.endswith((".read_text", ".write_text", "TextIOWrapper"))


def test_every_text_file_is_opened_with_a_named_encoding():
    sources = [path for folder in ("saecore", "pages", "benchmarks") for path in (ROOT / folder).rglob("*.py")]
    unnamed = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in sources
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and opens_text_in_the_system_s_encoding(node)
    ]
    assert unnamed == []
