import pytest

from support.cluster import Cluster


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """A test that harms it leaves it whole again."""
    with Cluster(tmp_path_factory.mktemp("cluster"), time_limit=6, memory_mb=1024, lease_seconds=3) as started:
        yield started
