from pathlib import Path

import pytest

pytest.register_assert_rewrite("support")


@pytest.fixture(scope="session")
def mailbox():
    from support.mail import Mailbox

    with Mailbox() as started:
        yield started


@pytest.fixture(scope="session")
def stack(tmp_path_factory, mailbox):
    """One real server for all the tests that leave it unharmed."""
    from support.stack import Stack

    folder = tmp_path_factory.mktemp("stack")
    (folder / "watched").mkdir()
    settings = {"watch_folder": folder / "watched", "smtp_url": mailbox.url, "public_url": "https://tieset.example"}
    with Stack(folder, failures_per_minute=100_000, **settings) as started:
        yield started


@pytest.fixture
def bare(tmp_path):
    """A real store with no worker, and the API in this process on a clock that the test sets."""
    from support.bare import bare_server

    with bare_server(tmp_path / "bare") as started:
        yield started


@pytest.fixture
def api(stack):
    """The admin of a new, empty team."""
    return stack.api.new_team()


@pytest.fixture(scope="session")
def example_site(tmp_path_factory):
    """A folder with the example plugins, built and installed. Give it to a process as PYTHONPATH."""
    from support.installing import install

    return install(tmp_path_factory.mktemp("example"), Path(__file__).parent.parent / "example-plugin")


@pytest.fixture(scope="session")
def example_stack(tmp_path_factory, example_site):
    """A real server that has the example plugins."""
    from support.stack import Stack

    with Stack(tmp_path_factory.mktemp("example-stack"), workers=1, PYTHONPATH=example_site) as started:
        yield started
