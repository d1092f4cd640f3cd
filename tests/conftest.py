"""What holds for every test."""

import gc
import inspect
from types import SimpleNamespace

import pytest
from pandas.core.computation import scope

from saecore.data.reading import isolation, reader

# The modules and the collected tests live to the end, and searching them for cycles took a tenth of the suite's time.
gc.set_threshold(20_000)


def _frames_without_sources():
    frame = inspect.currentframe().f_back
    frames = []
    while frame:
        frames.append(inspect.FrameInfo(frame, "", 0, "", None, None))
        frame = frame.f_back
    return frames


# DataFrame.query wants its caller's variables, and looks up every frame's source on the way: under pytest, a second.
scope.inspect = SimpleNamespace(stack=_frames_without_sources)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _scratch_workspace(tmp_path_factory):
    """No test, and no server that a test starts, reaches the user's own reviews."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SAECORE_WORKSPACE", str(tmp_path_factory.mktemp("workspace")))
        yield


@pytest.fixture
def in_process(monkeypatch):
    """Decode sound binary files without starting a process for each."""
    monkeypatch.setattr(reader, "read_apart", isolation.decoded)
