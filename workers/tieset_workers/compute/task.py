"""What a worker hands to a compute process."""

from typing import NamedTuple

from tieset_workers.store.database import Data


class Task(NamedTuple):
    """``job`` has ``inputs`` and ``analyses``; with ``after``, which is another such, it asks what moved and why.

    ``done`` has the analyses that an earlier process got through: each a pickled result, or why it failed.
    """

    team: str
    job: Data
    done: list[bytes | str]
