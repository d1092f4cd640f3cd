import pytest

from saecore.ui.server import LAUNCH


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(LAUNCH, "workspace", tmp_path / "workspace")
    return tmp_path / "workspace"
