"""Records which solvers a job has used, so that two results from one solver do not count as checks on each other."""

from tieset.contracts.method import Job

# The last two are named after the built-in methods that rest on them.
DIAGRAM, ELIMINATION, MARKOV_CHAIN = BASES = ("the decision diagram", "elimination", "state_space")
_KEY = "bases"


def record_basis(job: Job, basis: str) -> None:
    """Record that the job's figures may come from one of the ``BASES``."""
    job._shared.setdefault(_KEY, set()).add(basis)


def pop_bases(job: Job) -> tuple[str, ...]:
    """Return what has been recorded since the last call, in the order of ``BASES``."""
    used = job._shared.pop(_KEY, ())
    return tuple(basis for basis in BASES if basis in used)
