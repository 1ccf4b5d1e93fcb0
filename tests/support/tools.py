"""Programs outside Python that some tests use."""

import os
import shutil

import pytest


def need(program):
    """The program's path. Without it the test is skipped, or fails where TIESET_REQUIRE_TOOLS is set, as in CI."""
    path = shutil.which(program)
    if path is None:
        stop = pytest.fail if os.environ.get("TIESET_REQUIRE_TOOLS") else pytest.skip
        stop(f"{program} is not installed")
    return path
