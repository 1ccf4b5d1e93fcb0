"""The checked form of each run's study, kept from its submission until just after its end.

Losing one does no harm: the worker then validates the run's revision.
"""

from tieset_service.store.database import Pipe, Team

QUEUED_SECONDS = 24 * 3600
ENDED_SECONDS = 30  # For the picture on the page that shows the new results.


def put(pipe: Pipe, team: Team, run_id: str, form: bytes) -> None:
    """Keep a run's checked form."""
    pipe.set(_key(team, run_id), form, ex=QUEUED_SECONDS)


def get(team: Team, run_id: str) -> bytes | None:
    """Return a run's checked form, if it is still kept."""
    return team.store.binary.get(_key(team, run_id))


def expire_soon(pipe: Pipe, team: Team, run_id: str) -> None:
    """Let the checked form of a run that has ended go."""
    pipe.expire(_key(team, run_id), ENDED_SECONDS)


def remove(pipe: Pipe, team: Team, run_id: str) -> None:
    """Delete a run's checked form."""
    pipe.delete(_key(team, run_id))


def _key(team: Team, run_id: str) -> str:
    return team.key("temp", "checked", run_id)
