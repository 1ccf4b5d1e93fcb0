import io
import subprocess
import tarfile
from pathlib import Path

import pytest

from support.installing import install

# The commit that released study format 1 and store format 1.
RELEASE = "86452e8"


@pytest.fixture(scope="session")
def release_source(tmp_path_factory):
    """The released commit's files, from the history of this checkout."""
    try:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=Path(__file__).parents[2])
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this checkout has no git history with the commit {RELEASE}")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder := tmp_path_factory.mktemp("release-source"), filter="data")
    return folder


@pytest.fixture(scope="session")
def released_plugin(tmp_path_factory, release_source):
    """A folder with the release's example plugin, built and installed."""
    return install(tmp_path_factory.mktemp("released-plugin"), release_source / "example-plugin")


@pytest.fixture(scope="session")
def release(tmp_path_factory, release_source):
    """A folder with the release, built and installed. On a process's PYTHONPATH, it hides today's code."""
    return install(tmp_path_factory.mktemp("release"), release_source)
