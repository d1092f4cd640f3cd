"""What holds for every test."""

import gc

import pytest

# The modules and the collected tests live to the end, and searching them for cycles took a tenth of the suite's time.
gc.set_threshold(20_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _scratch_workspace(tmp_path_factory):
    """No test, and no server that a test starts, reaches the user's own reviews."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SAECORE_WORKSPACE", str(tmp_path_factory.mktemp("workspace")))
        yield
