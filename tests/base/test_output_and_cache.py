"""Output that is whole and inert, and a cache that is bounded."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from saecore.base.cache import StageCache
from saecore.base.errors import InputError
from saecore.base.output import csv_bytes, write_files


def test_formulas_are_inert_and_codes_and_numbers_are_untouched():
    codes = ["=1+1", "+A1", "-A1", "@x", " =x", "01", "-1", "NA", "<b>x</b>"]
    lines = csv_bytes(pd.DataFrame({"=code": codes, "value": -1 / 3})).decode().splitlines()
    assert [line.split(",")[0] for line in lines] == ["'=code", *(f"'{code}" for code in codes[:5]), *codes[5:]]
    assert float(lines[1].split(",")[1]) == -1 / 3


def test_a_failed_write_leaves_the_earlier_output(tmp_path, monkeypatch):
    write_files(tmp_path, {"a.csv": b"old", "c.csv": b"old"})
    replace = Path.replace

    def failing(source, target):
        if source.name == "new-c.csv":
            raise PermissionError(13, "The file is open in another program")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(InputError, match="another program"):
        write_files(tmp_path, dict.fromkeys(["a.csv", "b.csv", "c.csv"], b"new"))
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a.csv": b"old", "c.csv": b"old"}


def test_output_is_staged_in_a_folder_that_inherits_its_permissions(tmp_path, monkeypatch):
    """On Windows a folder made with mode 0o700 gets an owner-only ACL, and any other inherits its parent's."""
    modes = {}
    mkdir = os.mkdir

    def recording(path, mode=0o777):
        modes[Path(path)] = mode
        mkdir(path, mode)

    monkeypatch.setattr(os, "mkdir", recording)
    write_files(tmp_path / "out", {"a.csv": b"new"})
    assert [mode for path, mode in modes.items() if path.parent == tmp_path / "out"] == [0o777]
    (tmp_path / "plain.csv").write_bytes(b"new")
    assert (tmp_path / "out" / "a.csv").stat().st_mode == (tmp_path / "plain.csv").stat().st_mode


def test_the_cache_drops_what_was_used_longest_ago():
    cache = StageCache(max_bytes=2500)
    for key in "abacab":
        cache.get(key, (), lambda: np.zeros(125))
        assert cache.held_bytes <= 2500
    assert cache.computed == {"a": 1, "b": 2, "c": 1}
    assert len(cache.get("too large", (), lambda: np.zeros(1000))) == 1000
    assert cache.held_bytes == 2000
