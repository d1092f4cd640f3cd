"""What holds for every test."""

import pytest


@pytest.fixture(scope="session", autouse=True)
def _scratch_workspace(tmp_path_factory):
    """No test, and no server that a test starts, reaches the user's own reviews."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SAECORE_WORKSPACE", str(tmp_path_factory.mktemp("workspace")))
        yield
