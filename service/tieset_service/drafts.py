"""Files that were uploaded but not yet accepted."""

from collections.abc import Sequence

from tieset_schemas.loading import File
from tieset_service import checked_form
from tieset_service.errors import NotFound
from tieset_service.records import Data
from tieset_service.records.studies import Submission
from tieset_service.store import drafts
from tieset_service.store.database import Team


class Drafts:
    """One team's drafts. The ``state`` of a draft is a JSON document that belongs to the form which reviews it."""

    def __init__(self, team: Team) -> None:
        self._team = team

    def add(self, user: str, kind: str, files: Sequence[File]) -> Data:
        """Store the files of a new draft, and return its first state. The user's oldest drafts make room."""
        draft_id = drafts.add(self._team, user, [file.content for file in files])
        return {"id": draft_id, "user": user, "kind": kind, "files": [file.name for file in files]}

    def save(self, state: Data, submission: Submission | None = None, source: str = "") -> None:
        """Store a draft's state, with the submission that checking it gave. ``source`` identifies what was checked."""
        drafts.save(self._team, state["id"], state, submission, _tag(source))

    def get(self, draft_id: str, user: str, kind: str) -> Data:
        """Return the state of one of the user's own drafts."""
        state = drafts.state_of(self._team, draft_id)
        if state is None or (state["user"], state["kind"]) != (user, kind):
            raise _gone()
        return state

    def files_of(self, state: Data) -> list[File]:
        """Return a draft's files."""
        if (contents := drafts.contents_of(self._team, state["id"], len(state["files"]))) is None:
            raise _gone()
        return [*map(File, state["files"], contents)]

    def submission_of(self, state: Data, source: str) -> Submission | None:
        """Return the submission that was saved with a draft, if the same software made it from the same ``source``."""
        return drafts.submission_of(self._team, state["id"], _tag(source))


def _tag(source: str) -> str:
    return f"{source} by {checked_form.software()}"


def _gone() -> NotFound:
    hours = drafts.SECONDS // 3600
    return NotFound(f"the upload is no longer here, since one is kept for {hours} hours; send the file again")
