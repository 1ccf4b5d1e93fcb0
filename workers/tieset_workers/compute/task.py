"""What a worker hands to a compute process."""

import math
from typing import NamedTuple

from tieset_service.store.database import Data


class Task(NamedTuple):
    """``job`` has ``inputs`` and ``analyses``; with ``after``, another such, it asks what moved and why.

    ``done`` has the analyses that an earlier process got through: each a pickled result, or why it failed.
    Past ``cpu_seconds`` the process ends itself; 0 sets no such limit.
    """

    team: str
    job: Data
    done: list[bytes | str]
    cpu_seconds: float = 0.0
    time_limit: float = math.inf  # For each analysis. The worker enforces it; a method with a budget keeps within it.
