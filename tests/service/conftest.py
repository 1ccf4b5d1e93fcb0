import os

import pytest

from service.tallying import Tally
from support.stack import Stack
from support.strangers import write_package
from support.troublemakers import installed


@pytest.fixture(scope="session")
def tally(tmp_path_factory):
    return Tally(tmp_path_factory.mktemp("tally"))


@pytest.fixture(scope="session")
def tallied_stack(tmp_path_factory, tally, example_site):
    """A real server with a stranger's plugins and the method ``hold``, whose processes all report to ``tally``."""
    path = os.pathsep.join([str(write_package(tally.folder)), installed(tally.folder, "hold"), str(example_site)])
    with Stack(tmp_path_factory.mktemp("tallied"), workers=1, PYTHONPATH=path) as started:
        yield started
