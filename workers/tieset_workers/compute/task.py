"""What a worker hands to a compute process."""

import math
from dataclasses import dataclass

from tieset_service.records.jobs import Job


@dataclass(frozen=True)
class Task:
    """A job, with its limits and with what an earlier process got through."""

    team: str
    job: Job
    done: list[bytes | str]  # The first analyses: each a result that a compute process pickled, or why it failed.
    cpu_seconds: float = 0.0  # Past these the process ends itself. 0 sets no such limit.
    time_limit: float = math.inf  # For each analysis. The worker enforces it; a method with a budget keeps within it.
