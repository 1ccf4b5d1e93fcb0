import pytest

pytest.register_assert_rewrite("support")


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    """One real server for all the tests that leave it unharmed."""
    from support.stack import Stack

    folder = tmp_path_factory.mktemp("stack")
    (folder / "watched").mkdir()
    with Stack(folder, watch_folder=folder / "watched", failures_per_minute=100_000) as started:
        yield started


@pytest.fixture
def api(stack):
    """The admin of a new, empty team."""
    return stack.api.new_team()
