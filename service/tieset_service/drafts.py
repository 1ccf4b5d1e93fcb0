"""Files that were uploaded but not yet accepted."""

from collections.abc import Sequence

from tieset_schemas.loading import File
from tieset_service.errors import NotFound
from tieset_service.records.drafts import Draft
from tieset_service.records.studies import Submission
from tieset_service.software import submission_fingerprint
from tieset_service.store import drafts
from tieset_service.store.database import Team


class Drafts:
    """One team's drafts."""

    def __init__(self, team: Team) -> None:
        self._team = team

    def add(self, user: str, kind: str, files: Sequence[File]) -> Draft:
        """Store the files of a new draft, and return it with an empty form. The user's oldest drafts make room."""
        draft_id = drafts.add(self._team, user, [file.content for file in files])
        return Draft(draft_id, user, kind, [file.name for file in files], {})

    def save(self, draft: Draft, submission: Submission | None = None, source: str = "") -> None:
        """Store a draft's form, with the submission that checking it gave. ``source`` identifies what was checked."""
        drafts.save(self._team, draft, submission, _tag(source))

    def get(self, draft_id: str, user: str, kind: str) -> Draft:
        """Return one of the user's own drafts."""
        draft = drafts.get(self._team, draft_id)
        if draft is None or (draft.user, draft.kind) != (user, kind):
            raise _gone()
        return draft

    def files_of(self, draft: Draft) -> list[File]:
        """Return a draft's files."""
        if (contents := drafts.contents_of(self._team, draft.id, len(draft.file_names))) is None:
            raise _gone()
        return [*map(File, draft.file_names, contents)]

    def submission_of(self, draft: Draft, source: str) -> Submission | None:
        """Return the submission that was saved with a draft, if the same software made it from the same ``source``."""
        return drafts.submission_of(self._team, draft.id, _tag(source))


def _tag(source: str) -> str:
    return f"{source} by {submission_fingerprint()}"


def _gone() -> NotFound:
    hours = drafts.SECONDS // 3600
    return NotFound(f"the upload is no longer here, since one is kept for {hours} hours; send the file again")
